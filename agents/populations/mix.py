"""Who in a population plays which of its strategies, and how that changes by imitation."""

import numpy as np

from agents.columns import Columns, ratio
from geography.arrays import Floats, Ints


class ResidentMix:
    """Members are dealt their strategies in proportion to the shares, evenly through their numbering."""

    def __init__(self, shares: Floats, members: int, rng: np.random.Generator) -> None:
        self._rng, self._parts = rng, len(shares)
        turns = (np.arange(members)[:, None] + 0.5) / np.maximum(shares, 1e-300)
        self.state = np.argsort(turns.ravel(), kind="stable")[:members] % len(shares)
        self._earned = np.zeros((2, members))

    def parts(self, learners: Ints) -> Ints:
        return self.state[learners]

    def players(self, part: int) -> Ints:
        return np.flatnonzero(self.state == part)

    def shares(self) -> Floats:
        return np.bincount(self.state, minlength=self._parts) / len(self.state)

    def tally(self, orders: Columns) -> None:
        np.add.at(self._earned[0], orders["learner"], orders["profit"])
        np.add.at(self._earned[1], orders["learner"], 1.0)

    def imitate(self, rate: float) -> tuple[Ints, Ints]:
        """Each member, with this chance, meets another and takes up its strategy if that earned more per order."""
        count, mean = len(self.state), ratio(self._earned[0], self._earned[1], np.nan)
        other = self._rng.integers(count, size=count)
        copiers = np.flatnonzero((self._rng.random(count) < rate) & (mean[other] > mean))
        self.state[copiers] = self.state[other[copiers]]
        self._earned[:] = 0
        return other[copiers], copiers


class VisitorMix:
    """Each visitor draws its strategy by the shares."""

    def __init__(self, shares: Floats, rng: np.random.Generator) -> None:
        self._rng, self.state = rng, shares
        self._earned = np.zeros((2, len(shares)))

    def parts(self, learners: Ints) -> Ints:
        if len(self.state) == 1:
            return np.zeros(len(learners), dtype=np.int64)
        return np.searchsorted(
            np.cumsum(self.state)[:-1], self._rng.random(len(learners)), side="right"
        )

    def players(self, part: int) -> Ints:
        return np.zeros(1, dtype=np.int64)

    def shares(self) -> Floats:
        return self.state

    def tally(self, orders: Columns) -> None:
        np.add.at(self._earned[0], orders["part"], orders["profit"])
        np.add.at(self._earned[1], orders["part"], 1.0)

    def imitate(self, rate: float) -> tuple[Ints, Ints]:
        """The flow between strategies that residents' imitation has on average."""
        mean = ratio(self._earned[0], self._earned[1], np.nan)
        self.state = self.state * (
            1 + rate * np.nan_to_num(np.sign(mean[:, None] - mean)) @ self.state
        )
        self._earned[:] = 0
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
