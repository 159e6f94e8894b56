"""The horizontal axis of a run's charts: its rounds or its time, with switches and events."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from geography.arrays import Floats, Ints
from scenarios.amounts import Units
from scenarios.charts.chart import DASHES, Mark, Scale, short
from scenarios.results import Results

_MOST_MARKS = 60  # of switches and events
_DASHES = DASHES[1:]  # one for each kind of mark
_EVENTS = {"reclaim": "reclaim", "enter": "entry", "leave": "exit"}


@dataclass(frozen=True, order=True)
class _Event:
    """A switch, or an event of the timeline."""

    round: float
    label: str


class TimeAxis:
    """Places a run's rounds, in the scenario's time if that has a unit."""

    def __init__(self, results: Results) -> None:
        self._rounds = len(results.rounds)
        self._events = _events(results)
        self._clock = Units.of(results.info["scenario"]).clock(self._rounds)
        period = results.info["period"]
        self._cycle = results.info["scenario"].get("lease_cycle", period) / period

    def at(self, rounds: ArrayLike) -> Floats:
        """Where these rounds lie."""
        return np.asarray(rounds, dtype=float) * (self._clock[1] if self._clock else 1)

    def stretch_length(self, points: int) -> int:
        """The rounds to pool for about so many points: whole lease cycles, if those are short.

        A market is busiest when its lots come free, so other lengths would draw a false wave.
        """
        length = math.ceil(self._rounds / points)
        cycle = round(self._cycle)
        if length > 1 and 1 < cycle <= self._rounds / 10 and math.isclose(cycle, self._cycle):
            return cycle * math.ceil(length / cycle)
        return length

    def stretches(self, length: int) -> Ints:
        """A number for each round's stretch. None runs across an event, unless they are many."""
        starts = {0}
        if len(self._events) * length <= self._rounds / 2:
            starts |= {max(math.ceil(event.round) - 1, 0) for event in self._events}
        edges = [*sorted(starts), self._rounds]
        firsts: list[int] = []
        for first, end in pairwise(edges):
            # What is left over joins the last stretch, since alone it would be noisy.
            firsts += range(first, max(end - length + 1, first + 1), length)
        return np.searchsorted(np.array(firsts), np.arange(self._rounds), side="right")

    @property
    def scale(self) -> Scale:
        """The axis itself."""
        return Scale(f"time ({self._clock[0]}s)") if self._clock else Scale("round", "round")

    def marks(self) -> list[Mark]:
        """An upright line for each switch and event. Kinds beyond the dashes share the last."""
        events = self._events[:_MOST_MARKS]
        kinds = list(dict.fromkeys(event.label for event in events))
        marks = []
        for event in events:
            place = min(kinds.index(event.label), len(_DASHES) - 1)
            is_among_many = len(kinds) > len(_DASHES) and place == len(_DASHES) - 1
            label = "other change" if is_among_many else event.label
            marks.append(Mark(float(self.at(event.round)), _DASHES[place], label))
        return marks


def _events(results: Results) -> list[_Event]:
    events = []
    for change in results.switches.itertuples():
        label = f"{change.kind} to {short(change.after, 24)}"
        events.append(_Event(change.round, "refresh" if change.kind == "refresh" else label))
    for event in results.info["scenario"]["timeline"]:
        label = next((name for key, name in _EVENTS.items() if key in event), "change of settings")
        events.append(_Event(event["at"] / results.info["period"], label))
    return sorted(event for event in events if event.round <= len(results.rounds))
