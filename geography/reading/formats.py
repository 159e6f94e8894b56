"""Map files of each format, as features."""

from __future__ import annotations

import json
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely

from geography.errors import InputError, located, suggest
from geography.files import decoded, parse_json, read_bytes
from geography.reading import archives

SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHP, _SQLITE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
_MAPS = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".topojson")


class Features(NamedTuple):
    records: list[dict[str, Any]]
    geometries: list[Any]  # GeoJSON, Shapely shapes or None
    crs: str | None = None


def shapefile_parts(path: Path) -> list[Path]:
    if path.suffix.lower() != ".shp":
        return [path]
    siblings = (
        path.with_suffix(each) for suffix in SHAPEFILE[1:] for each in (suffix, suffix.upper())
    )
    return [path, *{part.suffix.lower(): part for part in siblings if part.is_file()}.values()]


def read_features(path: Path, layer: str | None) -> Features:
    """The format is told from the content. GDAL gets only a private copy of a file that is what it seems to be."""
    files = {PurePosixPath(part.name): read_bytes(part) for part in shapefile_parts(path)}
    with located(path):
        name = PurePosixPath(path.name)
        data = archives.gunzipped(files[name])
        if data.startswith(archives.ZIP) and path.suffix.lower() != ".xlsx":
            files = archives.members(data)
            maps = {
                str(each.with_suffix("")): each for each in files if each.suffix.lower() in _MAPS
            }
            maps = {
                key: each for key, each in maps.items() if each.suffix.lower() == ".shp"
            } or maps
            name, layer = maps[_one_layer(list(maps), layer)], None
            data = files[name]
        if data.startswith(_SHP):
            return _shapefile(
                {
                    each.suffix.lower(): files[each]
                    for each in files
                    if each.with_suffix("") == name.with_suffix("")
                }
            )
        if data.startswith(_SQLITE):
            return _through_gdal({".gpkg": data}, ".gpkg", layer)
        if data.startswith(archives.PARQUET) and (found := _geoparquet(data)):
            return found
        text = (
            ""
            if data.startswith((archives.PARQUET, archives.ZIP))
            else decoded(data, path).lstrip()
        )
        if text.startswith("<"):
            return _kml(text)
        if text.startswith(("{", "[")) or "json" in name.suffix.lower():
            document = parse_json(text)
            topology = isinstance(document, dict) and document.get("type") == "Topology"
            return _topojson(document, layer) if topology else _geojson(document)
    return _wkt_table(path, layer)


def _one_layer(names: list[str], layer: str | None) -> str:
    if layer is not None and layer not in names:
        raise InputError(f"there is no layer {layer!r}; {suggest(layer, names)}")
    if layer is None and len(names) != 1:
        raise InputError(
            f"name one of its layers ({', '.join(names)}) with `layer`"
            if names
            else "it holds no map"
        )
    return layer or names[0]


def _record(feature: dict[str, Any]) -> dict[str, Any]:
    given = feature.get("properties")
    own = {"id": feature["id"]} if feature.get("id") is not None else {}
    return {**given, **own} if isinstance(given, dict) else own


def _geojson(document: Any) -> Features:
    if not isinstance(document, dict):
        raise InputError("not GeoJSON: the file must hold one object")
    features: Any = [document if document.get("type") == "Feature" else {"geometry": document}]
    if document.get("type") == "FeatureCollection":
        features = document.get("features")
        if not isinstance(features, list) or not all(
            isinstance(feature, dict) for feature in features
        ):
            raise InputError("`features` must be a list of objects")
    try:
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else None
    except (KeyError, TypeError):
        crs = "the file's own `crs` member"
    return Features(
        list(map(_record, features)),
        [feature.get("geometry", "nothing") for feature in features],
        crs,
    )


def _topojson(document: dict[str, Any], layer: str | None) -> Features:
    def ring(numbers: list[int]) -> list[Any]:
        return np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in numbers]).tolist()

    def geometry(each: dict[str, Any]) -> Any:
        if each.get("type") not in ("Polygon", "MultiPolygon"):
            return each if each.get("type") else None
        polygons = [each["arcs"]] if each["type"] == "Polygon" else each["arcs"]
        return {
            "type": "MultiPolygon",
            "coordinates": [list(map(ring, rings)) for rings in polygons],
        }

    try:
        arcs = [np.array([point[:2] for point in arc], dtype=float) for arc in document["arcs"]]
        if grid := document.get("transform"):
            arcs = [arc.cumsum(axis=0) * grid["scale"] + grid["translate"] for arc in arcs]
        chosen = document["objects"][_one_layer(list(document["objects"]), layer)]
        features = chosen.get("geometries", [chosen])
        return Features(list(map(_record, features)), list(map(geometry, features)))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"not valid TopoJSON ({type(error).__name__}: {error})") from None


