"""Learners that follow prices: local prices if the scenario tells them, and otherwise those of their own trades."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from agents.columns import Columns, ratio
from agents.strategies.base import Edge, Situation, Strategy, Told
from agents.strategies.learner import Learner
from geography.arrays import Floats, Ints
from market.orders import BUY
from market.validation import NonNegative, Share

_LEVELS = 4  # no price seen, and the low, middle and high thirds
_THIRD = (
    0.43  # standard deviations from the mean to the edge of a normal distribution's middle third
)


def _seen(orders: Columns, told: Told) -> Floats:
    return (
        ratio(orders["transfer"], orders["traded"], np.nan)
        if told.local_prices is None
        else told.local_prices
    )


@dataclass
class QLearning(Learner):
    """Q-learning (Watkins and Dayan, "Q-learning"). The state is the last price seen: none, low, middle or high.

    It explores with chance min(1, `exploration` / sqrt(t)) at its t-th order in a state.
    """

    discount: Annotated[float, Field(ge=0, lt=1)] = 0.5
    exploration: NonNegative = 5.0

    def blank(self) -> dict[str, Any]:
        cells, actions = self.shape
        tables = {name: np.zeros((cells, _LEVELS, actions)) for name in ("worth", "tries")}
        return tables | {"level": np.zeros(cells, dtype=np.int64), "moments": np.zeros((cells, 3))}

    def scores(self, cells: Any) -> Floats:
        return self.state["worth"][cells, self.state["level"][cells]]

    def choose(self, cells: Ints) -> Columns:
        level = self.state["level"][cells]
        chance = self.exploration / np.sqrt(self.state["tries"][cells, level].sum(axis=1) + 1)
        return {"action": self.explore(self.scores(cells), chance), "context": level}

    def learn(self, orders: Columns, told: Told) -> None:
        cells, price = (
            orders["learner"] * self.band_count + orders["value_band"],
            _seen(orders, told),
        )
        seen = ~np.isnan(price)
        if not self.frozen:
            np.add.at(self.state["moments"], cells[seen], price[seen, None] ** np.arange(3))
        count, total, squares = self.state["moments"][cells].T
        mean = ratio(total, count)
        edge = _THIRD * np.sqrt(np.maximum(ratio(squares, count) - mean**2, 0)) + 1e-6 * mean
        self.state["level"][cells] = seen * (1 + (price >= mean - edge) + (price > mean + edge))
        super().learn(orders, told)

    def update(self, cells: Ints, orders: Columns, told: Told) -> None:
        worth, tries = self.state["worth"], self.state["tries"]
        entry = cells, orders["context"], orders["action"]
        target = orders["profit"] + self.discount * self.scores(cells).max(axis=1)
        before = tries[entry]
        np.add.at(tries, entry, 1.0)
        # Later targets rest on better estimates, so they weigh more than in a plain mean.
        horizon = 1 / (1 - self.discount)
        step = np.minimum(horizon / (horizon + tries[entry] - 1), 1 / (tries[entry] - before))
        np.add.at(worth, entry, step * (target - worth[entry]))


@dataclass
class ZIP(Strategy):
    """Zero intelligence plus (Cliff, "Minimal-Intelligence Agents for Bargaining Behaviors in Market-Based
    Environments").

    Its factor moves toward the price seen: a little past it after a loss, a little short of it after a trade.
    It never risks a loss, and a seller never asks more than `most` times its cost.
    """

    rate: Share = 0.3
    momentum: Annotated[float, Field(ge=0, lt=1)] = 0.05
    jitter: Share = 0.05
    most: Annotated[float, Field(gt=1, allow_inf_nan=False)] = 3.0

    learns: ClassVar[bool] = True

    def blank(self) -> dict[str, Any]:
        return {
            "factor": np.full(self.learners, 0.8 if self.side == BUY else 1.2),
            "step": np.zeros(self.learners),
        }

    def _range(self) -> tuple[float, float]:
        return (0.01, 1.0) if self.side == BUY else (1.0, self.most)

    def edges(self, side: str) -> list[Edge]:
        if side == BUY:
            return []
        # Its factor closes in on the limit, and need never reach it.
        near = 0.02 * (self.most - 1)
        return [Edge("most", self.most, highest=True, truth=1.0, tolerance=near)]

    def price(self, orders: Columns, now: Situation) -> Columns:
        return {
            "price": orders["value"]
            * np.clip(self.state["factor"], *self._range())[orders["learner"]]
        }

    def learn(self, orders: Columns, told: Told) -> None:
        if self.frozen:
            return
        own, row = np.unique(orders["learner"], return_inverse=True)
        keener, won = (1 if self.side == BUY else -1), orders["traded"] > 0
        price, seen = orders["price"], _seen(orders, told)
        # A winner moves only to a better price, and a loser only to a keener one.
        toward = np.where(won, -keener, keener)
        anchor = np.where((seen - price) * toward > 0, seen, price)
        target = anchor * (1 + toward * self.jitter * self.rng.random(len(price)))
        factor, step = self.state["factor"], self.state["step"]
        error = (
            np.clip(ratio(target, orders["value"], 1.0), *self._range()) - factor[orders["learner"]]
        )
        pull = self.rate * np.bincount(row, error) / np.bincount(row)
        step[own] = self.momentum * step[own] + (1 - self.momentum) * pull
        factor[own] = np.clip(factor[own] + step[own], *self._range())

    def favored(self) -> Columns:
        return {
            "favored": self.state["factor"].copy(),
            "action_span": np.full(self.learners, np.ptp(self._range())),
        }
