"""The areas by which results are told, and which of them a place lies in."""

from __future__ import annotations

import hashlib
import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Floats, Ints, Objects, objects
from geography.sites import Sites, coverage
from geography.surface import EARTH, PLANE

NO_AREA = "(no area)"  # the group of whatever lies outside them all

_SQUARE = ""  # the id of a square of a grid, which no file has named
_MOST_CELLS = 6  # widths of a grid's cell that fit along the longer side of its box
_BATCH = 100_000  # places that are looked up at once


@dataclass(frozen=True)
class Area:
    """One area of a map."""

    group: str  # what the tables call it
    id: str  # what its file calls it
    name: str  # what a reader is shown
    shape: shapely.Geometry
    sellers: tuple[str, ...] = ()  # the populations that hold it as a license

    @property
    def is_place(self) -> bool:
        """Whether its name is one, and not a mere number or the coordinates of a grid's square."""
        return self.id != _SQUARE and any(map(str.isalpha, self.name))

    @property
    def label(self) -> str:
        """Its name where that stands alone. A mere number is said to be an area's."""
        return self.name if self.is_place or self.id == _SQUARE else f"area {self.name}"


class AreaMap:
    """Areas, which may overlap. On a `real` map they are in longitude and latitude.

    An area is known by its position. The position after the last is that of `NO_AREA`.
    """

    def __init__(self, areas: Sequence[Area], real: bool) -> None:
        self.areas = _told_apart(areas)
        self.real = real
        self.shapes: Objects = objects([area.shape for area in areas])
        self.groups = [*(area.group for area in self.areas), NO_AREA]

    def __len__(self) -> int:
        return len(self.areas)

    @cached_property
    def key(self) -> str:
        """A short text that two maps share if they have the same areas."""
        bounds = shapely.bounds(self.shapes)
        measures = np.column_stack([bounds, shapely.area(self.shapes)])
        described = json.dumps([self.groups, [f"{value:.7g}" for value in measures.ravel()]])
        return hashlib.sha256(described.encode()).hexdigest()[:12]

    def table(self) -> pd.DataFrame:
        """A row for each area, with its `group`, `id`, `name` and `geometry`."""
        rows = [(area.group, area.id, area.name, area.shape) for area in self.areas]
        return pd.DataFrame(rows, columns=["group", "id", "name", "geometry"])

    def holding(self, xy: Floats) -> Ints:
        """The area of each point: the smallest that covers it, and of equal ones the first."""
        surface = EARTH if self.real else PLANE
        by_size = self.by_size
        rank = np.full(len(xy), len(self))
        known = np.flatnonzero(np.isfinite(xy).all(axis=1))
        for first in range(0, len(known), _BATCH):
            rows = known[first : first + _BATCH]
            site, covering = coverage(self.shapes[by_size], Sites(xy[rows]), surface=surface)
            np.minimum.at(rank, rows[site], covering)
        return np.append(by_size, len(self))[rank]

    @cached_property
    def by_size(self) -> Ints:
        """The areas' positions, from the smallest to the largest."""
        sizes = shapely.area(self.shapes)
        # Rounding must not decide between areas of one size.
        relative = np.round(sizes / sizes.max(initial=1e-300), 9)
        return np.argsort(relative, kind="stable")

    @cached_property
    def of_license(self) -> Mapping[str, int]:
        """The areas that are licenses, by the name that a run's tables give the whole license."""
        positions = {}
        for position, area in enumerate(self.areas):
            for population in area.sellers:
                positions[f"s:{population}:{area.id}"] = position
        return positions


def _told_apart(areas: Sequence[Area]) -> list[Area]:
    """Areas of one name get their ids as well, and if need be a number."""
    group_counts = Counter([NO_AREA, *(area.group for area in areas)])
    name_counts = Counter(area.name for area in areas)
    taken = {NO_AREA}
    distinct = []
    for area in areas:
        stem = area.group
        if group_counts[stem] > 1 and area.id not in (stem, _SQUARE):
            stem = f"{stem} ({area.id})"
        group = stem
        number = 1
        while group in taken:
            number += 1
            group = f"{stem} ({number})"
        taken.add(group)
        name = area.name
        if name == area.group:
            name = group
        elif name_counts[name] > 1:
            name = f"{name} ({group})"
        distinct.append(replace(area, group=group, name=name))
    return distinct


def of_licenses(held: Sequence[Area], real: bool) -> AreaMap:
    """The map of these licenses. An area that several populations hold is on it once."""
    areas: list[Area] = []
    positions: dict[str, list[int]] = {}
    for area in held:
        namesakes = positions.setdefault(area.id, [])
        same = [each for each in namesakes if areas[each].shape.equals(area.shape)]
        if same:
            earlier = areas[same[0]]
            areas[same[0]] = replace(earlier, sellers=earlier.sellers + area.sellers)
        else:
            namesakes.append(len(areas))
            areas.append(area)
    return AreaMap(areas, real)


def grid_over(xy: Floats, real: bool) -> AreaMap:
    """Squares of a round size that cover these points. Each is named by where it lies."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not len(xy):
        xy = np.array([[0.0, 0.0], [1.0, 1.0]])
    low = xy.min(axis=0)
    high = xy.max(axis=0)
    size = round_size((high - low).max() / _MOST_CELLS or 1.0)
    across = _lines(low[0], high[0], size)
    up = _lines(low[1], high[1], size)
    if real:
        across = np.unique(across.clip(-180, 180))
        up = np.unique(up.clip(-90, 90))
    words = ("longitude", "latitude") if real else ("x", "y")
    areas = []
    for south, north in pairwise(up):
        for west, east in pairwise(across):
            name = f"{words[0]} {west:.12g} to {east:.12g}, {words[1]} {south:.12g} to {north:.12g}"
            areas.append(Area(name, _SQUARE, name, shapely.box(west, south, east, north)))
    return AreaMap(areas, real)


def round_size(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is no less than this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def _lines(low: float, high: float, size: float) -> Floats:
    """Multiples of `size`, two or more, that reach from `low` to `high`."""
    first = math.floor(low / size + 1e-12)
    last = max(math.ceil(high / size - 1e-12), first + 1)
    return np.array([float(f"{step * size:.15g}") for step in range(first, last + 1)])
