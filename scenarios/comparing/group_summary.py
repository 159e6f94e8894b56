"""A sweep's table of groups: each population and area of each cell, against the baseline."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import bdtr

from geography.arrays import Bools, Floats
from scenarios.comparing import column_intervals, summary
from scenarios.comparing.cells import CellRuns, Pairing, baselines
from scenarios.comparing.column_intervals import Intervals
from scenarios.comparing.draws import unshared_draws
from scenarios.comparing.intervals import TAIL
from scenarios.groups.area_map import AreaMap
from scenarios.groups.measures import AREA, POPULATION, measures
from scenarios.groups.packing import PackedGroups, unpacked
from scenarios.groups.shares import SUMS

OTHER_AREAS = (
    "The baseline has other areas, so they are not compared. Give both one `geography.areas`."
)
COLUMNS = ("by", "group", *summary.COLUMNS, "clear")

_ROUNDING = 1e-9  # of a value: a smaller difference is none

Packed = Mapping[int, PackedGroups]  # by the number of the run


@dataclass(frozen=True)
class _Kind:
    """One cell's groups of one kind. Each measure has a row a run, and a column a group."""

    by: str
    groups: list[str]
    values: dict[str, Floats]
    baseline: dict[str, Floats] | None
    note: str = ""


def map_key(cell: CellRuns, packed: Packed) -> str | None:
    """The key of a cell's areas, or None if none of its runs finished."""
    return next((packed[run]["map"] for run in cell.runs["run"] if run in packed), None)


def summarize_groups(
    cells: Sequence[CellRuns], baseline: str | None, packed: Packed, maps: Mapping[str, AreaMap]
) -> pd.DataFrame:
    """The content of groups.parquet. Cells are compared as in the summary."""
    baseline_of = baselines(cells, baseline)
    blocks = []
    sizes = []
    for cell in cells:
        base = baseline_of.get(cell)
        pairing = cell.pairs_with(base) if base else None
        redrawn = unshared_draws(cell.cell, base.cell) if base else []
        note = f"The baseline met other draws: {'; '.join(redrawn)}." if redrawn else ""
        own = []
        for kind in _kinds(cell, base, packed, maps):
            own += [_block(kind, metric, pairing, note) for metric in kind.values]
        blocks += own
        sizes.append(sum(len(block["group"]) for block in own))
    labels = pd.DataFrame([cell.labels for cell in cells])
    labels = labels.iloc[np.repeat(np.arange(len(cells)), sizes)].reset_index(drop=True)
    if not blocks:
        return labels.reindex(columns=[*labels.columns, *COLUMNS])
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in COLUMNS}
    return pd.concat([labels, pd.DataFrame(columns)], axis=1)


def _kinds(
    cell: CellRuns, base: CellRuns | None, packed: Packed, maps: Mapping[str, AreaMap]
) -> Iterator[_Kind]:
    key = map_key(cell, packed)
    if key is None:
        return
    runs = [packed.get(run) for run in cell.runs["run"]]
    base_runs = [packed.get(run) for run in base.runs["run"]] if base else []
    # A population that only one of the two has gains, or loses, all that it gets.
    names = [name for run in (*runs, *base_runs) if run for name in run["populations"]]
    names = list(dict.fromkeys(names))
    of_base = _of_populations(base_runs, names) if base else None
    yield _Kind(POPULATION, names, _of_populations(runs, names), of_base)

    groups = maps[key].groups
    base_key = map_key(base, packed) if base else None
    of_base = _of_areas(base_runs, len(groups)) if base_key == key else None
    note = OTHER_AREAS if base_key not in (None, key) else ""
    yield _Kind(AREA, groups, _of_areas(runs, len(groups)), of_base, note)


def _of_populations(runs: Sequence[PackedGroups | None], names: list[str]) -> dict[str, Floats]:
    sums = np.full((len(SUMS), len(runs), len(names)), np.nan)
    for row, run in enumerate(runs):
        if run:
            columns = [names.index(name) for name in run["populations"]]
            sums[:, row] = 0.0
            sums[:, row, columns] = unpacked(run["by_population"])
    return measures(sums)


