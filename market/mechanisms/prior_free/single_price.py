"""What one price for all buyers would earn."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.mechanisms.colorers import Colorer, Solver


class Sale(NamedTuple):
    """A sale at one price, to as many as can be served of the buyers whose bids reach it."""

    price: float  # in money for one channel
    won: Ints  # slots
    revenue: float  # in money


def sales_at_each_bid(bids: Floats, among: Bools, color: Colorer) -> Iterator[Sale]:
    """A sale to the requests `among` at each of their bids, in order of entry."""
    for price in bids[among].tolist():
        won = color(among & (bids >= price))
        yield Sale(price, won, price * len(won))


def benchmark_r2(auction: Auction, solver: Solver = "auto") -> float:
    """The paper's yardstick, R2: the most money that one price earns from two winners or more."""
    everyone = np.ones(len(auction.requests), dtype=bool)
    sales = sales_at_each_bid(auction.bids, everyone, Colorer.of(auction, solver))
    return max((sale.revenue for sale in sales if len(sale.won) > 1), default=0.0)
