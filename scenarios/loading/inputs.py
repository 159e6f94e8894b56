"""The files that a scenario names: finding them, and noting what they held."""

from __future__ import annotations

import hashlib
import io
import zipfile
from collections.abc import Callable, Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from geography.errors import InputError
from geography.files import read_bytes
from geography.reading.maps.side_files import side_files
from scenarios.loading import datasets
from scenarios.loading.documents import Document, texts_in

T = TypeVar("T")

# How a zip archive marks the system that made it.
_WINDOWS = 0
_UNIX = 3


def content(path: Path) -> bytes:
    """A file's bytes. A map of several files is a zip archive of them, the same on every system."""
    sides = side_files(path)
    if not sides:
        return read_bytes(path)
    return _packed({path.name: path} | sides, _UNIX)


def _packed(files: Mapping[str, Path], system: int) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, path in files.items():
            member = zipfile.ZipInfo(name)
            member.create_system = system
            archive.writestr(member, read_bytes(path))
    return packed.getvalue()


def _other_packings(path: Path) -> Iterator[bytes]:
    """A Shapefile as version 0.1 packed it, which depended on the system and its file names."""
    if path.suffix.lower() != ".shp":
        return
    sides = side_files(path)
    in_capitals = {
        Path(name).with_suffix(side.suffix.upper()).name: side for name, side in sides.items()
    }
    as_found = {Path(name).with_suffix(side.suffix).name: side for name, side in sides.items()}
    for system in (_UNIX, _WINDOWS):
        for named in (in_capitals, as_found, sides):
            yield _packed({path.name: path} | named, system)


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Inputs:
    """Finds the files that a scenario names. Their paths are relative to the scenario.

    One that an override names is first looked for in `beside`. With `copies`, only those are
    used. A study's runs share one `cache`, so that each file is read once.
    """

    def __init__(
        self,
        document: Document,
        beside: Path = Path(),
        copies: Mapping[str, Path] | None = None,
        cache: dict[Hashable, Any] | None = None,
    ) -> None:
        self._folder = document.folder
        self._beside = beside
        self._copies = copies
        self._overridden = set(texts_in([override.value for override in document.overrides]))
        self._cache = {} if cache is None else cache
        self.paths: dict[str, Path] = {}  # by the name that the scenario uses
        self.hashes: dict[str, str] = {}  # the SHA-256 of each file's `content`
        self.facts: list[str] = []  # what was read, for `airmarket check`

    def locate(self, name: str) -> Path:
        """The file of this name, whose path and hash are noted."""
        path = self._path_of(name)
        self.hashes[name] = self.remembered(("hash", path), lambda: _sha256(content(path)))
        self.paths[name] = path
        return path

    def _path_of(self, name: str) -> Path:
        if self._copies is not None:
            if name not in self._copies:
                raise InputError(f"{name}: the study holds no copy of this file")
            return self._copies[name]
        if name.startswith(datasets.NAMES):
            return datasets.as_file(name)
        portable = name.replace("\\", "/")
        if name in self._overridden and (self._beside / portable).is_file():
            return self._beside / portable
        return self._folder / portable

    def has_hash(self, name: str, stored: str) -> bool:
        """Whether a file that was located is the one whose hash a run stored, on any system."""
        if self.hashes[name] == stored:
            return True
        return any(_sha256(packed) == stored for packed in _other_packings(self.paths[name]))

    def remembered(self, key: Hashable, read: Callable[[], T]) -> T:
        """What `read` gives, which is called only the first time for each key."""
        if key not in self._cache:
            self._cache[key] = read()
        return self._cache[key]
