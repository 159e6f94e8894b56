"""The report of a sweep."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from scenarios.amounts import counted
from scenarios.comparing import advice
from scenarios.comparing.answer import MOST_METRICS
from scenarios.comparing.cells import label_words
from scenarios.comparing.game_wording import DIFFERENCES, LEGEND
from scenarios.comparing.sweep_results import SweepResults
from scenarios.comparing.tables import BRACKETS, DOUBT, MetricTable, label_heading, metric_table
from scenarios.figures.study_gallery import metric_section, study_pictures
from scenarios.markup import Markup, joined, paragraph, table, tag
from scenarios.report.gains import gains_section
from scenarios.report.page import (
    cautions_box,
    definitions,
    description,
    figure,
    figure_sections,
    figures_by_section,
    note,
    page,
    provenance,
    section,
)

_TRADEOFFS = {"tradeoffs": ("What each gain costs", "")}
_HEADINGS = {
    "equilibria": (
        "With the scenario's own strategies, and at equilibrium",
        "The variants meet the same luck, so the differences in the tables are sharper than these "
        "intervals suggest.",
    ),
    "dynamics": (
        "Dynamics",
        "Where the shares move if strategies that earn more spread (the replicator dynamics). "
        "Numbered points are equilibria, and a band is a 95% interval.",
    ),
    "learning": ("Learning, by population", ""),
}
_MOST_ROWS = 200  # of a table
_MOST_OPEN_ROWS = 16  # of a table that is not folded away
_MOST_NOTES = 5  # under a metric's table


def study_page(sweep: SweepResults) -> str:
    """The whole page: the answer, what was compared, each metric, and how to reproduce a run."""
    about = sweep._presentation
    figures = figures_by_section(_figures(sweep))
    first, *others = sweep._paragraphs
    # The mark of a doubtful interval is explained under each table that has one.
    notes = [text for text in sweep.notes if text != DOUBT]
    return page(
        about.title or sweep.info["name"],
        paragraph(first, class_="lead"),
        *map(paragraph, others),
        _terms(sweep),
        _standings(sweep),
        cautions_box(notes),
        _what_was_compared(sweep),
        _equilibria(sweep),
        *figure_sections(figures, _TRADEOFFS),
        _results(sweep, figures),
        gains_section(sweep),
        *figure_sections(figures, _HEADINGS),
        _at_equilibria(sweep),
        _other_metrics(sweep),
        _candidates(sweep),
        _reproducing(sweep),
        with_map=True,
    )


def _figures(sweep: SweepResults) -> Iterator[tuple[str, Markup]]:
    for picture in study_pictures(sweep):
        svg = io.BytesIO()
        picture.save(svg, "svg")
        ax = picture.ax
        labels = (ax.get_title("left"), ax.get_ylabel(), ax.get_xlabel())
        yield picture.section, figure(svg.getvalue(), labels, picture.definition)


def _terms(sweep: SweepResults) -> Markup:
    """The definitions of the metrics that the opening speaks of."""
    keys = [*advice.STANDINGS, "switch_round"] if sweep._contest else sweep._headline[:MOST_METRICS]
    metrics = map(sweep._presentation.metric, keys)
    return note(
        *(joined(tag("strong", each.heading, "."), f" {each.definition} ") for each in metrics)
    )


def _what_was_compared(sweep: SweepResults) -> Markup:
    """The authors' descriptions of the study and of its scenario, and what each variant sets."""
    scenario = sweep._cells[0].cell.settings
    parts = [description(sweep._presentation.description), description(scenario.get("description"))]
    rows = sweep._what_varies
    if rows:
        parts.append(definitions(rows[:_MOST_ROWS]))
    if len(rows) > _MOST_ROWS:
        parts.append(note(f"The other {len(rows) - _MOST_ROWS:,} are in sweep.json."))
    return section("What was compared", *parts) if any(parts) else Markup()


def _standings(sweep: SweepResults) -> Markup:
    """The entries in order of welfare, or nothing if this is no contest."""
    if not sweep._contest:
        return Markup()
    shown = sweep.summary[sweep.summary["metric"].isin(advice.STANDINGS)]
    doubt = DOUBT if (shown["doubtful"] != "").any() else ""
    return table(advice.standings(sweep._cells)) + note(f"{BRACKETS} {doubt}")


def _equilibria(sweep: SweepResults) -> Markup:
    """A game's equilibria, or nothing if there is no game."""
    if sweep._game_wording is None:
        return Markup()
    game = sweep._game_wording.game
    rows = sweep._game_wording.rows()
    size = f"The payoffs are from {len(game):,} runs, {game.replications:,} of each line-up."
    rest = " The other rows are in equilibria.parquet." if len(rows) > 1 + _MOST_ROWS else ""
    return section("Equilibria", table(rows[: 1 + _MOST_ROWS]), note(f"{LEGEND} {size}{rest}"))


