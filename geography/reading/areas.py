"""Areas from a map file of any format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geography.arrays import Objects, objects
from geography.errors import InputError, located
from geography.reading.maps import limits
from geography.reading.maps.features import Cell, MapOptions, Properties, label
from geography.reading.maps.polygons import check_outlines
from geography.reading.maps.selection import SHOWN, Selection, select
from geography.reading.table_options import TableOptions
from geography.surface import EARTH, Surface


@dataclass(frozen=True)
class Origin:
    """Where in a file some areas came from."""

    properties: Properties
    rows: list[list[int]]  # of the features that make up each area
    is_table: bool = False
    semicolons: bool = False  # whether that table's cells are separated by semicolons
    facts: tuple[str, ...] = ()  # what was guessed, and the first areas as understood


@dataclass(frozen=True, eq=False)
class Areas:
    """Named areas, as `read_areas` gives them.

    `ids` holds the name of each area. `shapes` is an array of their Shapely polygons or
    multipolygons, in degrees of longitude and latitude, or on a plane in the file's own unit.
    `crs` is the coordinate system that the file was in, or None if it named none.
    """

    ids: list[str]
    shapes: Objects
    crs: str | None = None
    origin: Origin = field(default=Origin(Properties.from_records([]), []), repr=False)

    def column(self, name: str) -> list[Any]:
        """A property of each area, on which the features merged into it must agree."""
        cells = self.origin.properties.cells(name)
        for id, rows in zip(self.ids, self.origin.rows, strict=True):
            if any(cells[row] != cells[rows[0]] for row in rows[1:]):
                raise InputError(f"the features merged into {id!r} differ in {name!r}")
        return [cells[rows[0]] for rows in self.origin.rows]


def read_areas(
    path: str | Path,
    surface: Surface = EARTH,
    *,
    where: Mapping[str, Any] | None = None,
    crs: str | None = None,
    id: str | None = None,
    merge: str | None = None,
    layer: str | None = None,
    geometry: str | None = None,
    encoding: str | None = None,
    **layout: Any,
) -> Areas:
    """One area for each feature that passes `where`, or for each value of the property `merge`.

    An area is named by that value, by the property `id`, by its own id or by its position.
    `crs`, `layer` and `encoding` overrule what the file says or suggests. `geometry` names the
    column of shapes in a table or GeoParquet, and `layout` takes a table's own keys, such as
    `delimiter`, `header` and `sheet`.
    """
    table = TableOptions(where=where, encoding=encoding, **layout)
    with limits.within_memory(path):
        selection = select(Path(path), MapOptions(layer, crs, geometry, table, (id, merge)))
        with located(path):
            areas = _areas(selection, surface, id, merge)
    selection.give_warnings()
    return areas


def _areas(selection: Selection, surface: Surface, id: str | None, merge: str | None) -> Areas:
    written = selection.shapes()
    shapes, facts = selection.areas(written, surface)
    missing = shapely.is_missing(shapes)
    if missing.all():
        has_points = (shapely.get_dimensions(written) == 0).any()
        hint = "; its points can be `sites`, or the `centers` of licenses" if has_points else ""
        raise InputError(f"the file holds no areas{hint}")
    check_outlines(shapes, surface)
    facts += selection.leave_out(np.flatnonzero(missing), "with no polygon")

    used = replace(selection, rows=selection.rows[~missing])
    shapes = shapes[~missing]
    groups = features_by_name(used, id, merge)
    joined = [
        shapes[rows[0]] if len(rows) == 1 else shapely.union_all(shapes[rows])
        for rows in groups.values()
    ]
    ids = list(groups)
    facts.append(f"{len(ids):,} area(s), named by {source_of_names(used, id, merge)}")
    for name, shape in zip(ids[:SHOWN], joined, strict=False):
        facts.append(f"area {name!r:.60}: {describe_area(shape, surface)}")
    features = selection.features
    file_rows = used.rows.tolist()
    origin = Origin(
        features.properties,
        [[file_rows[row] for row in rows] for rows in groups.values()],
        is_table=features.lines is not None,
        semicolons=features.semicolons,
        facts=(*selection.facts, *facts),
    )
    return Areas(ids, objects(joined), selection.crs, origin)


def describe_area(shape: shapely.Geometry, surface: Surface) -> str:
    """Where an area lies, in words for `airmarket check`."""
    west, south, east, north = shape.bounds
    across, up = ("longitude", "latitude") if surface.crs else ("x", "y")
    return f"{across} {west:.7g} to {east:.7g}, {up} {south:.7g} to {north:.7g}"


def source_of_names(selection: Selection, id: str | None, merge: str | None) -> str:
    """Where the areas' names come from, in words for `airmarket check`."""
    features = selection.features
    if id or merge:
        return f"the property {id or merge!r}"
    if features.ids is not None:
        return "the features' own ids (or set `id`)"
    if "id" in features.properties.names:
        return "the property 'id' (or set `id`)"
    return "their positions (or set `id`)"


def features_by_name(
    selection: Selection, id: str | None, merge: str | None
) -> dict[str, list[int]]:
    """The features of each area, by the area's name."""
    if merge:
        if id and id != merge:
            selection.warn(f"merged areas are named by {merge!r}, so `id` is unused")
        groups: dict[str, list[int]] = {}
        for row, name in enumerate(_names_from(selection, merge)):
            groups.setdefault(name, []).append(row)
        return groups
    names = _names_from(selection, id) if id else _default_names(selection)
    groups = {}
    for row, name in enumerate(names):
        if name in groups:
            raise InputError(
                f"{selection.place(row)}: duplicate id {name!r}; "
                "name a unique property with `id`, or join them with `merge`"
            )
        groups[name] = [row]
    return groups


def _names_from(selection: Selection, key: str) -> list[str]:
    cells = selection.cells(key)
    for row, cell in enumerate(cells):
        if cell is None:
            raise InputError(f"{selection.place(row)}: it has no {key!r}")
    return [label(cell) for cell in cells]


def _default_names(selection: Selection) -> list[str]:
    """A feature's own id, or else its property id, or else its position in the file."""
    features = selection.features
    nothing: list[Cell] = [None] * len(features.geometries)
    own = nothing if features.ids is None else features.ids
    given = features.properties.cells("id") if "id" in features.properties.names else nothing
    names = []
    for row in selection.rows.tolist():
        cell = given[row] if own[row] is None else own[row]
        names.append(label(row + 1 if cell is None else cell))
    return _numbered(names, selection) if features.ids_may_repeat else names


def _numbered(names: list[str], selection: Selection) -> list[str]:
    """The second "a" becomes "a (2)". Google Earth gives every new polygon the same name."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    example = next(name for name in unique if name not in taken)
    selection.warn(
        f"{len(names) - len(taken):,} placemark(s) repeat a name, and are areas of their own such "
        f'as {example!r}; to join them, set merge = "name"'
    )
    return unique
