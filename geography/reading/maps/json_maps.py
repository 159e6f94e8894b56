"""GeoJSON and TopoJSON."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError
from geography.files import parse_json
from geography.reading.maps import limits
from geography.reading.maps.features import Features, LayerChoice, Properties, Written

Json = dict[str, Any]


def read_json_map(text: str, layer: LayerChoice) -> Features:
    """The features of GeoJSON, or of one object of TopoJSON."""
    containers = text.count("[") + text.count("{")
    limits.check_count(containers, limits.MOST_IN_TEXT, "points, lists and objects")
    limits.check_count(text.count(","), 4 * limits.MOST_IN_TEXT, "values")
    document = parse_json(text)
    if not isinstance(document, dict):
        raise InputError("not GeoJSON: the file must hold one object")
    if document.get("type") == "Topology":
        return _topojson(document, layer)
    return _geojson(document, layer)


def _geojson(document: Json, layer: LayerChoice) -> Features:
    name = document.get("name")
    layer.among([name] if isinstance(name, str) else [])
    if document.get("type") == "FeatureCollection":
        members = _objects(document.get("features"), "features")
    elif document.get("type") == "Feature":
        members = [document]
    elif "type" in document:
        members = [{"geometry": document}]
    else:
        raise InputError("not GeoJSON: it has no `type`")
    geometries = [member.get("geometry", "nothing") for member in members]
    return _features("GeoJSON", document, members, geometries)


def _objects(members: object, key: str) -> list[Json]:
    if not isinstance(members, list) or not all(isinstance(each, dict) for each in members):
        raise InputError(f"`{key}` must be a list of objects")
    limits.check_count(len(members), limits.MOST_FEATURES, "features")
    return members


def _features(
    format: str, document: Json, members: list[Json], geometries: list[Written]
) -> Features:
    given = [member.get("properties") for member in members]
    records = [record if isinstance(record, dict) else {} for record in given]
    ids = [member.get("id") for member in members]
    return Features(
        format,
        geometries,
        Properties.from_records(records),
        ids=ids if any(id is not None for id in ids) else None,
        crs=_declared_system(document.get("crs")),
    )


def _declared_system(member: Any) -> str | None:
    """The `crs` member of older GeoJSON. One that cannot be read fails unless `crs` is given."""
    if not member:
        return None
    if isinstance(member, str):
        return member
    try:
        if member.get("type") == "EPSG":
            return f"EPSG:{member['properties']['code']}"
        return str(member["properties"]["name"])
    except (KeyError, TypeError, AttributeError):
        return "the file's own `crs` member"


def _topojson(document: Json, layer: LayerChoice) -> Features:
    try:
        name = layer.one_of(list(document["objects"]))
        chosen = document["objects"][name]
        members = _objects(chosen.get("geometries", [chosen]), "geometries")
        topology = _Topology(document)
        geometries = [topology.as_geojson(member) for member in members]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"not valid TopoJSON ({type(error).__name__}: {error})") from None
    features = _features("TopoJSON", document, members, geometries)
    return replace(features, facts=(f"the layer {name!r}",))


class _Topology:
    """The arcs that TopoJSON's shapes share."""

    def __init__(self, document: Json) -> None:
        self._grid = document.get("transform")
        self._arcs = [self._arc(points) for points in document.get("arcs", [])]
        self._points_used = 0

    def as_geojson(self, geometry: Json, depth: int = 0) -> Written:
        """One of the file's geometries, with its coordinates written out."""
        limits.check_count(depth, limits.DEEPEST, "levels of collections")
        kind = geometry.get("type")
        if kind == "GeometryCollection":
            members = [self.as_geojson(each, depth + 1) for each in geometry["geometries"]]
            return {"type": kind, "geometries": [each for each in members if each]}
        if kind in ("Point", "MultiPoint"):
            given = geometry["coordinates"]
            points = [given] if kind == "Point" and given else given
            return {"type": "MultiPoint", "coordinates": self._placed(_array(points)).tolist()}
        if kind in ("Polygon", "MultiPolygon"):
            polygons = [geometry["arcs"]] if kind == "Polygon" else geometry["arcs"]
            rings = [[self._ring(numbers) for numbers in polygon] for polygon in polygons]
            return {"type": "MultiPolygon", "coordinates": rings}
        return {"type": kind} if kind else None

    def _arc(self, points: list[Any]) -> Floats:
        xy = _array(points)
        # On a grid, each point of an arc is a step from the one before.
        return self._placed(xy.cumsum(axis=0)) if self._grid else xy

    def _placed(self, xy: Floats) -> Floats:
        if not self._grid:
            return xy
        with np.errstate(all="ignore"):  # what overflows is refused later, with its feature
            return xy * self._grid["scale"] + self._grid["translate"]

    def _numbered_arc(self, written: float) -> Floats:
        """The numbers -1, -2 and so on stand for the arcs 0, 1 and so on, backward."""
        number = int(written)
        if number != written:
            raise ValueError(f"{written!r:.40} is not the number of an arc")
        return self._arcs[number] if number >= 0 else self._arcs[~number][::-1]

    def _ring(self, numbers: list[int]) -> list[list[float]]:
        arcs = [self._numbered_arc(number) for number in numbers]
        # An arc can be used any number of times, so a small file can stand for a huge map.
        self._points_used += sum(map(len, arcs))
        limits.check_count(self._points_used, limits.MOST_IN_TEXT, "points")
        return np.concatenate(arcs).tolist() if arcs else []


def _array(points: list[Any]) -> Floats:
    return np.array([point[:2] for point in points], dtype=float).reshape(len(points), 2)
