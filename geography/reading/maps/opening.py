"""Opening a map file. Its format is told from its content, and not from its name."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath

from geography.errors import InputError, located
from geography.files import decoded, read_bytes
from geography.reading import archives
from geography.reading.maps import kml
from geography.reading.maps.features import Features, LayerChoice, MapOptions
from geography.reading.maps.json_maps import read_json_map
from geography.reading.maps.side_files import LOG, SHAPEFILE_SIDES, side_files
from geography.reading.maps.sources import Files, Source, from_archive, maps_in

_SHAPEFILE = b"\x00\x00\x27\x0a"  # the bytes that such files start with
_SQLITE = b"SQLite format 3\x00"
_HEAD = 4096  # bytes, enough to tell a format
# A table's first cell may start with a bracket too, as in "[id]" or "<5".
_JSON = re.compile(rb'\s*(?:\{\s*(?:["}]|$)|\[\s*[{\[])')
_XML = re.compile(rb"\s*<(?:\?xml|!|[\w:]*(?:kml|Document|Folder|Placemark)\b|\w+[^,;\t\n]*>\s*<)")


def may_be_table(path: Path, sheet: str | None) -> bool:
    """Whether a file is no map, or is GeoParquet, which is a table too.

    In an archive that holds both maps and tables, `sheet` asks for a table.
    """
    files = _files_of(path)
    with located(path):
        data = archives.gunzipped(files[PurePosixPath(path.name)])
        if not data.startswith(archives.ZIP):
            return _format_of(data, path.suffix) in ("parquet", "table")
        if sheet is not None:
            return True
        members = archives.members(data)
        return all(members[name].startswith(archives.PARQUET) for name in maps_in(members))


def read_features(path: Path, options: MapOptions) -> Features:
    """The features of the layer that `options` asks for."""
    files = _files_of(path)
    name = PurePosixPath(path.name)
    with located(path):
        files[name] = archives.gunzipped(files[name])
        if not files[name]:
            raise InputError("the file is empty")
        whole_names = (path.name, path.stem, path.name.partition(".")[0])
        source = Source(name, files, LayerChoice(options.layer, whole_names))
        if source.data.startswith(archives.ZIP) and options.table.sheet is None:
            source = from_archive(source) or source
        features = _read_map(source, options, path)
    if features is not None:
        return replace(features, facts=(*source.facts, *features.facts))
    from geography.reading.maps.wkt_tables import read_wkt_table

    return read_wkt_table(path, files[name], options)


def _files_of(path: Path) -> Files:
    paths = {path.name: path} | side_files(path)
    return {PurePosixPath(name): read_bytes(each) for name, each in paths.items()}


def _format_of(data: bytes, suffix: str) -> str:
    starts = {"shapefile": _SHAPEFILE, "geopackage": _SQLITE, "parquet": archives.PARQUET}
    for format, start in starts.items():
        if data.startswith(start):
            return format
    if data.startswith(archives.ZIP):
        return "table"
    # Without its zeros and its byte-order mark, the start of UTF-16 or UTF-32 reads as ASCII.
    head = data[:_HEAD].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    if _XML.match(head) or suffix.lower() == ".kml":
        return "kml"
    return "json" if _JSON.match(head) or "json" in suffix.lower() else "table"


def _read_map(source: Source, options: MapOptions, path: Path) -> Features | None:
    """None for a table. GDAL and Arrow are slow to import, so they wait until they are needed."""
    data = source.data
    encoding = options.table.encoding
    format = _format_of(data, source.name.suffix)
    if format == "json":
        options.refuse_others("GeoJSON or TopoJSON", "encoding")
        return read_json_map(decoded(data, path, encoding), source.layer)
    if format == "kml":
        options.refuse_others("KML", "encoding")
        encoding = encoding or kml.declared_encoding(data)
        text = decoded(data, path, encoding)
        return kml.read_kml(text.lstrip(), source.layer)
    if format == "shapefile":
        from geography.reading.maps.gdal_maps import read_shapefile

        options.refuse_others("a Shapefile", "encoding")
        source.layer.among([])
        sides = {suffix: source.beside(source.name.stem + suffix) for suffix in SHAPEFILE_SIDES}
        parts = {suffix: content for suffix, content in sides.items() if content is not None}
        return read_shapefile({".shp": data} | parts, encoding, path)
    if format == "geopackage":
        from geography.reading.maps.gdal_maps import read_geopackage

        options.refuse_others("a GeoPackage")
        return read_geopackage(data, source.beside(source.name.name + LOG), source.layer)
    if format == "parquet":
        from geography.reading.maps.geoparquet import is_geoparquet, read_geoparquet

        if is_geoparquet(data):
            options.refuse_others("GeoParquet", "geometry")
            source.layer.among([])
            return read_geoparquet(data, options.geometry)
    return None
