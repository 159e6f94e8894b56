"""The cells of a study, each with the runs that were made of it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geography.arrays import Floats
from scenarios.amounts import NO_UNITS, Units
from scenarios.comparing.presentation import Presentation
from scenarios.setting_words import key_name, value_text
from scenarios.storage.formats import to_json

Settings = dict[str, Any]  # a scenario's keys, or some of them, as a file gives them
Labels = dict[str, object]  # the world, variant, point and swept keys that tell cells apart

# The labels and other leading columns of a summary that are no keys of a scenario.
NO_KEYS = ("world", "variant", "point", "equilibrium", "paired")
_NAMED = 3  # cells that a sentence names before it counts the rest


@dataclass(frozen=True)
class Cell:
    """One variant, in one world, at one point of the grid. sweep.json stores these fields."""

    labels: Labels
    settings: Settings
    files: dict[str, str]  # each file's name in the settings, and its copy's: "<hash>/<name>"

    def mechanisms(self) -> list[str]:
        """The names of the mechanisms that it starts with and switches to."""
        auctioneer = self.settings.get("auctioneer", {})
        choices = (auctioneer.get("start", "district-u"), auctioneer.get("then"))
        return [name for name in map(chosen_name, choices) if name]

    def populations(self) -> dict[str, Settings]:
        """The table of each population, by a name such as `buyers.operators`."""
        found: dict[str, Settings] = {}
        for side in ("buyers", "sellers"):
            tables = self.settings.get(side, {})
            if isinstance(tables, Mapping):  # else the check of the scenario will refuse it
                found |= {f"{side}.{name}": table for name, table in tables.items()}
        return found

    def hash_of(self, name: str) -> str:
        """The start of the SHA-256 of an input file."""
        return self.files.get(name, name).partition("/")[0]


def chosen_name(choice: object) -> str | None:
    """The name in a choice that is a name or a table. A Python object has none."""
    name = choice.get("name") if isinstance(choice, Mapping) else choice
    return name if isinstance(name, str) else None


@dataclass(frozen=True, eq=False)
class CellRuns:
    """A cell and its rows of runs.parquet."""

    cell: Cell
    labels: Labels  # as the tables show them; None for a key of another variant's own grid
    name: str  # for a sentence
    runs: pd.DataFrame
    own_keys: tuple[str, ...] = ()  # the labels that come from its variant's own grid
    own_metrics: tuple[str, ...] = ()  # the columns that the study's own functions filled
    units: Units = NO_UNITS  # those that the whole study shares
    presentation: Presentation = field(default_factory=Presentation)

    @property
    def has_failures(self) -> bool:
        """Whether any of its runs failed."""
        return bool(self.runs["error"].notna().any())

    def values(self, metric: str) -> Floats:
        """A metric in each run, NaN where it is undefined."""
        if metric not in self.runs:  # a population's metric has a column only if some run has it
            return np.full(len(self.runs), np.nan)
        return self.runs[metric].to_numpy(dtype=float)

    def pairs_with(self, other: CellRuns) -> Pairing:
        """The runs of the two that have the same seed."""
        seeds = self.runs["seed"].to_numpy()
        other_seeds = other.runs["seed"].to_numpy()
        _, rows, other_rows = np.intersect1d(seeds, other_seeds, return_indices=True)
        return Pairing(rows, other_rows)


@dataclass(frozen=True)
class Pairing:
    """The positions of the runs that two cells made from the same seeds."""

    rows: np.ndarray
    other_rows: np.ndarray

    def __len__(self) -> int:
        return len(self.rows)


def split_runs(info: Mapping[str, Any], runs: pd.DataFrame) -> list[CellRuns]:
    """A sweep's runs by cell, given the content of its sweep.json."""
    cells = [Cell(**stored) for stored in info["cells"]]
    labels = info["labels"]
    varied = [label for label in labels if runs[label].nunique(dropna=False) > 1]
    varied = [label for label in varied if label != "point"]
    # Runs are numbered from 1, replication after replication.
    positions = (runs["run"].to_numpy() - 1) % len(cells)
    units = Units.shared(cell.settings for cell in cells)
    presentation = Presentation.of(info)
    own_metrics = tuple(info["metrics"])
    found = []
    for cell, (_, own) in zip(cells, runs.groupby(positions), strict=True):
        shown: Labels = dict.fromkeys(labels)
        shown |= {label: own[label].iloc[:1].tolist()[0] for label in cell.labels}
        naming = [label for label in varied if label in cell.labels] or ["variant"]
        name = describe(shown, naming, units)
        own_keys = tuple(key for key in info.get("own_keys", ()) if key in cell.labels)
        found.append(CellRuns(cell, shown, name, own, own_keys, own_metrics, units, presentation))
    return found


def label_column(values: Sequence[object]) -> list[object]:
    """A label's values as a table holds them. Tables and mixed kinds become their JSON text."""
    kinds = {float if type(value) is int else type(value) for value in values}
    if len(kinds) == 1 and kinds <= {float, str, bool}:
        return list(values)
    return [value if isinstance(value, str) else json.dumps(to_json(value)) for value in values]


def label_text(value: object) -> str:
    """A label as a table or a sentence shows it."""
    if pd.isna(value):
        return ""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def label_words(label: str, value: object, units: Units) -> str:
    """A label's value in a table's row, with the unit of its key and without JSON's brackets."""
    if label in NO_KEYS or pd.isna(value):
        return label_text(value)
    if isinstance(value, str) and value.startswith(("{", "[")):
        with suppress(ValueError):
            value = json.loads(value)
    return value_text(label, value.item() if isinstance(value, np.generic) else value, units)


def describe(labels: Labels, wanted: Sequence[str], units: Units = NO_UNITS) -> str:
    """A name made of some labels, such as `variant late (world thin, reserve price $5)`."""
    ordered = sorted(wanted, key=lambda label: label != "variant")
    texts = []
    for label in ordered:
        name = label if label in NO_KEYS else key_name(label)
        texts.append(f"{name} {label_words(label, labels[label], units)}")
    first, *rest = texts
    return f"{first} ({', '.join(rest)})" if rest else first


def listing(names: Sequence[str], separator: str = ", ") -> str:
    """The first few names, and how many more there are."""
    shown = separator.join(names[:_NAMED])
    return f"{shown} and {len(names) - _NAMED:,} more" if len(names) > _NAMED else shown


def contests(cells: Sequence[CellRuns], baseline: str | None) -> list[list[CellRuns]]:
    """The sets of cells that compete: the variants at one point, or else the points of a world.

    All the points of a variant's own grid compete in the same set.
    """
    cells_by_setting: dict[str, list[CellRuns]] = {}
    for cell in cells:
        labels = {key: value for key, value in cell.cell.labels.items() if key not in cell.own_keys}
        setting = labels.get("world") if baseline is None else labels | {"variant": None}
        cells_by_setting.setdefault(json.dumps(setting), []).append(cell)
    return list(cells_by_setting.values())


def baselines(cells: Sequence[CellRuns], baseline: str | None) -> dict[CellRuns, CellRuns]:
    """The cell that each is compared to: the `baseline` variant, or else the first point.

    Of a baseline with a grid of its own, that is the first point. A baseline has no entry.
    """
    found: dict[CellRuns, CellRuns] = {}
    for contest in contests(cells, baseline):
        base = contest[0]
        if baseline is not None:
            base = next(cell for cell in contest if cell.labels["variant"] == baseline)
        found |= {cell: base for cell in contest if cell is not base}
    return found
