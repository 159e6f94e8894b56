"""A sweep's groups by area, set beside the areas' shapes for each cell."""

from __future__ import annotations

import pandas as pd

from scenarios.comparing.cells import CellRuns
from scenarios.comparing.sweep_results import SweepResults
from scenarios.groups.area_map import AreaMap
from scenarios.groups.measures import AREA, MEASURES

# The columns of `groups` that a map file holds, and what each adds to its metric's name.
_SUFFIXES = {
    "mean": "",
    "difference": "_difference",
    "difference_low": "_difference_low",
    "difference_high": "_difference_high",
    "clear": "_clear",
}


def rows_of_cell(table: pd.DataFrame, cell: CellRuns, by: str | None = None) -> pd.DataFrame:
    """A cell's rows of a sweep's `summary`, or those of one kind in its `groups`."""
    rows = table if by is None else table[table["by"] == by]
    for label, value in cell.labels.items():
        rows = rows[rows[label].isna() if pd.isna(value) else rows[label] == value]
    # Two cells that have the same labels have the same runs.
    return rows.drop_duplicates(["metric"] if by is None else ["group", "metric"])


def cells_with_areas(sweep: SweepResults) -> dict[CellRuns, AreaMap]:
    """The cells that have groups, with the areas of each."""
    pairs = zip(sweep._cells, sweep._areas, strict=False)
    return {cell: areas for cell, areas in pairs if areas}


def area_table(sweep: SweepResults, cell: CellRuns) -> pd.DataFrame:
    """A row for each of a cell's groups by area, and columns for each metric."""
    rows = rows_of_cell(sweep.groups, cell, AREA)
    is_compared = rows["difference"].notna().any()
    suffixes = _SUFFIXES if is_compared else {"mean": ""}
    table = pd.DataFrame({"group": rows["group"].unique()})
    for label in cell.cell.labels:
        table[label] = cell.labels[label]
    for metric in MEASURES:
        own = rows[rows["metric"] == metric]
        for column, suffix in suffixes.items():
            table[metric + suffix] = own[column].to_numpy()
    return table