def _of_areas(runs: Sequence[PackedGroups | None], count: int) -> dict[str, Floats]:
    sums = np.full((len(SUMS), len(runs), count), np.nan)
    for row, run in enumerate(runs):
        if run:
            sums[:, row] = unpacked(run["by_area"])
    return measures(sums)


@dataclass(frozen=True)
class _Contrasts:
    """How each group differs from the baseline's."""

    difference: Intervals
    ratio: Intervals
    pairs: np.ndarray
    clear: Bools


def _block(kind: _Kind, metric: str, pairing: Pairing | None, note: str) -> dict[str, np.ndarray]:
    """The rows of one metric, as columns."""
    values = kind.values[metric]
    count = len(kind.groups)
    # An area sees few trades, so any of its measures may have a long tail.
    skewed = kind.by == AREA or summary.may_be_skewed(metric)
    if kind.baseline is None:
        nothing = column_intervals.undefined(count)
        against = _Contrasts(nothing, nothing, np.zeros(count, np.int64), np.zeros(count, bool))
    elif pairing:
        baseline = kind.baseline[metric][pairing.other_rows]
        against = _paired(values[pairing.rows], baseline, skewed)
    else:
        against = _unpaired(values, kind.baseline[metric], skewed)
    block = {
        "by": np.full(count, kind.by, dtype=object),
        "group": np.array(kind.groups, dtype=object),
        "metric": np.full(count, metric, dtype=object),
        "runs": np.count_nonzero(~np.isnan(values), axis=0),
        "pairs": against.pairs,
        "note": np.full(count, f"{kind.note} {note}".strip(), dtype=object),
        "clear": against.clear,
    }
    mean = column_intervals.means(values, skewed)
    if summary.is_proportion(metric):
        mean = replace(mean, low=mean.low.clip(0, 1), high=mean.high.clip(0, 1))
    estimates = {"mean": mean, "difference": against.difference, "ratio": against.ratio}
    doubts = np.full(count, "", dtype=object)
    for name, found in estimates.items():
        low, high = summary.ENDS[name]
        block |= {name: found.estimate, low: found.low, high: found.high}
        doubts[found.doubtful] += f" {name}"
    block["doubtful"] = np.array([text.strip() for text in doubts], dtype=object)
    return block


def _shared_tail(difference: Intervals) -> float:
    """Bonferroni's: the groups that differ at all share one 5% chance of a false finding."""
    differs = (difference.low < 0) | (difference.high > 0)
    return TAIL / max(int(differs.sum()), 1)


def _paired(values: Floats, baseline: Floats, skewed: bool) -> _Contrasts:
    is_defined = ~np.isnan(values) & ~np.isnan(baseline)
    values = np.where(is_defined, values, np.nan)
    baseline = np.where(is_defined, baseline, np.nan)
    changes = values - baseline
    changes[np.abs(changes) < _ROUNDING * np.abs(baseline)] = 0.0
    difference = column_intervals.means(changes, skewed)
    tail = _shared_tail(difference)
    wide = column_intervals.means(changes, skewed, tail)
    # Changes that are mostly the same give too short an interval: three equal ones give a point.
    # There the signs must agree as well, more often than they would by chance.
    rises = np.count_nonzero(changes > 0, axis=0)
    falls = np.count_nonzero(changes < 0, axis=0)
    signs_agree = bdtr(np.minimum(rises, falls), rises + falls, 0.5) < tail
    clear = _excludes_zero(wide) & (signs_agree | ~column_intervals.rest_on_exceptions(changes))
    ratio = column_intervals.paired_ratios(values, baseline, skewed)
    return _Contrasts(difference, ratio, np.count_nonzero(is_defined, axis=0), clear)


def _unpaired(values: Floats, baseline: Floats, skewed: bool) -> _Contrasts:
    count = values.shape[1]
    difference = column_intervals.unpaired_differences(values, baseline, skewed)
    wide = column_intervals.unpaired_differences(values, baseline, skewed, _shared_tail(difference))
    clear = _excludes_zero(wide) & ~wide.doubtful
    return _Contrasts(
        difference, column_intervals.undefined(count), np.zeros(count, np.int64), clear
    )


def _excludes_zero(found: Intervals) -> Bools:
    return (found.low > 0) | (found.high < 0)
