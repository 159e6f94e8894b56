"""The files that a scenario names: finding them, and noting what they held."""

from __future__ import annotations

import hashlib
import io
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from geography.errors import InputError
from geography.files import read_bytes
from geography.reading.formats import shapefile_parts
from scenarios.loading import datasets
from scenarios.loading.documents import Document

T = TypeVar("T")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
        yield value.rpartition(":")[0]  # the file of a plug-in
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def content(path: Path) -> bytes:
    """A file's bytes. A Shapefile is several files, so it is one zip archive of them, the same every time."""
    if len(parts := shapefile_parts(path)) == 1:
        return read_bytes(path)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for part in parts:
            archive.writestr(zipfile.ZipInfo(part.name), read_bytes(part))
    return packed.getvalue()


class Inputs:
    """Paths are relative to the scenario. One that an override names is first looked for beside the override."""

    def __init__(
        self,
        document: Document,
        beside: Path = Path(),
        copies: Mapping[str, Path] | None = None,
        cache: dict[Any, Any] | None = None,
    ) -> None:
        self._folder, self._beside, self._copies = document.folder, beside, copies
        self._overridden = {text for _, _, value in document.overrides for text in _texts(value)}
        self._cache = {} if cache is None else cache  # a study's runs share one
        self.paths: dict[str, Path] = {}
        self.hashes: dict[str, str] = {}
        self.facts: list[str] = []  # what was read, for `airmarket check`

    def locate(self, name: str) -> Path:
        if self._copies is not None:
            if name not in self._copies:
                raise InputError(f"{name}: the study holds no copy of this file")
            path = self._copies[name]
        elif name.startswith(datasets.NAMES):
            path = datasets.as_file(name)
        else:
            portable = name.replace("\\", "/")
            near = name in self._overridden and (self._beside / portable).is_file()
            path = (self._beside if near else self._folder) / portable
        self.hashes[name] = self.remembered(
            ("hash", path), lambda: hashlib.sha256(content(path)).hexdigest()
        )
        self.paths[name] = path
        return path

    def remembered(self, key: Any, read: Callable[[], T]) -> T:
        if key not in self._cache:
            self._cache[key] = read()
        return self._cache[key]
