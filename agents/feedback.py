"""What can be told of one auction. It holds reports and results, and no one's true value."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from market.auction import Auction
from market.clearing import Mechanism
from market.orders import BUY, SELL


class PublicBook(NamedTuple):
    """Every report of one auction, in order of entry, and how many channels each traded.

    `bids` and `asks` are prices for one channel. `bought` has the channels that each bid won, and
    `sold` those that each ask sold.
    """

    bids: tuple[float, ...]
    asks: tuple[float, ...]
    bought: tuple[int, ...]
    sold: tuple[int, ...]


NO_BOOK = PublicBook((), (), (), ())


class Clearing:
    def __init__(self, auction: Auction, mechanism: Mechanism, rng: np.random.Generator) -> None:
        self._mechanism, self._rng, self._luck = mechanism, rng, rng.bit_generator.state
        self.outcome = mechanism.clear(auction, rng)

    @cached_property
    def book(self) -> PublicBook:
        outcome, auction = self.outcome, self.outcome.auction
        columns = auction.bids, auction.offers.asks, outcome.bought, outcome.sold
        return PublicBook(*(tuple(column.tolist()) for column in columns))

    @cached_property
    def local_prices(self) -> dict[str, Floats]:
        """For each order, the mean price per channel on its side of the trades that it could have had a part in.

        For a request these are the leases of the lots open to it; for an offer, those of the requests open to it.
        It is NaN where there were none.
        """
        outcome, auction = self.outcome, self.outcome.auction
        graph, offer_of = auction.graph, auction.lots.offer
        request, lot = outcome.lease_request, outcome.lease_lot
        charge = outcome.charged[request] / outcome.bought[request]
        pay = outcome.paid[offer_of[lot]] / outcome.sold[offer_of[lot]]

        def mean(
            prices: Floats, key: Ints, keys: int, slot_key: Ints, slot_row: Ints, rows: int
        ) -> Floats:
            total, count = (
                np.bincount(slot_row, np.bincount(key, weights, keys)[slot_key], rows)
                for weights in (prices, None)
            )
            return np.divide(total, count, out=np.full(rows, np.nan), where=count > 0)

        requests, offers = len(auction.requests), len(auction.offers)
        return {
            BUY: mean(charge, lot, len(offer_of), graph.slot_lot, graph.slot_request, requests),
            SELL: mean(
                pay, request, requests, graph.slot_request, offer_of[graph.slot_lot], offers
            ),
        }

    def replay(self, side: str, row: int, price: float) -> tuple[int, float]:
        """One order's result, had it reported `price` and had all else, luck too, been the same."""
        self._rng.bit_generator.state = self._luck
        outcome = self._mechanism.clear(
            self.outcome.auction.with_report(side, row, price), self._rng
        )
        traded, transfer = outcome.results(side)
        return int(traded[row]), float(transfer[row])


class Hindsight:
    """What one order would have earned at other prices, in the auctions that it entered."""

    def __init__(self, side: str, value: float) -> None:
        self._side, self._value = side, value
        self._visits: list[tuple[Clearing, int]] = []
        self._known: dict[float, float] = {}

    def add(self, clearing: Clearing, row: int) -> None:
        self._visits.append((clearing, row))

    def profit_at(self, price: float) -> float:
        if price not in self._known:
            results = (clearing.replay(self._side, row, price) for clearing, row in self._visits)
            traded, transfer = next((result for result in results if result[0]), (0, 0.0))
            self._known[price] = (self._value * traded - transfer) * (
                1 if self._side == BUY else -1
            )
        return self._known[price]


def profits_at(hindsights: np.ndarray, prices: Floats) -> Floats:
    """One row of profits for each order and its row of prices."""
    rows = [
        [each.profit_at(price) for price in row]
        for each, row in zip(hindsights, prices.tolist(), strict=True)
    ]
    return np.array(rows, dtype=float).reshape(prices.shape)
