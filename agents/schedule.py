"""Quantities that change during a run, and the Poisson arrivals that follow a changing rate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import numpy as np

from geography.arrays import Floats
from market.distributions import Blend, Distribution

SLICES = 256  # a rate is held constant over this fraction of a ramp or cycle


@dataclass(frozen=True)
class Change:
    """A move to `target` at time `at`: at once, as a ramp that ends at `until`, or there and back every `cycle`."""

    at: float
    target: Distribution
    until: float | None = None
    cycle: float | None = None

    def progress(self, time: Any) -> Any:
        since = np.maximum(time - self.at, 0.0)
        if self.cycle:
            return (1 - np.cos(2 * np.pi * since / self.cycle)) / 2
        if self.until is not None:
            return np.minimum(since / (self.until - self.at), 1.0)
        return 1.0 * (time >= self.at)


@dataclass(frozen=True)
class Schedule:
    """A distribution over time; a number is a constant one. Between two, each quantile moves in a straight line."""

    base: Distribution
    changes: tuple[Change, ...] = ()  # in order of time

    @property
    def constant(self) -> bool:
        return not self.changes and self.base.low == self.base.high

    def draw(self, times: Any, shares: Floats) -> Floats:
        values = self.base.quantile(shares)
        for change in self.changes:
            progress = change.progress(times)
            if np.any(progress):
                values = np.where(
                    progress > 0,
                    (1 - progress) * values + progress * change.target.quantile(shares),
                    values,
                )
        return values

    def at(self, time: float) -> Distribution:
        parts = [(1.0, self.base)]
        for change in self.changes:
            progress = float(change.progress(time))
            parts = [(weight * (1 - progress), part) for weight, part in parts] + [
                (progress, change.target)
            ]
        parts = [(weight, part) for weight, part in parts if weight > 0]
        return parts[0][1] if len(parts) == 1 else Blend(tuple(parts))

    def level(self, time: float) -> float:
        """The value of a schedule of numbers."""
        return (self.at(time) if self.changes else self.base).low

    def stages(self) -> list[Distribution]:
        return [self.base, *(change.target for change in self.changes)]

    def slices(self, horizon: float) -> Iterator[tuple[float, float, float]]:
        """(start, end, level) up to the horizon. No slice depends on a change that has not begun."""
        start = 0.0
        while start < horizon:
            begun = Schedule(
                self.base, tuple(change for change in self.changes if change.at <= start)
            )
            ramps = [c for c in begun.changes if c.until is not None and start < c.until]
            spans = [c.cycle for c in begun.changes if c.cycle] + [
                c.until - c.at for c in ramps if c.until
            ]
            end = max(
                start + min(spans, default=math.inf) / SLICES, math.nextafter(start, math.inf)
            )
            end = min([end, *(c.until for c in ramps if c.until)])
            level = begun.level((start + end) / 2 if spans else start)
            end = min([end, horizon, *(change.at for change in self.changes if change.at > start)])
            yield start, end, level
            start = end


def poisson_times(rate: Schedule, horizon: float, rng: np.random.Generator) -> Iterator[float]:
    """A unit Poisson process, stretched by the rate. Variants with other rates so meet the same luck."""
    gap = chain.from_iterable(rng.standard_exponential(512).tolist() for _ in count())
    need = next(gap)
    for now, end, level in rate.slices(horizon):
        while level > 0 and now + need / level <= end:
            now += need / level
            yield now
            need = next(gap)
        need = max(need - (end - now) * level, 0.0)


@dataclass(frozen=True)
class Presence:
    """When a population takes part. One whose first move is to enter is absent until then."""

    moves: tuple[tuple[float, bool], ...] = ()  # (time, enters), in order of time

    def since(self, time: float) -> float:
        """When its present stay began; infinity while it is away."""
        began = math.inf if self.moves and self.moves[0][1] else 0.0
        for at, enters in self.moves:
            if at <= time:
                began = min(began, at) if enters else math.inf
        return began
