"""The horizontal axis of a run's figures: its rounds or its time, with switches and events."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from geography.arrays import Floats, Ints
from scenarios.amounts import Units
from scenarios.figures.style import numbered, short
from scenarios.results import Results

_MOST_MARKS = 60  # of switches and events
_DASHES = ("--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))  # one for each kind of mark
_EVENTS = {"reclaim": "reclaim", "enter": "entry", "leave": "exit"}


@dataclass(frozen=True, order=True)
class _Mark:
    """An upright line at a switch or an event."""

    round: float
    label: str


class TimeAxis:
    """Places a run's rounds, in the scenario's time if that has a unit."""

    def __init__(self, results: Results) -> None:
        self._rounds = len(results.rounds)
        self._marks = _marks(results)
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
        """A number for each round's stretch. None runs across a mark, unless marks are many."""
        starts = {0}
        if len(self._marks) * length <= self._rounds / 2:
            starts |= {max(math.ceil(mark.round) - 1, 0) for mark in self._marks}
        edges = [*sorted(starts), self._rounds]
        firsts: list[int] = []
        for first, end in pairwise(edges):
            # What is left over joins the last stretch, since alone it would be noisy.
            firsts += range(first, max(end - length + 1, first + 1), length)
        return np.searchsorted(np.array(firsts), np.arange(self._rounds), side="right")

    def draw(self, ax: Axes) -> dict[str, Line2D]:
        """Label the axis and draw the marks. Returns a line of each kind, for a legend."""
        ax.set_xlabel(f"time ({self._clock[0]}s)" if self._clock else "round")
        numbered(ax.xaxis, "number" if self._clock else "round", most=6)
        marks = self._marks[:_MOST_MARKS]
        kinds = list(dict.fromkeys(mark.label for mark in marks))
        lines = {}
        for mark in marks:
            place = min(kinds.index(mark.label), len(_DASHES) - 1)
            is_among_many = len(kinds) > len(_DASHES) and place == len(_DASHES) - 1
            label = "other change" if is_among_many else mark.label
            x = float(self.at(mark.round))
            lines[label] = ax.axvline(x, color="#555555", linestyle=_DASHES[place], linewidth=1)
        return lines


def _marks(results: Results) -> list[_Mark]:
    marks = []
    for change in results.switches.itertuples():
        label = f"{change.kind} to {short(change.after, 24)}"
        marks.append(_Mark(change.round, "refresh" if change.kind == "refresh" else label))
    for event in results.info["scenario"]["timeline"]:
        label = next((name for key, name in _EVENTS.items() if key in event), "change of settings")
        marks.append(_Mark(event["at"] / results.info["period"], label))
    return sorted(mark for mark in marks if mark.round <= len(results.rounds))
