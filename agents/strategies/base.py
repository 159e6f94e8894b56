"""The form of a built-in strategy.

One object serves all of a population's learners. A learner may learn each *bracket* of values
apart, so a strategy keeps a row of state for each *cell*: one learner and one bracket.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.announcements import Situation
from agents.feedback import Feedback
from agents.orders import Finished, Needs, Orders
from agents.strategies.actions import Actions
from agents.strategies.lies import Reach
from geography.arrays import Floats, Ints
from geography.errors import InputError
from market.orders import BUY, SELL

State = dict[str, np.ndarray]  # arrays by the names under which they are saved, a row for each cell

# Regret is measured against these factors if a strategy has no actions of its own.
_USUAL_FACTORS = {BUY: np.arange(3, 16) / 10, SELL: np.arange(7, 21) / 10}


@dataclass(frozen=True)
class Edge:
    """An end of a strategy's actions that one of its options can move."""

    option: str
    action: float  # the factor, markup or wait at that end
    highest: bool  # else it is the lowest
    truth: float  # the action that reports the truth at once
    tolerance: float = 0.0  # a favored action this near is at the edge


@dataclass(frozen=True)
class Favored:
    """For each cell, the action that it would take without exploring."""

    action: Actions
    span: float  # from the strategy's lowest level to its highest
    can_wait: bool = True


class Strategy:
    """Chooses the reports of one population's orders, and may learn from how they end."""

    needs = "own"  # the least feedback that it works with
    learns = False
    truthful = False  # whether it always reports the truth, so that there is nothing to measure
    brackets = 1
    may_stay_out = False  # set before it starts, where placing an order costs something
    distance_options = frozenset[str]()  # those of its options that a scenario gives in its unit

    def start(self, side: str, learners: int, rng: np.random.Generator, frozen: bool) -> None:
        """Get ready for a run. Learners that are `frozen` neither explore nor learn."""
        self.reach().check_side(side)
        self.side = side
        self.learners = learners
        self.cell_count = learners * self.brackets
        self.rng = rng
        self.frozen = frozen
        self.reset()

    def reset(self) -> None:
        """Forget all that was learned."""
        self.state = self.blank()

    def blank(self) -> State:
        """The state before anything is learned."""
        return {}

    def cells(self, orders: Orders[Needs]) -> Ints:
        """The cell of each order whose bracket has been noted."""
        return orders.arrival.learner * self.brackets + orders.notes.bracket

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        """Change the new orders' `report`, which starts as the truth, and fill in any `notes`."""
        raise NotImplementedError

    def learn(self, finished: Finished, feedback: Feedback) -> None:
        """Learn from orders that have traded or left."""

    def copy(self, models: Ints, copiers: Ints) -> None:
        """Give each of the `copiers` all that its model has learned."""
        for array in self.state.values():
            by_learner = array.reshape(self.learners, -1)
            by_learner[copiers] = by_learner[models]

    def signature(self) -> dict[str, object]:
        """What must match for saved state to mean the same."""
        return {}

    def save(self) -> object:
        """The state as JSON."""
        return {name: array.tolist() for name, array in self.state.items()}

    def load(self, saved: Any) -> None:
        """Take the state from what `save` gave, which may since have been damaged."""
        for name, blank in self.state.items():
            damaged = InputError(f"the saved state {name!r} is missing or damaged")
            try:
                array = np.array(saved[name], dtype=blank.dtype)
            except (KeyError, TypeError, ValueError):
                raise damaged from None
            if array.shape != blank.shape or not np.isfinite(array).all():
                raise damaged
            self.state[name] = array

    def favored(self) -> Favored | None:
        """What each cell would do without exploring, if the strategy learns that."""
        return None

    def reach(self) -> Reach:
        """How far its reports may go beyond the need. It need not have started."""
        return Reach()

    def edges(self, side: str) -> list[Edge]:
        """The ends of its actions on this side of the market. It need not have started."""
        return []

    def alternatives(self, values: Floats) -> Floats:
        """For each value, the prices of the fixed actions against which regret is measured."""
        return values[:, None] * _USUAL_FACTORS[self.side]
