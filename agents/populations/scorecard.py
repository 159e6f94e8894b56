"""Measures of how a strategy's learners do. They are the analyst's, and no agent is told them."""

import numpy as np

from agents.feedback import profits_at
from agents.orders import Finished, Needs, Orders
from agents.populations.deviations import Deviations
from agents.records import Rows
from agents.strategies.base import Favored, Strategy
from geography.arrays import Bools, Floats, Ints, Objects, ratio
from market.jit import filling


class _Sums:
    """For each cell, totals over the orders that it finished since the last reading."""

    def __init__(self, cells: int) -> None:
        self.orders = np.zeros(cells)
        self.placed = np.zeros(cells)
        self.value = np.zeros(cells)  # this and the price are of those placed
        self.price = np.zeros(cells)
        self.profit = np.zeros(cells)

    def add(self, cells: Ints, finished: Finished) -> None:
        orders = finished.orders
        columns = (orders.report.placed, orders.need.value, orders.report.price)
        sums = (self.orders, self.placed, self.value, self.price, self.profit)
        _add_orders(cells, *columns, finished.trades.profit, *sums)


@filling
def _add_orders(
    cells: Ints,
    placed: Bools,
    value: Floats,
    price: Floats,
    profit: Floats,
    order_sums: Floats,
    placed_sums: Floats,
    value_sums: Floats,
    price_sums: Floats,
    profit_sums: Floats,
) -> None:
    for row in range(len(cells)):
        cell = cells[row]
        order_sums[cell] += 1
        profit_sums[cell] += profit[row]
        if placed[row]:
            placed_sums[cell] += 1
            value_sums[cell] += value[row]
            price_sums[cell] += price[row]


class Scorecard:
    """Sums up one strategy's orders. With `deviations` it measures regret and their gain too."""

    def __init__(self, strategy: Strategy, deviations: Deviations | None) -> None:
        self._strategy = strategy
        self._deviations = deviations
        self._sums = _Sums(strategy.cell_count)
        self._orders_so_far = np.zeros(strategy.cell_count)
        self._profit_so_far = np.zeros(strategy.cell_count)
        actions = strategy.alternatives(np.ones(1)).shape[1] if deviations else 0
        # What each fixed action would have earned beyond what was earned.
        self._missed = np.zeros((strategy.cell_count, actions))

    def plan(self, orders: Orders[Needs]) -> Objects:
        """The deviations to try on newly priced orders, for their `plan`."""
        assert self._deviations is not None
        return self._deviations.plan(self._strategy.cells(orders), orders.need.value)

    def add(self, finished: Finished) -> None:
        """Take orders that have traded or left."""
        orders = finished.orders
        cells = self._strategy.cells(orders)
        self._sums.add(cells, finished)
        if self._deviations:
            prices = self._strategy.alternatives(orders.need.value)
            missed = profits_at(orders.hindsight, prices) - finished.trades.profit[:, None]
            np.add.at(self._missed, cells, missed)
            self._deviations.add(cells, finished)

    def read(self, learners: Objects, players: Ints) -> Rows:
        """Rows of the table `learning`, over the orders finished since the last reading.

        Each bracket of each of the `players` has one. So has a learner that has left for another
        strategy, wherever it finished an order under this one, but it favors none of its actions.
        """
        strategy = self._strategy
        sums = self._sums
        self._sums = _Sums(strategy.cell_count)
        self._orders_so_far += sums.orders
        self._profit_so_far += sums.profit
        learner, bracket = np.divmod(np.arange(strategy.cell_count), strategy.brackets)
        playing = np.isin(learner, players)
        columns = {
            "agent": learners[learner],
            "band": bracket,
            "orders": sums.orders,
            "placed": sums.placed,
            "value": sums.value,
            "price": sums.price,
            "price_ratio": ratio(sums.price, sums.value, np.nan),
            "profit": sums.profit,
        }
        favored = strategy.favored()
        if favored is not None:
            columns |= _favored_columns(favored, playing)
        if self._deviations:
            missed = self._missed.max(axis=1)
            if strategy.may_stay_out:
                missed = np.maximum(missed, -self._profit_so_far)
            columns["regret"] = ratio(missed, self._orders_so_far, np.nan)
            columns["deviation_gain"] = self._deviations.read()
        shown = playing | (sums.orders > 0)
        return {name: column[shown] for name, column in columns.items()}


def _favored_columns(favored: Favored, playing: Bools) -> dict[str, Floats]:
    """Each part of the favored action. One that favors staying out has no other part."""
    action = favored.action
    reporting = playing & action.placed
    return {
        "favored": np.where(reporting, action.level, np.nan),
        "favored_wait": np.where(reporting & favored.can_wait, action.wait, np.nan),
        "favored_channels": np.where(reporting, action.extra_channels, np.nan),
        "favored_duration": np.where(reporting, action.duration_factor, np.nan),
        "favored_radius": np.where(reporting, action.extra_radius, np.nan),
        "favored_out": np.where(playing, ~action.placed, np.nan),
        "action_span": np.where(playing, favored.span, np.nan),
    }