def _tables(sweep: SweepResults, summary: pd.DataFrame, keys: Sequence[str]) -> list[MetricTable]:
    """Those of these metrics that some run defines."""
    found = [metric_table(summary, sweep._presentation.metric(key), sweep._units) for key in keys]
    return [each for each in found if each]


def _results(sweep: SweepResults, figures: Mapping[str, Markup]) -> Markup:
    """Each headline metric, with its definition, its figures and its table."""
    parts = [note(sweep._legend)]
    if sweep._search:
        parts.append(note("These are of the fresh runs, which the search never saw."))
    if sweep._game:
        parts.append(note("These are with the scenario's own strategies."))
    for each in _tables(sweep, sweep.summary, sweep._headline):
        numbers = _numbers(each, "summary.parquet")
        if len(each.rows) > 1 + _MOST_OPEN_ROWS:
            numbers = tag(
                "details", tag("summary", f"The table, with {len(each.rows) - 1:,} rows"), numbers
            )
        drawn = figures.get(metric_section(each.metric.key), Markup())
        parts += [tag("h3", each.metric.heading), _definition(each), numbers, drawn]
    return section("The results", *parts)


def _other_metrics(sweep: SweepResults) -> Markup:
    keys = [key for key in sweep.summary["metric"].unique() if key not in sweep._headline]
    tables = _tables(sweep, sweep.summary, keys)
    return section("Every other metric", *(_folded(each, "summary.parquet") for each in tables))


def _at_equilibria(sweep: SweepResults) -> Markup:
    summary = sweep.equilibrium_summary
    if summary.empty:
        return Markup()
    against = note(DIFFERENCES) if summary["difference"].notna().any() else Markup()
    keys = list(dict.fromkeys([*sweep._headline, *summary["metric"].unique()]))
    folded = [
        _folded(each, "equilibrium_summary.parquet", is_open=place == 0)
        for place, each in enumerate(_tables(sweep, summary, keys))
    ]
    return section("Every metric at the equilibria", against, *folded)


def _folded(shown: MetricTable, file: str, is_open: bool = False) -> Markup:
    opened = {"open": ""} if is_open else {}
    heading = tag("summary", shown.metric.heading)
    return tag("details", heading, _definition(shown), _numbers(shown, file), **opened)


def _definition(shown: MetricTable) -> Markup:
    key = tag("code", shown.metric.key)
    return tag("p", shown.metric.definition, " Its key is ", key, ".", class_="definition")


def _numbers(shown: MetricTable, file: str) -> Markup:
    """A metric's table with its notes. `file` is where the whole of it is."""
    notes = shown.notes[:_MOST_NOTES]
    if len(shown.notes) > _MOST_NOTES:
        notes.append(f"The other notes are in {file}.")
    if shown.has_doubt:
        notes.append(DOUBT)
    if len(shown.rows) > 1 + _MOST_ROWS:
        notes.append(f"These are the first {_MOST_ROWS} of {len(shown.rows) - 1:,} rows of {file}.")
    return joined(table(shown.rows[: 1 + _MOST_ROWS]), *map(note, notes))


def _candidates(sweep: SweepResults) -> Markup:
    """What a search tried, or nothing if this is no search."""
    search = sweep._search
    if search is None or not search.candidates:
        return Markup()
    units = sweep._units
    keys = list(search.candidates[0].settings)
    metrics = [sweep._presentation.metric(key) for key in search.goal.metrics]
    rows = [["Candidate", *map(label_heading, keys), *map(units.label, metrics), "Status"]]
    shown = sweep.candidates.sort_values("chosen", ascending=False, kind="stable").head(_MOST_ROWS)
    for row in shown.to_dict("records"):
        values = [label_words(key, row[key], units) for key in keys]
        means = [units.number(row[metric.key], metric.unit) for metric in metrics]
        status = ": ".join(filter(None, [row["status"], row["cause"]]))
        number = f"{row['candidate']} (chosen)" if row["chosen"] else str(row["candidate"])
        rows.append([number, *values, *means, status])
    caution = (
        "These means are of the runs in which the search chose, so they flatter its choice. "
        "Quote only those of the fresh runs."
    )
    heading = tag("summary", f"{len(shown):,} of {counted(len(search.candidates), 'candidate')}")
    return section("What the search tried", note(caution), tag("details", heading, table(rows)))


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
    how = (
        "runs.parquet has a row for each run. "
        "To run number 1 again with full tables, from this folder:"
    )
    return section(
        "To reproduce a run",
        tag("p", how),
        tag("pre", "airmarket replay . 1"),
        provenance(info["cells"], hashes, versions),
    )
