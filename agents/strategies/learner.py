"""What the learners that choose from a list of actions share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from agents.announcements import Situation
from agents.feedback import Feedback
from agents.orders import Finished, Needs, Notes, Orders
from agents.strategies.base import Edge, Favored, Strategy
from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError
from market.orders import BUY, SELL
from market.validation import Count, Finite, NonNegative, Whole

_DEFAULT_FACTORS = {BUY: np.arange(6, 21) / 20, SELL: np.arange(10, 21) / 10}


class Rewards(NamedTuple):
    """What some choices earned: each one's cell, the notes made with it, and its profit."""

    cells: Ints
    notes: Notes
    profit: Floats


@dataclass
class Learner(Strategy):
    """An action is a level (a factor or a markup), together with a number of auctions to wait.

    Each bracket of values is learned apart. `bands` is their number, each as likely as the next,
    or else the edges between them.
    """

    factors: Annotated[list[NonNegative], Field(min_length=1)] | None = None
    markups: Annotated[list[Finite], Field(min_length=1)] | None = None
    waits: Annotated[list[Whole], Field(min_length=1)] | None = None
    bands: Annotated[Count, Field(le=100)] | list[NonNegative] = 1

    learns = True

    def __post_init__(self) -> None:
        if self.factors and self.markups:
            raise InputError("give `factors` or `markups`, not both")
        if isinstance(self.bands, list) and (np.diff(self.bands) <= 0).any():
            raise InputError("the edges in `bands` must increase")
        self.brackets = self.bands if isinstance(self.bands, int) else len(self.bands) + 1

    def start(self, side: str, learners: int, rng: np.random.Generator, frozen: bool) -> None:
        self._levels = self._listed_levels(side)
        waits = np.array(self.waits or [0])
        self._level_of_action = np.repeat(self._levels, len(waits))
        self._wait_of_action = np.tile(waits, len(self._levels))
        self.action_count = len(self._level_of_action)
        # Among equals a learner favors the action nearest to telling the truth at once.
        from_truth = np.abs(self._level_of_action - (0 if self.markups else 1))
        self._most_truthful_first = np.lexsort((self._wait_of_action, from_truth))
        super().start(side, learners, rng, frozen)

    # What each kind of learner defines.

    def scores(self, cells: Ints) -> Floats:
        """How good each action looks to each of these cells."""
        raise NotImplementedError

    def choose(self, cells: Ints, notes: Notes) -> None:
        """Write an `action` for each cell in the notes, with anything else that `update` needs."""
        raise NotImplementedError

    def update(self, rewards: Rewards) -> None:
        """Learn from what some actions earned."""
        raise NotImplementedError

    # How a learner prices an order, and learns from it.

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        orders.notes.bracket = self._bracket(orders.need)
        self.pick(self.cells(orders), orders.notes)
        self.act(orders, orders.notes.action)

    def _bracket(self, need: Needs) -> Ints:
        if isinstance(self.bands, int):
            return np.minimum(need.draw.rank * self.bands, self.bands - 1).astype(np.int64)
        return np.searchsorted(self.bands, need.value, side="right")

    def pick(self, cells: Ints, notes: Notes) -> None:
        """Choose as the kind of learner does, or take the best action if frozen."""
        if self.frozen:
            notes.action = self._best(cells)
        else:
            self.choose(cells, notes)

    def act(self, orders: Orders[Needs], actions: Ints) -> None:
        """Change the orders' reports as these actions say."""
        need = orders.need
        orders.report.price = self._priced(need.value, self._level_of_action[actions])
        orders.report.wait = np.minimum(self._wait_of_action[actions], need.patience - 1)

    def learn(self, finished: Finished, feedback: Feedback) -> None:
        if not self.frozen:
            orders = finished.orders
            self.update(Rewards(self.cells(orders), orders.notes, finished.trades.profit))

    def _priced(self, values: Floats, levels: Floats) -> Floats:
        return np.maximum(values + levels, 0.0) if self.markups else values * levels

    def _best(self, cells: Ints) -> Ints:
        in_order = leaders(self.scores(cells))[:, self._most_truthful_first]
        return self._most_truthful_first[in_order.argmax(axis=1)]

    # What a learner tells of itself.

    def _listed_levels(self, side: str) -> Floats:
        return np.array(self.markups or self.factors or _DEFAULT_FACTORS[side], dtype=float)

    def edges(self, side: str) -> list[Edge]:
        levels = self._listed_levels(side)
        of_waits = _ends("waits", np.array(self.waits or [0]), truth=0.0)
        if self.markups:
            return _ends("markups", levels, truth=0.0) + of_waits
        return _ends("factors", levels, truth=1.0) + of_waits

    def alternatives(self, values: Floats) -> Floats:
        return self._priced(values[:, None], self._levels)

    def favored(self) -> Favored:
        best = self._best(np.arange(self.cell_count))
        waits = self._wait_of_action[best].astype(float)
        return Favored(self._level_of_action[best], waits, float(np.ptp(self._levels)))

    def signature(self) -> dict[str, object]:
        kind = "markups" if self.markups else "factors"
        return {kind: self._levels.tolist(), "waits": self.waits or [0], "bands": self.bands}

    # Tools for each kind of learner.

    def zeros_by_action(self) -> Floats:
        """A blank table of state, with a row for each cell and a column for each action."""
        return np.zeros((self.cell_count, self.action_count))

    def sample(self, weights: Floats | Bools) -> Ints:
        """An action for each row, with chances in proportion to its weights."""
        reached = np.cumsum(weights, axis=1, dtype=float)
        drawn = self.rng.random((len(reached), 1)) * reached[:, -1:]
        return (reached > drawn).argmax(axis=1)

    def greedy(self, scores: Floats) -> Ints:
        """The best action of each row, at random among equals."""
        return self.sample(leaders(scores))

    def explore(self, scores: Floats, chance: Floats | float) -> Ints:
        """The best action of each row, or with this chance any action."""
        wanders = self.rng.random(len(scores)) < chance
        any_action = self.rng.integers(self.action_count, size=len(scores))
        return np.where(wanders, any_action, self.greedy(scores))


def _ends(option: str, actions: Floats, truth: float) -> list[Edge]:
    lowest = float(actions.min())
    highest = float(actions.max())
    if lowest == highest:
        return []
    ends = [Edge(option, highest, highest=True, truth=truth)]
    # No factor and no wait is below 0.
    if lowest > 0 or option == "markups":
        ends.append(Edge(option, lowest, highest=False, truth=truth))
    return ends


def leaders(scores: Floats) -> Bools:
    """The best actions of each row. Equal profits, summed in another order, still tie."""
    best = scores.max(axis=1, keepdims=True)
    return scores >= best * (1 - 1e-10 * np.sign(best))


def softmax(scores: Floats, rate: Floats) -> Floats:
    """Chances that grow as exp(rate x score), row by row. At an infinite rate leaders share them."""
    behind = scores - scores.max(axis=1, keepdims=True)
    exponents = np.multiply(behind, rate[:, None], out=np.zeros_like(behind), where=behind < 0)
    weights = np.exp(exponents)
    return weights / weights.sum(axis=1, keepdims=True)
