"""The instants at which a schedule must be checked.

A request may move between channels at any time. So a schedule is feasible if, at every instant,
the requests that are being served can share the channels. It is enough to check the *moments*:
the instants at which a group of rivals is largest, just before one of its windows ends.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from geography.arrays import Bools, Ints
from scenarios.hindsight.choices import Choices

_MOST_USES = 300_000  # of slots at moments, beyond which moments are left out
_MOST_CLASHES = 100_000_000  # likewise, of those uses


@dataclass(frozen=True, eq=False)
class Moments:
    """Each option's window holds `count` moments, numbered from `first` on.

    If they are `coarse`, some were left out. That allows more schedules, so the bound still holds.
    """

    first: Ints
    count: Ints
    coarse: bool


def moments_of(choices: Choices) -> Moments:
    """All moments, or as many as a program has room for. Every window keeps at least one."""
    first, end = _all_moments(choices)
    moments = Moments(first, end - first, coarse=False)
    step = 1
    while _too_many(choices, moments) and step < (end - first).max():
        step *= 2
        kept = _thinned(first, end, step)
        kept_before = np.append(0, kept.cumsum())
        moments = Moments(kept_before[first], kept_before[end] - kept_before[first], not kept.all())
    return moments


def _all_moments(choices: Choices) -> tuple[Ints, Ints]:
    """For each option, the number of its first moment and of the one after its last."""
    options = choices.options
    _, group = connected_components(choices.rivalry(), directed=False)
    times = np.unique(np.append(options.start, options.end))
    # Each group gets a stretch of the line to itself.
    origin = group.astype(np.int64) * len(times)
    start = origin + np.searchsorted(times, options.start)
    end = origin + np.searchsorted(times, options.end)
    starts = np.unique(start)
    last_before_an_end = np.unique(starts[np.searchsorted(starts, end) - 1])
    return np.searchsorted(last_before_an_end, start), np.searchsorted(last_before_an_end, end)


def _too_many(choices: Choices, moments: Moments) -> bool:
    uses = moments.count[choices.slots.option]
    return uses.sum() > _MOST_USES or uses @ np.diff(choices.clashes.indptr) > _MOST_CLASHES


def _thinned(first: Ints, end: Ints, step: int) -> Bools:
    """Which moments to keep: one in every `step`, and the last of any window that then has none."""
    kept = np.arange(end.max()) % step == 0
    for option in np.argsort(end, kind="stable").tolist():
        if not kept[first[option] : end[option]].any():
            kept[end[option] - 1] = True
    return kept
