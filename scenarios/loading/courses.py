"""The course of one key through the timeline's events, as written and then as a schedule.

An event may set one parameter of a distribution while another is still on a ramp or a cycle. So
what is written is kept as a tree of the moves still under way, and an event applies to every leaf.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.schedule import Change, Schedule, Timing
from geography.errors import InputError
from market.distributions import Distribution, Uniform
from scenarios.loading.keys import Key, with_key

Parse = Callable[[object], Distribution]
Setting = tuple[Key, object]  # a value, at a path inside the key; the empty path is the key itself

_MOST_LEAVES = 64
_SAMPLES = 64  # times at which a range is checked, between one event's turn and the next


@dataclass(frozen=True)
class _Moving:
    """A value on its way from `before` to `after`. Each is a written value, or again moving."""

    before: object
    timing: Timing
    after: object


def _leaves(tree: object) -> list[object]:
    if isinstance(tree, _Moving):
        return _leaves(tree.before) + _leaves(tree.after)
    return [tree]


def _from_then_on(tree: object, time: float) -> object:
    """The tree without the moves that are complete by `time`."""
    if not isinstance(tree, _Moving):
        return tree
    after = _from_then_on(tree.after, time)
    if tree.timing.end <= time:
        return after
    return _Moving(_from_then_on(tree.before, time), tree.timing, after)


def _with_each_leaf(tree: object, change: Callable[[object], object]) -> object:
    """The tree with every leaf changed, and without the moves that this leaves going nowhere."""
    if not isinstance(tree, _Moving):
        return change(tree)
    before = _with_each_leaf(tree.before, change)
    after = _with_each_leaf(tree.after, change)
    return after if before == after else _Moving(before, tree.timing, after)


def _family(written: object) -> object:
    return written.get("dist") if isinstance(written, Mapping) else None


class Course:
    """Gathers the events that set one key, in order of time, and gives its schedule."""

    def __init__(self, key: Key, written: object, parse: Parse) -> None:
        self._key = key
        self._parse = parse
        self._base = parse(written)
        self._tree = written
        self._changes: list[Change] = []

    @property
    def schedule(self) -> Schedule:
        """The key's value over time, under the events added so far."""
        return Schedule(self._base, tuple(self._changes))

    def add(self, timing: Timing, settings: Sequence[Setting]) -> None:
        """Add an event. The parameters that it does not set carry on as they were."""
        before = _from_then_on(self._tree, timing.at)
        latest = _leaves(before)[-1]

        def change(written: object) -> object:
            # On a ramp from one family to another, a parameter is the newer family's.
            is_older = _family(written) != _family(latest)
            for path, value in settings:
                if not path:
                    is_older = False
                if not is_older:
                    written = with_key(written, path, value, self._key)
            return written

        after = _with_each_leaf(before, change)
        if len(_leaves(after)) > _MOST_LEAVES:
            raise InputError("too many of its parameters are on separate ramps or cycles at once")
        self._tree = _Moving(before, timing, after)
        self._changes.append(Change(timing, self._schedule_of(after)))

    def check_range(self, horizon: float) -> None:
        """Refuse a uniform range whose `low` would pass its `high` at some time."""
        schedule = self.schedule
        if not any(map(_has_reversed_stage, (change.target for change in schedule.changes))):
            return
        edges = sorted({0.0, horizon, *schedule.turns(0.0, horizon)})
        times = np.linspace(edges[:-1], edges[1:], _SAMPLES).T.ravel()
        low = schedule.draw(times, np.zeros(len(times)))
        middle = schedule.draw(times, np.full(len(times), 0.5))
        reversed_times = times[middle < low * (1 - 1e-9)]
        if len(reversed_times):
            raise InputError(f"`low` would be above `high` at the time {reversed_times[0]:g}")

    def _schedule_of(self, tree: object) -> Schedule:
        if not isinstance(tree, _Moving):
            return Schedule(self._distribution(tree))
        before = self._schedule_of(tree.before)
        change = Change(tree.timing, self._schedule_of(tree.after))
        return Schedule(before.base, (*before.changes, change))

    def _distribution(self, written: Any) -> Distribution:
        """With its ends on separate ramps, a range may head for a `low` above its present `high`.

        That is sound as long as the other end moves away in time, which `check_range` sees to.
        """
        try:
            return self._parse(written)
        except InputError as error:
            if _family(written) != "uniform" or written.keys() != {"dist", "low", "high"}:
                raise
            if written["low"] == written["high"]:
                return self._parse(written["low"])
            try:
                swapped = self._parse({**written, "low": written["high"], "high": written["low"]})
            except InputError:
                raise error from None
            return Uniform(swapped.high, swapped.low)


def _has_reversed_stage(schedule: Schedule) -> bool:
    if schedule.base.low > schedule.base.high:
        return True
    return any(_has_reversed_stage(change.target) for change in schedule.changes)
