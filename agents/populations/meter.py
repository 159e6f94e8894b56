"""Measures of how a strategy's learners do. They are the analyst's, and are never told to the agents."""

import numpy as np

from agents.columns import Columns, ratio, take
from agents.feedback import profits_at
from agents.strategies.base import Strategy
from geography.arrays import Ints, spans


class Meter:
    def __init__(self, strategy: Strategy, regret: bool) -> None:
        self._strategy, self._regret = strategy, regret
        cells = strategy.learners * strategy.band_count
        self._sums = {name: np.zeros(cells) for name in ("orders", "value", "price", "profit")}
        self._orders = np.zeros(cells)
        # What each fixed action, and last the truth, would have earned beyond what was earned.
        self._missed = np.zeros(
            (cells, strategy.alternatives(np.ones(1)).shape[1] + 1 if regret else 0)
        )
        self._missed_lately = self._missed.copy()

    def add(self, orders: Columns) -> None:
        cells = orders["learner"] * self._strategy.band_count + orders["value_band"]
        for name, sums in self._sums.items():
            np.add.at(sums, cells, 1.0 if name == "orders" else orders[name])
        if self._regret:
            prices = np.column_stack(
                [self._strategy.alternatives(orders["value"]), orders["value"]]
            )
            np.add.at(
                self._missed_lately,
                cells,
                profits_at(orders["hindsight"], prices) - orders["profit"][:, None],
            )

    def read(self, learners: Ints) -> Columns:
        """One row for each band of these learners, over the orders finished since the last reading."""
        sums, bands = self._sums, self._strategy.band_count
        learner, band = np.divmod(np.arange(len(self._orders)), bands)
        rows = {
            "learner": learner,
            "band": band,
            "price_ratio": ratio(sums["price"], sums["value"], np.nan),
        }
        rows |= sums | self._strategy.favored()
        self._orders += sums["orders"]
        if self._regret:
            self._missed += self._missed_lately
            rows["regret"] = ratio(self._missed[:, :-1].max(axis=1), self._orders, np.nan)
            rows["deviation_gain"] = ratio(
                self._missed_lately.max(axis=1).clip(0), sums["orders"], np.nan
            )
            self._missed_lately[:] = 0
        self._sums = {name: np.zeros_like(column) for name, column in sums.items()}
        return take(rows, spans(learners * bands, np.full(len(learners), bands)))
