"""Learners that know only what their own actions earned. None depends on the unit of money."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.columns import Columns, ratio
from agents.strategies.base import Told
from agents.strategies.learner import Learner, softmax
from geography.arrays import Floats, Ints
from market.validation import NonNegative, Positive, Share


class Bandit(Learner):
    """A learner that a coalition can use: it needs nothing but an action and its reward."""


class _Averaging(Bandit):
    def blank(self) -> dict[str, Any]:
        return {"tries": np.zeros(self.shape), "total": np.zeros(self.shape)}

    def scores(self, cells: Any) -> Floats:
        return self.state["total"][cells] / np.maximum(self.state["tries"][cells], 1)

    def update(self, cells: Ints, orders: Columns, told: Told) -> None:
        np.add.at(self.state["tries"], (cells, orders["action"]), 1.0)
        np.add.at(self.state["total"], (cells, orders["action"]), orders["profit"])


@dataclass
class EpsilonGreedy(_Averaging):
    """Takes the action of the best mean profit, but any action with chance `epsilon`.

    Without `epsilon` that chance is min(1, `exploration` / sqrt(t)) at its t-th order.
    """

    epsilon: Share | None = None
    exploration: NonNegative = 5.0

    def choose(self, cells: Ints) -> Columns:
        fading = self.exploration / np.sqrt(self.state["tries"][cells].sum(axis=1) + 1)
        return {
            "action": self.explore(
                self.scores(cells), fading if self.epsilon is None else self.epsilon
            )
        }


@dataclass
class UCB(_Averaging):
    """UCB1 (Auer, Cesa-Bianchi and Fischer, "Finite-time Analysis of the Multiarmed Bandit Problem").

    The bonus is `exploration` x s x sqrt(2 ln t / n), where s is the standard deviation of its profits so far.
    With `jitter`, each bonus is scaled by a uniform draw. Without it, rivals explore in step, and can settle on
    prices that neither would choose alone.
    """

    exploration: NonNegative = 1.0
    jitter: bool = True

    def blank(self) -> dict[str, Any]:
        return super().blank() | {"squares": np.zeros(self.shape[0])}

    def choose(self, cells: Ints) -> Columns:
        tries = self.state["tries"][cells]
        count = np.maximum(tries.sum(axis=1), 1)
        mean = self.state["total"][cells].sum(axis=1) / count
        variance = self.state["squares"][cells] / count - mean**2
        variance[variance < 1e-12 * mean**2] = 0  # what rounding leaves of equal profits
        bonus = self.exploration * np.sqrt(
            (2 * variance * np.log(count))[:, None] / np.maximum(tries, 1)
        )
        if self.jitter:
            bonus *= self.rng.random(bonus.shape)
        return {"action": self.greedy(np.where(tries > 0, self.scores(cells) + bonus, np.inf))}

    def update(self, cells: Ints, orders: Columns, told: Told) -> None:
        super().update(cells, orders, told)
        np.add.at(self.state["squares"], cells, orders["profit"] ** 2)


@dataclass
class Exp3(Bandit):
    """Exp3 (Auer, Cesa-Bianchi, Freund and Schapire, "The Nonstochastic Multiarmed Bandit Problem").

    Its rate falls with the variance of its estimates, and it explores with chance `exploration` x sqrt(K ln K / t).
    """

    exploration: Positive = 1.0

    def blank(self) -> dict[str, Any]:
        return {"gain": np.zeros(self.shape)} | {
            name: np.zeros(self.shape[0]) for name in ("count", "total", "noise")
        }

    def scores(self, cells: Any) -> Floats:
        return self.state["gain"][cells]

    def choose(self, cells: Ints) -> Columns:
        actions = self.shape[1]
        rate = np.sqrt(ratio(2 * np.log(actions), self.state["noise"][cells]))
        wander = np.minimum(
            self.exploration
            * np.sqrt(actions * np.log(actions) / (self.state["count"][cells] + 1)),
            1,
        )
        chances = (
            softmax(self.scores(cells), rate) * (1 - wander[:, None]) + wander[:, None] / actions
        )
        action = self.sample(chances)
        return {"action": action, "chance": chances[np.arange(len(cells)), action]}

    def update(self, cells: Ints, orders: Columns, told: Told) -> None:
        # Measuring against the mean so far shifts every action's estimate alike, and makes them less noisy.
        excess = orders["profit"] - ratio(self.state["total"][cells], self.state["count"][cells])
        np.add.at(self.state["gain"], (cells, orders["action"]), excess / orders["chance"])
        np.add.at(self.state["noise"], cells, excess**2 / orders["chance"])
        np.add.at(self.state["total"], cells, orders["profit"])
        np.add.at(self.state["count"], cells, 1.0)


@dataclass
class RothErev(Bandit):
    """Chooses in proportion to past profits (Erev and Roth, "Predicting How People Play Games").

    At each order the propensities fade by `recency`, and the share `experimentation` of the profit goes to the
    actions not taken. Each propensity starts at `strength` times the first profit that is not zero.
    """

    recency: Share = 0.001
    experimentation: Share = 0.0
    strength: Positive = 3.0

    def blank(self) -> dict[str, Any]:
        return {"propensity": np.zeros(self.shape)}

    def scores(self, cells: Any) -> Floats:
        return self.state["propensity"][cells]

    def choose(self, cells: Ints) -> Columns:
        weights = self.scores(cells)
        return {"action": self.sample(weights + ~weights.any(axis=1, keepdims=True))}

    def update(self, cells: Ints, orders: Columns, told: Told) -> None:
        own, row, counts = np.unique(cells, return_inverse=True, return_counts=True)
        weights, profit = self.scores(own), orders["profit"]
        usual = ratio(np.bincount(row, np.abs(profit)), np.bincount(row, profit != 0))
        weights += (self.strength * usual * ~weights.any(axis=1))[:, None]
        spill = self.experimentation / max(self.shape[1] - 1, 1)
        weights = (
            weights * ((1 - self.recency) ** counts)[:, None]
            + spill * np.bincount(row, profit)[:, None]
        )
        np.add.at(weights, (row, orders["action"]), profit * (1 - self.experimentation - spill))
        # A loss may all but rule an action out, but never for good.
        self.state["propensity"][own] = np.maximum(
            weights, 1e-4 * np.abs(weights).max(axis=1, keepdims=True)
        )
