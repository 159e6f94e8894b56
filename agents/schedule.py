"""Quantities that change during a run, and the Poisson arrivals that follow a changing rate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from geography.arrays import Floats
from market.distributions import Blend, Distribution

SLICES = 256  # a rate is held constant over this fraction of a ramp or cycle


@dataclass(frozen=True)
class Timing:
    """A move that begins `at` a time: at once, as a ramp `until` a time, or as a `cycle`.

    A cycle goes there and back in that length of time, again and again.
    """

    at: float
    until: float | None = None
    cycle: float | None = None

    @property
    def end(self) -> float:
        """When the move is complete, which a cycle never is."""
        if self.cycle:
            return math.inf
        return self.at if self.until is None else self.until

    def progress(self, times: float | Floats) -> Floats:
        """How far the move has gone at these times, from 0 to 1."""
        since = np.maximum(times - self.at, 0.0)
        if self.cycle:
            return (1 - np.cos(2 * np.pi * since / self.cycle)) / 2
        if self.until is not None:
            return np.minimum(since / (self.until - self.at), 1.0)
        return np.where(times >= self.at, 1.0, 0.0)

    def turns(self, start: float, end: float) -> list[float]:
        """The times strictly between these at which the move begins, ends or turns back."""
        times = [self.at, self.end]
        if self.cycle:
            half = self.cycle / 2
            first = max(math.floor((start - self.at) / half), 0)
            last = math.ceil((end - self.at) / half)
            times += [self.at + step * half for step in range(first, last + 1)]
        return [time for time in times if start < time < end]


@dataclass(frozen=True)
class Change:
    """A move to `target`, which is itself on the move if other parameters are still changing."""

    timing: Timing
    target: Schedule


@dataclass(frozen=True)
class Schedule:
    """A distribution over time, of which a number is a constant one.

    Between two distributions, each quantile moves in a straight line.
    """

    base: Distribution
    changes: tuple[Change, ...] = ()  # in order of time

    @property
    def constant(self) -> bool:
        """Whether it is one number for the whole run."""
        return not self.changes and self.base.low == self.base.high

    def draw(self, times: float | Floats, shares: Floats) -> Floats:
        """The quantiles at these shares of the distributions that hold at these times."""
        values = self.base.quantile(shares)
        for change in self.changes:
            progress = change.timing.progress(times)
            if np.any(progress):
                moved = (1 - progress) * values + progress * change.target.draw(times, shares)
                values = np.where(progress > 0, moved, values)
        return values

    def at(self, time: float) -> Distribution:
        """The distribution that holds at one time."""
        parts = self.parts_at(time)
        return parts[0][1] if len(parts) == 1 else Blend(tuple(parts))

    def parts_at(self, time: float) -> list[tuple[float, Distribution]]:
        """The stages between which it lies at one time, each with its weight."""
        parts = [(1.0, self.base)]
        for change in self.changes:
            progress = float(change.timing.progress(time))
            if progress > 0:
                earlier = [(weight * (1 - progress), part) for weight, part in parts]
                later = [(weight * progress, part) for weight, part in change.target.parts_at(time)]
                parts = [(weight, part) for weight, part in earlier + later if weight > 0]
        return parts

    def level(self, time: float) -> float:
        """The value of a schedule of numbers."""
        return self.at(time).low if self.changes else self.base.low

    def stages(self) -> list[Distribution]:
        """The distributions between which it moves."""
        stages = [self.base]
        for change in self.changes:
            stages += change.target.stages()
        # A range whose ends ramp apart from each other may have a stage that is never reached.
        return [stage for stage in stages if stage.low <= stage.high]

    def turns(self, start: float, end: float) -> list[float]:
        """The times strictly between these at which a change begins, ends or turns back."""
        return [time for change in self.changes for time in change.timing.turns(start, end)]

    def slices(self, horizon: float) -> Iterator[tuple[float, float, float]]:
        """(start, end, level) up to the horizon. No slice depends on a change not yet begun."""
        start = 0.0
        while start < horizon:
            begun = tuple(change for change in self.changes if change.timing.at <= start)
            moving = [change.timing for change in begun if start < change.timing.end]
            end = min((_slice_end(timing, start) for timing in moving), default=math.inf)
            level = Schedule(self.base, begun).level((start + end) / 2 if moving else start)
            to_come = [change.timing.at for change in self.changes if change.timing.at > start]
            end = min([end, horizon, *to_come])
            yield start, end, level
            start = end


def _slice_end(timing: Timing, start: float) -> float:
    """How long from `start` a ramp or a cycle may be held constant."""
    length = timing.cycle or timing.end - timing.at
    end = max(start + length / SLICES, math.nextafter(start, math.inf))
    return min(end, timing.end)


def poisson_times(rate: Schedule, horizon: float, rng: np.random.Generator) -> Iterator[float]:
    """A unit Poisson process, stretched by the rate, so that other rates meet the same draws."""
    gaps = chain.from_iterable(rng.standard_exponential(512).tolist() for _ in count())
    gap = next(gaps)
    for now, end, level in rate.slices(horizon):
        while level > 0 and now + gap / level <= end:
            now += gap / level
            yield now
            gap = next(gaps)
        gap = max(gap - (end - now) * level, 0.0)


@dataclass(frozen=True)
class Presence:
    """When a population takes part. One whose first move is to enter is absent until then."""

    moves: tuple[tuple[float, bool], ...] = ()  # (time, enters), in order of time

    def since(self, time: float) -> float:
        """When the stay that holds at `time` began; infinity while the population is away."""
        starts_absent = bool(self.moves) and self.moves[0][1]
        began = math.inf if starts_absent else 0.0
        for at, enters in self.moves:
            if at <= time:
                began = min(began, at) if enters else math.inf
        return began

    def is_present(self, time: float) -> bool:
        """Whether the population takes part at `time`."""
        return self.since(time) <= time
