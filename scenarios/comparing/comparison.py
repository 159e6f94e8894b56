"""Means and differences with their intervals: within a study, and between two sets of results."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geography.errors import InputError, InputWarning
from scenarios.comparing import intervals
from scenarios.comparing.sweep_results import SweepResults, open_folder
from scenarios.metrics import METRICS, SHARES_OF_RUNS
from scenarios.results import Results


def _ends(name: str, interval: intervals.Interval) -> dict[str, float]:
    prefix = "" if name == "mean" else f"{name}_"
    return dict(zip((name, f"{prefix}low", f"{prefix}high"), interval, strict=True))


def _rows(
    runs: pd.DataFrame, baseline: pd.DataFrame | None, metrics: Sequence[str], paired: bool
) -> Iterator[Any]:
    """A run for which a metric is undefined is left out of that metric, and `runs` and `pairs` say how many remain."""
    mine = runs[list(metrics)].to_numpy(dtype=float)
    if baseline is not None:
        theirs = baseline[list(metrics)].to_numpy(dtype=float)
        _, here, there = np.intersect1d(runs["seed"], baseline["seed"], return_indices=True)
    for column, metric in enumerate(metrics):
        values, binary = _known(mine[:, column]), metric in SHARES_OF_RUNS
        difference, ratio, pairs = intervals.UNKNOWN, intervals.UNKNOWN, 0
        if baseline is not None and paired:
            both = np.stack([mine[here, column], theirs[there, column]])
            new, old = both[:, ~np.isnan(both).any(axis=0)]
            difference = intervals.paired_shares(new, old) if binary else intervals.mean(new - old)
            ratio, pairs = (
                intervals.UNKNOWN if binary else intervals.paired_ratio(new, old),
                len(new),
            )
        elif baseline is not None:
            unpaired = intervals.unpaired_shares if binary else intervals.unpaired_means
            difference = unpaired(values, _known(theirs[:, column]))
        own = intervals.share(values) if binary else intervals.mean(values)
        yield (
            {"metric": metric, "runs": len(values)}
            | _ends("mean", own)
            | {"pairs": pairs}
            | _ends("difference", difference)
            | _ends("ratio", ratio)
        )


def _known(values: Any) -> Any:
    return values[~np.isnan(values)]


def _cells(runs: pd.DataFrame, labels: Sequence[str]) -> dict[tuple[Any, ...], pd.DataFrame]:
    return dict(iter(runs.groupby(list(labels), sort=False, dropna=False)))


def _shares_worlds(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    return bool(one["seed"].isin(other["seed"]).any())


def summarize(
    runs: pd.DataFrame, labels: list[str], metrics: Sequence[str], baseline: str | None
) -> pd.DataFrame:
    """Each cell against the baseline variant at the same point; without variants, against the first point."""
    cells, rows = _cells(runs, labels), []
    first = dict(zip(labels, next(iter(cells)), strict=True))
    for key, own in cells.items():
        named = dict(zip(labels, key, strict=True))
        if baseline is None:
            other = first | {label: named[label] for label in labels if label == "world"}
        else:
            other = named | {"variant": baseline}
        base = None if other == named else cells[tuple(other.values())]
        paired = base is not None and _shares_worlds(own, base)
        rows += [named | row for row in _rows(own, base, metrics, paired)]
    return pd.DataFrame(rows)


def _as_runs(source: Any) -> tuple[pd.DataFrame, list[str], list[str], set[str], int]:
    """The runs, their labels and metrics, the populations' names and the warm-up."""
    if isinstance(source, str | Path):
        source = open_folder(source)
    info = source.info
    settings = (
        [info["scenario"]]
        if isinstance(source, Results)
        else [cell["settings"] for cell in info["cells"]]
    )
    names = {
        f"{side}.{name}"
        for each in settings
        for side in ("buyers", "sellers")
        for name in each[side]
    }
    if isinstance(source, Results):
        run = pd.DataFrame([{"variant": "base", "seed": info["seed"], **source.metrics()}])
        return run, ["variant"], list(METRICS), names, 0
    return source.runs, info["labels"], [*METRICS, *info["metrics"]], names, info["warmup"]


def compare(
    baseline: Results | SweepResults | str | Path, other: Results | SweepResults | str | Path
) -> pd.DataFrame:
    """`other` less `baseline`, for two runs or for the cells that two sweeps share.

    Runs are paired by seed. Where they share none, the column `paired` is false and a warning says so.
    """
    old, labels, metrics, names, warmup = _as_runs(baseline)
    new, new_labels, new_metrics, new_names, new_warmup = _as_runs(other)
    if warmup != new_warmup:
        raise InputError(
            f"one leaves out a warm-up of {warmup} rounds, and the other of {new_warmup}"
        )
    before, after = _cells(old, labels), _cells(new, new_labels)
    if len(before) == 1:
        matches = dict.fromkeys(after, next(iter(before.values())))
    else:
        matches = {key: before[key] for key in after if key in before and labels == new_labels}
    if not matches:
        raise InputError("the two have no variant and point of the grid in common")
    if len(matches) < max(len(before), len(after)):
        warnings.warn(
            f"only the {len(matches)} cell(s) that both hold are compared", InputWarning, 2
        )
    metrics, rows = [metric for metric in metrics if metric in new_metrics], []
    for key, base in matches.items():
        paired = bool(names & new_names) and _shares_worlds(after[key], base)
        named, means = (
            dict(zip(new_labels, key, strict=True)) | {"paired": paired},
            base[metrics].mean(),
        )
        rows += [
            named | {"baseline": means[row["metric"]]} | row
            for row in _rows(after[key], base, metrics, paired)
        ]
    table = pd.DataFrame(rows)
    if not table["paired"].all():
        why = (
            "they share no seed"
            if names & new_names
            else "their populations have other names, and so other draws"
        )
        warnings.warn(
            f"the results are not paired ({why}), so part of each difference is luck",
            InputWarning,
            2,
        )
    return table