def _kml(text: str) -> Features:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError("not KML: it has a document type")

    def ring(element: Any) -> list[list[float]]:
        points = (element.text or "").replace(", ", ",").split()
        return [[float(number) for number in point.split(",")[:2]] for point in points]

    records, geometries = [], []
    try:
        for mark in ElementTree.fromstring(text).iterfind(".//{*}Placemark"):
            record = {
                "id": mark.get("id") or mark.findtext("{*}name"),
                "name": mark.findtext("{*}name"),
            }
            record |= {
                str(each.get("name")): each.findtext("{*}value")
                for each in mark.iterfind(".//{*}Data")
            }
            record |= {
                str(each.get("name")): each.text for each in mark.iterfind(".//{*}SimpleData")
            }
            polygons = [
                [
                    ring(each)
                    for side in ("outer", "inner")
                    for each in polygon.iterfind(f"{{*}}{side}BoundaryIs//{{*}}coordinates")
                ]
                for polygon in mark.iterfind(".//{*}Polygon")
            ]
            records.append({key: value for key, value in record.items() if value is not None})
            geometries.append(
                {"type": "MultiPolygon", "coordinates": polygons} if polygons else None
            )
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not valid KML ({error})") from None
    return Features(records, geometries)


def _shapefile(parts: Mapping[str, bytes]) -> Features:
    if missing := [suffix for suffix in SHAPEFILE[:3] if suffix not in parts]:
        raise InputError(f"a Shapefile needs its {missing[0]} file beside it")
    return _through_gdal(
        {suffix: parts[suffix] for suffix in SHAPEFILE if suffix in parts}, ".shp", None
    )


def _through_gdal(parts: Mapping[str, bytes], suffix: str, layer: str | None) -> Features:
    import pyogrio

    with tempfile.TemporaryDirectory() as folder:
        for each, content in parts.items():
            Path(folder, "map" + each).write_bytes(content)
        try:
            copy = Path(folder, "map" + suffix)
            layer = _one_layer([name for name, kind in pyogrio.list_layers(copy) if kind], layer)
            with warnings.catch_warnings(action="ignore"):
                about, _, shapes, columns = pyogrio.raw.read(
                    copy, layer=layer, force_2d=True, datetime_as_string=True
                )
        except (RuntimeError, UnicodeError) as error:
            raise InputError(f"cannot be read ({str(error).replace(folder, '')})") from None
    rows = (
        zip(*(column.tolist() for column in columns), strict=True)
        if len(columns)
        else [()] * len(shapes)
    )
    return Features(
        [dict(zip(about["fields"], row, strict=True)) for row in rows],
        _from_wkb(shapes),
        about["crs"],
    )


def _from_wkb(cells: Any) -> list[Any]:
    try:
        return shapely.from_wkb(np.array(cells, dtype=object), on_invalid="fix").tolist()
    except (shapely.errors.ShapelyError, TypeError, NotImplementedError) as error:
        raise InputError(f"a geometry cannot be read ({error})") from None


def _geoparquet(data: bytes) -> Features | None:
    from geography.reading.table_files import parquet_table

    table = parquet_table(data)
    if b"geo" not in (table.schema.metadata or {}):
        return None
    try:
        about = json.loads(table.schema.metadata[b"geo"])
        name = about["primary_column"]
        crs, shapes = about["columns"][name].get("crs"), table[name].to_pylist()
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError("its GeoParquet description cannot be read") from None
    records = (
        table.drop_columns(name).to_pylist() if table.num_columns > 1 else [{} for _ in shapes]
    )
    return Features(records, _from_wkb(shapes), json.dumps(crs) if isinstance(crs, dict) else crs)


def _wkt_table(path: Path, sheet: str | None) -> Features:
    from geography.reading.table_files import read_table

    table = read_table(path, sheet=sheet)
    records = table.records()
    with located(path):
        holding = [
            name
            for name in table.names
            if any("POLYGON" in each[name][:30].upper() for each in records[:50])
        ]
        if len(holding) != 1:
            raise InputError("not a map file, nor a table with one column of polygons in WKT")
        systems, shapes = set(), []
        for line, record in zip(table.lines, records, strict=True):
            srid, _, text = record.pop(holding[0]).rpartition(";")
            systems.add(srid.upper().replace("SRID=", "EPSG:"))
            with np.errstate(all="ignore"):
                shape = (
                    shapely.from_wkt(text, on_invalid="fix")
                    if text.count("(") - text.count("),") < 10**4
                    else None
                )
            if text and shape is None:
                raise InputError(f"line {line}: {text!r:.50} is not a polygon in WKT")
            shapes.append(shape)
        if len(systems := systems - {""}) > 1:
            raise InputError("its rows are in different coordinate systems")
        table.readable()
    return Features(records, shapes, next(iter(systems), None))
