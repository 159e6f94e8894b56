"""What can be told of an auction: its reports, its results, and what other prices would win."""

from __future__ import annotations

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from agents.price_trials import NO_TRADE, PriceTrials, Result, Scrutiny
from geography.arrays import Floats, Ints, Objects, ratio
from market.auction import Auction
from market.clearing import Mechanism
from market.orders import BUY, SELL
from market.outcome import Outcome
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

    def __init__(
        self,
        auction: Auction,
        mechanism: Mechanism,
        rng: np.random.Generator,
        scrutiny: Scrutiny | None = None,
    ) -> None:
        """The clearings of one run share a `scrutiny`."""
        self._scrutiny = scrutiny or Scrutiny()
        self._trials: dict[tuple[str, int], PriceTrials] = {}  # by side and row
        self._mechanism = mechanism
        self._rng = rng
        self._rng_state = rng.bit_generator.state
        self.outcome = mechanism.clear(auction, rng)

    @cached_property
    def book(self) -> PublicBook:
        """The reports, and what each traded."""
        outcome = self.outcome
        offers = outcome.auction.agents_rows(SELL)
        return PublicBook(
            bids=tuple(outcome.auction.bids.tolist()),
            asks=tuple(outcome.auction.offers.asks[offers].tolist()),
            bought=tuple(outcome.bought.tolist()),
            sold=tuple(outcome.sold[offers].tolist()),
        )

    @cached_property
    def local_prices(self) -> dict[str, Floats]:
        """By side, each order's mean price of a channel in the trades that it could have joined.

        For a request these are the leases of the lots open to it. For an offer they are those of
        the requests open to it, but for prepaid lots. It is NaN where there were none.
        """
        outcome = self.outcome
        auction = outcome.auction
        graph = auction.graph
        request = outcome.lease_request
        offer = auction.lots.offer[outcome.lease_lot]
        charges = outcome.charged[request] / outcome.bought[request]
        payments = outcome.paid[offer] / outcome.sold[offer]
        by_lot = _PriceSums.of(charges, outcome.lease_lot, len(auction.lots))
        is_sale = ~auction.offers.prepaid_mask()[offer]
        by_request = _PriceSums.of(payments[is_sale], request[is_sale], len(auction.requests))
        slot_offer = auction.lots.offer[graph.slot_lot]
        return {
            BUY: by_lot.means(graph.slot_lot, graph.slot_request, len(auction.requests)),
            SELL: by_request.means(graph.slot_request, slot_offer, len(auction.offers)),
        }

    def replay(self, side: str, rows: Ints, prices: Floats) -> tuple[Ints, Floats]:
        """The channels and money of some orders, had they reported other prices.

        `prices` and both answers have a row for each try, and a column for each order. All else is
        as it was, the mechanism's random draws too.
        """
        if len(rows) == 1:
            results = self._replay_one(side, int(rows[0]), prices[:, 0].tolist())
            traded, transfer = zip(*results, strict=True)
            return np.array(traded)[:, None], np.array(transfer)[:, None]
        return self._replay_several(side, rows, prices)

    def _replay_several(self, side: str, rows: Ints, prices: Floats) -> tuple[Ints, Floats]:
        """No mechanism promises anything to orders that move together, so each try is cleared."""
        auction = self.outcome.auction
        known = {auction.reports(side)[rows].tobytes(): self.outcome.results(side)}
        traded = np.zeros(prices.shape, dtype=np.int64)
        transfer = np.zeros(prices.shape)
        for place, tried in enumerate(prices):
            key = tried.tobytes()
            if key not in known:
                known[key] = self._clear_again(auction.with_report(side, rows, tried)).results(side)
            all_traded, all_transfers = known[key]
            traded[place] = all_traded[rows]
            transfer[place] = all_transfers[rows]
        return traded, transfer

    def _replay_one(self, side: str, row: int, prices: list[float]) -> list[Result]:
        auction = self.outcome.auction
        if (side, row) not in self._trials:
            price = auction.reports(side).item(row)
            self._trials[side, row] = PriceTrials(side, price, _result(self.outcome, side, row))
        trials = self._trials[side, row]
        clear_at = partial(self._clear_at, side, row)
        if self._scrutiny.expects_step(self._mechanism, auction, side, row):
            results = trials.by_step(prices, clear_at, self._scrutiny)
            if results is not None:
                return results
            self._scrutiny.refute(self._mechanism.name, side)
        return trials.cleared(prices, clear_at)

    def _clear_at(self, side: str, row: int, price: float) -> Result:
        auction = self.outcome.auction.with_report(side, row, price)
        return _result(self._clear_again(auction), side, row)

    def _clear_again(self, auction: Auction) -> Outcome:
        if self._mechanism.may_draw:
            self._rng.bit_generator.state = self._rng_state
        return self._mechanism.clear(auction, self._rng)


def _result(outcome: Outcome, side: str, row: int) -> Result:
    traded, transfer = outcome.results(side)
    return Result(traded.item(row), transfer.item(row)) if traded[row] else NO_TRADE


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

    def add(self, clearing: Clearing, row: int) -> None:
        """Note an auction in whose book the order stood in `row`."""
        self._auctions.append((clearing, row))

    def profit_at(self, price: float) -> float:
        """Its profit, had it been placed at this price and traded as soon as it could."""
        return self.profits_at(np.array([price], dtype=float)).item()

    def profits_at(self, prices: Floats) -> Floats:
        """The same for each of several prices, which takes fewer clearings than one by one."""
        prices = np.minimum(prices, self._highest_price)
        gains = np.full(len(prices), profit(self._side, 0.0, 0.0))
        waiting = np.arange(len(prices))  # the prices at which it has not traded yet
        for clearing, row in self._auctions:
            if not len(waiting):
                break
            traded, transfer = clearing.replay(self._side, np.array([row]), prices[waiting, None])
            profits = profit(self._side, self._valuation.worth(traded), transfer)
            trades = traded[:, 0] > 0
            gains[waiting[trades]] = profits[trades, 0]
            waiting = waiting[~trades]
        return gains - (self._participation_cost if self._auctions else 0.0)


def profits_at(hindsights: Objects, prices: Floats) -> Floats:
    """One row of profits for each order's `Hindsight` and its row of prices."""
    profits = np.zeros(prices.shape)
    for row, hindsight in enumerate(hindsights):
        profits[row] = hindsight.profits_at(prices[row])
    return profits
