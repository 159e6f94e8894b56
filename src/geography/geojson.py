"""License areas from GeoJSON."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats, Objects, objects
from geography.errors import InputError, InputWarning, located
from geography.files import read_json
from geography.filters import find_name, matching
from geography.shapes import polygonal
from geography.surface import EARTH, Surface, to_lonlat


@dataclass(frozen=True, eq=False)
class Areas:
    ids: list[str]
    shapes: Objects


def _ring(points: Any) -> Floats:
    try:
        if any(type(number) not in (int, float) for point in points for number in point[:2]):
            raise TypeError
        ring = np.array([point[:2] for point in points], dtype=float).reshape(len(points), 2)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise InputError("a ring of the polygon is not a list of [x, y] numbers") from None
    if len(ring) < 3:
        raise InputError("a ring of the polygon has fewer than three points")
    if not np.isfinite(ring).all():
        raise InputError("a coordinate is not a finite number")
    return ring


def _polygons(geometry: Any) -> list[Any]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in ("Polygon", "MultiPolygon", "GeometryCollection"):
        raise InputError(f"an area must be a GeoJSON Polygon or MultiPolygon, not {kind or geometry!r:.60}")
    key = "geometries" if kind == "GeometryCollection" else "coordinates"
    members = geometry.get(key)
    if not isinstance(members, list) or not members:
        raise InputError(f"the {kind} has no {key}")
    if kind == "GeometryCollection":
        return [polygon for member in members for polygon in _polygons(member)]
    parts = [members] if kind == "Polygon" else members
    if not all(isinstance(rings, list) and rings for rings in parts):
        raise InputError("a polygon is not a list of rings")
    return [shapely.Polygon(_ring(rings[0]), [_ring(hole) for hole in rings[1:]]) for rings in parts]


def parse_area(geometry: Any, surface: Surface, crs: str | None = None) -> tuple[Any, bool]:
    """A valid polygon or multipolygon from a GeoJSON geometry, and whether it needed repair."""
    polygons = _polygons(geometry)
    shape = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    if crs and surface.crs:
        shape = shapely.transform(shape, lambda xy: to_lonlat(xy, crs))
    xy = shapely.get_coordinates(shape)
    surface.check(xy)
    if surface.crs and np.ptp(xy[:, 0]) > 180:
        _check_antimeridian(shape)
    if shape.is_valid:
        return shape, False
    shape = polygonal(shapely.make_valid(shape, method="structure"))
    if shape.is_empty:
        raise InputError("the polygon encloses no area")
    return shape, True


def _check_antimeridian(shape: Any) -> None:
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        lon = shapely.get_coordinates(ring)[:, 0]
        if ((np.abs(np.diff(lon)) > 180) & (np.minimum(np.abs(lon[1:]), np.abs(lon[:-1])) < 179.999)).any():
            raise InputError(
                "an edge spans over 180 degrees of longitude; cut the polygon at the antimeridian, "
                "or add a point along the edge if it does go the long way around"
            )


def _features(document: Any) -> list[dict[str, Any]]:
    if not isinstance(document, dict):
        raise InputError("not GeoJSON: the file must hold one object")
    if document.get("type") == "FeatureCollection":
        features = document.get("features")
        if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
            raise InputError("`features` must be a list of objects")
        return features
    return [document if document.get("type") == "Feature" else {"geometry": document}]


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    given = feature.get("properties")
    own = {"id": feature["id"]} if feature.get("id") is not None else {}
    return {**given, **own} if isinstance(given, dict) else own


def _declared_crs(document: dict[str, Any]) -> str | None:
    if not document.get("crs"):
        return None
    try:
        return str(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        raise InputError("the file's `crs` member names no coordinate system; give `crs` beside `file`") from None


def read_areas(
    path: str | Path,
    surface: Surface = EARTH,
    *,
    where: Mapping[str, Any] | None = None,
    crs: str | None = None,
    id: str | None = None,
) -> Areas:
    """One area for each feature that passes `where`, named by the property `id`, its own id or its position."""
    document = read_json(Path(path))
    with located(path):
        features = _features(document)
        records = [_properties(feature) for feature in features]
        rows = matching(records, where or {}, "property")
        key = find_name(id, {name for record in records for name in record}, "property") if id else "id"
        crs = crs or _declared_crs(document)
        found: dict[str, Any] = {}
        repaired = empty = 0
        for row in rows:
            name = str(records[row].get(key, row + 1))
            with located(f"feature {row + 1}" + (f" ({name})" if key in records[row] else "")):
                if features[row].get("geometry", "nothing") is None:
                    empty += 1
                    continue
                if name in found:
                    raise InputError(f"duplicate id {name!r}; name a property that is unique with `id`")
                found[name], mended = parse_area(features[row].get("geometry", "nothing"), surface, crs)
                repaired += mended
        if not found:
            raise InputError("the file holds no areas")
    if repaired:
        warnings.warn(f"{path}: repaired {repaired} invalid polygon(s)", InputWarning, 2)
    if empty:
        warnings.warn(f"{path}: left out {empty} feature(s) with no geometry", InputWarning, 2)
    return Areas(list(found), objects(list(found.values())))
