"""Learners that know only what their own actions earned. None depends on the unit of money."""

from dataclasses import dataclass

import numpy as np

from agents.orders import Notes
from agents.strategies.base import State
from agents.strategies.learner import Learner, Rewards, softmax
from geography.arrays import Floats, Ints, ratio
from market.validation import NonNegative, Positive, Share


class Bandit(Learner):
    """A learner that a coalition can use: it needs nothing but an action and its reward."""


class _Averaging(Bandit):
    """Scores each action by its mean profit."""

    def blank(self) -> State:
        return {"tries": self.zeros_by_action(), "total": self.zeros_by_action()}

    def scores(self, cells: Ints) -> Floats:
        return self.state["total"][cells] / np.maximum(self.state["tries"][cells], 1)

    def update(self, rewards: Rewards) -> None:
        entries = rewards.cells, rewards.notes.action
        np.add.at(self.state["tries"], entries, 1.0)
        np.add.at(self.state["total"], entries, rewards.profit)


@dataclass
class EpsilonGreedy(_Averaging):
    """Takes the action of the best mean profit, but any action with chance `epsilon`.

    Without `epsilon` that chance is min(1, `exploration` / sqrt(t)) at its t-th order.
    """

    epsilon: Share | None = None
    exploration: NonNegative = 5.0

    def choose(self, cells: Ints, notes: Notes) -> None:
        """Explore with the set or the fading chance, and else take the best mean."""
        orders_so_far = self.state["tries"][cells].sum(axis=1)
        fading = self.exploration / np.sqrt(orders_so_far + 1)
        chance = fading if self.epsilon is None else self.epsilon
        notes.action = self.explore(self.scores(cells), chance)


@dataclass
class UCB(_Averaging):
    """Takes the action of the highest upper confidence bound on its mean profit.

    This is UCB1, from Auer, Cesa-Bianchi and Fischer, "Finite-time Analysis of the Multiarmed
    Bandit Problem". The bonus is `exploration` x s x sqrt(2 ln t / n), where s is the standard
    deviation of its profits so far. With `jitter`, each bonus is scaled by a uniform draw. Without
    it, rivals explore in step, and can settle on prices that neither would choose alone.
    """

    exploration: NonNegative = 1.0
    jitter: bool = True

    def blank(self) -> State:
        """Add each cell's sum of squared profits, for their variance."""
        return super().blank() | {"squares": np.zeros(self.cell_count)}

    def choose(self, cells: Ints, notes: Notes) -> None:
        """Try every action once, and then take the highest bound."""
        tries = self.state["tries"][cells]
        count = np.maximum(tries.sum(axis=1), 1)
        mean = self.state["total"][cells].sum(axis=1) / count
        variance = self.state["squares"][cells] / count - mean**2
        variance[variance < 1e-12 * mean**2] = 0  # what rounding leaves of equal profits
        doubt = 2 * variance * np.log(count)
        bonus = self.exploration * np.sqrt(doubt[:, None] / np.maximum(tries, 1))
        if self.jitter:
            bonus *= self.rng.random(bonus.shape)
        bounds = np.where(tries > 0, self.scores(cells) + bonus, np.inf)
        notes.action = self.greedy(bounds)

    def update(self, rewards: Rewards) -> None:
        """Add the profits to the means, and to their variance."""
        super().update(rewards)
        np.add.at(self.state["squares"], rewards.cells, rewards.profit**2)


@dataclass
class Exp3(Bandit):
    """Weighs each action exponentially by an unbiased estimate of its total profit.

    From Auer, Cesa-Bianchi, Freund and Schapire, "The Nonstochastic Multiarmed Bandit Problem".
    Its rate falls with the variance of its estimates. With K actions, it explores at its t-th
    order with chance `exploration` x sqrt(K ln K / t).
    """

    exploration: Positive = 1.0

    def blank(self) -> State:
        """Each action's estimated gain, and each cell's orders, profit and noise so far."""
        return {
            "gain": self.zeros_by_action(),
            "count": np.zeros(self.cell_count),
            "total": np.zeros(self.cell_count),
            "noise": np.zeros(self.cell_count),
        }

    def scores(self, cells: Ints) -> Floats:
        """Each action's estimated total gain."""
        return self.state["gain"][cells]

    def choose(self, cells: Ints, notes: Notes) -> None:
        """Draw an action, and note the chance that it had."""
        actions = self.action_count
        rate = np.sqrt(ratio(2 * np.log(actions), self.state["noise"][cells]))
        fading = np.sqrt(actions * np.log(actions) / (self.state["count"][cells] + 1))
        explores = np.minimum(self.exploration * fading, 1)[:, None]
        chances = softmax(self.scores(cells), rate) * (1 - explores) + explores / actions
        notes.action = self.sample(chances)
        notes.chance = chances[np.arange(len(cells)), notes.action]

    def update(self, rewards: Rewards) -> None:
        """Credit each action with its profit over its chance."""
        cells, notes, profit = rewards
        # Measuring against the mean so far shifts all estimates alike, and makes them less noisy.
        excess = profit - ratio(self.state["total"][cells], self.state["count"][cells])
        np.add.at(self.state["gain"], (cells, notes.action), excess / notes.chance)
        np.add.at(self.state["noise"], cells, excess**2 / notes.chance)
        np.add.at(self.state["total"], cells, profit)
        np.add.at(self.state["count"], cells, 1.0)


@dataclass
class RothErev(Bandit):
    """Chooses in proportion to past profits.

    From Erev and Roth, "Predicting How People Play Games". At each order the propensities fade by
    `recency`, and the share `experimentation` of the profit goes to the actions not taken. Each
    propensity starts at `strength` times the first profit that is not zero.
    """

    recency: Share = 0.001
    experimentation: Share = 0.0
    strength: Positive = 3.0

    def blank(self) -> State:
        """No action has any propensity yet."""
        return {"propensity": self.zeros_by_action()}

    def scores(self, cells: Ints) -> Floats:
        """Each action's propensity."""
        return self.state["propensity"][cells]

    def choose(self, cells: Ints, notes: Notes) -> None:
        """Draw an action by its propensity, or any action before the first profit."""
        weights = self.scores(cells)
        has_not_started = ~weights.any(axis=1, keepdims=True)
        notes.action = self.sample(weights + has_not_started)

    def update(self, rewards: Rewards) -> None:
        """Fade the propensities, and add the profits to them."""
        profit = rewards.profit
        cells, row, counts = np.unique(rewards.cells, return_inverse=True, return_counts=True)
        weights = self.scores(cells)
        usual_profit = ratio(np.bincount(row, np.abs(profit)), np.bincount(row, profit != 0))
        has_not_started = ~weights.any(axis=1)
        weights += (self.strength * usual_profit * has_not_started)[:, None]

        weights *= ((1 - self.recency) ** counts)[:, None]
        spill = self.experimentation / max(self.action_count - 1, 1)
        weights += spill * np.bincount(row, profit)[:, None]
        for_the_action = profit * (1 - self.experimentation - spill)
        np.add.at(weights, (row, rewards.notes.action), for_the_action)
        # A loss may all but rule an action out, but never for good.
        floor = 1e-4 * np.abs(weights).max(axis=1, keepdims=True)
        self.state["propensity"][cells] = np.maximum(weights, floor)
