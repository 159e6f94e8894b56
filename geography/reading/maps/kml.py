"""KML. Its folders and documents are its layers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from geography.errors import InputError
from geography.reading.maps import limits
from geography.reading.maps.features import Cell, Features, LayerChoice, Properties, Written


@dataclass(frozen=True)
class _Placemark:
    """A placemark, and the names of the folders around it, from the outermost in."""

    element: Element
    folders: tuple[str, ...]


def declared_encoding(data: bytes) -> str | None:
    """The encoding that XML declares, unless it is UTF-8 anyway, as editors often leave it."""
    declaration = re.match(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""", data[:300])
    if declaration is None or declaration[1].lower().startswith(b"utf"):
        return None
    with suppress(UnicodeDecodeError):
        data.decode()
        return None
    return declaration[1].decode()


def read_kml(text: str, layer: LayerChoice) -> Features:
    """The placemarks of one folder, with those of the folders in it, or else all of them."""
    root = _parse(text)
    placemarks = list(_placemarks(root))
    limits.check_count(len(placemarks), limits.MOST_FEATURES, "features")
    if not placemarks:
        raise InputError(_why_empty(root))
    chosen, facts = _of_layer(placemarks, layer)
    links = len(root.findall(".//{*}NetworkLink"))
    if links:
        facts.append(f"{links:,} link(s) to other files, which are not followed")

    fields = root.iterfind(".//{*}SimpleField")
    typed = {field.get("name") for field in fields if field.get("type") in ("float", "double")}
    records = [_record(element, typed) for element in chosen]
    ids = [
        record.get("id") or element.get("id") or _name(element)
        for element, record in zip(chosen, records, strict=True)
    ]
    shapes = _Shapes()
    geometries = [shapes.of(element, row) for row, element in enumerate(chosen)]
    properties = Properties.from_records(records)
    return Features("KML", geometries, properties, ids, ids_may_repeat=True, facts=tuple(facts))


def _parse(text: str) -> Element:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError("not KML: it has a document type")
    limits.check_count(text.count("<") - text.count("</"), limits.MOST_IN_TEXT, "elements")
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not valid KML ({error})") from None


def _why_empty(root: Element) -> str:
    if root.find(".//{*}NetworkLink") is not None:
        return "the file only links to other files, which are not followed; name one of those"
    return "the file holds no areas or sites: it is XML, but has no placemark of KML"


def _kind(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _name(element: Element) -> str | None:
    return element.findtext("{*}name", "").strip() or None


def _placemarks(
    element: Element, folders: tuple[str, ...] = (), depth: int = 0
) -> Iterator[_Placemark]:
    limits.check_count(depth, limits.DEEPEST, "levels of folders")
    kind = _kind(element)
    if kind == "Placemark":
        yield _Placemark(element, folders)
        return
    name = _name(element) if kind in ("Folder", "Document") else None
    inner = (*folders, name) if name else folders
    for child in element:
        yield from _placemarks(child, inner, depth + 1)


def _layer_names(folders: tuple[str, ...]) -> Iterator[str]:
    """The layers that a folder is part of: "a", "b" and "a/b" for a folder b in a folder a."""
    yield from folders
    for start in range(len(folders) - 1):
        for end in range(start + 2, min(start + 4, len(folders)) + 1):
            yield "/".join(folders[start:end])


def _of_layer(placemarks: list[_Placemark], layer: LayerChoice) -> tuple[list[Element], list[str]]:
    """The placemarks that `layer` asks for, and a fact that says where they are from."""
    paths = list(dict.fromkeys(placemark.folders for placemark in placemarks))
    if layer.wanted is not None:
        name = layer.among(dict.fromkeys(name for path in paths for name in _layer_names(path)))
        paths = [path for path in paths if name is None or name in _layer_names(path)]
    wanted = set(paths)
    chosen = [placemark.element for placemark in placemarks if placemark.folders in wanted]
    shown = ", ".join(repr("/".join(path)) for path in paths[:5])
    if len(paths) > 1:
        return chosen, [f"{len(paths):,} folders together, such as {shown} (`layer` picks one)"]
    return chosen, [f"the folder {shown}"] if paths[0] else []


def _record(placemark: Element, typed: set[str | None]) -> dict[str, Cell]:
    """A placemark's name and data. `typed` names the fields that the file declares as numbers."""
    record: dict[str, Cell] = {"name": _name(placemark)}
    for data in placemark.iterfind(".//{*}Data"):
        record[str(data.get("name"))] = data.findtext("{*}value", "").strip() or None
    for data in placemark.iterfind(".//{*}SimpleData"):
        name = str(data.get("name"))
        record[name] = (data.text or "").strip() or None
        if name in typed and record[name]:
            with suppress(ValueError):
                record[name] = float(record[name])
    return record


class _Shapes:
    """Turns placemarks into GeoJSON, and counts their points against the limit."""

    def __init__(self) -> None:
        self._points_read = 0

    def of(self, placemark: Element, row: int) -> Written:
        """Its polygons, if it has any, since a point beside them only places the label."""
        try:
            polygons = [self._rings(each) for each in placemark.iterfind(".//{*}Polygon")]
            marks = placemark.iterfind(".//{*}Point/{*}coordinates")
            points = [point for mark in marks for point in self._points(mark)]
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"feature {row + 1}: not valid KML ({error!s:.100})") from None
        if polygons:
            return {"type": "MultiPolygon", "coordinates": polygons}
        return {"type": "MultiPoint", "coordinates": points} if points else None

    def _rings(self, polygon: Element) -> list[list[list[float]]]:
        rings: list[list[list[float]]] = []
        for side in ("outerBoundaryIs", "innerBoundaryIs"):
            for boundary in polygon.iterfind("{*}" + side):
                rings += map(self._points, boundary.iterfind(".//{*}coordinates"))
        return rings

    def _points(self, coordinates: Element) -> list[list[float]]:
        text = (coordinates.text or "").replace(", ", ",").replace(" ,", ",")
        written = text.split(maxsplit=limits.MOST_IN_TEXT)
        self._points_read += len(written)
        limits.check_count(self._points_read, limits.MOST_IN_TEXT, "points")
        return [_point(each) for each in written]


def _point(written: str) -> list[float]:
    numbers = written.rstrip(",").split(",", 3)
    if len(numbers) not in (2, 3):
        raise ValueError(f"{written!r:.40} is not longitude,latitude or longitude,latitude,height")
    return [float(numbers[0]), float(numbers[1])]
