"""A variant's differences across many worlds or points, in a few sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.comparing.cells import CellRuns
from scenarios.comparing.changes import Change
from scenarios.comparing.naming import where
from scenarios.setting_words import in_a_row

_FINDINGS = (
    "clearly higher",
    "possibly higher",
    "not clearly different",
    "the same",
    "possibly lower",
    "clearly lower",
    "not measured",
)


def counts(changes: Sequence[Change]) -> str:
    """A clause that counts the rises and falls among these changes of one metric."""
    found = Counter(map(_finding, changes))
    parts = [f"{finding} in {found[finding]:,}" for finding in _FINDINGS if found[finding]]
    return f"{changes[0].metric.phrase} is {in_a_row(parts)}"


def _finding(change: Change) -> str:
    direction = "higher" if change.difference > 0 else "lower"
    words = {
        "clear": f"clearly {direction}",
        "suggested": f"possibly {direction}",
        "same": "the same",
        "undefined": "not measured",
    }
    return words.get(change.finding, "not clearly different")


def extremes(changes: Sequence[Change]) -> list[str]:
    """A sentence on the lowest and the highest of these changes, if they differ."""
    measured = [change for change in changes if change.finding != "undefined"]
    if len({change.difference for change in measured}) < 2:
        return []
    lowest = min(measured, key=lambda change: change.difference)
    highest = max(measured, key=lambda change: change.difference)
    ends = [f"{change.figures()} {where(change.cell)}" for change in (lowest, highest)]
    return [f"The difference ranges from {ends[0]}, to {ends[1]}."]


def average(changes: Sequence[Change]) -> Change | None:
    """The mean of these changes of one metric, taken within each replication.

    None for a share of runs, whose intervals are made for zeros and ones, and for cells that are
    not paired run for run.
    """
    first = changes[0]
    is_paired = all(len(each.cell.pairs_with(each.base)) == len(each.cell.runs) for each in changes)
    if first.metric.unit == "share of runs" or not is_paired:
        return None
    cell = _pooled([change.cell for change in changes], first.key)
    base = _pooled([change.base for change in changes], first.key)
    return replace(first, cell=cell, base=base)


def _pooled(cells: Sequence[CellRuns], key: str) -> CellRuns:
    """One cell whose metric is the mean of theirs. Each has its runs in order of replication."""
    runs = cells[0].runs[["seed", "error"]].copy()
    runs[key] = np.mean([cell.values(key) for cell in cells], axis=0)
    return replace(cells[0], runs=runs)
