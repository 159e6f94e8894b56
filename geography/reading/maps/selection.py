"""The features of a map file that pass `where`, and their shapes on a surface."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import shapely

from geography.arrays import Ints, Objects
from geography.coordinates import system_name
from geography.errors import InputError, InputWarning, located
from geography.filters import matching
from geography.reading.maps import limits
from geography.reading.maps.features import Cell, Features, MapOptions
from geography.reading.maps.geometries import as_shape, as_shapes_at_once
from geography.reading.maps.longitudes import WRAPPED
from geography.reading.maps.opening import read_features
from geography.reading.maps.polygons import as_areas_at_once, mend_area, polygons_of
from geography.surface import Surface

OWN_ID = "feature_id"  # the name of a feature's own id, where a property is called id too
SHOWN = 3  # features, by `airmarket check`

_AT_ONCE = 5000  # features. One odd shape sends only so many down the slow path.


@dataclass(frozen=True)
class Selection:
    """The features that passed `where`. Every array here and from here has a row for each."""

    path: Path
    features: Features
    rows: Ints  # in `features`
    crs: str | None  # as given, or else as declared
    facts: tuple[str, ...]
    doubts: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        """How a message points to one of these features."""
        return self.features.place(int(self.rows[row]))

    def cells(self, name: str) -> list[Cell]:
        """The values of a property."""
        cells = self.features.properties.cells(name)
        return [cells[row] for row in self.rows.tolist()]

    def warn(self, text: str) -> None:
        """Keep a warning about this file for `give_warnings`."""
        self.doubts.append(text)

    def give_warnings(self) -> None:
        """Call it last, so that a file that is refused gets one message and no more."""
        while self.doubts:
            warnings.warn(f"{self.path}: {self.doubts.pop(0)}", InputWarning, 3)

    def leave_out(self, rows: Ints, cause: str) -> list[str]:
        """Warn that these features are not used, and give that as a fact too."""
        if not len(rows):
            return []
        fact = f"left out {len(rows):,} feature(s) {cause}; the first is {self.place(rows[0])}"
        self.warn(fact)
        return [fact]

    def shapes(self) -> Objects:
        """Each feature's shape in the file's coordinates, or None."""
        shapes = np.full(len(self.rows), None)
        points = 0
        for batch in _batches(len(shapes)):
            written = [self.features.geometries[row] for row in self.rows[batch].tolist()]
            shapes[batch] = as_shapes_at_once(written)
            for odd in np.flatnonzero(shapely.is_missing(shapes[batch])).tolist():
                with located(self.place(batch[odd])):
                    shapes[batch[odd]] = as_shape(written[odd])
            points += shapely.get_num_coordinates(shapes[batch]).sum()
            limits.check_count(points, limits.MOST_POINTS, "points in the features to be used")
        return shapes

    def areas(self, shapes: Objects, surface: Surface) -> tuple[Objects, list[str]]:
        """The valid area on `surface` of each shape, or None, and facts about their repair."""
        areas = np.full(len(shapes), None)
        repaired = []
        facts = []
        points = 0
        for batch in _batches(len(shapes)):
            polygons = polygons_of(shapes[batch])
            areas[batch] = as_areas_at_once(polygons, surface, self.crs)
            is_odd = shapely.is_missing(areas[batch]) & ~shapely.is_missing(polygons)
            for odd in np.flatnonzero(is_odd).tolist():
                with located(self.place(batch[odd])):
                    mended = mend_area(polygons[odd], surface, self.crs)
                areas[batch[odd]] = mended.shape
                if mended.repaired:
                    repaired.append(batch[odd])
                if mended.wrapped:
                    facts = [WRAPPED]
            points += shapely.get_num_coordinates(areas[batch]).sum()
            limits.check_count(points, limits.MOST_POINTS, "points in longitude and latitude")
        if repaired:
            first = self.place(repaired[0])
            facts.append(f"repaired {len(repaired):,} invalid polygon(s); the first is {first}")
            self.warn(facts[-1])
        return areas, facts


def _batches(count: int) -> Iterator[Ints]:
    for start in range(0, count, _AT_ONCE):
        yield np.arange(start, min(start + _AT_ONCE, count))


def select(path: Path, options: MapOptions) -> Selection:
    """Read a map file, and keep the features that pass `where`."""
    features = _with_ids_as_property(read_features(path, options))
    count = len(features.geometries)
    facts = ["; ".join([f"read as {features.format}", *features.facts])]
    if features.lines is not None:  # a table has much to say
        facts = list(features.facts)
    rows = np.arange(count)
    with located(path):
        if options.table.where:
            rows = np.array(_passing(features, options.table.where, path), dtype=np.int64)
            facts.append(f"`where` keeps {len(rows):,} of {count:,} feature(s)")
    if features.converted:
        return Selection(path, features, rows, None, tuple(facts))
    if options.crs:
        facts.append(f"in {system_name(options.crs)}, as `crs` says")
    elif features.crs:
        facts.append(f"in {system_name(features.crs)}, as the file says (`crs` overrules)")
    else:
        facts.append("the file names no coordinate system, so it is in the map's (or set `crs`)")
    return Selection(path, features, rows, options.crs or features.crs, tuple(facts))


def _with_ids_as_property(features: Features) -> Features:
    """A feature's own id is the property id, unless the file has a property of that name."""
    properties = features.properties
    if features.ids is None:
        return features
    ids = list(features.ids)
    if "id" not in properties.names:
        return replace(features, properties=properties.adding("id", ids))
    cells = properties.cells("id")
    if features.ids_may_repeat or all(cell is None for cell in cells):
        return replace(features, properties=properties.adding("id", ids))
    if cells == ids or OWN_ID in properties.names:
        return features
    fact = f"`id` is the property of that name, and {OWN_ID!r} is a feature's own id"
    properties = properties.adding(OWN_ID, ids)
    return replace(features, properties=properties, facts=(*features.facts, fact))


def _passing(features: Features, where: Mapping[str, Cell], path: Path) -> list[int]:
    try:
        return _matching(features, where)
    except InputError as error:
        if "id" not in where or OWN_ID not in features.properties.names:
            raise
        by_own_id = {OWN_ID if key == "id" else key: value for key, value in where.items()}
        try:
            rows = _matching(features, by_own_id)
        except InputError:
            raise error from None
    cause = "`where` matches no property id, so the features' own ids were used"
    warnings.warn(f"{path}: {cause}; call those {OWN_ID!r}", InputWarning, 2)
    return rows


def _matching(features: Features, where: Mapping[str, Cell]) -> list[int]:
    properties = features.properties
    columns = {properties.name(key): properties.cells(key) for key in where}
    rows = zip(*columns.values(), strict=True)
    records = [dict(zip(columns, row, strict=True)) for row in rows]
    return matching(records, where, "property")
