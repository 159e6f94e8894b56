"""The form of a built-in strategy: one object serves all of a population's learners, each with its own row of state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from agents.columns import Columns
from agents.feedback import PublicBook
from geography.arrays import Floats, Ints
from geography.errors import InputError
from market.orders import BUY

_PROBES = {
    True: np.arange(3, 16) / 10,
    False: np.arange(7, 21) / 10,
}  # factors, for buyers and for sellers


class Situation(NamedTuple):
    """What everyone knows when orders are priced."""

    round: int
    time: float
    mechanism: str
    switched: bool


class Told(NamedTuple):
    """What a scenario lets agents know beyond their own results. Each is None if it does not."""

    local_prices: Floats | None = None
    book: PublicBook | None = None


@dataclass(frozen=True)
class Edge:
    """An end of a strategy's actions that one of its options can move."""

    option: str
    action: float  # the factor, markup or wait at that end
    highest: bool  # else it is the lowest
    truth: float  # the action that reports the truth at once
    tolerance: float = 0.0  # a favored action this near is at the edge


class Strategy:
    needs: ClassVar[str] = "own"  # the least feedback that it works with
    learns: ClassVar[bool] = False
    band_count = 1

    def start(self, side: str, learners: int, rng: np.random.Generator, frozen: bool) -> None:
        self.side, self.learners, self.rng, self.frozen = side, learners, rng, frozen
        self.reset()

    def reset(self) -> None:
        self.state = self.blank()

    def blank(self) -> dict[str, Any]:
        """Arrays whose rows are the learners' bands, learner after learner."""
        return {}

    def price(self, orders: Columns, now: Situation) -> Columns:
        """A `price` for each order, and any of `wait` and the notes that come back with it to `learn`."""
        raise NotImplementedError

    def learn(self, orders: Columns, told: Told) -> None:
        """`orders` have traded or left, and carry `traded`, `transfer` and `profit`."""

    def copy(self, sources: Ints, targets: Ints) -> None:
        for array in self.state.values():
            by_learner = array.reshape(self.learners, -1)
            by_learner[targets] = by_learner[sources]

    def signature(self) -> dict[str, Any]:
        """What must match for saved state to mean the same."""
        return {}

    def save(self) -> Any:
        return {name: array.tolist() for name, array in self.state.items()}

    def load(self, saved: Any) -> None:
        for name, blank in self.state.items():
            try:
                self.state[name] = np.array(saved[name], dtype=blank.dtype)
                sound = (
                    self.state[name].shape == blank.shape and np.isfinite(self.state[name]).all()
                )
            except (KeyError, TypeError, ValueError):
                sound = False
            if not sound:
                raise InputError(f"the saved state {name!r} is missing or damaged")

    def favored(self) -> Columns:
        """For each learner and band, the action that it would take without exploring."""
        return {}

    def edges(self, side: str) -> list[Edge]:
        """The ends of its actions on this side of the market. It need not have started."""
        return []

    def alternatives(self, values: Floats) -> Floats:
        """For each value, the prices of the fixed actions against which regret is measured."""
        return values[:, None] * _PROBES[self.side == BUY]
