"""The differences between two runs, or between two sweeps."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from geography.errors import InputError, InputWarning
from scenarios.amounts import Units
from scenarios.comparing import learning, notes
from scenarios.comparing.candidates import SearchRecord, settings_text
from scenarios.comparing.cells import Cell, CellRuns, Labels
from scenarios.comparing.draws import redrawn_under_one_seed
from scenarios.comparing.summary import rows_of_cell
from scenarios.comparing.sweep_results import SweepResults, open_folder
from scenarios.loading.documents import bundled_origin
from scenarios.metrics import METRICS
from scenarios.results import Results


@dataclass(frozen=True)
class _Side:
    """One of the two things compared. A single run is a sweep of one cell and one replication."""

    cells: list[CellRuns]
    runs: pd.DataFrame
    metrics: list[str]
    warmup: int
    bundled: str | None  # the bundled scenario that it was made from
    search: SearchRecord | None = None
    has_game: bool = False
    is_sweep: bool = False

    def identity(self, cell: CellRuns) -> tuple[object, ...]:
        """The labels by which a cell finds its match. A search's choice matches another's."""
        if self.search:
            return (("variant", cell.labels["variant"]),)
        return tuple(item for item in cell.labels.items() if item[1] is not None)

    def populations(self) -> set[str]:
        """The names of its populations, such as `buyers.operators`."""
        return {
            f"{side}.{name}"
            for cell in self.cells
            for side in ("buyers", "sellers")
            for name in cell.cell.settings.get(side, ["replay"])
        }

    def notes(self) -> Iterator[str]:
        """What must be said of it, whatever it is compared to."""
        if self.search and self.search.chosen:
            variant = self.cells[-1].labels["variant"]
            yield f"Variant {variant} has {settings_text(self.search.chosen.settings)}."
        yield from notes.on_runs(self.runs)
        yield from notes.on_warmup(self.cells, self.warmup)
        if self.is_sweep:
            yield from learning.on_training(self.cells, self.warmup)
        if self.has_game:
            yield "Only runs of the scenario's own strategies are compared, not the equilibria."


def compare(
    baseline: Results | SweepResults | str | Path, other: Results | SweepResults | str | Path
) -> pd.DataFrame:
    """`other` less `baseline`, for two runs or for the cells that two sweeps share.

    Each is a folder or its results. The table has the columns of a sweep's summary, with the
    `baseline` mean beside them, and `attrs["notes"]` lists what a reader of it must know.
    Runs are paired by seed. Where they share none, `paired` is false and a warning says so.
    """
    old = _side(baseline)
    new = _side(other)
    if old.warmup != new.warmup:
        raise InputError(
            f"one leaves out a warm-up of {old.warmup} rounds, and the other of {new.warmup}"
        )
    baseline_of = _matches(old, new)
    if len(baseline_of) < max(len(old.cells), len(new.cells)):
        partly = f"only the {len(baseline_of)} cell(s) that both hold are compared"
        warnings.warn(partly, InputWarning, 2)
    # One study's own metric may have the name of another's built-in one.
    unlike = set(old.cells[0].own_metrics) ^ set(new.cells[0].own_metrics)
    metrics = [metric for metric in old.metrics if metric in new.metrics and metric not in unlike]
    share_names = bool(old.populations() & new.populations())
    redrawn: dict[CellRuns, list[str]] = {}
    rows = []
    for cell, base in baseline_of.items():
        pairing = cell.pairs_with(base) if share_names else None
        redrawn[cell] = redrawn_under_one_seed(cell.cell, base.cell) if pairing else []
        means = base.runs[metrics].mean()
        for row in rows_of_cell(cell, base, pairing, metrics, redrawn[cell]):
            against = {"paired": bool(pairing), "baseline": means[str(row["metric"])]}
            rows.append(cell.labels | against | row)
    table = pd.DataFrame(rows)
    if not table["paired"].all():
        why = "they share no seed" if share_names else "their populations have other names"
        unpaired = f"the results are not paired ({why}), so part of each difference is luck"
        warnings.warn(unpaired, InputWarning, 2)
    table.attrs["notes"] = _notes(old, new, redrawn, table)
    units = Units.shared(cell.cell.settings for cell in (*old.cells, *new.cells))
    table.attrs["units"] = asdict(units)
    table.attrs["own_metrics"] = [name for name in metrics if name in old.cells[0].own_metrics]
    return table


def _side(source: Results | SweepResults | str | Path) -> _Side:
    results = open_folder(source) if isinstance(source, str | Path) else source
    info = results.info
    if isinstance(results, SweepResults):
        metrics = list(results.summary["metric"].unique())
        bundled = bundled_origin(info)
        return _Side(
            results._cells,
            results.runs,
            metrics,
            info["warmup"],
            bundled,
            results._search,
            has_game="game" in info,
            is_sweep=True,
        )
    labels: Labels = {"variant": "base"}
    hashes = {name: digest[:16] for name, digest in info.get("inputs", {}).items()}
    measured = results.metrics()
    row = {"seed": info["seed"], **measured, "error": None, "warning": None}
    runs = pd.DataFrame([row])
    cell = CellRuns(Cell(labels, info["scenario"], hashes), labels, "the other run", runs)
    return _Side([cell], runs, list(dict.fromkeys([*METRICS, *measured])), 0, bundled_origin(info))


def _matches(old: _Side, new: _Side) -> dict[CellRuns, CellRuns]:
    """The old cell that each new one is compared to: the only one, or that of the same labels."""
    if len(old.cells) == 1:
        return dict.fromkeys(new.cells, old.cells[0])
    old_by_labels = {old.identity(cell): cell for cell in old.cells}
    matches = {}
    for cell in new.cells:
        labels = new.identity(cell)
        if labels in old_by_labels:
            matches[cell] = old_by_labels[labels]
    if not matches:
        raise InputError("the two have no variant and point of the grid in common")
    return matches


def _notes(
    old: _Side, new: _Side, redrawn: dict[CellRuns, list[str]], table: pd.DataFrame
) -> list[str]:
    found = [
        *(f"In the baseline: {note}" for note in old.notes()),
        *(f"In the other: {note}" for note in new.notes()),
        *notes.on_units([*old.cells, *new.cells]),
        *notes.on_draws(redrawn),
        *notes.on_scenario(old.cells, old.bundled),
        *notes.on_scenario(new.cells, new.bundled),
        *notes.on_summary(table),
    ]
    return list(dict.fromkeys(found))
