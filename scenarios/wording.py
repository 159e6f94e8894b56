"""Numbers and summaries in words, for the terminal and the report alike."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from scenarios.results import Results


def amount(value: float, sign: str = "") -> str:
    """Four figures at least, and no exponent in the usual range."""
    if math.isnan(value):
        return "-"
    return f"{value:{sign},.0f}" if 1000 <= abs(value) < 1e15 else f"{value + 0.0:{sign}.4g}"


def with_interval(row: Mapping[str, Any], name: str, sign: str = "") -> str:
    prefix = "" if name == "mean" else f"{name}_"
    low, high = row[f"{prefix}low"], row[f"{prefix}high"]
    return amount(row[name], sign) + (
        "" if math.isnan(low) else f" [{amount(low)}, {amount(high)}]"
    )


def phases(results: Results) -> list[list[str]]:
    """A table with a row for each stretch of rounds under one mechanism, and for the run."""
    rounds = results.rounds
    stretch = (
        rounds["round"]
        .isin(results.switches["round"][results.switches["kind"] != "refresh"])
        .cumsum()
    )
    parts = [(part["mechanism"].iloc[0], part) for _, part in rounds.groupby(stretch)]
    rows = [["rounds", "mechanism", "served", "welfare a round", "revenue a round"]]
    for name, part in parts:
        served = (
            f"{part['served'].sum() / part['buyers'].sum():.1%}" if part["buyers"].sum() else "-"
        )
        span = f"{part['round'].iloc[0]}-{part['round'].iloc[-1]}"
        rows.append(
            [span, name, served, amount(part["welfare"].mean()), amount(part["revenue"].mean())]
        )
    return rows


def outcome(results: Results) -> str:
    from scenarios.metrics import totals

    found, rounds = totals(results), results.rounds
    served, requests = rounds["served"].sum(), rounds["new_buyers"].sum()
    share = f" ({found['served_share']:.1%})" if requests else ""
    low = (
        f"lowest at {amount(found['lowest_treasury'])}"
        if found["ever_in_debt"]
        else "never in debt"
    )
    return (
        f"Over {len(rounds):,} rounds, {served:,} of {requests:,} requests were served{share}. "
        f"Welfare was {amount(found['welfare'])}. "
        f"The treasury ended at {amount(rounds['treasury'].iloc[-1])}, and was {low}."
    )


def comparison(table: pd.DataFrame, metrics: Sequence[str]) -> list[list[str]]:
    """The rows of a summary or comparison for these metrics, leaving out any that no run defines."""
    labels = [
        name for name in table.columns[: table.columns.get_loc("metric")] if name != "baseline"
    ]
    before = ["baseline"] if "baseline" in table else []
    rows = [["metric", *labels, "runs", *before, "mean [95%]", "difference [95%]", "ratio [95%]"]]
    for metric in metrics:
        own = table[table["metric"] == metric]
        for row in own.to_dict("records") if own["runs"].any() else ():
            named = [
                f"{row[label]:.6g}" if isinstance(row[label], float) else str(row[label])
                for label in labels
            ]
            numbers = (
                with_interval(row, "mean"),
                with_interval(row, "difference", "+"),
                with_interval(row, "ratio"),
            )
            rows.append(
                [
                    metric,
                    *named,
                    str(row["runs"]),
                    *(amount(row[name]) for name in before),
                    *numbers,
                ]
            )
    return rows
