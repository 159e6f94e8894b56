"""The report of a sweep."""

from __future__ import annotations

import pandas as pd

from scenarios.comparing import advice
from scenarios.comparing.cells import label_text
from scenarios.comparing.game_wording import DIFFERENCES, LEGEND
from scenarios.comparing.sweep_results import SweepResults
from scenarios.comparing.tables import DOUBT, text_rows
from scenarios.display import warning_boxes
from scenarios.markup import Markup, table, tag
from scenarios.metrics import HEADLINE
from scenarios.report.page import figure_sections, note, page, provenance, section

_HEADINGS = {
    "equilibria": (
        "With the scenario's own strategies, and at equilibrium",
        "Means with their 95% intervals. Cells share their worlds, so the paired differences in "
        "the tables are sharper than these intervals suggest.",
    ),
    "dynamics": (
        "Dynamics",
        "Where the shares move if strategies that earn more spread (the replicator dynamics). "
        "Numbered points are equilibria, and a band is a 95% interval.",
    ),
    "differences": (
        "Differences from the baseline",
        "Each is the mean over the replications, with its 95% interval. "
        "These intervals are not widened for the number of comparisons.",
    ),
    "responses": ("Over the swept keys", "Means over replications."),
    "learning": ("Learning, by population", "Means over replications, with 95% intervals."),
    "risk": (
        "Welfare against risk of debt",
        "Up and to the left is better. Bars are 95% intervals.",
    ),
}
_MOST_ROWS = 200  # of a metric's table
_MOST_NOTES = 5  # under a metric's table


def study_page(sweep: SweepResults) -> str:
    """The whole page: the conclusion and notes, the figures, every metric, and the settings."""
    # The mark of a doubtful interval is explained under each table that has one.
    notes = [text for text in sweep.notes if text != DOUBT]
    return page(
        sweep.info["name"],
        _opening(sweep),
        _standings(sweep),
        warning_boxes(notes),
        _equilibria(sweep),
        *figure_sections(sweep, _HEADINGS),
        _at_equilibria(sweep),
        section("Every metric", *_metric_tables(sweep.summary, "summary.parquet")),
        _candidates(sweep),
        _entries(sweep),
        _reproducing(sweep),
    )


def _opening(sweep: SweepResults) -> Markup:
    info = sweep.info
    size = f"{len(info['cells']):,} cell(s) were each run {info['replications']:,} time(s)"
    warmup = f", leaving out the first {info['warmup']} rounds" if info["warmup"] else ""
    if sweep._search:
        size = f"The figures and metrics below are of {info['replications']:,} fresh world(s)"
    if sweep._game:
        size = f"With the scenario's own strategies, {size}"
    against = ""
    if sweep.summary["difference"].notna().any():
        against = f" Differences are from {sweep._baseline_name}."
    conclusion = tag("p", sweep.conclusion, class_="lead") if sweep.conclusion else Markup()
    return conclusion + tag("p", size, warmup, ".", against)


def _standings(sweep: SweepResults) -> Markup:
    """The entries in order of welfare, or nothing if this is no contest."""
    if not sweep._contest:
        return Markup()
    shown = sweep.summary[sweep.summary["metric"].isin(advice.STANDINGS)]
    legend = note(DOUBT) if (shown["doubtful"] != "").any() else Markup()
    return table(advice.standings(sweep._cells)) + legend


def _equilibria(sweep: SweepResults) -> Markup:
    """A game's equilibria, or nothing if there is no game."""
    if sweep._game_wording is None:
        return Markup()
    game = sweep._game_wording.game
    rows = sweep._game_wording.rows()
    size = f"The payoffs are from {len(game):,} runs in {game.replications:,} world(s)."
    rest = " The other rows are in equilibria.parquet." if len(rows) > 1 + _MOST_ROWS else ""
    return section("Equilibria", table(rows[: 1 + _MOST_ROWS]), note(LEGEND, " ", size, rest))


def _at_equilibria(sweep: SweepResults) -> Markup:
    summary = sweep.equilibrium_summary
    if summary.empty:
        return Markup()
    against = note(DIFFERENCES) if summary["difference"].notna().any() else Markup()
    tables = _metric_tables(summary, "equilibrium_summary.parquet")
    return section("Every metric at the equilibria", against, *tables)


def _candidates(sweep: SweepResults) -> Markup:
    """What a search tried, or nothing if this is no search."""
    candidates = sweep.candidates
    if candidates.empty:
        return Markup()
    shown = candidates.sort_values("chosen", ascending=False, kind="stable").head(_MOST_ROWS)
    shown["chosen"] = shown["chosen"].map({True: "yes", False: ""})
    rows = [list(map(label_text, row)) for row in shown.itertuples(index=False)]
    caution = (
        "These means are of the worlds in which the search chose, so they flatter its choice. "
        "Quote only those of the fresh worlds."
    )
    heading = tag("summary", f"{len(shown):,} of {len(candidates):,} candidates")
    listed = tag("details", heading, table([list(shown.columns), *rows]))
    return section("What the search tried", note(caution), listed)


def _entries(sweep: SweepResults) -> Markup:
    """The auctioneer of each entry, or nothing if this is no contest."""
    if not sweep._contest:
        return Markup()
    rows = [[advice.name_of(cell), advice.auctioneer_text(cell)] for cell in sweep._cells]
    return section("The entries", table([["entry", "auctioneer"], *rows]))


def _metric_tables(summary: pd.DataFrame, file: str) -> list[Markup]:
    return [_metric_table(summary, metric, file) for metric in summary["metric"].unique()]


def _metric_table(summary: pd.DataFrame, metric: str, file: str) -> Markup:
    """A metric's rows of the summary with their notes, or nothing if no run defines it."""
    own = summary[summary["metric"] == metric]
    shown = own.head(_MOST_ROWS)
    rows = [row[1:] for row in text_rows(shown, [metric])]
    if len(rows) == 1:
        return Markup()
    notes = list(shown["note"][shown["note"] != ""].unique())
    if len(notes) > _MOST_NOTES:
        notes = [*notes[:_MOST_NOTES], f"The other notes are in {file}."]
    if (shown["doubtful"] != "").any():
        notes.append(DOUBT)
    if len(own) > _MOST_ROWS:
        notes.append(f"The first {_MOST_ROWS} of {len(own):,} rows; see {file}.")
    opened = {"open": ""} if metric == HEADLINE[0] else {}
    return tag("details", tag("summary", metric), table(rows), *map(note, notes), **opened)


def _reproducing(sweep: SweepResults) -> Markup:
    info = sweep.info
    hashes = {}
    for cell in [*info["cells"], *info.get("game", {}).get("cells", ())]:
        for name, copy in cell["files"].items():
            hashes[name] = copy.partition("/")[0] + "..."
    used = info.get("worker_versions") or [info["versions"]]
    versions = {
        name: " and ".join(dict.fromkeys(each.get(name, "none") for each in used))
        for name in used[0]
    }
    advice = (
        "runs.parquet has a row for each run. "
        "To run number 1 again with full tables, from this folder:"
    )
    return section(
        "To reproduce a run",
        tag("p", advice),
        tag("pre", "airmarket replay . 1"),
        provenance(info["cells"], hashes, versions),
    )
