"""Finding the one map to read, with its side files, in a folder or a zip archive."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import PurePosixPath

from geography.errors import InputError, suggest
from geography.reading import archives
from geography.reading.maps.features import LayerChoice
from geography.reading.maps.side_files import LOG

# In an archive, the maps of the first of these groups that it has are its layers.
_ARCHIVED = (
    (".shp",),
    (".gpkg", ".geojson", ".json", ".kml", ".topojson"),
    (".parquet", ".geoparquet"),
)

Files = dict[PurePosixPath, bytes]


@dataclass(frozen=True)
class Source:
    """One map, with the files around it in its folder or archive."""

    name: PurePosixPath
    files: Files
    layer: LayerChoice
    facts: tuple[str, ...] = ()

    @property
    def data(self) -> bytes:
        """The content of the map's main file."""
        return self.files[self.name]

    def beside(self, name: str) -> bytes | None:
        """The content of a file in the same folder, whose name may be in any case."""
        exact = self.name.with_name(name)
        alike = (each for each in self.files if str(each).lower() == str(exact).lower())
        return self.files.get(exact if exact in self.files else next(alike, exact))


def maps_in(members: Files) -> list[PurePosixPath]:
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
    if name.suffix.lower() != ".json" or b"\0" in content[:4]:
        return False
    return b'"coordinates"' not in content and b'"arcs"' not in content


def from_archive(archive: Source) -> Source | None:
    """The map in a zip file that `layer` names, as "member", "member/layer" or "layer"."""
    members = archives.members(archive.data)
    maps = maps_in(members)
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
    return Source(name, members, layer, (f"{name} in the archive{others}",))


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
