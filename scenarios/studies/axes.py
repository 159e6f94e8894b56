"""The axes of a study: its worlds, its variants, each key of its grid, and its sample.

A cell takes one step from each axis, and their keys apply in that order.
"""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agents.streams import stream
from geography.errors import InputError, InputWarning
from market.validation import Invalid
from scenarios.comparing.cells import Labels, Settings
from scenarios.loading.keys import at, split_key
from scenarios.storage.formats import to_json
from scenarios.studies.study_file import Range, Sample, StudyFile

MOST_CELLS = 100_000
MOST_RUNS = 10_000_000


@dataclass(frozen=True)
class Step:
    """One value of an axis: a world, a variant, a value of the grid or a point of the sample."""

    labels: Labels
    settings: Settings
    origin: str  # for messages, such as "the variant's"


def axes_of(file: StudyFile, seed: int) -> list[list[Step]]:
    """The steps of each axis, once it is sure that every label will mean what it says."""
    _check_size(file)
    _check_swept_keys(file)
    _check_named_sets(file)
    axes = [_named("variant", file.variants or {"base": {}})]
    if file.worlds:
        axes.insert(0, _named("world", file.worlds))
    for key, values in file.grid.items():
        if len(set(label_column(values))) < len(values):
            raise Invalid(("grid", key), "a value is listed twice")
        axes.append([Step({key: value}, {key: value}, "the grid's") for value in values])
    if file.sample:
        points = enumerate(_latin_hypercube(file.sample, seed), 1)
        axes.append([Step({"point": row, **point}, point, "the sample's") for row, point in points])
    return axes


def label_column(values: Sequence[object]) -> list[object]:
    """A label's values as a table holds them. Tables and mixed kinds become their JSON text."""
    kinds = {float if type(value) is int else type(value) for value in values}
    if len(kinds) == 1 and kinds <= {float, str, bool}:
        return list(values)
    return [value if isinstance(value, str) else json.dumps(to_json(value)) for value in values]


def _named(kind: str, tables: dict[str, Settings]) -> list[Step]:
    return [Step({kind: name}, settings, f"the {kind}'s") for name, settings in tables.items()]


def _check_size(file: StudyFile) -> None:
    lengths = [len(file.worlds) or 1, len(file.variants) or 1, *map(len, file.grid.values())]
    if file.sample:
        lengths.append(file.sample.points)
    cells = math.prod(lengths)
    if cells > MOST_CELLS:
        raise InputError(
            f"the study has {cells:,} cells (worlds x variants x points), and the limit is "
            f"{MOST_CELLS:,}; a [sample] covers many keys with fewer points than a [grid]"
        )
    if cells * file.replications > MOST_RUNS:
        raise InputError(f"the study has over {MOST_RUNS:,} runs")


def _swept_keys(file: StudyFile) -> list[tuple[str, str]]:
    """Each swept key with the table that it stands in, in the order in which they apply."""
    sampled = file.sample.ranges if file.sample else {}
    return [("grid", key) for key in file.grid] + [("sample", key) for key in sampled]


def _replacing(key: str, later_keys: Sequence[str]) -> str | None:
    """The first of the later keys that is this one, or a table that holds it."""
    path = split_key(key)
    for later in later_keys:
        later_path = split_key(later)
        if path[: len(later_path)] == later_path:
            return later
    return None


def _check_swept_keys(file: StudyFile) -> None:
    swept = _swept_keys(file)
    for table, key in swept:
        with at(table, key):
            if split_key(key) == ("seed",):
                raise InputError(
                    "cannot be swept, since each replication has a seed of its own; "
                    "for more seeds, raise `replications`"
                )
    for position, (table, key) in enumerate(swept, 1):
        later = _replacing(key, [later for _, later in swept[position:]])
        if later:
            raise Invalid((table, key), f"would be overwritten by {later}, which is swept too")


def _check_named_sets(file: StudyFile) -> None:
    """Refuse a world or a variant of which no key takes effect, and warn of a key that does not."""
    swept = [key for _, key in _swept_keys(file)]
    for name, settings in file.variants.items():
        with at("variants", name):
            _check_takes_effect(f"variants.{name}", settings, [swept])
    after_a_world = [[*settings, *swept] for settings in file.variants.values()] or [swept]
    for name, settings in file.worlds.items():
        with at("worlds", name):
            _check_takes_effect(f"worlds.{name}", settings, after_a_world)


def _check_takes_effect(name: str, settings: Settings, sequels: list[list[str]]) -> None:
    """`sequels` has the keys that apply after these, for each kind of cell that takes them."""
    keys = list(settings)
    lost = []
    for position, key in enumerate(keys, 1):
        replacing = [_replacing(key, keys[position:] + sequel) for sequel in sequels]
        if all(replacing):
            lost.append(f"{key} is overwritten in every cell, by a later {replacing[0]}")
    if lost and len(lost) == len(keys):
        raise InputError(f"would change nothing: {lost[0]}")
    for cause in lost:
        warnings.warn(f"{name}: {cause}", InputWarning, 2)


def _latin_hypercube(sample: Sample, seed: int) -> list[Settings]:
    """Each range is cut into as many equal parts as there are points, and each part holds one."""
    points: list[Settings] = [{} for _ in range(sample.points)]
    for key, span in sample.ranges.items():
        if span.low >= span.high or (span.log and span.low <= 0):
            raise Invalid(("sample", key), "`low` must be below `high`, and above 0 on a log scale")
        rng = stream(seed, "sample", key)
        parts = rng.permutation(sample.points)
        shares = (parts + rng.random(sample.points)) / sample.points
        for point, value in zip(points, _along(span, shares), strict=True):
            point[key] = value
    return points


def _along(span: Range, shares: np.ndarray) -> list[float]:
    """The values that lie these shares of the way along a range."""
    low = np.ceil(span.low) if span.whole else span.low
    high = np.floor(span.high) + 1 if span.whole else span.high
    values = low * (high / low) ** shares if span.log else low + (high - low) * shares
    if span.whole:
        values = np.floor(values).astype(int)
    return values.tolist()
