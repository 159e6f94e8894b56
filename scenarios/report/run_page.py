"""The report of one run."""

from __future__ import annotations

import json
from collections.abc import Iterator

from scenarios import adaptation
from scenarios.amounts import Units, amount
from scenarios.display import caution_sentences, phase_tables
from scenarios.figures.run_gallery import run_pictures
from scenarios.loading import datasets
from scenarios.markup import Markup, joined, tag
from scenarios.metrics import totals
from scenarios.report.map_data import map_data
from scenarios.report.page import (
    card,
    cards,
    cautions_box,
    description,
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
        _map(results),
        *figure_sections(figures_by_section(run_pictures(results)), _HEADINGS),
        section("Checks", _verdict(faults)),
        section("To reproduce this run", _reproduction(results)),
        with_map=True,
    )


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
    if faults:
        checked = card("Checks", "failed", "The faults are listed below.")
    return cards(shown, Units.of(results.info["scenario"]), checked)


def _map(results: Results) -> Markup:
    data, sampling = map_data(results)
    last_frame = len(data["frames"]) - 1
    controls = tag(
        "div",
        tag("button", "Play", id="play"),
        tag("input", id="slider", type="range", min=0, max=last_frame, value=0, aria_label="Round"),
        tag("button", "+", id="zoom-in", aria_label="Zoom in"),
        tag("button", "\u2212", id="zoom-out", aria_label="Zoom out"),
        tag("button", "Fit", id="fit"),
        class_="controls",
    )
    canvas = tag("canvas", id="map", role="img", aria_label="Map of the round")
    # `<` is escaped, so that no name can close the element.
    stored = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return section(
        "The market, round by round",
        controls,
        tag("p", id="caption", aria_live="polite"),
        tag("div", canvas, tag("div", id="tip"), id="stage"),
        tag("p", id="key", class_="note"),
        note(
            "Rings have half the interference distance, "
            "so two of one channel never overlap while both run. ",
            sampling,
        ),
        tag("script", Markup(stored), id="map-data", type="application/json"),
    )


def _verdict(faults: list[str]) -> Markup:
    if faults:
        lines = ["airmarket verify finds faults:", *faults]
        return tag("div", *(tag("p", line) for line in lines), class_="warning")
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
