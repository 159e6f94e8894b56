"""What the learners that choose from a list of actions share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from agents.announcements import Situation
from agents.feedback import Feedback
from agents.orders import Finished, Needs, Notes, Orders
from agents.strategies.actions import Actions
from agents.strategies.base import Edge, Favored, Strategy
from agents.strategies.choosing import leaders, sample
from agents.strategies.lies import ChannelChange, Reach, change_channels, stretch_window, widen_area
from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError
from market.orders import BUY, SELL
from market.validation import Count, Finite, NonNegative, Positive, Whole

_DEFAULT_FACTORS = {BUY: np.arange(6, 21) / 20, SELL: np.arange(10, 21) / 10}
_MOST_COMBINATIONS = 10_000


class Rewards(NamedTuple):
    """What some choices earned: each one's cell, the notes made with it, and its profit."""

    cells: Ints
    notes: Notes
    profit: Floats


@dataclass
class Learner(Strategy):
    """An action is a level (a factor or a markup), with one entry of each of the other lists.

    `waits` are auctions to hold the order back for. `extra_channels` are added to the channels
    needed, `duration_factors` multiply the length of the window, and `extra_radii` are added to
    the radius. Where placing an order costs something, staying out is one more action.

    Each bracket of values is learned apart. `bands` is their number, each as likely as the next,
    or else the edges between them.
    """

    factors: Annotated[list[NonNegative], Field(min_length=1)] | None = None
    markups: Annotated[list[Finite], Field(min_length=1)] | None = None
    waits: Annotated[list[Whole], Field(min_length=1)] | None = None
    bands: Annotated[Count, Field(le=100)] | list[NonNegative] = 1
    extra_channels: Annotated[list[ChannelChange], Field(min_length=1)] | None = None
    duration_factors: Annotated[list[Positive], Field(min_length=1)] | None = None
    extra_radii: Annotated[list[NonNegative], Field(min_length=1)] | None = None

    learns = True
    distance_options = frozenset({"extra_radii"})

    def __post_init__(self) -> None:
        if self.factors and self.markups:
            raise InputError("give `factors` or `markups`, not both")
        if isinstance(self.bands, list) and (np.diff(self.bands) <= 0).any():
            raise InputError("the edges in `bands` must increase")
        lists = [self.waits, self.extra_channels, self.duration_factors, self.extra_radii]
        combinations = math.prod(len(each or [0]) for each in lists)
        if combinations > _MOST_COMBINATIONS:
            raise InputError(
                f"its lists make {combinations:,} actions at each price; "
                f"the most is {_MOST_COMBINATIONS:,}"
            )
        self.brackets = self.bands if isinstance(self.bands, int) else len(self.bands) + 1

    def start(self, side: str, learners: int, rng: np.random.Generator, frozen: bool) -> None:
        """List the actions for this side of the market, and start with nothing learned."""
        self._levels = self._listed_levels(side)
        self._actions = Actions.combining(
            self._levels,
            self.waits or [0],
            self.extra_channels or [0],
            self.duration_factors or [1.0],
            self.extra_radii or [0.0],
        )
        truthful_level = 0.0 if self.markups else 1.0
        if self.may_stay_out:
            self._actions = self._actions.with_staying_out(truthful_level)
        self.action_count = len(self._actions)
        # Among equals a learner favors the action nearest to telling the truth at once.
        self._most_truthful_first = self._actions.most_truthful_first(truthful_level)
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
        """Find each order's bracket, pick an action for it, and report as that says."""
        orders.notes.bracket = self._bracket(orders.need)
        self.pick(self.cells(orders), orders.notes)
        self.act(orders, orders.notes.action)

    def _bracket(self, need: Needs) -> Ints:
        if self.bands == 1:
            return np.zeros(len(need), dtype=np.int64)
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
        listed = self._actions
        orders.report.price = self._priced(need.value, listed.level[actions])
        if self.waits:
            orders.report.wait = np.minimum(listed.wait[actions], need.patience - 1)
        if self.extra_channels:
            change_channels(orders, listed.extra_channels[actions])
        if self.duration_factors:
            stretch_window(orders, listed.duration_factor[actions])
        if self.extra_radii:
            widen_area(orders, listed.extra_radius[actions])
        if self.may_stay_out:
            orders.report.placed = listed.placed[actions]

    def learn(self, finished: Finished, feedback: Feedback) -> None:
        """Reward each order's action with its profit, unless frozen."""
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
        """The lowest and highest of its levels, and its longest wait."""
        levels = self._listed_levels(side)
        of_waits = _ends("waits", np.array(self.waits or [0]), truth=0.0)
        if self.markups:
            return _ends("markups", levels, truth=0.0) + of_waits
        return _ends("factors", levels, truth=1.0) + of_waits

    def alternatives(self, values: Floats) -> Floats:
        """For each value, the price at each of its levels."""
        return self._priced(values[:, None], self._levels)

    def favored(self) -> Favored:
        """Each cell's action of the best score."""
        best = self._best(np.arange(self.cell_count))
        return Favored(self._actions[best], float(np.ptp(self._levels)))

    def reach(self) -> Reach:
        """As far as its lists go."""
        extra = max(self.extra_channels or [0])
        return Reach(extra, self.duration_factors is not None, self.extra_radii is not None)

    def signature(self) -> dict[str, object]:
        """Its actions and brackets. A list that is not used is left out."""
        kind = "markups" if self.markups else "factors"
        always = {kind: self._levels.tolist(), "waits": self.waits or [0], "bands": self.bands}
        where_used = {
            "extra_channels": self.extra_channels,
            "duration_factors": self.duration_factors,
            "extra_radii": self.extra_radii,
            "stays_out": self.may_stay_out,
        }
        return always | {name: value for name, value in where_used.items() if value}

    # Tools for each kind of learner.

    def zeros_by_action(self) -> Floats:
        """A blank table of state, with a row for each cell and a column for each action."""
        return np.zeros((self.cell_count, self.action_count))

    def sample(self, weights: Floats | Bools) -> Ints:
        """An action for each row, with chances in proportion to its weights."""
        return sample(weights, self.rng)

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


def softmax(scores: Floats, rate: Floats) -> Floats:
    """Each row's chances, which grow as exp(rate x score). At an infinite rate leaders share."""
    behind = scores - scores.max(axis=1, keepdims=True)
    exponents = np.multiply(behind, rate[:, None], out=np.zeros_like(behind), where=behind < 0)
    weights = np.exp(exponents)
    return weights / weights.sum(axis=1, keepdims=True)
