"""The results of a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from geography.errors import InputError
from scenarios import markup, wording
from scenarios.metrics import HEADLINE
from scenarios.results import Results, open_results
from scenarios.storage.formats import read_versioned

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


def read_info(folder: Path) -> dict[str, Any]:
    if not (folder / "sweep.json").is_file():
        raise InputError(f"{folder}: holds no sweep (no sweep.json)")
    return read_versioned(folder / "sweep.json", KIND, FORMAT)


def open_sweep(folder: str | Path) -> SweepResults:
    """Open the folder of a sweep that has finished."""
    folder = Path(folder)
    if not (info := read_info(folder)).get("complete"):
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
