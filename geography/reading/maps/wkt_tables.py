"""A table with a column of shapes in well-known text (WKT)."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from geography.errors import InputError, InputWarning, located
from geography.reading import archives
from geography.reading.maps import limits
from geography.reading.maps.features import Features, MapOptions, Properties, WellKnownText
from geography.reading.points import expected_names, points
from geography.reading.table_files import read_table
from geography.reading.table_options import PointOptions
from geography.reading.tables import Table

_START = r"\s*(?:SRID=\d+\s*;\s*)?(?:{})\s*(?:Z|M|ZM)?\s*(?:\(|EMPTY)"
_AREA = re.compile(_START.format("(?:MULTI)?POLYGON|GEOMETRYCOLLECTION"), re.IGNORECASE)
_POINT = re.compile(_START.format("(?:MULTI)?POINT"), re.IGNORECASE)
_SYSTEM = re.compile(r"\s*SRID=(\d+)\s*;", re.IGNORECASE)
_FIRST_ROWS = 1000  # in which the column of shapes must show itself


def read_wkt_table(path: Path, data: bytes, options: MapOptions) -> Features:
    """One feature for each row."""
    # The filter comes later, as for any map, so that it does not move an area's position.
    layout = replace(options.table, where=None)
    if options.layer is not None:
        if layout.sheet is not None:
            raise InputError(f"{path}: `layer` and `sheet` mean the same here, so give only one")
        if data.startswith(archives.ZIP):
            layout = replace(layout, sheet=options.layer)
        else:
            warnings.warn(f"{path}: a table has no layers, so `layer` is unused", InputWarning, 2)
    named = (*options.expected, options.geometry, *(options.table.where or ()))
    if options.points is not None:
        named = (*named, *expected_names(options.points))
    table = read_table(path, layout, data, expected=[name for name in named if name])
    with located(path):
        limits.check_count(len(table), limits.MOST_FEATURES, "features")
        if options.points is not None and not options.geometry:
            names_columns = replace(options.points, crs=None) != PointOptions()
            if names_columns or not shape_columns(table):
                return _from_coordinates(table, options.points)
        column = options.geometry or _only_shape_column(table)
        kept = table.readable()
        facts = (*table.facts(), f"shapes from the column {column!r}")
        if not kept.all():
            table = table.only(np.flatnonzero(kept))
        geometries, crs = _without_systems(table.texts(column))
    return Features(
        "a table",
        geometries,
        Properties(table.names, table.cells, table.name),
        crs=crs,
        lines=table.lines.tolist(),
        semicolons=table.semicolons,
        facts=facts,
    )


def _from_coordinates(table: Table, options: PointOptions) -> Features:
    """A point for each row, in longitude and latitude. No row may be unreadable."""
    found = points(table, options)
    if table.account.skips:
        raise InputError(table.account.first_example())
    if not found.real:
        raise InputError(
            "its x and y are no longitudes and latitudes; name their system with `crs`"
        )
    return Features(
        "a table",
        [{"type": "Point", "coordinates": xy} for xy in found.xy.tolist()],
        Properties(table.names, table.cells, table.name),
        lines=table.lines.tolist(),
        semicolons=table.semicolons,
        facts=tuple(table.facts()),
        converted=True,
    )


def shape_columns(table: Table) -> list[str]:
    """The columns of polygons, or else those of points, without any that repeats another."""
    head = table.only(np.arange(min(len(table), _FIRST_ROWS)))
    columns: dict[tuple[str, ...], str] = {}
    for number, name in enumerate(table.names, 1):
        texts = tuple(cell for cell in head.cells(f"#{number}") if isinstance(cell, str))
        columns.setdefault(texts, name if table.names.count(name) == 1 else f"#{number}")
    for pattern in (_AREA, _POINT):
        holding = [name for texts, name in columns.items() if any(map(pattern.match, texts))]
        if holding:
            return holding
    return []


def _only_shape_column(table: Table) -> str:
    holding = shape_columns(table)
    if not holding:
        raise InputError("not a map file, nor a table with a column of polygons in WKT")
    if len(holding) > 1:
        raise InputError(
            f"both {holding[0]!r} and {holding[1]!r} hold shapes; "
            "name the one to use with `geometry`"
        )
    return holding[0]


def _without_systems(cells: list[str]) -> tuple[list[WellKnownText | None], str | None]:
    """The shapes, and the coordinate system that PostGIS writes before each: "SRID=27700;"."""
    systems = set()
    geometries: list[WellKnownText | None] = []
    for cell in cells:
        system = _SYSTEM.match(cell)
        if system:
            systems.add(f"EPSG:{system[1]}")
        text = cell[system.end() :] if system else cell
        geometries.append(WellKnownText(text) if text else None)
    if len(systems) > 1:
        raise InputError("its rows are in different coordinate systems")
    return geometries, next(iter(systems), None)
