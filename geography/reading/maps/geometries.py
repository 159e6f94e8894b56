"""From geometries as files write them to Shapely's shapes, still in the file's coordinates."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects, objects
from geography.errors import InputError
from geography.reading.maps import limits
from geography.reading.maps.features import WellKnownText, Written

_LINES = ("LineString", "MultiLineString")
_SHALLOW = 5000  # bytes or characters, too few to nest deeply enough to do harm


def as_shape(written: Written) -> shapely.Geometry | None:
    """One geometry, without heights. It may be invalid. A line of GeoJSON comes back empty."""
    if written is None:
        return None
    if isinstance(written, bytes | WellKnownText):
        return _from_well_known(written)
    return _from_geojson(written)


def as_shapes_at_once(written: Sequence[Written]) -> Objects:
    """Ordinary geometries, far more quickly. Each is None if `as_shape` must look at it."""
    shapes = np.full(len(written), None)
    kinds = objects([_kind(each) for each in written])
    readers: dict[str, Callable[[list[Written]], Objects]] = {
        "wkb": _many_from_wkb,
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


def _many_from_wkb(cells: list[bytes]) -> Objects:
    for cell in cells:
        _check_depth_of_wkb(cell)
    return shapely.force_2d(shapely.from_wkb(objects(cells), on_invalid="ignore"))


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


def _polygon(rings: Any) -> shapely.Polygon:
    if not isinstance(rings, list):
        raise InputError("a polygon is not a list of rings")
    if not rings or rings[0] == []:
        return shapely.Polygon()
    holes = [_ring(points) for points in rings[1:] if points != []]
    return shapely.polygons(_ring(rings[0]), holes or None)


def _ring(points: Any) -> shapely.LinearRing:
    xy = _coordinates(points)
    if not len(xy):
        raise InputError("a polygon is not a list of rings")
    # Simplified maps have islands that shrank to a point or a line. Repair drops them.
    return shapely.linearrings(xy if len(xy) > 2 else np.resize(xy, (4, 2)))


def _from_well_known(written: bytes | WellKnownText) -> shapely.Geometry | None:
    try:
        with np.errstate(all="ignore"):
            if isinstance(written, bytes):
                _check_depth_of_wkb(written)
                return shapely.force_2d(shapely.from_wkb(written, on_invalid="fix"))
            _check_depth_of_wkt(written)
            shape = shapely.from_wkt(str(written), on_invalid="fix")
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(f"its geometry cannot be read ({error})") from None
    if shape is None:
        raise InputError(f"{written!r:.50} is not a polygon or a point in WKT")
    return shapely.force_2d(shape)


# GEOS reads collections by recursion, so one that nests very deeply would kill the process.


def _check_depth_of_wkt(text: str) -> None:
    if len(text) < _SHALLOW:
        return
    characters = np.frombuffer(text.encode(errors="replace"), np.uint8)
    brackets = characters[(characters == ord("(")) | (characters == ord(")"))]
    depths = np.where(brackets == ord("("), 1, -1).cumsum()
    limits.check_count(depths.max(initial=0), limits.DEEPEST, "levels of collections")


def _check_depth_of_wkb(data: bytes) -> None:
    if len(data) < _SHALLOW:
        return
    unread = [1]  # how many members each open collection still has
    position = 0
    try:
        while unread:
            if not unread[-1]:
                unread.pop()
                continue
            unread[-1] -= 1
            position, members = _past_geometry(data, position)
            unread.append(members)
            limits.check_count(len(unread), limits.DEEPEST, "levels of collections")
    except (struct.error, KeyError, IndexError):
        raise InputError("its geometry cannot be read (it is not WKB)") from None


def _past_geometry(data: bytes, position: int) -> tuple[int, int]:
    """Where the next header of WKB starts, and how many members this geometry has."""
    integer = struct.Struct({0: ">I", 1: "<I"}[data[position]])
    (code,) = integer.unpack_from(data, position + 1)
    # ISO marks heights and measures by thousands. PostGIS has bits for them, and for a system.
    thousands, kind = divmod(code & 0xFFFF, 1000)
    has_height = thousands in (1, 3) or bool(code & 0x80000000)
    has_measure = thousands in (2, 3) or bool(code & 0x40000000)
    point_size = 8 * (2 + has_height + has_measure)
    position += 9 if code & 0x20000000 else 5
    if kind == 1:  # a point
        return position + point_size, 0
    (count,) = integer.unpack_from(data, position)
    position += 4
    if kind in (2, 8):  # a line or an arc
        return position + count * point_size, 0
    if kind != 3:  # a collection of some kind
        return position, count
    for _ in range(count):  # a polygon's rings
        (points,) = integer.unpack_from(data, position)
        position += 4 + points * point_size
    return position, 0


def simple_parts(shapes: Objects, kind: shapely.GeometryType) -> tuple[Objects, Ints]:
    """The points or polygons in these shapes, however they are nested, and the row of each."""
    parts = shapes
    rows = np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, owners = shapely.get_parts(parts, return_index=True)
        rows = rows[owners]
    wanted = (shapely.get_type_id(parts) == kind) & ~shapely.is_empty(parts)
    return parts[wanted], rows[wanted]
