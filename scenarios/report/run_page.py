"""The report of one run."""

from __future__ import annotations

import json
from collections.abc import Iterator

from scenarios import adaptation
from scenarios.amounts import Units, amount
from scenarios.charts.gallery import exhibits
from scenarios.charts.svg import to_svg
from scenarios.display import caution_sentences, phase_tables
from scenarios.loading import datasets
from scenarios.markup import Markup, joined, tag
from scenarios.metrics import totals
from scenarios.report.map_section import map_section
from scenarios.report.page import (
    card,
    cards,
    cautions_box,
    description,
    figure,
    figure_sections,
    figures_by_section,
    note,
    page,
    provenance,
    section,
)
from scenarios.report.run_sections import radio_section, rules_section, unserved_section
from scenarios.results import Results
from scenarios.verification import verify
from scenarios.verification.radio_rules import unchecked

_HEADINGS = {
    "timelines": ("Over time", ""),
    "priors": (
        "What the auctioneer learned",
        "Estimates come from reports, so they differ from the truth where agents shade or losers "
        "wait.",
    ),
    "learning": ("What the agents learned", ""),
}
_MOST_SWITCHES = 4  # told in the opening


def run_page(results: Results) -> str:
    """The report's HTML."""
    faults = verify(results)
    settings = results.info["scenario"]
    return page(
        settings.get("title") or results.info["name"],
        tag("p", adaptation.summary(results), *_switches(results), class_="lead"),
        description(settings.get("description")),
        _headline(results, faults),
        cautions_box(caution_sentences(results)),
        phase_tables(results),
        unserved_section(results),
        rules_section(results),
        radio_section(results),
        map_section(results),
        *figure_sections(figures_by_section(_figures(results)), _HEADINGS),
        section("Checks", _verdict(faults, unchecked(results))),
        section("To reproduce this run", _reproduction(results)),
        with_map=True,
    )


def _figures(results: Results) -> Iterator[tuple[str, Markup]]:
    for each in exhibits(results):
        chart = each.chart
        labels = (chart.title, chart.up.label, chart.across.label)
        yield each.section, figure(to_svg(chart).encode(), labels, each.definition)


def _switches(results: Results) -> Iterator[str]:
    """A sentence for each of the first changes of mechanism."""
    for change in results.switches.head(_MOST_SWITCHES).itertuples():
        if change.kind == "refresh":
            act = "dropped stale prices"
        elif change.kind == "switch":
            act = f"switched from {change.before} to {change.after}"
        else:
            act = f"fell back from {change.before} to {change.after}"
        evidence = _evidence(change.evidence)
        why = f"{change.reason}: {evidence}" if evidence else change.reason
        yield f" In round {change.round} the auctioneer {act} ({why})."
    if len(results.switches) > _MOST_SWITCHES:
        yield f" {len(results.switches) - _MOST_SWITCHES} more changes followed."


def _evidence(stored: str) -> str:
    facts = []
    for name, value in json.loads(stored).items():
        shown = amount(value) if isinstance(value, int | float) else value
        facts.append(f"{name.replace('_', ' ')} {shown}")
    return ", ".join(facts)


def _headline(results: Results, faults: list[str]) -> Markup:
    found = totals(results)
    shown = {key: found[key] for key in ("served_share", "welfare", "revenue")}
    checked = card("Checks", "passed", "No lease breaks a rule, and the money adds up.")
    if unchecked(results):
        checked = card("Checks", "partial", "What could not be checked is said below.")
    if faults:
        checked = card("Checks", "failed", "The faults are listed below.")
    return cards(shown, Units.of(results.info["scenario"]), checked)


def _verdict(faults: list[str], left_out: str | None) -> Markup:
    if faults:
        lines = ["airmarket verify finds faults:", *faults]
        return tag("div", *(tag("p", line) for line in lines), class_="warning")
    if left_out:
        return tag("p", tag("code", "airmarket verify"), f" could check only a part. {left_out}")
    return tag(
        "p",
        tag("code", "airmarket verify"),
        " finds no fault: no two leases interfere, each lies inside its license and window, and "
        "the money adds up. Every trade keeps what its mechanism promises about losses. That "
        "promise is against reports (bids and asks), so an agent that overbids or underasks can "
        "still lose against its true value.",
    )


def _reproduction(results: Results) -> Markup:
    info = results.info
    opening = f"run.json holds every setting, the seed ({info['seed']}) among them."
    parts = [
        tag("p", opening, " From this folder:"),
        tag("pre", "airmarket run run.json --out again/"),
    ]
    if any(not name.startswith(datasets.NAMES) for name in info["inputs"]):
        parts.append(note("Put the input files where their names lead from this folder."))
    return joined(*parts, provenance(info["scenario"], info["inputs"], info["versions"]))
