"""What the learners that choose from a list of actions share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from agents.columns import Columns
from agents.strategies.base import Edge, Situation, Strategy, Told
from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError
from market.orders import BUY
from market.validation import Count, Finite, NonNegative, Whole

_FACTORS = {
    True: np.arange(6, 21) / 20,
    False: np.arange(10, 21) / 10,
}  # for buyers, and for sellers


@dataclass
class Learner(Strategy):
    """An action is a factor or a markup, together with a number of auctions to wait.

    Each band of values is learned apart. `bands` is their number, each as likely as the next, or their inner edges.
    """

    factors: Annotated[list[NonNegative], Field(min_length=1)] | None = None
    markups: Annotated[list[Finite], Field(min_length=1)] | None = None
    waits: Annotated[list[Whole], Field(min_length=1)] | None = None
    bands: Annotated[Count, Field(le=100)] | list[NonNegative] = 1

    learns: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.factors and self.markups:
            raise InputError("give `factors` or `markups`, not both")
        if isinstance(self.bands, list) and (np.diff(self.bands) <= 0).any():
            raise InputError("the edges in `bands` must increase")
        self.band_count = self.bands if isinstance(self.bands, int) else len(self.bands) + 1

    def _listed_levels(self, side: str) -> Floats:
        return np.array(self.markups or self.factors or _FACTORS[side == BUY], dtype=float)

    def edges(self, side: str) -> list[Edge]:
        levels = self._listed_levels(side)
        of_waits = _ends("waits", np.array(self.waits or [0]), truth=0.0)
        if self.markups:
            return _ends("markups", levels, truth=0.0) + of_waits
        return _ends("factors", levels, truth=1.0) + of_waits

    def start(self, side: str, learners: int, rng: np.random.Generator, frozen: bool) -> None:
        self._levels = self._listed_levels(side)
        waits = np.array(self.waits or [0])
        self._level, self._wait = (
            np.repeat(self._levels, len(waits)),
            np.tile(waits, len(self._levels)),
        )
        # Among equals a learner favors the action nearest to telling the truth at once.
        self._by_candor = np.lexsort((self._wait, np.abs(self._level - (0 if self.markups else 1))))
        self.shape = learners * self.band_count, len(self._level)
        super().start(side, learners, rng, frozen)

    def scores(self, cells: Any) -> Floats:
        """How good each action looks to each of these (learner, band) cells."""
        raise NotImplementedError

    def choose(self, cells: Ints) -> Columns:
        """An `action` for each, and any other notes."""
        raise NotImplementedError

    def update(self, cells: Ints, orders: Columns, told: Told) -> None:
        raise NotImplementedError

    def pick(self, cells: Ints) -> Columns:
        return {"action": self._best(cells)} if self.frozen else self.choose(cells)

    def price(self, orders: Columns, now: Situation) -> Columns:
        if isinstance(self.bands, int):
            band = np.minimum(orders["rank"] * self.bands, self.bands - 1).astype(np.int64)
        else:
            band = np.searchsorted(self.bands, orders["value"], side="right")
        notes = self.pick(orders["learner"] * self.band_count + band)
        return notes | {"value_band": band} | self.act(orders, notes["action"])

    def act(self, orders: Columns, actions: Ints) -> Columns:
        wait = np.minimum(self._wait[actions], orders["patience"] - 1)
        return {"price": self._priced(orders["value"], self._level[actions]), "wait": wait}

    def learn(self, orders: Columns, told: Told) -> None:
        if not self.frozen:
            self.update(orders["learner"] * self.band_count + orders["value_band"], orders, told)

    def _priced(self, values: Floats, levels: Floats) -> Floats:
        return np.maximum(values + levels, 0.0) if self.markups else values * levels

    def _best(self, cells: Any) -> Ints:
        best = leaders(self.scores(cells))
        return self._by_candor[best[:, self._by_candor].argmax(axis=1)]

    def alternatives(self, values: Floats) -> Floats:
        return self._priced(values[:, None], self._levels)

    def favored(self) -> Columns:
        best = self._best(np.arange(self.shape[0]))
        span = np.full(len(best), np.ptp(self._levels))
        return {
            "favored": self._level[best],
            "favored_wait": self._wait[best].astype(float),
            "action_span": span,
        }

    def signature(self) -> dict[str, Any]:
        kind = "markups" if self.markups else "factors"
        return {kind: self._levels.tolist(), "waits": self.waits or [0], "bands": self.bands}

    def greedy(self, scores: Floats) -> Ints:
        """The best action of each row, at random among equals."""
        return self.sample(leaders(scores))

    def sample(self, weights: Any) -> Ints:
        reached = np.cumsum(weights, axis=1)
        return (reached > self.rng.random((len(reached), 1)) * reached[:, -1:]).argmax(axis=1)

    def explore(self, scores: Floats, chance: Any) -> Ints:
        """The best action of each row, or with this chance any action."""
        wander, anywhere = (
            self.rng.random(len(scores)) < chance,
            self.rng.integers(self.shape[1], size=len(scores)),
        )
        return np.where(wander, anywhere, self.greedy(scores))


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
    return np.isclose(scores, scores.max(axis=1, keepdims=True), rtol=1e-10, atol=0)


def softmax(scores: Floats, rate: Floats) -> Floats:
    """Chances that grow as exp(rate x score), row by row. At an infinite rate the leaders share them."""
    behind = scores - scores.max(axis=1, keepdims=True)
    weights = np.exp(
        np.multiply(behind, rate[:, None], out=np.zeros_like(behind), where=behind < 0)
    )
    return weights / weights.sum(axis=1, keepdims=True)
