"""Opening a map file. Its format is told from its content, and not from its name."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from geography.errors import InputError, located, suggest
from geography.files import decoded, read_bytes
from geography.reading import archives
from geography.reading.maps import kml
from geography.reading.maps.features import Features, LayerChoice, MapOptions
from geography.reading.maps.json_maps import read_json_map
from geography.reading.maps.side_files import LOG, SHAPEFILE_SIDES, side_files

_SHAPEFILE = b"\x00\x00\x27\x0a"  # the bytes that such files start with
_SQLITE = b"SQLite format 3\x00"
_HEAD = 4096  # bytes, enough to tell a format
# A table's first cell may start with a bracket too, as in "[id]" or "<5".
_JSON = re.compile(rb'\s*(?:\{\s*(?:["}]|$)|\[\s*[{\[])')
_XML = re.compile(rb"\s*<(?:\?xml|!|[\w:]*(?:kml|Document|Folder|Placemark)\b|\w+[^,;\t\n]*>\s*<)")
# In an archive, the maps of the first of these groups that it has are its layers.
_ARCHIVED = (
    (".shp",),
    (".gpkg", ".geojson", ".json", ".kml", ".topojson"),
    (".parquet", ".geoparquet"),
)

Files = dict[PurePosixPath, bytes]


@dataclass(frozen=True)
class _Source:
    """One map, with the files around it in its folder or archive."""

    name: PurePosixPath
    files: Files
    layer: LayerChoice
    facts: tuple[str, ...] = ()

    @property
    def data(self) -> bytes:
        return self.files[self.name]

    def beside(self, name: str) -> bytes | None:
        """The content of a file in the same folder, whose name may be in any case."""
        exact = self.name.with_name(name)
        alike = (each for each in self.files if str(each).lower() == str(exact).lower())
        return self.files.get(exact if exact in self.files else next(alike, exact))


def may_be_table(path: Path) -> bool:
    """Whether a file is no map, or is GeoParquet, which is a table too."""
    files = _files_of(path)
    with located(path):
        data = archives.gunzipped(files[PurePosixPath(path.name)])
        if not data.startswith(archives.ZIP):
            return _format_of(data, path.suffix) in ("parquet", "table")
        members = archives.members(data)
        return all(members[name].startswith(archives.PARQUET) for name in _maps_in(members))


def read_features(path: Path, options: MapOptions) -> Features:
    """The features of the layer that `options` asks for."""
    files = _files_of(path)
    name = PurePosixPath(path.name)
    with located(path):
        files[name] = archives.gunzipped(files[name])
        if not files[name]:
            raise InputError("the file is empty")
        whole_names = (path.name, path.stem, path.name.partition(".")[0])
        source = _Source(name, files, LayerChoice(options.layer, whole_names))
        if source.data.startswith(archives.ZIP):
            source = _from_archive(source) or source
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


def _read_map(source: _Source, options: MapOptions, path: Path) -> Features | None:
    """None for a table. GDAL and Arrow are slow to import, so they wait until they are needed."""
    data = source.data
    encoding = options.table.encoding
    format = _format_of(data, source.name.suffix)
    if format == "json":
        options.refuse_others("GeoJSON or TopoJSON", "encoding")
        return read_json_map(
            decoded(data.decode(encoding).encode() if encoding else data, path), source.layer
        )
    if format == "kml":
        options.refuse_others("KML", "encoding")
        encoding = encoding or kml.declared_encoding(data)
        text = decoded(data.decode(encoding).encode() if encoding else data, path)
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


def _maps_in(members: Files) -> list[PurePosixPath]:
    """The members of an archive that are maps. A workbook has none."""
    # A study keeps a GeoPackage and its log in an archive, whatever the GeoPackage is called.
    logged = [name for name in members if PurePosixPath(f"{name}{LOG}") in members]
    suffixes = {suffix for group in _ARCHIVED for suffix in group}
    return [
        name
        for name, content in members.items()
        if (name.suffix.lower() in suffixes or name in logged) and not _is_other_json(name, content)
    ]


def _is_other_json(name: PurePosixPath, content: bytes) -> bool:
    """Downloads often come with a description in JSON."""
    if name.suffix.lower() != ".json" or b"\0" in content[:_HEAD]:
        return False
    return b'"coordinates"' not in content and b'"arcs"' not in content


def _from_archive(archive: _Source) -> _Source | None:
    """The map in a zip file that `layer` names, as "member", "member/layer" or "layer"."""
    members = archives.members(archive.data)
    maps = _maps_in(members)
    if not maps:
        return None
    wanted = archive.layer.wanted
    name, inner = _named_member(maps, wanted) if wanted else (None, None)
    if name is None:
        name = _only_member(maps, wanted)
        inner = wanted
    prefix = f"{name.with_suffix('')}/" if len(maps) > 1 else ""
    layer = LayerChoice(inner, (*_names_of(name), *archive.layer.file_names), prefix)
    others = f", one of {len(maps):,} maps there (`layer` picks one)" if len(maps) > 1 else ""
    return _Source(name, members, layer, (f"{name} in the archive{others}",))


def _names_of(member: PurePosixPath) -> tuple[str, ...]:
    """What a user may call a member, from the most exact name on."""
    return str(member), str(member.with_suffix("")), member.name, member.stem


def _preferred(maps: list[PurePosixPath]) -> list[PurePosixPath]:
    groups = ([name for name in maps if name.suffix.lower() in group] for group in _ARCHIVED)
    return next(filter(None, groups), maps)


def _named_member(
    maps: list[PurePosixPath], wanted: str
) -> tuple[PurePosixPath | None, str | None]:
    """The member that `wanted` names or starts with, and the layer to look for in that member."""
    folded = wanted.casefold()
    for exactness in range(4):
        names = {member: _names_of(member)[exactness].casefold() for member in maps}
        alike = _preferred([member for member, name in names.items() if name == folded])
        if len(alike) > 1:
            raise InputError(f"the layer {wanted!r} may be {alike[0]} or {alike[1]}; name it so")
        if alike:
            return alike[0], wanted
    for member in maps:
        for name in _names_of(member):
            if wanted.startswith(name + "/"):
                return member, wanted.removeprefix(name + "/")
    return None, None


def _only_member(maps: list[PurePosixPath], wanted: str | None) -> PurePosixPath:
    preferred = maps if wanted else _preferred(maps)
    if len(preferred) == 1:
        return preferred[0]
    names = [str(member.with_suffix("")) for member in maps]
    if len(set(names)) < len(names):
        names = list(map(str, maps))
    if wanted:
        raise InputError(f"there is no layer {wanted!r}; {suggest(wanted, names)}")
    raise InputError(f"name one of its layers ({', '.join(names[:20])}) with `layer`")
