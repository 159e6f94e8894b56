"""The axes of a study: its worlds, its variants, each key of its grid, and its sample.

A cell takes one step from each axis, and their keys apply in that order. A variant with a grid of
its own is one step for each point of that grid.
"""

from __future__ import annotations

import itertools
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from agents.streams import stream
from geography.errors import InputError, InputWarning
from market.validation import Invalid
from scenarios.comparing.cells import Labels, Settings, label_column
from scenarios.loading.keys import at, split_key
from scenarios.studies.study_file import Range, Sample, StudyFile, with_dotted_keys

MOST_CELLS = 100_000
MOST_RUNS = 10_000_000

_GRID_KEY = re.compile(r"grid($|\.)")


@dataclass(frozen=True)
class Step:
    """One value of an axis: a world, a variant, a value of the grid or a point of the sample."""

    labels: Labels
    settings: Settings
    origin: str  # for messages, such as "the variant's"


@dataclass(frozen=True)
class _SweptKey:
    """A scenario key, and the table of the study that gives its values."""

    table: tuple[str, ...]
    key: str


@dataclass(frozen=True)
class _Variant:
    """A variant's scenario keys, and the values of each key of its own grid."""

    name: str
    settings: Settings
    grid: dict[str, list[Any]]

    def steps(self) -> list[Step]:
        """One for each point of its grid."""
        steps = []
        for values in itertools.product(*self.grid.values()):
            point = dict(zip(self.grid, values, strict=True))
            fixed = {key: value for key, value in self.settings.items() if key not in point}
            steps.append(Step({"variant": self.name, **point}, fixed | point, "the variant's"))
        return steps


def axes_of(file: StudyFile, seed: int) -> list[list[Step]]:
    """The steps of each axis, once it is sure that every label will mean what it says."""
    variants = _variants(file)
    _check_size(file, variants)
    for variant in variants:
        own = [_SweptKey(("variants", variant.name, "grid"), key) for key in variant.grid]
        _check_swept_keys([*own, *_swept_keys(file)])
    _check_named_sets(file, variants)
    axes = [[step for variant in variants for step in variant.steps()]]
    if file.worlds:
        worlds = file.worlds.items()
        axes.insert(0, [Step({"world": name}, keys, "the world's") for name, keys in worlds])
    for key, values in file.grid.items():
        with at("grid", key):
            check_values(values)
        axes.append([Step({key: value}, {key: value}, "the grid's") for value in values])
    if file.sample:
        points = enumerate(_latin_hypercube(file.sample, seed), 1)
        axes.append([Step({"point": row, **point}, point, "the sample's") for row, point in points])
    return axes


def own_keys(file: StudyFile) -> list[str]:
    """The keys of the variants' own grids."""
    keys = [key for variant in _variants(file) for key in variant.grid]
    return list(dict.fromkeys(keys))


def check_values(values: object) -> None:
    """Refuse what is not a list of different values."""
    if not isinstance(values, list) or not values:
        raise InputError("must be a list of one value or more")
    if len(set(label_column(values))) < len(values):
        raise InputError("a value is listed twice")


def check_range(span: Range) -> None:
    """Refuse a range that holds nothing to choose from."""
    if span.low >= span.high or (span.log and span.low <= 0):
        raise InputError("`low` must be below `high`, and above 0 on a log scale")
    if span.whole and math.ceil(span.low) > span.high:
        raise InputError("there is no whole number between `low` and `high`")


def _variants(file: StudyFile) -> list[_Variant]:
    """Each variant, with its grid apart from its scenario keys."""
    variants = []
    for name, table in (file.variants or {"base": {}}).items():
        settings = {key: value for key, value in table.items() if not _GRID_KEY.match(key)}
        grid: Settings = {}
        for key in [key for key in table if key not in settings]:
            if key == "grid" and not isinstance(table[key], dict):
                raise Invalid(("variants", name, key), "must be a table of keys and their lists")
            inner = table[key] if key == "grid" else {key.removeprefix("grid."): table[key]}
            grid |= cast(Settings, with_dotted_keys(inner))
        for key, values in grid.items():
            with at("variants", name, "grid", key):
                check_values(values)
        variants.append(_Variant(name, settings, grid))
    return variants


def _check_size(file: StudyFile, variants: Sequence[_Variant]) -> None:
    variant_steps = sum(math.prod(map(len, variant.grid.values())) for variant in variants)
    lengths = [len(file.worlds) or 1, variant_steps, *map(len, file.grid.values())]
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


def _swept_keys(file: StudyFile) -> list[_SweptKey]:
    """The keys that vary in every variant, in the order in which they apply."""
    swept = [_SweptKey(("grid",), key) for key in file.grid]
    if file.sample:
        swept += [_SweptKey(("sample",), key) for key in file.sample.ranges]
    if file.search:
        swept += [_SweptKey(("search", "keys"), key) for key in file.search.keys]
    return swept


def _replacing(key: str, later_keys: Sequence[str]) -> str | None:
    """The first of the later keys that is this one, or a table that holds it."""
    path = split_key(key)
    for later in later_keys:
        later_path = split_key(later)
        if path[: len(later_path)] == later_path:
            return later
    return None


def _check_swept_keys(swept: Sequence[_SweptKey]) -> None:
    for each in swept:
        with at(*each.table, each.key):
            if split_key(each.key) == ("seed",):
                raise InputError(
                    "cannot be swept, since each replication has a seed of its own; "
                    "for more seeds, raise `replications`"
                )
    for position, each in enumerate(swept, 1):
        later = _replacing(each.key, [later.key for later in swept[position:]])
        if later:
            cause = f"would be overwritten by {later}, which is swept too"
            raise Invalid((*each.table, each.key), cause)


def _check_named_sets(file: StudyFile, variants: Sequence[_Variant]) -> None:
    """Refuse a world or a variant of which no key takes effect, and warn of a key that does not."""
    swept = [each.key for each in _swept_keys(file)]
    after_a_world = []
    for variant in variants:
        keys = [*variant.settings, *variant.grid]
        with at("variants", variant.name):
            _check_takes_effect(f"variants.{variant.name}", keys, [swept])
        after_a_world.append([*keys, *swept])
    for name, settings in file.worlds.items():
        with at("worlds", name):
            _check_takes_effect(f"worlds.{name}", list(settings), after_a_world)


def _check_takes_effect(name: str, keys: list[str], sequels: list[list[str]]) -> None:
    """`sequels` has the keys that apply after these, for each kind of cell that takes them."""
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
        with at("sample", key):
            check_range(span)
        rng = stream(seed, "sample", key)
        parts = rng.permutation(sample.points)
        shares = (parts + rng.random(sample.points)) / sample.points
        for point, value in zip(points, along(span, shares), strict=True):
            point[key] = value
    return points


def along(span: Range, shares: np.ndarray) -> list[float]:
    """The values that lie these shares of the way along a range."""
    low = np.ceil(span.low) if span.whole else span.low
    high = np.floor(span.high) + 1 if span.whole else span.high
    values = low * (high / low) ** shares if span.log else low + (high - low) * shares
    if span.whole:
        values = np.floor(values).astype(int)
    return values.tolist()
