"""Who in a population plays which of its strategies, and how that changes by imitation.

Each strategy of a mix is a *part*, and is known by its position.
"""

from typing import NamedTuple

import numpy as np

from agents.orders import Finished
from geography.arrays import Floats, Ints, ratio


class Copies(NamedTuple):
    """Pairs of residents, in which the copier takes up the strategy of its model."""

    models: Ints
    copiers: Ints


class _Earnings:
    """The profits of some agents, or of some strategies, since they last imitated."""

    def __init__(self, count: int) -> None:
        self._profits = np.zeros(count)
        self._orders = np.zeros(count)

    def add(self, earners: Ints, profits: Floats) -> None:
        np.add.at(self._profits, earners, profits)
        np.add.at(self._orders, earners, 1.0)

    def take_means(self) -> Floats:
        """The mean profit of an order, or NaN where there was none. The sums start again."""
        means = ratio(self._profits, self._orders, np.nan)
        self._profits[:] = 0
        self._orders[:] = 0
        return means


class ResidentMix:
    """Members are dealt their strategies in proportion to the shares, evenly through their numbers.

    `state` is each member's part.
    """

    def __init__(self, shares: Floats, members: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._part_count = len(shares)
        # A part takes its n-th member at the time (n + 1/2) / share, and the earliest turns count.
        turns = (np.arange(members)[:, None] + 0.5) / np.maximum(shares, 1e-300)
        self.state = np.argsort(turns.ravel(), kind="stable")[:members] % len(shares)
        self._earnings = _Earnings(members)

    def parts(self, learners: Ints) -> Ints:
        """The part that chooses each of these members' new orders."""
        return self.state[learners]

    def players(self, part: int) -> Ints:
        """The learners that play a part."""
        return np.flatnonzero(self.state == part)

    def shares(self) -> Floats:
        """The share of the population that plays each part."""
        return np.bincount(self.state, minlength=self._part_count) / len(self.state)

    def tally(self, finished: Finished) -> None:
        """Note what these orders earned."""
        self._earnings.add(finished.orders.arrival.learner, finished.trades.profit)

    def imitate(self, rate: float) -> Copies:
        """With this chance each member meets another, and copies it if that one earned more."""
        count = len(self.state)
        earned = self._earnings.take_means()
        met = self._rng.integers(count, size=count)
        looks = self._rng.random(count) < rate
        copiers = np.flatnonzero(looks & (earned[met] > earned))
        self.state[copiers] = self.state[met[copiers]]
        return Copies(met[copiers], copiers)

    def can_be(self, state: np.ndarray) -> bool:
        """Whether a saved state fits this mix."""
        in_range = (state >= 0) & (state < self._part_count)
        return state.shape == self.state.shape and bool(in_range.all())


class VisitorMix:
    """Each visitor draws its strategy by the shares, which are the `state`."""

    def __init__(self, shares: Floats, rng: np.random.Generator) -> None:
        self._rng = rng
        self.state = shares
        self._earnings = _Earnings(len(shares))

    def parts(self, learners: Ints) -> Ints:
        """The part that chooses each of these new orders."""
        if len(self.state) == 1:
            return np.zeros(len(learners), dtype=np.int64)
        edges = np.cumsum(self.state)[:-1]
        return np.searchsorted(edges, self._rng.random(len(learners)), side="right")

    def players(self, part: int) -> Ints:
        """The learners that play a part: visitors all learn as one."""
        return np.zeros(1, dtype=np.int64)

    def shares(self) -> Floats:
        """The share of the population that plays each part."""
        return self.state

    def tally(self, finished: Finished) -> None:
        """Note what these orders earned."""
        self._earnings.add(finished.orders.part, finished.trades.profit)

    def imitate(self, rate: float) -> Copies:
        """Move the shares as far as residents' imitation would move them on average."""
        earned = self._earnings.take_means()
        beats = np.nan_to_num(np.sign(earned[:, None] - earned))
        self.state = self.state * (1 + rate * beats @ self.state)
        nobody = np.zeros(0, dtype=np.int64)
        return Copies(nobody, nobody)

    def can_be(self, state: np.ndarray) -> bool:
        """Whether a saved state fits this mix."""
        in_range = (state >= 0) & (state <= 1 + 1e-9)
        return state.shape == self.state.shape and bool(in_range.all())
