"""A summary or a comparison as tables of text, for the terminal, the report and a notebook."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from scenarios.amounts import NO_UNITS, Units
from scenarios.comparing.cells import NO_KEYS, label_words
from scenarios.comparing.intervals import ROUNDING, Interval
from scenarios.comparing.summary import ENDS
from scenarios.metric_catalog import Metric, Unit
from scenarios.setting_words import capitalized, key_name
from scenarios.wording import Rows

DOUBT_MARK = "?"
DOUBT = (
    f"An interval marked {DOUBT_MARK} may cover under 90%, not 95%: its runs are too skewed for "
    "their number, or mostly gave one value and may have missed a rarer one. Add replications."
)
BRACKETS = "Brackets hold 95% intervals, which are not widened for the number of comparisons."


def with_interval(
    interval: Interval, sign: str = "", unit: Unit = "number", decimals: int | None = None
) -> str:
    """An estimate and its ends, such as `+4 [1 to 9]`, with no unit and a share in percent."""
    estimate = NO_UNITS.number(interval.estimate, unit, sign, decimals)
    if math.isnan(interval.low):
        return estimate
    mark = DOUBT_MARK if interval.doubtful else ""
    low = NO_UNITS.number(interval.low, unit, "", decimals)
    high = NO_UNITS.number(interval.high, unit, "", decimals)
    return f"{estimate} [{low} to {high}]{mark}"


def column(intervals: Sequence[Interval], sign: str = "", unit: Unit = "number") -> list[str]:
    """Intervals as the cells of one column, with the same decimals where they can be."""
    wanted = [each.decimals(unit) for each in intervals if each.high > each.low]
    if not wanted:
        return [with_interval(each, sign, unit) for each in intervals]
    shared = min(max(wanted), min(wanted) + 1)
    # A far smaller value than the others keeps two figures of its own.
    least = [each.decimals(unit) - 1 if abs(each.estimate) > 0 else shared for each in intervals]
    return [
        with_interval(each, sign, unit, own if own > shared + 1 else shared)
        for each, own in zip(intervals, least, strict=True)
    ]


def in_words(interval: Interval, unit: Unit, units: Units) -> str:
    """A mean as a sentence gives it, such as `$40 (95% interval: $10 to $90)`."""
    if math.isnan(interval.low):
        return units.text(interval.estimate, unit)
    if interval.low == interval.high:
        return f"{units.text(interval.estimate, unit)} in every run"
    decimals = interval.decimals(unit)
    estimate, low, high = (
        units.text(value, unit, "", decimals)
        for value in (interval.estimate, interval.low, interval.high)
    )
    return f"{estimate} ({interval.kind}: {low} to {high})"


def interval_in(row: Mapping[Any, Any], name: str) -> Interval:
    """The `mean`, `difference` or `ratio` of a row of a summary."""
    low, high = ENDS[name]
    return Interval(row[name], row[low], row[high], name in row["doubtful"].split())


def _rounded_off(interval: Interval, less: float, least: float) -> Interval:
    """The interval `less` some amount. What is nearer to 0 than `least` is only rounding."""
    shifted = [each - less for each in (interval.estimate, interval.low, interval.high)]
    estimate, low, high = (0.0 if abs(each) <= least else each for each in shifted)
    return replace(interval, estimate=estimate, low=low, high=high)


def label_heading(label: str) -> str:
    """The head of the column for a label, such as `variant` or a swept key."""
    return capitalized(label if label in NO_KEYS else key_name(label))


@dataclass(frozen=True)
class MetricTable:
    """One metric's part of a summary: a header and its `rows`, and the `notes` on them."""

    metric: Metric
    rows: Rows
    notes: list[str]
    has_doubt: bool  # whether an interval is marked


def metric_table(summary: pd.DataFrame, metric: Metric, units: Units) -> MetricTable | None:
    """None if no run defines the metric. A column that would say nothing is left out."""
    own = summary[summary["metric"] == metric.key]
    if not own["runs"].any():
        return None
    records = own.to_dict("records")
    columns: dict[str, list[str]] = {}
    for label in _labels(summary):
        texts = [label_words(label, row[label], units) for row in records]
        columns[label_heading(label)] = texts
    if (own["runs"] < summary["runs"].max()).any():
        columns["Runs that measure it"] = [f"{row['runs']:,}" for row in records]
    if "baseline" in own:
        columns["Baseline"] = [units.number(row["baseline"], metric.unit) for row in records]
    means = column([interval_in(row, "mean") for row in records], "", metric.unit)
    columns[_with_unit("Mean", units.name(metric.unit))] = means
    if own["difference"].notna().any():
        heading = _with_unit("Difference", units.name(metric.unit, of_change=True))
        columns[heading] = column(list(map(_difference, records)), "+", metric.unit)
    if own["ratio"].notna().any():
        changes = [_rounded_off(interval_in(row, "ratio"), 1, ROUNDING) for row in records]
        columns["Relative change (%)"] = column(changes, "+", "share")
    notes = list(own["note"][own["note"] != ""].unique())
    return MetricTable(metric, as_rows(columns), notes, bool((own["doubtful"] != "").any()))


def as_rows(columns: Mapping[str, Sequence[str]]) -> Rows:
    """The headings of these columns, and then their rows."""
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _labels(summary: pd.DataFrame) -> Sequence[str]:
    """The columns that tell a summary's cells apart."""
    columns = list(summary.columns)
    labels = [name for name in columns[: columns.index("metric")] if name != "baseline"]
    if "paired" in labels and summary["paired"].nunique() == 1:
        labels.remove("paired")
    if summary["variant"].nunique() == 1 and len(labels) > 1:
        labels.remove("variant")
    return labels


def _difference(row: Mapping[Any, Any]) -> Interval:
    return _rounded_off(interval_in(row, "difference"), 0, ROUNDING * abs(row["mean"]))


def _with_unit(heading: str, unit: str) -> str:
    return f"{heading} ({unit})" if unit else heading
