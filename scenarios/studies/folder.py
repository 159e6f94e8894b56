"""A sweep's folder: describing a study in it, and making sure that a resumed one is the same."""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from geography.errors import InputError
from scenarios.comparing import equilibria
from scenarios.comparing.candidates import Candidate
from scenarios.comparing.sweep_results import FORMAT, KIND, read_info
from scenarios.loading.inputs import content
from scenarios.storage import folders
from scenarios.storage.formats import to_json, versions, write_json, writing
from scenarios.studies.study import Study

# A change in one of these keys of sweep.json makes another study. Each has its name in a message.
_DEFINING = {
    "replications": "replications",
    "warmup": "warmup",
    "metrics": "metrics",
    "search": "its search, its seed or the version of Optuna",
    "cells": "its variants or their scenario",
    "airmarket": "the version of Airmarket",
    "own_keys": "its grids",
    "game": "its game",
}


class SweepFolder:
    """A folder made ready for a study, with any runs of it that were finished there before.

    `study` names the copies of its input files as the folder does. `info` is sweep.json.
    """

    def __init__(self, path: Path, study: Study, overwrite: bool) -> None:
        self.path = path
        self.copies = path / folders.COPIES
        if overwrite or not (path / "sweep.json").is_file():
            folders.prepare(path, overwrite)
            self.study = study
            self.info = _describe(study)
        else:
            earlier = read_info(path)
            self.study = with_stored_copies(study, earlier, self.copies)
            self.info = _describe(self.study)
            self._check_same_study(earlier)
            self.info["worker_versions"] = earlier.get("worker_versions", [])
        self._write_info()
        (path / "report.html").unlink(missing_ok=True)
        for name in ("runs", "summary", "groups", *equilibria.TABLES):
            (path / f"{name}.parquet").unlink(missing_ok=True)
        for name, source in self.study._sources.items():
            self._copy(source, self.copies / name)

    def note_versions(self, used: dict[str, str] | None) -> None:
        """Record the versions of the libraries that made a run."""
        if used and used not in self.info["worker_versions"]:
            self.info["worker_versions"].append(used)
            self._write_info()

    def note_search(
        self, confirmation: Study, candidates: Sequence[Candidate], chosen: Candidate | None
    ) -> None:
        """Record what a search tried. From here on, the folder is the sweep that confirms it."""
        self.study = confirmation
        self.info |= to_json(_describe_cells(confirmation))
        self.info["candidates"] = to_json([vars(candidate) for candidate in candidates])
        self.info["chosen"] = chosen.number if chosen else None

    def finish(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """Write the tables, and mark the sweep as complete."""
        for name, table in tables.items():
            # Given the path, pyarrow would take one with a colon for a URI.
            with writing(self.path / f"{name}.parquet") as spare:
                spare.write_bytes(table.to_parquet(None, index=False))
        self.info["complete"] = True
        self._write_info()

    def _write_info(self) -> None:
        write_json(self.path / "sweep.json", self.info)

    def _check_same_study(self, earlier: Mapping[str, object]) -> None:
        if earlier.get("fingerprint") != self.info["fingerprint"]:
            raise InputError(
                f"{self.path}: holds another study: {_change(earlier, self.info)}; "
                "choose another folder, or pass --overwrite"
            )

    def _copy(self, source: Path, copy: Path) -> None:
        data = content(source)
        if _holds_same_files(copy, data):
            return
        if not hashlib.sha256(data).hexdigest().startswith(copy.parent.name):
            raise InputError(f"{source}: changed after the study was loaded; load it again")
        with writing(copy) as spare:
            copy.parent.mkdir(parents=True, exist_ok=True)
            spare.write_bytes(data)


def _describe(study: Study) -> dict[str, Any]:
    info = {
        "kind": KIND,
        "format": FORMAT,
        "complete": False,
        "name": study.name,
        "bundled": study._bundled,
        "replications": study.replications,
        "warmup": study.warmup,
        "baseline": study.baseline,
        "metrics": study._metrics,
        "presentation": asdict(study._presentation),
        "airmarket": versions()["airmarket"],
        "versions": versions(),
        "worker_versions": [],
    }
    if study._search:
        info["search"] = study._search.described()
    if study._game:
        info["game"] = study._game.described()
    if study._contest:
        info["contest"] = asdict(study._contest)
    info |= _describe_cells(study)
    stored = to_json(info)
    defining = json.dumps([stored[key] for key in _DEFINING if key in stored])
    return stored | {"fingerprint": hashlib.sha256(defining.encode()).hexdigest()}


def _describe_cells(study: Study) -> dict[str, Any]:
    own_keys = {"own_keys": study._own_keys} if study._own_keys else {}
    return {"labels": study._labels, **own_keys, "cells": [vars(cell) for cell in study._cells]}


def _change(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    for old, new in zip(earlier.get("cells", ()), now["cells"], strict=False):
        for name, copy in new["files"].items():
            if old["files"].get(name, copy) != copy:
                return f"the input file {name} has changed"
    key = next((key for key in _DEFINING if earlier.get(key) != now.get(key)), "cells")
    return f"{_DEFINING[key]} changed"


def with_stored_copies(study: Study, earlier: Mapping[str, Any], copies: Path) -> Study:
    """The study, naming each input file's copy as the sweep.json `earlier` does if it is the same.

    A copy is named by its hash. A Shapefile's is that of an archive of its parts, and another
    release or system may have packed the same parts into other bytes.
    """
    stored_names = {}
    for cell, stored in zip(study._cells, earlier.get("cells", ()), strict=False):
        for name, copy in cell.files.items():
            stored_names[copy] = stored["files"].get(name, copy)
    renamed = {
        copy: stored
        for copy, stored in stored_names.items()
        if stored != copy and _holds_same_files(copies / stored, content(study._sources[copy]))
    }
    cells = []
    for cell in study._cells:
        files = {name: renamed.get(copy, copy) for name, copy in cell.files.items()}
        cells.append(replace(cell, files=files))
    sources = {renamed.get(copy, copy): path for copy, path in study._sources.items()}
    return replace(study, _cells=tuple(cells), _sources=sources)


def _holds_same_files(copy: Path, data: bytes) -> bool:
    """Whether a stored copy and `data` are both archives of the same parts of a Shapefile."""
    if copy.suffix.lower() != ".shp":
        return False
    try:
        return _parts(copy.read_bytes()) == _parts(data)
    except (OSError, zipfile.BadZipFile):
        return False


def _parts(packed: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return {Path(name).suffix.lower(): archive.read(name) for name in archive.namelist()}
