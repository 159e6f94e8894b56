"""A population that acts as one."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from agents.columns import Columns
from agents.strategies.bandits import Bandit
from agents.strategies.base import Situation, Strategy, Told
from geography.arrays import Floats
from geography.errors import InputError

_ONLY = np.zeros(1, dtype=np.int64)


@dataclass
class _Trial:
    notes: Columns
    open: int  # orders whose results are still to come
    profit: float = 0.0


class Coalition(Strategy):
    """One learner picks an action for all of a round's new orders, and is rewarded with their joint profit."""

    learns: ClassVar[bool] = True

    def __init__(self, leader: Any) -> None:
        if not isinstance(leader, Bandit) or leader.band_count > 1:
            raise InputError(
                "a coalition needs one of epsilon-greedy, ucb, exp3 and roth-erev, with one band"
            )
        self._leader = leader
        self._trials: dict[int, _Trial] = {}

    def start(self, side: str, learners: int, rng: np.random.Generator, frozen: bool) -> None:
        self._leader.start(side, 1, rng, frozen)
        super().start(side, learners, rng, frozen)

    def reset(self) -> None:
        self._leader.reset()
        self.state = self._leader.state

    def price(self, orders: Columns, now: Situation) -> Columns:
        count, notes = len(orders["value"]), self._leader.pick(_ONLY)
        self._trials[now.round] = _Trial(notes, count)
        return self._leader.act(orders, np.repeat(notes["action"], count)) | {
            "context": np.full(count, now.round)
        }

    def learn(self, orders: Columns, told: Told) -> None:
        for round in np.unique(orders["context"]).tolist():
            trial, profits = self._trials[round], orders["profit"][orders["context"] == round]
            trial.open -= len(profits)
            trial.profit += float(profits.sum())
            if not trial.open:
                result = {"learner": _ONLY, "value_band": _ONLY, "profit": np.array([trial.profit])}
                self._leader.learn(self._trials.pop(round).notes | result, Told())

    def signature(self) -> dict[str, Any]:
        return self._leader.signature() | {"coalition": True}

    def favored(self) -> Columns:
        return {
            name: np.repeat(column, self.learners)
            for name, column in self._leader.favored().items()
        }

    def alternatives(self, values: Floats) -> Floats:
        return self._leader.alternatives(values)
