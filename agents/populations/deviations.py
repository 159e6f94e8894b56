"""What a learner would gain by pricing its orders in another way, if no one else changed.

A *rule* turns a value into a price: one of the strategy's own actions, a factor, or a price level
taken from recent books. Each learner has *shadows*, which score every rule on its earlier orders
and back the best one for its next. The gain is what a shadow earns beyond the learner. A shadow
commits before the auction, as the learner does, so it can expect no gain at an equilibrium. The
best rule in hindsight would show one, and the larger the more rules were tried.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from agents.orders import Finished
from agents.strategies.base import Strategy
from geography.arrays import Floats, Ints, Objects, ratio
from market.auction import Auction
from market.orders import BUY, SELL

_FACTORS = {
    BUY: np.array([0, 0.01, 0.03, *np.arange(1, 10) / 10, 0.95, 1.1, 1.5, 3, 10]),
    SELL: np.array([0, 0.5, 0.9, 1.05, 1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100]),
}
_QUANTILES = np.array([0, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1])
_SHARED_LEVELS = 6  # above the highest bid, since the buyers who share a lot can pay for it jointly
_RECENT_BOOKS = 20
_TIE_BREAK = 1e-9  # a level is this much keener than the report that it comes from

# Scoring an order clears its auctions again for every rule, so only a sample is scored.
_ALWAYS_SCORED = 20  # a learner's first orders
_SCORED_SHARE = 0.2  # of its later ones
# In scored orders. One shadow follows a changing market, and one finds small gains in a steady one.
_MEMORIES = np.array([5, 200])


@dataclass(frozen=True)
class Plan:
    """What a learner's shadows would do with one order, settled before its first auction."""

    prices: Floats  # of every rule
    backed: Ints  # the rule of each shadow


class PriceLevels:
    """Prices that span the recent books, in whatever unit of money those use."""

    def __init__(self, side: str) -> None:
        self._side = side
        self._bids: deque[Floats] = deque(maxlen=_RECENT_BOOKS)
        self._asks: deque[Floats] = deque(maxlen=_RECENT_BOOKS)
        self._least_bid = 0.0  # that the rules let in
        self._levels: Floats | None = None

    def observe(self, auction: Auction) -> None:
        """Take note of the reports of an auction that has cleared."""
        if len(auction.bids):
            self._bids.append(auction.bids)
        asks = auction.offers.asks[auction.agents_rows(SELL)]
        if len(asks):
            self._asks.append(asks)
        if auction.rules is not None and self._side == BUY:
            self._least_bid = auction.rules.terms.least_bid
        self._levels = None

    def current(self) -> Floats:
        """Quantiles of the bids and of the asks, and steps up to the sum of a book's bids."""
        if self._levels is None:
            bids = _quantiles(self._bids)
            asks = _quantiles(self._asks)
            highest = bids[-1]
            total = max((book.sum() for book in self._bids), default=0.0)
            most_shared = total / highest if highest else 1.0
            shared = highest * np.geomspace(1, most_shared, _SHARED_LEVELS + 1)[1:]
            keener = 1 + _TIE_BREAK if self._side == BUY else 1 - _TIE_BREAK
            levels = np.concatenate([bids, asks, shared])
            self._levels = np.maximum(levels, self._least_bid) * keener
        return self._levels


def _quantiles(books: deque[Floats]) -> Floats:
    if not books:
        return np.zeros(len(_QUANTILES))
    reports = np.sort(np.concatenate(books))
    places = np.round(_QUANTILES * (len(reports) - 1)).astype(np.int64)
    return reports[places]


def prices_by_rule(side: str, values: Floats, levels: PriceLevels, more: Floats) -> Floats:
    """For each value, the price of every rule, with `more` of the caller's own.

    The truth is first, and so wins ties.
    """
    column = values[:, None]
    without_loss = np.minimum if side == BUY else np.maximum
    at_levels = without_loss(column, levels.current())
    # Against uniform rivals the best price lies a fixed part of the way to their extreme.
    extremes = at_levels[:, [0, len(_QUANTILES) - 1, len(_QUANTILES), 2 * len(_QUANTILES) - 1]]
    halfway = (column + extremes) / 2
    return np.hstack([column, more, column * _FACTORS[side], at_levels, halfway])


class Deviations:
    """The shadows of one strategy's learners. A cell is one learner and bracket of values."""

    def __init__(self, strategy: Strategy, levels: PriceLevels, rng: np.random.Generator) -> None:
        self._strategy = strategy
        self._levels = levels
        self._rng = rng
        cells = strategy.cell_count
        rules = self._prices(np.ones(1)).shape[1]
        self._scores = np.zeros((cells, len(_MEMORIES), rules))
        self._scored = np.zeros(cells, dtype=np.int64)
        # Since the last reading: the orders that had a plan, and what each shadow gained on them.
        self._planned = np.zeros(cells)
        self._gains = np.zeros((cells, len(_MEMORIES)))

    def _prices(self, values: Floats) -> Floats:
        own_actions = self._strategy.alternatives(values)
        return prices_by_rule(self._strategy.side, values, self._levels, own_actions)

    def plan(self, cells: Ints, values: Floats) -> Objects:
        """A `Plan` for each new order, or None where its learner has no earlier order to go by."""
        plans = np.full(len(cells), None, dtype=object)
        prices = self._prices(values)
        backed = self._scores[cells].argmax(axis=2)
        for row in np.flatnonzero(self._scored[cells]).tolist():
            plans[row] = Plan(prices[row], backed[row])
        return plans

    def add(self, cells: Ints, finished: Finished) -> None:
        """Take orders that have traded or left."""
        orders = finished.orders
        sampled = self._rng.random(len(cells)) < _SCORED_SHARE
        for row, cell in enumerate(cells.tolist()):
            hindsight = orders.hindsight[row]
            plan = orders.plan[row]
            if plan is not None:
                profits = hindsight.profits_at(plan.prices[plan.backed])
                self._gains[cell] += profits - finished.trades.profit[row]
                self._planned[cell] += 1
            if sampled[row] or self._scored[cell] < _ALWAYS_SCORED:
                value = orders.need.value[row : row + 1]
                prices = self._prices(value)[0] if plan is None else plan.prices
                self._scores[cell] *= 1 - 1 / _MEMORIES[:, None]
                self._scores[cell] += hindsight.profits_at(prices)
                self._scored[cell] += 1

    def read(self) -> Floats:
        """Each cell's gain an order since the last reading, or NaN if no order had a plan."""
        best = self._gains.max(axis=1).clip(0)
        gain = ratio(best, self._planned, np.nan)
        self._gains[:] = 0
        self._planned[:] = 0
        return gain
