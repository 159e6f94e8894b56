"""Learners that follow prices: local ones if the scenario tells them, or else their own trades'."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from agents.announcements import Situation
from agents.feedback import Feedback
from agents.orders import Finished, Needs, Notes, Orders, Trades
from agents.strategies.actions import Actions
from agents.strategies.base import Edge, Favored, State, Strategy
from agents.strategies.learner import Learner, Rewards
from geography.arrays import Floats, Ints, ratio
from market.orders import BUY
from market.validation import NonNegative, Share

_PRICE_LEVELS = 4  # no price seen, and the low, middle and high thirds
_THIRD = (
    0.43  # standard deviations from a normal distribution's mean to the end of its middle third
)


def _prices_seen(trades: Trades, feedback: Feedback) -> Floats:
    """The price of a channel that each order's owner saw, or NaN if it saw none."""
    if feedback.local_prices is not None:
        return feedback.local_prices
    return ratio(trades.transfer, trades.traded, np.nan)


@dataclass
class QLearning(Learner):
    """Learns the worth of each action after each level of the last price seen.

    From Watkins and Dayan, "Q-learning". The levels are none, low, middle and high. It explores
    with chance min(1, `exploration` / sqrt(t)) at its t-th order at a level.
    """

    discount: Annotated[float, Field(ge=0, lt=1)] = 0.5
    exploration: NonNegative = 5.0

    def blank(self) -> State:
        """The worth and tries of each action at each level, and the prices seen."""
        by_level_and_action = self.cell_count, _PRICE_LEVELS, self.action_count
        return {
            "worth": np.zeros(by_level_and_action),
            "tries": np.zeros(by_level_and_action),
            "level": np.zeros(self.cell_count, dtype=np.int64),
            "moments": np.zeros((self.cell_count, 3)),  # the sums of 1, price and price squared
        }

    def scores(self, cells: Ints) -> Floats:
        """Each action's worth at the level of the last price that the cell saw."""
        return self.state["worth"][cells, self.state["level"][cells]]

    def choose(self, cells: Ints, notes: Notes) -> None:
        """Explore or take the best action, and note the level."""
        level = self.state["level"][cells]
        orders_at_level = self.state["tries"][cells, level].sum(axis=1)
        chance = self.exploration / np.sqrt(orders_at_level + 1)
        notes.action = self.explore(self.scores(cells), chance)
        notes.context = level

    def learn(self, finished: Finished, feedback: Feedback) -> None:
        """Move to the level of the price seen, and then learn from the profit."""
        self._watch(self.cells(finished.orders), _prices_seen(finished.trades, feedback))
        super().learn(finished, feedback)

    def _watch(self, cells: Ints, prices: Floats) -> None:
        """Move each cell to the level of the price that it saw, among all that it has seen."""
        seen = ~np.isnan(prices)
        if not self.frozen:
            np.add.at(self.state["moments"], cells[seen], prices[seen, None] ** np.arange(3))
        count, total, squares = self.state["moments"][cells].T
        mean = ratio(total, count)
        deviation = np.sqrt(np.maximum(ratio(squares, count) - mean**2, 0))
        reach = _THIRD * deviation + 1e-6 * mean
        third = 1 + (prices >= mean - reach) + (prices > mean + reach)
        self.state["level"][cells] = seen * third

    def update(self, rewards: Rewards) -> None:
        """Move each action's worth toward its profit plus the discounted best to come."""
        worth = self.state["worth"]
        tries = self.state["tries"]
        entries = rewards.cells, rewards.notes.context, rewards.notes.action
        target = rewards.profit + self.discount * self.scores(rewards.cells).max(axis=1)
        tries_before = tries[entries]
        np.add.at(tries, entries, 1.0)
        # Later targets rest on better estimates, so they weigh more than in a plain mean.
        horizon = 1 / (1 - self.discount)
        step = horizon / (horizon + tries[entries] - 1)
        step = np.minimum(step, 1 / (tries[entries] - tries_before))
        np.add.at(worth, entries, step * (target - worth[entries]))


@dataclass
class ZIP(Strategy):
    """Zero intelligence plus: its factor moves toward the price seen.

    From Cliff, "Minimal-Intelligence Agents for Bargaining Behaviors in Market-Based
    Environments". It aims a little past that price after a loss, and a little short of it after a
    trade. It never risks a loss, and a seller never asks more than `most` times its cost.
    """

    rate: Share = 0.3
    momentum: Annotated[float, Field(ge=0, lt=1)] = 0.05
    jitter: Share = 0.05
    most: Annotated[float, Field(gt=1, allow_inf_nan=False)] = 3.0

    learns = True

    def blank(self) -> State:
        """Each learner starts a fifth away from the truth, and at rest."""
        return {
            "factor": np.full(self.learners, 0.8 if self.side == BUY else 1.2),
            "step": np.zeros(self.learners),
        }

    def _range(self) -> tuple[float, float]:
        return (0.01, 1.0) if self.side == BUY else (1.0, self.most)

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        """Report the value times the learner's factor."""
        factors = np.clip(self.state["factor"], *self._range())
        orders.report.price = orders.need.value * factors[orders.arrival.learner]

    def learn(self, finished: Finished, feedback: Feedback) -> None:
        """Move each learner's factor toward its target, with momentum."""
        if self.frozen:
            return
        orders = finished.orders
        factor = self.state["factor"]
        step = self.state["step"]
        target = ratio(self._target_prices(finished, feedback), orders.need.value, 1.0)
        error = np.clip(target, *self._range()) - factor[orders.arrival.learner]
        learners, row = np.unique(orders.arrival.learner, return_inverse=True)
        pull = self.rate * np.bincount(row, error) / np.bincount(row)
        step[learners] = self.momentum * step[learners] + (1 - self.momentum) * pull
        factor[learners] = np.clip(factor[learners] + step[learners], *self._range())

    def _target_prices(self, finished: Finished, feedback: Feedback) -> Floats:
        """A winner aims only at a better price, and a loser only at a keener one."""
        price = finished.orders.report.price
        seen = _prices_seen(finished.trades, feedback)
        keener = 1 if self.side == BUY else -1
        direction = np.where(finished.trades.traded > 0, -keener, keener)
        anchor = np.where((seen - price) * direction > 0, seen, price)
        return anchor * (1 + direction * self.jitter * self.rng.random(len(price)))

    def favored(self) -> Favored:
        """Each learner's present factor."""
        actions = Actions.combining(self.state["factor"], [0], [0], [1.0], [0.0])
        return Favored(actions, float(np.ptp(self._range())), can_wait=False)

    def edges(self, side: str) -> list[Edge]:
        """A seller's highest factor. A buyer's range needs no option."""
        if side == BUY:
            return []
        # Its factor closes in on the limit, and need never reach it.
        near = 0.02 * (self.most - 1)
        return [Edge("most", self.most, highest=True, truth=1.0, tolerance=near)]
