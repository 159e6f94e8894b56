"""The level of a number in a scenario at each auction, worked out again from its timeline."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geography.arrays import Floats
from scenarios.loading.keys import split_key
from scenarios.storage.run_tables import RunTables

Key = tuple[str, ...]


def _flat(table: Mapping[str, Any], above: Key = ()) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        key = (*above, *split_key(name))
        if isinstance(value, Mapping):
            yield from _flat(value, key)
        else:
            yield key, value


def moves(results: RunTables, key: Key) -> list[tuple[Mapping[str, Any], Any]]:
    """The events that set this key or one inside it, in order of time, each with its value."""
    found = []
    for event in sorted(results.info["scenario"].get("timeline", ()), key=lambda each: each["at"]):
        for path, value in _flat(event.get("set", {})):
            if path[: len(key)] == key:
                found.append((event, value))
    return found


def levels(results: RunTables, key: Key, first: float) -> Floats:
    """What a key that starts at `first` holds at each auction."""
    times = results.rounds["time"].to_numpy()
    level = np.full(len(times), float(first))
    # Of two events with the same timing, only the later counts.
    by_timing = {
        (event["at"], event.get("until"), event.get("cycle")): float(target)
        for event, target in moves(results, key)
    }
    for (start, until, cycle), target in by_timing.items():
        since = np.maximum(times - start, 0.0)
        if cycle:
            progress = np.sin(np.pi * since / cycle) ** 2
        elif until is not None:
            progress = since / (until - start)
        else:
            progress = 1.0 * (times >= start - 1e-9 * results.info["period"])
        on_the_way = (progress > 0) & (progress < 1)  # elsewhere a cap may be infinite
        level[on_the_way] += (target - level[on_the_way]) * progress[on_the_way]
        level[progress >= 1] = target
    return level
