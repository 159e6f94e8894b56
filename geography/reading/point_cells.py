"""Places that are written in one cell: WKT, GeoJSON, or a pair of coordinates."""

from __future__ import annotations

import math
import re

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError
from geography.reading.angles import LATITUDE, LONGITUDE, parse_angle
from geography.reading.tables import Table

_NUMBER = r"([+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)"
_WKT_START = r"(?:SRID=\d+;)?POINT\s*Z?M?\s*\(\s*"
_GEOJSON_START = r'\{(?=.*"Point").*"coordinates"\s*:\s*\[\s*'
_GEOMETRY = re.compile(rf"(?:{_WKT_START}|{_GEOJSON_START}){_NUMBER}[\s,]+{_NUMBER}.*", re.I)
_PAIR = re.compile(rf"[(\[]?\s*([+-]?\d+\.\d+)\s*[,; ]\s*{_NUMBER}\s*[)\]]?")
_COMMA_PAIR = re.compile(r"[(\[]?([+-]?\d+,\d+)(?: ?; ?|, | )([+-]?\d+,\d+)[)\]]?")
_COMPASS_PAIRS = (
    re.compile(r"(\d[^NSEW]*[NSEW])[ ,;/]*(\d[^NSEW]*[NSEW])"),
    re.compile(r"([NSEW] ?\d[^NSEW]*?)[ ,;/]*([NSEW] ?\d[^NSEW]*)"),
)
_NO_POINT = (math.nan, math.nan)
_SAMPLE = 20  # rows


def point_column(table: Table) -> str | None:
    """The column that holds points. Geometries are preferred to bare pairs, whose order is open."""
    first_rows = np.arange(min(len(table), _SAMPLE))
    geometries = []
    pairs = []
    for name, column in zip(table.names, table.columns, strict=True):
        texts = [cell for cell in column.take(first_rows).cells() if isinstance(cell, str)]
        if table.names.count(name) > 1:
            continue
        if 2 * sum(bool(_GEOMETRY.fullmatch(text)) for text in texts) > len(first_rows):
            geometries.append(name)
        elif 2 * sum(_point(text, False) is not _NO_POINT for text in texts) > len(first_rows):
            pairs.append(name)
    found = geometries or pairs
    if len(found) > 1:
        raise InputError(
            f"both {found[0]!r} and {found[1]!r} hold points; name the one to use with `point`"
        )
    return found[0] if found else None


def read_point_cells(table: Table, column: str) -> Floats:
    """The points in a column, east first, with NaN where a cell holds none."""
    east_first = bool(re.search(r"(lon|lng).*lat|\bx\W*y\b", table.name(column), re.I))
    texts = table.texts(column)
    xy = np.array([_point(text, east_first) for text in texts], dtype=float)
    if np.isnan(xy).all():
        raise InputError(
            f"the column {column!r} holds no points such as '48.86, 2.33' or 'POINT (2.33 48.86)'"
        )
    if any(_PAIR.fullmatch(text) for text in texts[:_SAMPLE]):
        first = "longitude" if east_first else "latitude"
        table.account.note(f"the pairs in {column!r} have the {first} first")
    table.pass_over(np.isnan(xy).any(axis=1), column, "a point")
    return xy


def declared_system(table: Table, column: str) -> str | None:
    """The coordinate system that the cells name, as in `SRID=27700;POINT (...)`."""
    prefixes = (re.match(r"SRID=(\d+);", text, re.I) for text in table.texts(column))
    systems = {f"EPSG:{prefix[1]}" for prefix in prefixes if prefix}
    if len(systems) > 1:
        raise InputError(f"the points in {column!r} are in different coordinate systems")
    return next(iter(systems), None)


def _point(text: str, east_first: bool) -> tuple[float, float]:
    """WKT and GeoJSON put the longitude first, and a bare pair usually the latitude."""
    geometry = _GEOMETRY.fullmatch(text)
    if geometry:
        return float(geometry[1]), float(geometry[2])
    pair = _PAIR.fullmatch(text) or _COMMA_PAIR.fullmatch(text)
    if pair:
        first, second = (float(part.replace(",", ".")) for part in pair.groups())
        return (first, second) if east_first else (second, first)
    for pattern in _COMPASS_PAIRS:
        pair = pattern.fullmatch(text[:100])
        if pair:
            north, east = sorted(pair.groups(), key=lambda part: "E" in part or "W" in part)
            point = (parse_angle(east, LONGITUDE)[0], parse_angle(north, LATITUDE)[0])
            return _NO_POINT if math.isnan(sum(point)) else point
    return _NO_POINT
