"""The summary of a sweep: a row for each cell and metric, with its intervals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from geography.arrays import Floats
from scenarios import cautions
from scenarios.comparing import intervals, warmup
from scenarios.comparing.cells import CellRuns, Pairing, baselines
from scenarios.comparing.draws import unshared_draws
from scenarios.comparing.intervals import Interval
from scenarios.metric_catalog import split
from scenarios.metrics import METRICS, SHARES_OF_RUNS

# The columns of each estimate's two ends.
ENDS = {
    "mean": ("low", "high"),
    "difference": ("difference_low", "difference_high"),
    "ratio": ("ratio_low", "ratio_high"),
}
COLUMNS = (
    *("metric", "runs", "mean", *ENDS["mean"], "pairs"),
    *("difference", *ENDS["difference"], "ratio", *ENDS["ratio"], "doubtful", "note"),
)
# Extremes, and counts of rare events.
_SKEWED = ("lowest_treasury", "deepest_debt", "fallbacks", "exploitability")
# Parts of a whole. So are those whose keys start with `unserved_`.
_PROPORTIONS = ("served_share", "channel_share", "selling_share", "relet_share", "breach_share")


@dataclass(frozen=True)
class Contrast:
    """How a metric differs between a cell and another."""

    difference: Interval = field(default_factory=Interval)
    ratio: Interval = field(default_factory=Interval)
    pairs: int = 0


def may_be_skewed(metric: str) -> bool:
    """Whether to allow for a long tail that the runs do not show. A user's metric may have one."""
    measure, _ = split(metric)
    return measure in _SKEWED or measure not in METRICS


def is_proportion(metric: str) -> bool:
    """Whether it lies from 0 to 1, so that the interval of its mean can stop there."""
    measure, _ = split(metric)
    return measure in METRICS and (measure in _PROPORTIONS or measure.startswith("unserved_"))


def mean_interval(metric: str, values: Floats, skewed: bool) -> Interval:
    """The mean of a metric's values, with an interval that holds no impossible share."""
    mean = intervals.mean(values, skewed=skewed)
    if not is_proportion(metric):
        return mean
    low, high = np.clip([mean.low, mean.high], 0, 1).tolist()
    return replace(mean, low=low, high=high)


def contrast(
    metric: str, values: Floats, baseline: Floats, pairing: Pairing | None, tail: float
) -> Contrast:
    """`values` against `baseline`, run by run if any are paired. Undefined values are left out.

    `tail` is the chance that the interval of a difference of means misses on each side.
    """
    skewed = may_be_skewed(metric)
    if not pairing:
        values = _defined(values)
        baseline = _defined(baseline)
        if metric in SHARES_OF_RUNS:
            return Contrast(intervals.unpaired_shares(values, baseline))
        return Contrast(intervals.unpaired_means(values, baseline, skewed=skewed, tail=tail))
    values = values[pairing.rows]
    baseline = baseline[pairing.other_rows]
    is_defined = ~np.isnan(values) & ~np.isnan(baseline)
    values = values[is_defined]
    baseline = baseline[is_defined]
    if metric in SHARES_OF_RUNS:
        return Contrast(intervals.paired_shares(values, baseline, tail=tail), pairs=len(values))
    difference = intervals.mean(values - baseline, skewed=skewed, tail=tail)
    ratio = intervals.paired_ratio(values, baseline, skewed=skewed)
    return Contrast(difference, ratio, len(values))


def _defined(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def mean_of(cell: CellRuns, metric: str) -> Interval:
    """A metric's mean over the runs that define it."""
    defined = _defined(cell.values(metric))
    if metric in SHARES_OF_RUNS:
        return intervals.share(defined)
    return mean_interval(metric, defined, may_be_skewed(metric))


def rows_of_cell(
    cell: CellRuns,
    baseline: CellRuns | None,
    pairing: Pairing | None,
    metrics: Sequence[str],
    redrawn: Sequence[str],
) -> Iterator[dict[str, object]]:
    """The summary's columns for each metric. `redrawn` says what draws the two do not share."""
    for metric in metrics:
        values = cell.values(metric)
        defined = _defined(values)
        mean = mean_of(cell, metric)
        against = Contrast()
        if baseline is not None:
            against = contrast(metric, values, baseline.values(metric), pairing, intervals.TAIL)
        estimates = {"mean": mean, "difference": against.difference, "ratio": against.ratio}
        row: dict[str, object] = {"metric": metric, "runs": len(defined), "pairs": against.pairs}
        for name, interval in estimates.items():
            low, high = ENDS[name]
            row |= {name: interval.estimate, low: interval.low, high: interval.high}
        row["doubtful"] = " ".join(name for name in estimates if estimates[name].doubtful)
        row["note"] = " ".join(_notes(cell, metric, redrawn)) if len(defined) else ""
        yield {column: row[column] for column in COLUMNS}


def _notes(cell: CellRuns, metric: str, redrawn: Sequence[str]) -> Iterator[str]:
    left_out = None
    if metric in warmup.DEBT_METRICS:
        left_out = warmup.debt_left_out(cell)
    elif metric == "fallbacks":
        left_out = warmup.fallbacks_left_out(cell)
    if left_out:
        yield f"This leaves out the warm-up, in which {left_out}."
    if metric == "efficiency":
        yield cautions.EFFICIENCY
    if redrawn:
        yield f"The baseline met other draws: {'; '.join(redrawn)}."


def summarize(
    cells: Sequence[CellRuns], metrics: Sequence[str], baseline: str | None
) -> pd.DataFrame:
    """Each cell against the baseline variant at its point, or else against the first point."""
    rows = []
    baseline_of = baselines(cells, baseline)
    for cell in cells:
        base = baseline_of.get(cell)
        pairing = cell.pairs_with(base) if base else None
        redrawn = unshared_draws(cell.cell, base.cell) if base else []
        rows += [cell.labels | row for row in rows_of_cell(cell, base, pairing, metrics, redrawn)]
    return pd.DataFrame(rows)


def annotated(stored: pd.DataFrame, fresh: pd.DataFrame) -> pd.DataFrame:
    """A summary of the first release, with the `doubtful` and `note` that it lacks.

    Its intervals stay as they were stored, so one that `fresh` stretches is doubtful as well.
    """
    if len(stored) != len(fresh):  # a sweep over seeds made a cell of each run, with no interval
        return stored.assign(doubtful="", note="")
    names_by_row = [set(text.split()) for text in fresh["doubtful"]]
    for name, (low, high) in ENDS.items():
        stored_width = (stored[high] - stored[low]).to_numpy()
        fresh_width = (fresh[high] - fresh[low]).to_numpy()
        for row in np.flatnonzero(fresh_width > 1.1 * stored_width):
            names_by_row[row].add(name)
    doubtful = [" ".join(name for name in ENDS if name in names) for names in names_by_row]
    return stored.assign(doubtful=doubtful, note=fresh["note"].to_numpy())
