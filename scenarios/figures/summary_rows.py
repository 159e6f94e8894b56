"""What a sweep's figures share: picking a summary's rows, naming them, and their intervals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from geography.errors import InputError, suggest
from scenarios.amounts import SHARES
from scenarios.charts.chart import short
from scenarios.comparing.cells import label_words
from scenarios.comparing.summary import ENDS
from scenarios.comparing.sweep_results import SweepResults
from scenarios.comparing.warmup import DEBT_METRICS


def rows_of(sweep: SweepResults, metric: str, where: Mapping[str, object] | None) -> pd.DataFrame:
    """The summary's rows for a metric, in the cells that have these labels."""
    metrics = sweep.summary["metric"]
    rows = sweep.summary[metrics == metric]
    if rows.empty:
        raise InputError(f"there is no metric {metric!r}; {suggest(metric, metrics.unique())}")
    for label, value in (where or {}).items():
        if label not in sweep.info["labels"] or not (rows[label] == value).any():
            raise InputError(f"no cell of the study has {label} = {value!r}")
        rows = rows[rows[label] == value]
    return rows


def varied(rows: pd.DataFrame, labels: Sequence[str]) -> list[str]:
    """The labels that tell these rows apart, or else the first."""
    return [label for label in labels if rows[label].nunique(dropna=False) > 1] or [*labels[:1]]


def name_of(sweep: SweepResults, row: Mapping[Any, Any], labels: Sequence[str]) -> str:
    """The values of a row's labels, but for those of another variant's grid."""
    texts = [label_words(label, row[label], sweep._units) for label in labels]
    return ", ".join(short(text, 36) for text in texts if text)


def axis_label(sweep: SweepResults, key: str) -> str:
    """A metric's name with its unit. The ticks of a share say that themselves."""
    metric = sweep._presentation.metric(key)
    return metric.heading if metric.unit in SHARES else sweep._units.label(metric)


def is_doubtful(rows: pd.DataFrame, estimate: str) -> list[bool]:
    """Whether each row's interval of an estimate may cover under 90%."""
    return [estimate in names.split() for names in rows["doubtful"]]


def draw_intervals(
    ax: Axes,
    rows: pd.DataFrame,
    estimate: str,
    at: np.ndarray,
    color: ColorType,
    across: bool = False,
) -> None:
    """Each row's interval of an estimate, as an upright bar or as one that lies `across`."""
    if rows.empty:
        return
    low, high = ENDS[estimate]
    styles = [":" if doubtful else "-" for doubtful in is_doubtful(rows, estimate)]
    draw = ax.hlines if across else ax.vlines
    bars = draw(at, rows[low].to_numpy(), rows[high].to_numpy(), colors=color)
    bars.set_linestyle(styles)  # type: ignore[arg-type]


def cautions(sweep: SweepResults, metric: str, doubts: Sequence[bool]) -> list[str]:
    """Sentences for a caption, since a figure is often shown without the study's notes."""
    sentences = []
    if metric == "efficiency":
        sentences.append("To each round's own optimum: no ranking where leases outlast a round.")
    if sweep.info["warmup"] and metric in (*DEBT_METRICS, "fallbacks"):
        sentences.append("The warm-up is left out.")
    if any(doubts):
        sentences.append("A dotted or missing bar may cover under 90%.")
    return sentences
