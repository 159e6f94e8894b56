"""What can be told of an auction: its reports, its results, and what other prices would win."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints, Objects, ratio
from market.auction import Auction
from market.clearing import Mechanism
from market.orders import BUY, SELL
from market.worth import Valuations, profit


class PublicBook(NamedTuple):
    """Every report of one auction, in order of entry.

    `bids` and `asks` are prices for one channel. `bought` and `sold` are the numbers of channels
    that each request and each offer traded.
    """

    bids: tuple[float, ...]
    asks: tuple[float, ...]
    bought: tuple[int, ...]
    sold: tuple[int, ...]


NO_BOOK = PublicBook((), (), (), ())


class Feedback(NamedTuple):
    """What a scenario lets agents know beyond their own results. Each is None if it does not."""

    local_prices: Floats | None = None  # one for each order
    book: PublicBook | None = None


class Clearing:
    """Clears one auction, and can clear it again with another report. It knows no true value."""

    def __init__(self, auction: Auction, mechanism: Mechanism, rng: np.random.Generator) -> None:
        self._mechanism = mechanism
        self._rng = rng
        self._rng_state = rng.bit_generator.state
        self.outcome = mechanism.clear(auction, rng)

    @cached_property
    def book(self) -> PublicBook:
        """The reports, and what each traded."""
        outcome = self.outcome
        return PublicBook(
            bids=tuple(outcome.auction.bids.tolist()),
            asks=tuple(outcome.auction.offers.asks.tolist()),
            bought=tuple(outcome.bought.tolist()),
            sold=tuple(outcome.sold.tolist()),
        )

    @cached_property
    def local_prices(self) -> dict[str, Floats]:
        """By side, each order's mean price of a channel in the trades that it could have joined.

        For a request these are the leases of the lots open to it. For an offer they are those of
        the requests open to it. It is NaN where there were none.
        """
        outcome = self.outcome
        auction = outcome.auction
        graph = auction.graph
        request = outcome.lease_request
        offer = auction.lots.offer[outcome.lease_lot]
        charges = outcome.charged[request] / outcome.bought[request]
        payments = outcome.paid[offer] / outcome.sold[offer]
        by_lot = _PriceSums.of(charges, outcome.lease_lot, len(auction.lots))
        by_request = _PriceSums.of(payments, request, len(auction.requests))
        slot_offer = auction.lots.offer[graph.slot_lot]
        return {
            BUY: by_lot.means(graph.slot_lot, graph.slot_request, len(auction.requests)),
            SELL: by_request.means(graph.slot_request, slot_offer, len(auction.offers)),
        }

    def replay(self, side: str, rows: Ints, prices: Floats) -> tuple[Ints, Floats]:
        """The channels and money of some orders, had they reported these prices.

        All else is as it was, the mechanism's random draws too.
        """
        self._rng.bit_generator.state = self._rng_state
        auction = self.outcome.auction.with_report(side, rows, prices)
        traded, transfer = self._mechanism.clear(auction, self._rng).results(side)
        return traded[rows], transfer[rows]


class _PriceSums(NamedTuple):
    """The sum and the number of the prices of each lot's leases, or of each request's."""

    totals: Floats
    counts: Ints

    @classmethod
    def of(cls, prices: Floats, holder: Ints, holders: int) -> _PriceSums:
        totals = np.bincount(holder, prices, holders).astype(float)
        return cls(totals, np.bincount(holder, minlength=holders))

    def means(self, holder: Ints, order: Ints, orders: int) -> Floats:
        """Each order's mean price over the holders with which these two arrays pair it."""
        totals = np.bincount(order, self.totals[holder], orders)
        counts = np.bincount(order, self.counts[holder], orders)
        return ratio(totals, counts, otherwise=np.nan)


class Hindsight:
    """What one order would have earned at other prices, in the auctions that it entered."""

    def __init__(
        self, side: str, valuation: Valuations, participation_cost: float, highest_price: float
    ) -> None:
        """`valuation` has one row. A budget may keep the price down to `highest_price`."""
        self._side = side
        self._valuation = valuation
        self._participation_cost = participation_cost
        self._highest_price = highest_price
        self._auctions: list[tuple[Clearing, int]] = []
        self._profits: dict[float, float] = {}

    def add(self, clearing: Clearing, row: int) -> None:
        """Note an auction in whose book the order stood in `row`."""
        self._auctions.append((clearing, row))

    def profit_at(self, price: float) -> float:
        """Its profit, had it been placed at this price and traded as soon as it could."""
        price = min(price, self._highest_price)
        if price not in self._profits:
            cost = self._participation_cost if self._auctions else 0.0
            self._profits[price] = self._gain_from_trade(price) - cost
        return self._profits[price]

    def _gain_from_trade(self, price: float) -> float:
        for clearing, row in self._auctions:
            traded, transfer = clearing.replay(self._side, np.array([row]), np.array([price]))
            if traded[0]:
                return float(profit(self._side, self._valuation.worth(traded), transfer)[0])
        return profit(self._side, 0.0, 0.0)


def profits_at(hindsights: Objects, prices: Floats) -> Floats:
    """One row of profits for each order's `Hindsight` and its row of prices."""
    profits = np.zeros(prices.shape)
    for row, hindsight in enumerate(hindsights):
        profits[row] = [hindsight.profit_at(price) for price in prices[row].tolist()]
    return profits
