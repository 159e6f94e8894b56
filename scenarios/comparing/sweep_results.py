"""The results of a sweep, in memory or from its folder."""

from __future__ import annotations

import io
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from geography.errors import InputError, located
from scenarios import markup
from scenarios.amounts import Units
from scenarios.comparing import (
    advice,
    answer,
    candidates,
    confirmation,
    equilibria,
    learning,
    notes,
    presentation,
)
from scenarios.comparing.candidates import SearchRecord
from scenarios.comparing.cells import CellRuns, Settings, baselines, split_runs
from scenarios.comparing.draws import unshared_draws
from scenarios.comparing.game_wording import LEGEND, GameWording
from scenarios.comparing.naming import called
from scenarios.comparing.presentation import Presentation, default_headline
from scenarios.comparing.summary import annotated, summarize
from scenarios.comparing.tables import BRACKETS, metric_table
from scenarios.comparing.variant_words import what_varies
from scenarios.games import game
from scenarios.groups.area_file import areas_of_cells
from scenarios.groups.area_map import AreaMap
from scenarios.loading.documents import bundled_origin
from scenarios.results import Results, open_results
from scenarios.storage.formats import check_format, read_versioned
from scenarios.wording import Rows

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

    Of a game, `equilibria` has a row for each equilibrium and strategy, `equilibrium_summary` one
    for each equilibrium and metric, and `profiles` one for each of the game's runs. Without a game
    these three are empty.

    `groups` is like `summary`, for each population and each area. It is empty if an earlier release
    made the runs.
    """

    info: dict[str, Any]
    runs: pd.DataFrame
    summary: pd.DataFrame
    folder: Path | None = None
    equilibria: pd.DataFrame = field(default_factory=pd.DataFrame)
    equilibrium_summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    profiles: pd.DataFrame = field(default_factory=pd.DataFrame)
    groups: pd.DataFrame = field(default_factory=pd.DataFrame)
    _areas: list[AreaMap | None] = field(default_factory=list)  # of each cell

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `runs` and `profiles` that failed, each with its cause in `error`."""
        return self._every_run[self._every_run["error"].notna()]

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
        """The answer: what was compared, what changed by how much, and how sure that is.

        Blank lines part its paragraphs, and the first can be quoted alone.
        """
        return "\n\n".join(self._paragraphs)

    @cached_property
    def _paragraphs(self) -> list[str]:
        cells = self._cells
        warmup = self.info["warmup"]
        bundled = bundled_origin(self.info)
        market = answer.market_text(cells, bundled)
        if self._search:
            return confirmation.paragraphs(self._search, cells, self._headline, market)
        if self._contest:
            often = answer.runs_text(cells, warmup)
            design = f"This contest ran {len(cells)} auctioneers in {market}, each {often}."
            return [f"{design} {advice.conclusion(self._contest, cells)}"]
        baseline = self.info["baseline"]
        told = answer.Answer(cells, baseline, self._headline, warmup, bundled).paragraphs()
        if not self._game_wording:
            return told
        metric = self._presentation.metric(self._headline[0])
        of_game = self._game_wording.paragraph(market, metric, self.equilibrium_summary)
        turn = "What follows is of the scenario's own strategies, and not of equilibria."
        return [of_game, f"{turn} {told[0]}", *told[1:]]

    @cached_property
    def _headline(self) -> list[str]:
        """The keys of the metrics that the study is about. A search's own come first."""
        chosen = self._presentation.headline or default_headline(self.runs, self.info["metrics"])
        goal = self._search.goal.metrics if self._search else []
        return list(dict.fromkeys([*goal, *chosen]))

    @property
    def _presentation(self) -> Presentation:
        return self._cells[0].presentation

    @property
    def _units(self) -> Units:
        return self._cells[0].units

    @cached_property
    def _what_varies(self) -> Rows:
        """The name of each variant, world and swept key, and what it sets."""
        return what_varies(self._cells, self.info["baseline"])

    @property
    def _legend(self) -> str:
        """How to read the tables."""
        sentences = [BRACKETS] if self.summary["low"].notna().any() else []
        if self.summary["difference"].notna().any():
            sentences.append(f"Differences are from {self._baseline_name}, run by run.")
        return " ".join(sentences)

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know: failed runs, unshared draws, what a warm-up hid, and so on."""
        baseline_of = baselines(self._cells, self.info["baseline"])
        redrawn = {cell: unshared_draws(cell.cell, base.cell) for cell, base in baseline_of.items()}
        return [
            *(self._search.notes() if self._search else ()),
            *(advice.notes(self._contest, self._cells) if self._contest else ()),
            *notes.on_runs(self._every_run),
            *(self._game_wording.notes(self.info["warmup"]) if self._game_wording else ()),
            *learning.on_training(self._cells, self.info["warmup"]),
            *notes.on_own_metrics(self.info["metrics"]),
            *notes.on_warmup(self._cells, self.info["warmup"]),
            *notes.on_unmeasured(self._cells),
            *notes.on_debt(self._cells, self._headline),
            *notes.on_units(self._cells),
            *notes.on_draws(redrawn),
            *notes.on_scenario(self._cells, bundled_origin(self.info)),
            *notes.on_versions(self.info.get("worker_versions", ())),
            *notes.on_hindsight(self._cells, self.info["warmup"]),
            *notes.on_summary(self._summaries),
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

    @cached_property
    def _game(self) -> game.Game | None:
        return game.Game.of(self.info)

    @cached_property
    def _game_wording(self) -> GameWording | None:
        if self._game is None:
            return None
        findings = [equilibria.Finding(**stored) for stored in self.info["findings"]]
        return GameWording(self._game, findings, self.equilibria, self._cells)

    @property
    def _equilibrium_numbers(self) -> list[int]:
        return self.equilibria["equilibrium"].unique().tolist() if self._game else []

    @cached_property
    def _every_run(self) -> pd.DataFrame:
        if self._game is None:
            return self.runs
        return pd.concat([self.runs, self.profiles[self.runs.columns]], ignore_index=True)

    @cached_property
    def _summaries(self) -> pd.DataFrame:
        """The rows of `summary`, and after them those of `equilibrium_summary`."""
        if self.equilibrium_summary.empty:
            return self.summary
        return pd.concat([self.summary, self.equilibrium_summary], ignore_index=True)

    @property
    def _table_names(self) -> list[str]:
        if "search" in self.info:
            return ["runs", "summary", "candidates"]
        return ["runs", "summary", *(equilibria.TABLES if "game" in self.info else ())]

    @property
    def _baseline_name(self) -> str:
        """What the differences are from."""
        variant = self.info["baseline"]
        if variant is None:
            return "the first setting"
        return called(next(cell for cell in self._cells if cell.labels["variant"] == variant))

    def _repr_html_(self) -> str:
        parts = [markup.tag("p", markup.tag("strong", self._presentation.title or repr(self)))]
        parts += [markup.paragraph(text) for text in self._paragraphs]
        for key in self._headline:
            table = metric_table(self.summary, self._presentation.metric(key), self._units)
            if table:
                heading = markup.tag("strong", table.metric.heading, ". ")
                parts.append(markup.tag("p", heading, table.metric.definition))
                parts.append(markup.table(table.rows[: 1 + _NOTEBOOK_ROWS]))
        if self._game_wording:
            parts.append(markup.table(self._game_wording.rows()[: 1 + _NOTEBOOK_ROWS]))
            parts.append(markup.paragraph(LEGEND))
        return markup.joined(*parts, *map(markup.paragraph, [self._legend, *self.notes]))

    def __repr__(self) -> str:
        counts = f"{len(self._every_run)} runs, {len(self.failures)} failed"
        return f"SweepResults({self.info['name']!r}, {counts})"


def as_folder(folder: str | Path) -> Path:
    """A folder as a user names it, in which `~` is the home folder."""
    return Path(os.path.expanduser(folder))


def read_info(folder: Path) -> dict[str, Any]:
    """The content of a folder's sweep.json."""
    if not (folder / "sweep.json").is_file():
        raise InputError(f"{folder}: holds no sweep (no sweep.json)")
    info = read_versioned(folder / "sweep.json", KIND, FORMAT)
    formats = {
        "search": candidates.FORMAT,
        "contest": advice.FORMAT,
        "game": game.FORMAT,
        "presentation": presentation.FORMAT,
    }
    for part, newest in formats.items():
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
        names = [*equilibria.TABLES] if "game" in info else []
        names += ["groups"] if "areas" in info else []
        tables = {name: _read_table(folder / f"{name}.parquet") for name in names}
    except (OSError, ValueError):
        raise InputError(f"{folder}: its tables cannot be read; {again} to rebuild them") from None
    sweep = SweepResults(info, runs, summary, folder, _areas=areas_of_cells(folder, info), **tables)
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
