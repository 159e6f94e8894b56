"""Measures of how a strategy's learners do. They are the analyst's, and are never told to the agents."""

import numpy as np

from agents.columns import Columns, ratio, take
from agents.feedback import profits_at
from agents.populations.deviations import Deviations
from agents.strategies.base import Strategy
from geography.arrays import Ints, Objects


class Meter:
    """Sums up one strategy's orders. With `deviations` it measures regret and their gain too."""

    def __init__(self, strategy: Strategy, deviations: Deviations | None) -> None:
        self._strategy = strategy
        self._deviations = deviations
        cells = strategy.learners * strategy.band_count
        self._sums = {name: np.zeros(cells) for name in ("orders", "value", "price", "profit")}
        self._orders = np.zeros(cells)
        # What each fixed action would have earned beyond what was earned.
        actions = strategy.alternatives(np.ones(1)).shape[1] if deviations else 0
        self._missed = np.zeros((cells, actions))

    def _cells(self, orders: Columns) -> Ints:
        return orders["learner"] * self._strategy.band_count + orders["value_band"]

    def plan(self, orders: Columns) -> Objects | None:
        """The deviations to try on newly priced orders. They come back to `add` as `plan`."""
        if self._deviations is None:
            return None
        return self._deviations.plan(self._cells(orders), orders["value"])

    def add(self, orders: Columns) -> None:
        """Take orders that have traded or left."""
        cells = self._cells(orders)
        for name, sums in self._sums.items():
            np.add.at(sums, cells, 1.0 if name == "orders" else orders[name])
        if self._deviations:
            prices = self._strategy.alternatives(orders["value"])
            missed = profits_at(orders["hindsight"], prices) - orders["profit"][:, None]
            np.add.at(self._missed, cells, missed)
            self._deviations.add(cells, orders)

    def read(self, players: Ints) -> Columns:
        """One row for each band of the players, over the orders finished since the last reading.

        A learner that has left for another strategy has a row too wherever it finished an order
        under this one, but favors none of its actions.
        """
        sums, bands = self._sums, self._strategy.band_count
        learner, band = np.divmod(np.arange(len(self._orders)), bands)
        playing = np.isin(learner, players)
        rows = {
            "learner": learner,
            "band": band,
            "price_ratio": ratio(sums["price"], sums["value"], np.nan),
        }
        rows |= sums
        for name, column in self._strategy.favored().items():
            rows[name] = np.where(playing, column, np.nan)
        self._orders += sums["orders"]
        if self._deviations:
            rows["regret"] = ratio(self._missed.max(axis=1), self._orders, np.nan)
            rows["deviation_gain"] = self._deviations.read()
        self._sums = {name: np.zeros_like(column) for name, column in sums.items()}
        return take(rows, playing | (sums["orders"] > 0))
