"""What a warm-up keeps out of the metrics, and a reader must still be told."""

from __future__ import annotations

import numpy as np

from scenarios.comparing.cells import CellRuns
from scenarios.results import Results

DEBT = "warmup_debt"
FALLBACKS = "warmup_fallbacks"
COLUMNS = (DEBT, FALLBACKS)  # of runs.parquet, in a study with a warm-up
DEBT_METRICS = ("lowest_treasury", "ever_in_debt", "deepest_debt")


def measure_warmup(results: Results, warmup: int) -> dict[str, float]:
    """The deepest debt and the number of fallbacks in a run's first `warmup` rounds."""
    rounds = results.rounds
    debt = -float(rounds["treasury"].iloc[:warmup].min())
    rounding = 1e-12 * float(rounds["payments"].sum())
    switches = results.switches
    fell_back = (switches["kind"] == "fallback") & (switches["round"] <= warmup)
    return {DEBT: debt if debt > rounding else 0.0, FALLBACKS: float(fell_back.sum())}


def is_recorded(cell: CellRuns) -> bool:
    """Whether the runs say what happened in their warm-up. Those of the first release do not.

    Nor do those of a study whose own metric takes the name of one of the columns.
    """
    return DEBT in cell.runs and not set(COLUMNS) & set(cell.own_metrics)


def debt_left_out(cell: CellRuns) -> str | None:
    """A clause on the debt in these runs' warm-up, if there was any."""
    if not is_recorded(cell):
        return None
    debts = _finished(cell, DEBT)
    if not debts.any():
        return None
    in_debt = np.count_nonzero(debts)
    return f"{in_debt} of {len(debts)} runs were in debt, by up to {cell.units.money(debts.max())}"


def fallbacks_left_out(cell: CellRuns) -> str | None:
    """A clause on the fallbacks in these runs' warm-up, if there were any."""
    if not is_recorded(cell):
        return None
    fallbacks = _finished(cell, FALLBACKS)
    if not fallbacks.any():
        return None
    return f"{np.count_nonzero(fallbacks)} of {len(fallbacks)} runs fell back"


def _finished(cell: CellRuns, column: str) -> np.ndarray:
    values = cell.values(column)
    return values[~np.isnan(values)]
