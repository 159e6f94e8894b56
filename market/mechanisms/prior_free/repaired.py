"""The repair of the prior-free auction, which splits the buyers before it looks at any bid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from market.auction import Auction
from market.mechanisms.base import Promises
from market.mechanisms.colorers import Colorer
from market.mechanisms.money import reaches
from market.mechanisms.prior_free.single_price import Sale, sales_at_each_bid
from market.mechanisms.prior_free.splits import Draw, Splitter, SplittingMechanism


@dataclass(frozen=True)
class PriorFreeRepaired(SplittingMechanism):
    """Splits the buyers first; each half faces a rising clock whose target the other half sets.

    It repairs the auction of Gopinathan and Li, "A Prior-Free Revenue Maximizing Auction For
    Secondary Spectrum Access".

    It is truthful for buyers under every split, and no winner pays more than its bid. With the
    exact solver it earns, in expectation, a quarter of R2, the best revenue of one price from two
    winners or more.
    """

    promises: ClassVar = Promises(truthful_for_sellers="no", one_sided=True)

    def draws(self, auction: Auction, splitter: Splitter) -> Iterator[Draw]:
        """For each split, sell to the half from which one price could earn more."""
        count = len(auction.requests)
        color = Colorer.of(auction, self.solver)

        @cache
        def rising_sales(half: tuple[int, ...]) -> list[Sale]:
            among = np.bincount(half, minlength=count) > 0
            sales = sales_at_each_bid(auction.bids, among, color)
            return sorted(sales, key=lambda sale: sale.price)

        for split in splitter.splits(list(range(count))):
            first = rising_sales(tuple(split.first))
            second = rising_sales(tuple(split.second))
            first_best = max((sale.revenue for sale in first), default=0.0)
            second_best = max((sale.revenue for sale in second), default=0.0)
            # The second half must beat its target outright, so that only one half can win.
            if reaches(first_best, second_best):
                sale = _raise_price(first, target=second_best, outright=False)
            else:
                sale = _raise_price(second, target=first_best, outright=True)
            winners = auction.graph.slot_request[sale.won].tolist()
            yield Draw(split.chance, sale.won, dict.fromkeys(winners, sale.price))


def _raise_price(sales: list[Sale], target: float, outright: bool) -> Sale:
    """Raise the price until the buyers still in pay the target, or `outright` more than it."""
    last_dropout = 0.0
    for sale in sales:
        if outright:
            enough = not reaches(target, sale.revenue)
        else:
            enough = reaches(sale.revenue, target)
        if enough and len(sale.won):
            price = max(last_dropout, target / len(sale.won))
            return Sale(price, sale.won, price * len(sale.won))
        last_dropout = sale.price
    return Sale(price=0.0, won=np.zeros(0, dtype=np.int64), revenue=0.0)
