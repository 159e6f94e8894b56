"""Learners that see what every action would have earned, by clearing the round again with another report."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from agents.columns import Columns, ratio
from agents.feedback import profits_at
from agents.strategies.base import Told
from agents.strategies.learner import Learner, softmax
from geography.arrays import Floats, Ints
from geography.errors import InputError


@dataclass
class _Counterfactual(Learner):
    needs: ClassVar[str] = "book"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.waits:
            raise InputError(
                "what waiting would have earned cannot be replayed; use a bandit learner with `waits`"
            )

    def blank(self) -> dict[str, Any]:
        return {"score": np.zeros(self.shape)}

    def scores(self, cells: Any) -> Floats:
        return self.state["score"][cells]

    def chances(self, cells: Ints) -> Floats:
        raise NotImplementedError

    def absorb(self, cells: Ints, gains: Floats) -> None:
        raise NotImplementedError

    def choose(self, cells: Ints) -> Columns:
        return {"action": self.sample(self.chances(cells))}

    def update(self, cells: Ints, orders: Columns, told: Told) -> None:
        own, row = np.unique(cells, return_inverse=True)
        gains = np.zeros((len(own), self.shape[1]))
        np.add.at(gains, row, profits_at(orders["hindsight"], self.alternatives(orders["value"])))
        self.absorb(own, gains)


@dataclass
class Hedge(_Counterfactual):
    """Exponential weights at the rate of AdaHedge, which needs no scale.

    From de Rooij, van Erven, Grünwald and Koolen, "Follow the Leader If You Can, Hedge If You Must".
    """

    def blank(self) -> dict[str, Any]:
        return super().blank() | {"gap": np.zeros(self.shape[0])}

    def _rate(self, cells: Ints) -> Floats:
        return ratio(np.log(max(self.shape[1], 2)), self.state["gap"][cells], otherwise=np.inf)

    def chances(self, cells: Ints) -> Floats:
        return softmax(self.scores(cells), self._rate(cells))

    def absorb(self, cells: Ints, gains: Floats) -> None:
        rate, before = self._rate(cells), self.scores(cells)

        def potential(scores: Floats) -> Floats:
            return scores.max(axis=1) - np.log(softmax(scores, rate).max(axis=1)) / rate

        expected = (self.chances(cells) * gains).sum(axis=1)
        self.state["gap"][cells] += np.maximum(
            potential(before + gains) - potential(before) - expected, 0
        )
        self.state["score"][cells] += gains


@dataclass
class RegretMatching(_Counterfactual):
    """Chooses in proportion to positive regret.

    From Hart and Mas-Colell, "A Simple Adaptive Procedure Leading to Correlated Equilibrium".
    """

    def chances(self, cells: Ints) -> Floats:
        regret = np.maximum(self.scores(cells), 0)
        return ratio(regret, regret.sum(axis=1, keepdims=True), otherwise=1 / self.shape[1])

    def absorb(self, cells: Ints, gains: Floats) -> None:
        self.state["score"][cells] += gains - (self.chances(cells) * gains).sum(
            axis=1, keepdims=True
        )
