"""The prior-free auction as published, in its two phases."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from geography.arrays import Ints
from market.auction import Auction
from market.mechanisms.base import Erratum, Promises
from market.mechanisms.colorers import Colorer
from market.mechanisms.money import reaches
from market.mechanisms.prior_free.single_price import sales_at_each_bid
from market.mechanisms.prior_free.splits import Draw, Prices, Splitter, SplittingMechanism


@dataclass(frozen=True)
class PriorFree(SplittingMechanism):
    """Keeps the set of best single-price revenue, then sets its two random halves against each
    other; as published.

    The paper is Gopinathan and Li, "A Prior-Free Revenue Maximizing Auction For Secondary Spectrum
    Access".

    No winner pays more than its bid. Each of its parts lets a buyer gain by lying, and it
    guarantees no constant share of R2, the best revenue of one price from two winners or more.
    """

    promises: ClassVar = Promises("no", "no", one_sided=True)
    errata: ClassVar = (Erratum("truthful_for_buyers", repair="prior-free-repaired"),)

    def draws(self, auction: Auction, splitter: Splitter) -> Iterator[Draw]:
        """Run the first phase once, and the second for each split."""
        survivors = phase_one(auction, Colorer.of(auction, self.solver))
        for extraction in phase_two(auction.bids.tolist(), sorted(survivors.floors), splitter):
            yield survivors.after(extraction)


class Extraction(NamedTuple):
    """One way in which the second phase can end."""

    chance: float
    prices: Prices  # of the winners


class Survivors(NamedTuple):
    """The buyers that the first phase keeps. They can all be served together."""

    slots: Ints
    floors: Prices  # the least that each will pay

    def after(self, extraction: Extraction) -> Draw:
        """A winner of the second phase pays the higher of its two prices."""
        floors = self.floors
        prices = {winner: max(price, floors[winner]) for winner, price in extraction.prices.items()}
        return Draw(extraction.chance, self.slots, prices)


def phase_one(auction: Auction, color: Colorer) -> Survivors:
    """Algorithms 3 and 4: try each bid as the one price, with everyone and without each buyer.

    The sale that earns most gives the survivors. A survivor's floor is the best revenue without it,
    shared among the winners of the poorest sale that includes it and earns as much.
    """
    count = len(auction.requests)
    request_of = auction.graph.slot_request
    nobody = count  # as the absent buyer
    best_slots = np.zeros(0, dtype=np.int64)
    best_revenue = 0.0
    best_without = np.zeros(count + 1)
    revenues = []
    sizes = []
    winner_bits = []  # packed, because there are as many sales as buyers squared
    for absent in (nobody, *range(count)):
        for sale in sales_at_each_bid(auction.bids, np.arange(count) != absent, color):
            if sale.revenue <= 0:
                continue
            if not reaches(best_revenue, sale.revenue):
                best_slots = sale.won
                best_revenue = sale.revenue
            best_without[absent] = max(best_without[absent], sale.revenue)
            revenues.append(sale.revenue)
            sizes.append(len(sale.won))
            winner_bits.append(np.packbits(np.bincount(request_of[sale.won], minlength=count)))

    earned = np.array(revenues, dtype=float)
    winners = np.array(winner_bits)
    floors = {}
    for survivor in request_of[best_slots].tolist():
        byte, bit = divmod(survivor, 8)
        includes_it = (winners[:, byte] & (0b1000_0000 >> bit)) > 0
        enough = includes_it & reaches(earned, best_without[survivor])
        least = earned[enough].min(initial=np.inf)
        poorest = (enough & reaches(least, earned)).argmax()
        floors[survivor] = best_without[survivor] / sizes[poorest]
    return Survivors(best_slots, floors)


def phase_two(
    bids: list[float],
    buyers: list[int],
    splitter: Splitter,
    largest: bool = False,
    iterate: bool = True,
) -> Iterator[Extraction]:
    """Algorithms 1 and 2: each half must pay the most that one price could earn from the other.

    The paper takes the smallest set of buyers that can pay that, and the classic auction takes the
    `largest`. With `iterate`, a half that cannot pay is split again.
    """
    for split in splitter.splits(buyers):
        first = _Half(bids, split.first)
        second = _Half(bids, split.second)
        first_prices = first.extract(second.best_revenue, largest)
        second_prices = second.extract(first.best_revenue, largest)
        prices = first_prices | second_prices

        failed = []
        if not first_prices:
            failed = split.first
        elif not second_prices:
            failed = split.second
        if iterate and len(failed) > 1:
            for later in phase_two(bids, failed, splitter, largest, iterate):
                yield Extraction(split.chance * later.chance, prices | later.prices)
        else:
            yield Extraction(split.chance, prices)


class _Half:
    """Some buyers by falling bid, and the money that one price earns from the first 1, 2, ..."""

    def __init__(self, bids: list[float], buyers: list[int]) -> None:
        self._by_bid = sorted(buyers, key=lambda buyer: -bids[buyer])
        self._revenues = [size * bids[buyer] for size, buyer in enumerate(self._by_bid, 1)]
        self.best_revenue = max(self._revenues, default=0.0)

    def extract(self, target: float, largest: bool) -> Prices:
        """Share the target equally among the fewest highest bidders that can pay, or the most."""
        sizes = [size for size, revenue in enumerate(self._revenues, 1) if reaches(revenue, target)]
        if not sizes:
            return {}
        size = sizes[-1] if largest else sizes[0]
        return dict.fromkeys(self._by_bid[:size], target / size)
