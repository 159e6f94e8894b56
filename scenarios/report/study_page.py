"""The report of a sweep."""

from __future__ import annotations

from scenarios.comparing import advice
from scenarios.comparing.cells import label_text
from scenarios.comparing.sweep_results import SweepResults
from scenarios.comparing.tables import DOUBT, text_rows
from scenarios.display import warning_boxes
from scenarios.markup import Markup, table, tag
from scenarios.metrics import HEADLINE
from scenarios.report.page import figure_sections, note, page, provenance, section

_HEADINGS = {
    "differences": (
        "Differences from the baseline",
        "Each is the mean over the replications, with its 95% interval. "
        "These intervals are not widened for the number of comparisons.",
    ),
    "responses": ("Over the swept keys", "Means over replications."),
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
    tables = [_metric_table(sweep, metric) for metric in sweep.summary["metric"].unique()]
    return page(
        sweep.info["name"],
        _opening(sweep),
        _standings(sweep),
        warning_boxes(notes),
        *figure_sections(sweep, _HEADINGS),
        section("Every metric", *tables),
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


def _metric_table(sweep: SweepResults, metric: str) -> Markup:
    """A metric's rows of the summary with their notes, or nothing if no run defines it."""
    own = sweep.summary[sweep.summary["metric"] == metric]
    shown = own.head(_MOST_ROWS)
    rows = [row[1:] for row in text_rows(shown, [metric])]
    if len(rows) == 1:
        return Markup()
    notes = list(shown["note"][shown["note"] != ""].unique())
    if len(notes) > _MOST_NOTES:
        notes = [*notes[:_MOST_NOTES], "The other notes are in summary.parquet."]
    if (shown["doubtful"] != "").any():
        notes.append(DOUBT)
    if len(own) > _MOST_ROWS:
        notes.append(f"The first {_MOST_ROWS} of {len(own):,} rows; see summary.parquet.")
    opened = {"open": ""} if metric == HEADLINE[0] else {}
    return tag("details", tag("summary", metric), table(rows), *map(note, notes), **opened)


def _reproducing(sweep: SweepResults) -> Markup:
    info = sweep.info
    hashes = {}
    for cell in info["cells"]:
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
