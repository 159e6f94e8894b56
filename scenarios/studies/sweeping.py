"""Running a study into a folder, or resuming it there."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geography.errors import InputError
from scenarios.comparing import warmup
from scenarios.comparing.cells import Cell, label_column, split_runs
from scenarios.comparing.equilibria import solve_game
from scenarios.comparing.summary import summarize
from scenarios.comparing.sweep_results import SweepResults, as_folder
from scenarios.games.game import Game
from scenarios.games.payoffs import payoff_column
from scenarios.metrics import METRICS
from scenarios.studies.crew import Crew
from scenarios.studies.folder import SweepFolder
from scenarios.studies.group_tables import group_table
from scenarios.studies.journal import Journal, Task
from scenarios.studies.launchers import usable_cores
from scenarios.studies.searching import Searcher
from scenarios.studies.study import Progress, Study


def sweep(
    study: Study,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> SweepResults:
    """Make every run of a study that the folder `out` does not hold yet, and summarize them all.

    Without `out`, nothing is kept on disk. `overwrite` discards what it holds, and `report` adds
    report.html. `workers=1` runs in this process. The default is a worker process for each
    core, and `scheduler` is the address of a dask cluster to use instead. `progress` is called
    with the runs done and the runs in all. A study with a [search] gives the runs that confirm it.
    """
    if not isinstance(study, Study):
        raise TypeError("scenarios.sweep takes what scenarios.load_study returns")
    if workers is not None and (scheduler or workers < 1):
        raise InputError("give either a number of workers from 1 up, or a scheduler")
    if out is None:
        with tempfile.TemporaryDirectory() as scratch:
            folder = SweepFolder(Path(scratch), study, overwrite=False)
            return replace(_complete(folder, workers, scheduler, progress), folder=None)
    try:
        folder = SweepFolder(as_folder(out), study, overwrite)
        results = _complete(folder, workers, scheduler, progress)
    except KeyboardInterrupt as cause:
        cause.add_note(f"{out} keeps the finished runs; run the same command to resume.")
        raise
    if report:
        from scenarios.report import write_report  # the plotting libraries are slow to import

        write_report(results)
    return results


def _complete(
    folder: SweepFolder, workers: int | None, scheduler: str | None, progress: Progress | None
) -> SweepResults:
    search = folder.study._search
    with Crew(folder, workers or usable_cores(), scheduler, progress) as crew:
        journal = Searcher(folder, search, crew).run() if search else _run_cells(folder, crew)
        crew.show_progress()
    study = folder.study
    metrics = _metrics_in(study, journal)
    runs = _runs_table(study, journal, metrics, range(1, study._ordinary_runs + 1))
    cells = split_runs(folder.info, runs)
    summary = summarize(cells, metrics, study.baseline)
    game_tables = {}
    if study._game:
        profiles = _profiles_table(study, study._game, journal, metrics)
        solved = solve_game(study._game, profiles, cells, metrics, study.baseline)
        folder.info["findings"] = list(map(asdict, solved.findings))
        game_tables = {
            "equilibria": solved.equilibria,
            "equilibrium_summary": solved.summary,
            "profiles": profiles,
        }
    groups, areas = group_table(folder, journal, cells)
    tables = {"groups": groups, **game_tables}
    folder.finish({"runs": runs, "summary": summary, **tables})
    return SweepResults(folder.info, runs, summary, folder.path, _areas=areas, **tables)


def _run_cells(folder: SweepFolder, crew: Crew) -> Journal:
    """Make every run of an ordinary study that its journal lacks."""
    study = folder.study
    journal = Journal(folder.path, folder.info["fingerprint"])
    pending = _pending(study, journal)
    crew.skip(len(study) - len(pending))
    if len(pending):
        crew.make((Task(number, study._seed(number)) for number in map(int, pending)), journal)
    return journal


def _pending(study: Study, journal: Journal) -> np.ndarray:
    """The numbers of the runs still to make. A failed run gets another try."""
    is_pending = np.ones(len(study), dtype=bool)
    for run in journal.runs():
        # The first release did not record the warm-up, and counted its fallbacks.
        has_warmup = study.warmup > 0 and run.number <= study._ordinary_runs
        lacks_warmup = has_warmup and warmup.DEBT not in run.metrics
        is_pending[run.number - 1] = run.error is not None or lacks_warmup
    return np.flatnonzero(is_pending) + 1


def _metrics_in(study: Study, journal: Journal) -> list[str]:
    """The metrics of the tables. A population's learning measure is one only if some run has it."""
    found = {*METRICS, *study._metrics}
    for run in journal.runs():
        found.update(name for name, value in run.metrics.items() if value is not None)
    return [name for name in study._metric_names if name in found]


def _runs_table(study: Study, journal: Journal, metrics: list[str], numbers: range) -> pd.DataFrame:
    """A row for each of these runs, as in runs.parquet."""
    names = list(dict.fromkeys([*metrics, *(warmup.COLUMNS if study.warmup else ())]))
    values = np.full((len(numbers), len(names)), np.nan)
    messages = np.full((len(numbers), 2), None)
    for run in journal.runs():
        if run.number in numbers:
            row = numbers.index(run.number)
            values[row] = np.array([run.metrics.get(name) for name in names], dtype=float)
            messages[row] = [run.error, run.warning]
    parts = [
        _labels_table(study, numbers),
        pd.DataFrame(values, columns=names),
        pd.DataFrame(messages, columns=["error", "warning"], dtype="string"),
    ]
    return pd.concat(parts, axis=1)


def _profiles_table(study: Study, game: Game, journal: Journal, metrics: list[str]) -> pd.DataFrame:
    """The content of profiles.parquet: a row for each run of the game."""
    populations = [role.population for role in game.cells[0].roles]
    payoffs = list(map(payoff_column, populations))
    numbers = range(game.first_run, len(study) + 1)
    table = _runs_table(study, journal, [*payoffs, *metrics], numbers)
    rows = []
    for run in game.runs():
        row: dict[str, object] = {"cell": run.cell.position + 1}
        for role, lineup in zip(run.cell.roles, run.profile, strict=True):
            row[f"plays.{role.population}"] = lineup.text(role.strategies)
        rows.append(row)
    labels = table.loc[:, :"seed"]
    return pd.concat([labels, pd.DataFrame(rows), table.drop(columns=labels.columns)], axis=1)


def _column(label: str, cells: Sequence[Cell]) -> list[object]:
    """Each cell's value of a label, or None where that is a key of another variant's grid."""
    values = iter(label_column([cell.labels[label] for cell in cells if label in cell.labels]))
    return [next(values) if label in cell.labels else None for cell in cells]


def _labels_table(study: Study, numbers: range) -> pd.DataFrame:
    """Each run's number, labels, replication and seed."""
    cells = study._cells
    columns = {label: _column(label, cells) for label in study._labels}
    positions = np.fromiter(map(study._position, numbers), np.int64)
    table = pd.DataFrame(columns).iloc[positions].reset_index(drop=True)
    table.insert(0, "run", np.array(numbers))
    table["replication"] = np.fromiter(map(study._replication, numbers), np.int64)
    table["seed"] = np.fromiter(map(study._seed, numbers), np.int64)
    return table
