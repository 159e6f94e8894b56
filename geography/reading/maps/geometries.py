"""From geometries as files write them to Shapely's shapes, still in the file's coordinates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects, objects
from geography.errors import InputError
from geography.reading.maps import limits
from geography.reading.maps.features import WellKnownText, Written
from geography.reading.maps.well_known import from_well_known, many_from_wkb

_LINES = ("LineString", "MultiLineString")


def as_shape(written: Written) -> shapely.Geometry | None:
    """One geometry, without heights. It may be invalid. A line of GeoJSON comes back empty."""
    if written is None:
        return None
    if isinstance(written, bytes | WellKnownText):
        return from_well_known(written)
    return _from_geojson(written)


def as_shapes_at_once(written: Sequence[Written]) -> Objects:
    """Ordinary geometries, far more quickly. Each is None if `as_shape` must look at it."""
    shapes = np.full(len(written), None)
    kinds = objects([_kind(each) for each in written])
    readers: dict[str, Callable[[list[Written]], Objects]] = {
        "wkb": many_from_wkb,
        "polygon": _many_polygons,
        "point": _many_points,
    }
    for kind, read in readers.items():
        rows = np.flatnonzero(kinds == kind)
        if not len(rows):
            continue
        try:
            with np.errstate(all="ignore"):
                shapes[rows] = read([written[row] for row in rows.tolist()])
        except (TypeError, ValueError, LookupError, NotImplementedError):
            continue
    return shapes


def _kind(written: Written) -> str | None:
    if isinstance(written, bytes):
        return "wkb"
    kind = written.get("type") if isinstance(written, dict) else None
    if kind in ("Polygon", "MultiPolygon"):
        return "polygon"
    return "point" if kind == "Point" else None


def _many_points(geometries: list[dict[str, Any]]) -> Objects:
    return shapely.points(_coordinates([each["coordinates"] for each in geometries]))


def _many_polygons(geometries: list[dict[str, Any]]) -> Objects:
    shapes = [
        each["coordinates"] if each["type"] == "MultiPolygon" else [each["coordinates"]]
        for each in geometries
    ]
    polygons = list(chain.from_iterable(shapes))
    rings = list(chain.from_iterable(polygons))
    xy = _coordinates(list(chain.from_iterable(rings)))
    offsets = [_offsets(rings, least=4), _offsets(polygons, least=1), _offsets(shapes, least=1)]
    first_points = xy[offsets[0][:-1]]
    last_points = xy[offsets[0][1:] - 1]
    if (first_points != last_points).any():
        raise ValueError("a ring is not closed")
    return shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, xy, offsets)


def _offsets(lists: list[Any], least: int) -> Ints:
    lengths = np.array(list(map(len, lists)))
    if lengths.min() < least:
        raise ValueError("a list is too short")
    return np.append(0, lengths.cumsum())


def _coordinates(points: Any) -> Floats:
    try:
        if set(map(len, points)) - {2}:
            points = [point[:2] for point in points]
        numbers = list(chain.from_iterable(points))
        if set(map(type, numbers)) - {int, float}:
            raise TypeError
        xy = np.array(numbers, dtype=float).reshape(len(points), 2)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError("a ring or a point is not made of [x, y] numbers") from None
    if not (np.abs(xy) < 1e100).all():
        raise InputError("a coordinate is not a finite number")
    return xy


def _from_geojson(geometry: Any, depth: int = 0) -> shapely.Geometry:
    limits.check_count(depth, limits.DEEPEST, "levels of collections")
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind in _LINES:
        return shapely.LineString()
    if kind not in ("Point", "MultiPoint", "Polygon", "MultiPolygon", "GeometryCollection"):
        raise InputError(
            f"a shape must be GeoJSON, such as a Polygon or MultiPolygon, "
            f"not {kind or geometry!r:.60}"
        )
    key = "geometries" if kind == "GeometryCollection" else "coordinates"
    members = geometry.get(key)
    if not isinstance(members, list):
        raise InputError(f"the {kind} has no {key}")
    if not members:
        return shapely.GeometryCollection()
    if kind == "GeometryCollection":
        return shapely.geometrycollections([_from_geojson(each, depth + 1) for each in members])
    if kind in ("Point", "MultiPoint"):
        return shapely.multipoints(_coordinates([members] if kind == "Point" else members))
    polygons = [members] if kind == "Polygon" else members
    return shapely.multipolygons([_polygon(rings) for rings in polygons])


def _polygon(rings: object) -> shapely.Polygon:
    if not isinstance(rings, list):
        raise InputError("a polygon is not a list of rings")
    if not rings or rings[0] == []:
        return shapely.Polygon()
    holes = [_ring(points) for points in rings[1:] if points != []]
    return shapely.polygons(_ring(rings[0]), holes or None)


def _ring(points: object) -> shapely.LinearRing:
    xy = _coordinates(points)
    if not len(xy):
        raise InputError("a polygon is not a list of rings")
    # Simplified maps have islands that shrank to a point or a line. Repair drops them.
    return shapely.linearrings(xy if len(xy) > 2 else np.resize(xy, (4, 2)))


def simple_parts(shapes: Objects, kind: shapely.GeometryType) -> tuple[Objects, Ints]:
    """The points or polygons in these shapes, however they are nested, and the row of each."""
    parts = shapes
    rows = np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, owners = shapely.get_parts(parts, return_index=True)
        rows = rows[owners]
    wanted = (shapely.get_type_id(parts) == kind) & ~shapely.is_empty(parts)
    return parts[wanted], rows[wanted]
