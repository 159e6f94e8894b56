"""The results of a sweep, in memory or from its folder."""

from __future__ import annotations

import io
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from geography.errors import InputError, located
from scenarios import markup
from scenarios.comparing import advice, candidates, confirmation, notes, winners
from scenarios.comparing.candidates import SearchRecord
from scenarios.comparing.cells import CellRuns, Settings, baselines, label_text, split_runs
from scenarios.comparing.draws import unshared_draws
from scenarios.comparing.summary import annotated, summarize
from scenarios.comparing.tables import text_rows
from scenarios.loading.documents import bundled_origin
from scenarios.metrics import HEADLINE
from scenarios.results import Results, open_results
from scenarios.storage.formats import check_format, read_versioned

FORMAT = 1
KIND = "airmarket sweep"
_NOTEBOOK_ROWS = 40


@dataclass(frozen=True, repr=False, eq=False)
class SweepResults:
    """The results of a study. Make one with `scenarios.sweep` or `scenarios.open_sweep`.

    `runs` has a row for each run, and `summary` one for each cell and metric, with its intervals.
    `info` is the content of sweep.json. `folder` is where they are kept, or None.
    Read `conclusion` and `notes` before the tables. Of a search, `runs` and `summary` hold only
    the fresh worlds.
    """

    info: dict[str, Any]
    runs: pd.DataFrame
    summary: pd.DataFrame
    folder: Path | None = None

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `runs` that failed, each with its cause in the column `error`."""
        return self.runs[self.runs["error"].notna()]

    @property
    def best(self) -> Settings | None:
        """The keys that a search chose, as overrides for `scenarios.load`.

        None if it names no winner, or if this is no search. `conclusion` says whether they are
        clearly better than the scenario's own.
        """
        return confirmation.best_settings(self._search, self._cells) if self._search else None

    @property
    def candidates(self) -> pd.DataFrame:
        """A row for each setting that a search tried, and none if this is no search.

        Its means are of the worlds in which the search chose, so they flatter its choice.
        """
        return self._search.table() if self._search else pd.DataFrame()

    @cached_property
    def conclusion(self) -> str:
        """The variant that is clearly ahead, a search's choice or a contest's, or why none is."""
        if self._search:
            return confirmation.conclusion(self._search, self._cells)
        if self._contest:
            return advice.conclusion(self._contest, self._cells)
        return winners.conclusion(self._cells, self.info["baseline"])

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know: failed runs, unshared draws, what a warm-up hid, and so on."""
        baseline_of = baselines(self._cells, self.info["baseline"])
        redrawn = {cell: unshared_draws(cell.cell, base.cell) for cell, base in baseline_of.items()}
        return [
            *(self._search.notes() if self._search else ()),
            *(advice.notes(self._contest, self._cells) if self._contest else ()),
            *notes.on_runs(self.runs),
            *notes.on_warmup(self._cells, self.info["warmup"]),
            *notes.on_draws(redrawn),
            *notes.on_scenario(self._cells, bundled_origin(self.info)),
            *notes.on_versions(self.info.get("worker_versions", ())),
            *notes.on_summary(self.summary),
        ]

    @cached_property
    def _cells(self) -> list[CellRuns]:
        return split_runs(self.info, self.runs)

    @cached_property
    def _search(self) -> SearchRecord | None:
        return SearchRecord.of(self.info)

    @cached_property
    def _contest(self) -> advice.ContestRecord | None:
        return advice.ContestRecord.of(self.info)

    @property
    def _baseline_name(self) -> str:
        """What the differences are from."""
        variant = self.info["baseline"]
        if variant is None:
            return "the first point"
        first = next(cell for cell in self._cells if cell.labels["variant"] == variant)
        point = ", ".join(f"{key} {label_text(first.labels[key])}" for key in first.own_keys)
        return f"{variant} at its first point ({point})" if point else variant

    def _repr_html_(self) -> str:
        rows = text_rows(self.summary, HEADLINE)[: 1 + _NOTEBOOK_ROWS]
        opening = markup.tag("p", repr(self), " ", self.conclusion)
        closing = [markup.tag("p", note) for note in self.notes]
        return markup.joined(opening, markup.table(rows), *closing)

    def __repr__(self) -> str:
        counts = f"{len(self.runs)} runs, {len(self.failures)} failed"
        return f"SweepResults({self.info['name']!r}, {counts})"


def as_folder(folder: str | Path) -> Path:
    """A folder as a user names it, in which `~` is the home folder."""
    return Path(os.path.expanduser(folder))


def read_info(folder: Path) -> dict[str, Any]:
    """The content of a folder's sweep.json."""
    if not (folder / "sweep.json").is_file():
        raise InputError(f"{folder}: holds no sweep (no sweep.json)")
    info = read_versioned(folder / "sweep.json", KIND, FORMAT)
    for part, newest in (("search", candidates.FORMAT), ("contest", advice.FORMAT)):
        if part in info:
            with located(f"{folder / 'sweep.json'}: {part}"):
                check_format(info[part].get("format"), newest)
    return info


def open_sweep(folder: str | Path) -> SweepResults:
    """Open the folder of a sweep that has finished, and give its tables and its conclusion."""
    folder = as_folder(folder)
    info = read_info(folder)
    again = "run the same command again"
    if not info.get("complete"):
        raise InputError(f"{folder}: this sweep is incomplete; {again} to finish it")
    try:
        runs = _read_table(folder / "runs.parquet")
        summary = _read_table(folder / "summary.parquet")
    except (OSError, ValueError):
        raise InputError(f"{folder}: its tables cannot be read; {again} to rebuild them") from None
    sweep = SweepResults(info, runs, summary, folder)
    if "doubtful" in summary:
        return sweep
    fresh = summarize(sweep._cells, list(summary["metric"].unique()), info["baseline"])
    return replace(sweep, summary=annotated(summary, fresh))


def _read_table(path: Path) -> pd.DataFrame:
    # Given the path, pyarrow would take one with a colon for a URI.
    return pd.read_parquet(io.BytesIO(path.read_bytes()))


def open_folder(folder: str | Path) -> Results | SweepResults:
    """Open the folder of a sweep or of a run, whichever it is."""
    folder = as_folder(folder)
    return open_sweep(folder) if (folder / "sweep.json").is_file() else open_results(folder)
