"""The results of a sweep, and the replay of one of its runs."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from geography.errors import InputError
from scenarios import markup, wording
from scenarios.loading.scenario import Scenario
from scenarios.metrics import HEADLINE
from scenarios.results import Results, open_results
from scenarios.storage.folders import COPIES
from scenarios.storage.formats import PYTHON_OBJECT, from_json, read_versioned
from scenarios.studies.study import Cell, Study
from scenarios.studies.worker import Worker

FORMAT = 1
KIND = "airmarket sweep"


@dataclass(frozen=True, repr=False, eq=False)
class SweepResults:
    """Make one with `scenarios.sweep` or `scenarios.open_sweep`."""

    info: dict[str, Any]  # the content of sweep.json
    runs: pd.DataFrame
    summary: pd.DataFrame
    folder: Path | None = None

    @property
    def failures(self) -> pd.DataFrame:
        return self.runs[self.runs["error"].notna()]

    def _repr_html_(self) -> str:
        return markup.tag("p", repr(self)) + markup.table(
            wording.comparison(self.summary, HEADLINE)[:41]
        )

    def __repr__(self) -> str:
        return f"SweepResults({self.info['name']!r}, {len(self.runs)} runs, {len(self.failures)} failed)"


def _read_info(folder: Path) -> dict[str, Any]:
    if not (folder / "sweep.json").is_file():
        raise InputError(f"{folder}: holds no sweep (no sweep.json)")
    return read_versioned(folder / "sweep.json", KIND, FORMAT)


def open_sweep(folder: str | Path) -> SweepResults:
    """Open the folder of a sweep that has finished."""
    folder = Path(folder)
    if not (info := _read_info(folder)).get("complete"):
        raise InputError(
            f"{folder}: this sweep is incomplete; run the same command again to finish it"
        )
    try:
        runs, summary = (
            pd.read_parquet(folder / f"{name}.parquet") for name in ("runs", "summary")
        )
        return SweepResults(info, runs, summary, folder)
    except (OSError, ValueError):
        raise InputError(
            f"{folder}: its tables cannot be read; run the same command again to rebuild them"
        ) from None


def open_folder(folder: str | Path) -> Results | SweepResults:
    return open_sweep(folder) if Path(folder, "sweep.json").is_file() else open_results(folder)


def replay(folder: str | Path, run: int, study: Study | None = None) -> Scenario:
    """The scenario of one run of a sweep, by its number in `runs.parquet`, ready for `scenarios.run`.

    A study that holds Python objects cannot be rebuilt from disk, and must be given again.
    """
    folder = Path(folder)
    info = _read_info(folder)
    if study is None:
        if f'"{PYTHON_OBJECT}"' in json.dumps(info["cells"]):
            raise InputError(
                f"{folder}: the study holds Python objects; use scenarios.replay(folder, run, study)"
            )
        cells = tuple(Cell(**from_json(cell)) for cell in info["cells"])
        study = Study(
            info["name"], info["replications"], info["warmup"], info["baseline"], cells, {}, {}
        )
    if not 1 <= run <= len(study):
        raise InputError(
            f"{folder}: there is no run {run}; its runs are numbered 1 to {len(study)}"
        )
    return Worker(study, folder / COPIES).scenario(run)
