"""From a geometry as it was written to a valid polygon or multipolygon."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats
from geography.coordinates import to_lonlat
from geography.errors import InputError
from geography.shapes import polygonal
from geography.surface import Surface, cut_at_antimeridian

_DEEPEST = 20  # collections within collections


def _ring(points: Any) -> Floats:
    try:
        if set(map(len, points)) - {2}:
            points = [point[:2] for point in points]
        numbers = list(chain.from_iterable(points))
        if set(map(type, numbers)) - {int, float}:
            raise TypeError
        ring = np.array(numbers, dtype=float).reshape(len(points), 2)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError("a ring of the polygon is not a list of [x, y] numbers") from None
    if len(ring) < 3:
        raise InputError("a ring of the polygon has fewer than three points")
    if not (np.abs(ring) < 1e100).all():
        raise InputError("a coordinate is not a finite number")
    return ring


def _from_geojson(geometry: Any, depth: int = 0) -> list[Any]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in ("Polygon", "MultiPolygon", "GeometryCollection") or depth > _DEEPEST:
        raise InputError(
            f"an area must be a GeoJSON Polygon or MultiPolygon, not {kind or geometry!r:.60}"
        )
    key = "geometries" if kind == "GeometryCollection" else "coordinates"
    members = geometry.get(key)
    if not isinstance(members, list) or not members:
        raise InputError(f"the {kind} has no {key}")
    if kind == "GeometryCollection":
        areas = [
            each
            for each in members
            if not isinstance(each, dict) or each.get("type") not in ("Point", "LineString")
        ]
        return [
            polygon for member in areas or members for polygon in _from_geojson(member, depth + 1)
        ]
    parts = [members] if kind == "Polygon" else members
    if not all(isinstance(rings, list) and rings for rings in parts):
        raise InputError("a polygon is not a list of rings")
    return [
        shapely.polygons(_ring(shell), [shapely.linearrings(_ring(hole)) for hole in holes] or None)
        for shell, *holes in parts
    ]


def sound_polygons(geometries: list[Any], surface: Surface) -> list[Any]:
    """GeoJSON polygons all at once, which is far quicker. Each is None if `parse_area` must look at it."""
    try:
        shapes = [
            each["coordinates"] if each["type"] == "MultiPolygon" else [each["coordinates"]]
            for each in geometries
        ]
        parts = list(chain.from_iterable(shapes))
        rings = list(chain.from_iterable(parts))
        points = list(chain.from_iterable(rings))
        xy = _ring(points)
        starts = [
            np.append(0, np.cumsum(list(map(len, level)))) for level in (rings, parts, shapes)
        ]
        if {each["type"] for each in geometries} - {"Polygon", "MultiPolygon"} or np.diff(
            starts[0]
        ).min() < 4:
            raise ValueError
        if (
            min(np.diff(level).min() for level in starts) < 1
            or (xy[starts[0][:-1]] != xy[starts[0][1:] - 1]).any()
        ):
            raise ValueError
        surface.check(xy)
        made = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, xy, starts)
    except (TypeError, ValueError, KeyError):
        return [None] * len(geometries)
    west, _, east, _ = shapely.bounds(made).T
    made = np.where(np.diff(starts[2]) == 1, shapely.get_geometry(made, 0), made)
    made[~shapely.is_valid(made) | (east - west > 180)] = None
    return made.tolist()


def parse_area(geometry: Any, surface: Surface, crs: str | None = None) -> tuple[Any, bool]:
    """From GeoJSON or a Shapely shape; and whether it needed repair."""
    if isinstance(geometry, shapely.Geometry):
        parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(geometry)))
        if not (
            polygons := list(parts[(shapely.get_type_id(parts) == 3) & ~shapely.is_empty(parts)])
        ):
            raise InputError(f"an area must be a polygon, not a {geometry.geom_type}")
    else:
        polygons = _from_geojson(geometry)
    shape = polygons[0] if len(polygons) == 1 else shapely.multipolygons(polygons)
    if crs and surface.crs:
        shape = shapely.transform(shape, lambda xy: to_lonlat(xy, crs))
    xy = shapely.get_coordinates(shape)
    surface.check(xy)
    written = shape
    if surface.crs and xy[:, 0].max() - xy[:, 0].min() > 180:
        shape = _split_at_antimeridian(shape)
    if shape.is_valid and not shape.is_empty:
        return shape, shape is not written and not written.is_valid
    shape = polygonal(shapely.make_valid(shape, method="structure"))
    if shape.is_empty:
        raise InputError("the polygon encloses no area")
    return shape, True


def _split_at_antimeridian(shape: Any) -> Any:
    """An edge that joins longitudes near 180 and -180 goes the short way."""

    def crosses(ring: Any) -> bool:
        lon = shapely.get_coordinates(ring)[:, 0]
        nearer = np.minimum(np.abs(lon[1:]), np.abs(lon[:-1]))[np.abs(np.diff(lon)) > 180]
        if (nearer < 120).any():
            raise InputError(
                "an edge spans over 180 degrees of longitude; cut the polygon at the antimeridian, "
                "or add a point along the edge if it does go the long way around"
            )
        return bool((nearer < 179.999).any())

    polygons = [shapely.get_rings(part) for part in shapely.get_parts(shape)]
    if not any([crosses(ring) for rings in polygons for ring in rings]):  # noqa: C419 - every ring is checked
        return shape
    filled = [
        [cut_at_antimeridian(shapely.get_coordinates(ring)[:-1]) for ring in rings]
        for rings in polygons
    ]
    return shapely.union_all(
        [shell.difference(shapely.union_all(holes)) for shell, *holes in filled]
    )
