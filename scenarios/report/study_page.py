"""The report of a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from scenarios import wording
from scenarios.comparing.sweep_results import SweepResults
from scenarios.markup import Markup, joined, table, tag
from scenarios.metrics import HEADLINE
from scenarios.report.page import figure_sections, known_faults, note, page, provenance, section

_HEADINGS = {
    "differences": (
        "Differences from the baseline",
        "Each is the mean over replications that met the same world, with its 95% interval. "
        "The intervals are not widened for the number of comparisons.",
    ),
    "responses": ("Over the swept keys", "Means over replications."),
    "risk": (
        "Welfare against risk of debt",
        "Up and to the left is better. Bars are 95% intervals.",
    ),
}
_ROWS = 200  # of a metric's table


def study_page(sweep: SweepResults) -> str:
    info, failures = sweep.info, sweep.failures
    size = f"{len(info['cells']):,} cell(s) were each run in {info['replications']:,} world(s)"
    warmup = f", leaving out the first {info['warmup']} rounds" if info["warmup"] else ""
    opening = tag("p", size, warmup, ". ", _finding(sweep), class_="lead")
    if len(failures):
        text = f"{len(failures)} of {len(sweep.runs)} runs failed, and the figures leave them out. The first: "
        opening += tag("p", text, failures["error"].iloc[0], class_="warning")
    auctioneers = [cell["settings"].get("auctioneer", {}) for cell in info["cells"]]
    choices = [
        choice
        for each in auctioneers
        for choice in (each.get("start", "district-u"), each.get("then"))
    ]
    opening += known_faults(
        choice.get("name") if isinstance(choice, Mapping) else choice for choice in choices
    )
    files = {
        name: copy.partition("/")[0] + "..."
        for cell in info["cells"]
        for name, copy in cell["files"].items()
    }
    again = joined(
        tag(
            "p",
            "runs.parquet has a row for each run. To run number 1 again with full tables, from this folder:",
        ),
        tag("pre", "airmarket replay . 1"),
        provenance(info["cells"], files, info["versions"]),
    )
    closing = section("Every metric", *_tables(sweep)), section("To reproduce a run", again)
    return page(info["name"], opening, *figure_sections(sweep, _HEADINGS), *closing)


def _finding(sweep: SweepResults) -> str:
    rows = sweep.summary[sweep.summary["metric"] == "welfare"].dropna(subset="difference_low")
    if rows.empty:
        return ""
    higher, lower = (
        int((rows["difference_low"] > 0).sum()),
        int((rows["difference_high"] < 0).sum()),
    )
    best: dict[str, Any] = rows.loc[rows["difference"].idxmax()].to_dict()
    name = ", ".join(
        f"{label} {best[label]}"
        for label in sweep.info["labels"]
        if sweep.summary[label].nunique() > 1
    )
    return (
        f"Against {sweep.info['baseline'] or 'the first point'}, welfare is higher in {higher}, lower in {lower}, "
        f"and not clearly different in {len(rows) - higher - lower}. The best difference is "
        f"{wording.with_interval(best, 'difference', '+')}, at {name}."
    )


def _tables(sweep: SweepResults) -> list[Markup]:
    parts = []
    for metric in sweep.summary["metric"].unique():
        rows = [row[1:] for row in wording.comparison(sweep.summary, [metric])]
        cut = (
            note(f"The first {_ROWS} of {len(rows) - 1:,} rows; see summary.parquet.")
            if len(rows) > _ROWS + 1
            else ""
        )
        if len(rows) > 1:
            opened = {"open": ""} if metric == HEADLINE[0] else {}
            parts.append(
                tag("details", tag("summary", metric), table(rows[: _ROWS + 1]), cut, **opened)
            )
    return parts
