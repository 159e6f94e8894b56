"""Learners that see what every action would have earned, by clearing the auction again with it."""

from dataclasses import dataclass

import numpy as np

from agents.feedback import Feedback, profits_at
from agents.orders import Finished, Notes
from agents.strategies.base import State
from agents.strategies.learner import Learner, softmax
from geography.arrays import Floats, Ints, ratio
from geography.errors import InputError


@dataclass
class _Counterfactual(Learner):
    """Keeps a score for each action, and chooses by chances that follow from the scores."""

    needs = "book"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.waits:
            raise InputError(
                "what waiting would have earned cannot be replayed; "
                "use a bandit learner with `waits`"
            )
        if self.extra_channels or self.duration_factors or self.extra_radii:
            raise InputError(
                "only other prices are replayed; "
                "use a bandit learner to learn other channels, windows or areas"
            )

    def blank(self) -> State:
        return {"score": self.zeros_by_action()}

    def scores(self, cells: Ints) -> Floats:
        return self.state["score"][cells]

    def chances(self, cells: Ints) -> Floats:
        """The chance of each action, for each of these cells."""
        raise NotImplementedError

    def absorb(self, cells: Ints, gains: Floats) -> None:
        """Learn what each action would have earned each of these distinct cells."""
        raise NotImplementedError

    def choose(self, cells: Ints, notes: Notes) -> None:
        notes.action = self.sample(self.chances(cells))

    def learn(self, finished: Finished, feedback: Feedback) -> None:
        if self.frozen:
            return
        orders = finished.orders
        cells, row = np.unique(self.cells(orders), return_inverse=True)
        gains = np.zeros((len(cells), self.action_count))
        profits = profits_at(orders.hindsight, self.alternatives(orders.need.value))
        # The last action may be that of staying out, which earns nothing.
        np.add.at(gains[:, : profits.shape[1]], row, profits)
        self.absorb(cells, gains)


@dataclass
class Hedge(_Counterfactual):
    """Exponential weights at the rate of AdaHedge, which needs no scale.

    From de Rooij, van Erven, Grünwald and Koolen, "Follow the Leader If You Can, Hedge If You
    Must".
    """

    def blank(self) -> State:
        """Add each cell's total loss to mixing, which sets its rate."""
        return super().blank() | {"gap": np.zeros(self.cell_count)}

    def _rate(self, cells: Ints) -> Floats:
        return ratio(np.log(max(self.action_count, 2)), self.state["gap"][cells], otherwise=np.inf)

    def chances(self, cells: Ints) -> Floats:
        """They grow exponentially with each action's total gain."""
        return softmax(self.scores(cells), self._rate(cells))

    def absorb(self, cells: Ints, gains: Floats) -> None:
        """Add the gains, and slow the rate by what mixing has lost."""
        rate = self._rate(cells)
        before = self.scores(cells)
        expected = (self.chances(cells) * gains).sum(axis=1)
        rise = _soft_maximum(before + gains, rate) - _soft_maximum(before, rate)
        self.state["gap"][cells] += np.maximum(rise - expected, 0)
        self.state["score"][cells] += gains


def _soft_maximum(scores: Floats, rate: Floats) -> Floats:
    """log(sum(exp(rate x score))) / rate for each row, in a form that holds at an infinite rate."""
    return scores.max(axis=1) - np.log(softmax(scores, rate).max(axis=1)) / rate


@dataclass
class RegretMatching(_Counterfactual):
    """Chooses in proportion to positive regret.

    From Hart and Mas-Colell, "A Simple Adaptive Procedure Leading to Correlated Equilibrium".
    """

    def chances(self, cells: Ints) -> Floats:
        """In proportion to positive regret, or equal where there is none."""
        regret = np.maximum(self.scores(cells), 0)
        return ratio(regret, regret.sum(axis=1, keepdims=True), otherwise=1 / self.action_count)

    def absorb(self, cells: Ints, gains: Floats) -> None:
        """Add each action's gain over that of the present mix."""
        expected = (self.chances(cells) * gains).sum(axis=1, keepdims=True)
        self.state["score"][cells] += gains - expected
