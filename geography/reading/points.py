"""The places in a table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from geography.arrays import Floats
from geography.coordinates import to_lonlat
from geography.errors import InputError
from geography.reading.tables import Table
from geography.surface import EARTH

_LON = (
    "longitude",
    "lon",
    "lng",
    "long",
    "londeg",
    "longitudedeg",
    "londd",
    "decimallongitude",
    "intptlong",
)
_LAT = ("latitude", "lat", "latdeg", "latitudedeg", "latdd", "decimallatitude", "intptlat")
_X, _Y = ("x", "easting", "xcoord"), ("y", "northing", "ycoord")
_NUMBER = r"([+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)"
# WKT and GeoJSON put the longitude first. A bare pair has the latitude first, unless its column's name says otherwise.
_GEOMETRY = re.compile(
    rf'(?:POINT\s*Z?\s*\(\s*|\{{(?=.*"Point").*"coordinates"\s*:\s*\[\s*){_NUMBER}[\s,]+{_NUMBER}.*',
    re.I,
)
_PAIR = re.compile(rf"[(\[]?\s*([+-]?\d+\.\d+)\s*[,; ]\s*{_NUMBER}\s*[)\]]?")


class Points(NamedTuple):
    xy: Floats  # NaN in a row that cannot be read
    real: bool  # longitude and latitude
    columns: list[str]


def find_points(table: Table, keys: Mapping[str, Any]) -> Points | None:
    """`keys` may give `lat` and `lon`, `x` and `y`, `point`, `crs` and `west_positive`."""
    found = None if keys.get("point") else _in_two_columns(table, keys)
    if (found := found or _in_one_cell(table, keys.get("point"))) is None:
        return None
    xy, known = found.xy, ~np.isnan(found.xy[:, 0] + found.xy[:, 1])
    if keys.get("west_positive"):
        xy[:, 0] *= -1
    if keys.get("crs"):
        xy[known] = to_lonlat(xy[known], keys["crs"])
    if real := found.real or bool(keys.get("crs")):
        EARTH.check(xy if known.all() else xy[known])
    return Points(xy, real, found.columns)


def points(table: Table, keys: Mapping[str, Any]) -> Points:
    if (found := find_points(table, keys)) is None:
        raise InputError(
            f"no coordinates among the columns {table.names[:30]}; name them with lat and lon, or x and y"
        )
    return found


def _in_two_columns(table: Table, keys: Mapping[str, Any]) -> Points | None:
    flat = bool(keys.get("x") or keys.get("y"))
    east = None if flat else keys.get("lon") or table.among(_LON)
    north = None if flat else keys.get("lat") or table.among(_LAT)
    if not (real := bool(east and north)):
        if keys.get("lat") or keys.get("lon"):
            raise InputError("name both `lat` and `lon`")
        east, north = keys.get("x") or table.among(_X), keys.get("y") or table.among(_Y)
    if not (east and north):
        return None
    return Points(
        np.column_stack([table.numbers(name, degrees=real) for name in (east, north)]),
        real,
        [east, north],
    )


def _in_one_cell(table: Table, column: str | None) -> Points | None:
    head = table.only(list(range(min(len(table), 20))))
    for pattern in (_GEOMETRY, _PAIR):
        names = (
            [column] if column else [name for name in table.names if table.names.count(name) == 1]
        )
        likely = [
            name
            for name in names
            if 2 * sum(bool(pattern.fullmatch(c)) for c in head.texts(name)) > len(head)
        ]
        if len(likely) > 1:
            raise InputError(
                f"both {likely[0]!r} and {likely[1]!r} hold points; name the one to use with `point`"
            )
        for name in likely:
            cells = (pattern.fullmatch(cell) for cell in table.texts(name))
            xy = np.array(
                [cell.groups() if cell else ("nan", "nan") for cell in cells], dtype=float
            )
            table.pass_over(np.isnan(xy[:, 0]), name, "a point")
            east_first = pattern is _GEOMETRY or re.search(r"(lon|lng).*lat|\bx\W*y\b", name, re.I)
            return Points(xy if east_first else xy[:, ::-1].copy(), True, [name])
    if column:
        raise InputError(
            f"the column {column!r} holds no points such as '48.86, 2.33' or 'POINT (2.33 48.86)'"
        )
    return None
