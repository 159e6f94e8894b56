"""A summary or a comparison as rows of text, for the terminal, the report and a notebook."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from scenarios.comparing.cells import label_text
from scenarios.comparing.intervals import Interval
from scenarios.comparing.summary import ENDS
from scenarios.wording import amount

DOUBT_MARK = "?"
DOUBT = (
    f"An interval marked {DOUBT_MARK} may cover under 90%, not 95%: its runs are too skewed for "
    "their number, or mostly gave one value and may have missed a rarer one. Add replications."
)


def with_interval(interval: Interval, sign: str = "") -> str:
    """An estimate and its ends, such as `+4 [1, 9]`. `sign` is "+" to show a plus sign."""
    estimate = amount(interval.estimate, sign)
    if math.isnan(interval.low):
        return estimate
    mark = DOUBT_MARK if interval.doubtful else ""
    return f"{estimate} [{amount(interval.low)}, {amount(interval.high)}]{mark}"


def interval_in(row: Mapping[Any, Any], name: str) -> Interval:
    """The `mean`, `difference` or `ratio` of a row of a summary."""
    low, high = ENDS[name]
    return Interval(row[name], row[low], row[high], name in row["doubtful"].split())


def text_rows(table: pd.DataFrame, metrics: Sequence[str]) -> list[list[str]]:
    """A header, and the rows of these metrics. A metric that no run defines is left out."""
    columns = list(table.columns)
    labels = [name for name in columns[: columns.index("metric")] if name != "baseline"]
    baseline = ["baseline"] if "baseline" in columns else []
    rows = [["metric", *labels, "runs", *baseline, *(f"{name} [95%]" for name in ENDS)]]
    for metric in metrics:
        own = table[table["metric"] == metric]
        if not own["runs"].any():
            continue
        for row in own.to_dict("records"):
            texts = [metric, *(label_text(row[label]) for label in labels), str(row["runs"])]
            texts += [amount(row[name]) for name in baseline]
            texts.append(with_interval(interval_in(row, "mean")))
            texts.append(with_interval(interval_in(row, "difference"), "+"))
            texts.append(with_interval(interval_in(row, "ratio")))
            rows.append(texts)
    return rows
