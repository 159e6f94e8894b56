"""The report of one run."""

from __future__ import annotations

import json
from collections.abc import Iterator

from scenarios import wording
from scenarios.markup import Markup, joined, table, tag
from scenarios.metrics import totals
from scenarios.report.map_data import map_data
from scenarios.report.page import figure_sections, known_faults, note, page, provenance, section
from scenarios.results import Results
from scenarios.verification import verify
from scenarios.wording import amount

_HEADINGS = {
    "timelines": (
        "Over time",
        "Dashed lines mark switches, and dotted lines mark the timeline's events.",
    ),
    "priors": (
        "What the auctioneer learned",
        "Estimates come from reports, so they differ from the truth where agents shade or losers wait. "
        "The error is the largest gap between the two curves.",
    ),
    "learning": (
        "What the agents learned",
        "A favored action is the factor or markup that a learner takes when it is not exploring. "
        "Bold lines are means, and faint ones single learners.",
    ),
}
_SWITCHES = 4  # told in the opening


def run_page(results: Results) -> str:
    faults = verify(results)
    opening = joined(
        tag("p", wording.outcome(results), *_switches(results), class_="lead"),
        _headline(results, faults),
        known_faults(results.rounds["mechanism"].unique()),
        table(wording.phases(results)[:25]),
    )
    closing = (
        section("Checks", _verdict(faults)),
        section("To reproduce this run", _reproduction(results)),
    )
    return page(
        results.info["name"],
        opening,
        _map(results),
        *figure_sections(results, _HEADINGS),
        *closing,
        with_map=True,
    )


def _switches(results: Results) -> Iterator[str]:
    for row in results.switches.head(_SWITCHES).itertuples():
        facts = json.loads(row.evidence).items()
        evidence = ", ".join(
            f"{key.replace('_', ' ')} {amount(v) if isinstance(v, int | float) else v}"
            for key, v in facts
        )
        verb = "switched" if row.kind == "switch" else "fell back"
        act = (
            "dropped stale prices"
            if row.kind == "refresh"
            else f"{verb} from {row.before} to {row.after}"
        )
        why = row.reason + (f": {evidence}" if evidence else "")
        yield f" In round {row.round} the auctioneer {act} ({why})."
    if len(results.switches) > _SWITCHES:
        yield f" {len(results.switches) - _SWITCHES} more changes followed."


def _headline(results: Results, faults: list[str]) -> Markup:
    found = totals(results)
    cards = {
        "requests served": f"{found['served_share']:.1%}"
        if results.rounds["buyers"].any()
        else "-",
        "welfare": amount(found["welfare"]),
        "revenue": amount(found["revenue"]),
        "checks": "failed" if faults else "passed",
    }
    return tag(
        "div", *(tag("div", tag("b", value), name) for name, value in cards.items()), class_="cards"
    )


def _map(results: Results) -> Markup:
    data, sampling = map_data(results)
    controls = tag(
        "div",
        tag("button", "Play", id="play"),
        tag(
            "input",
            id="slider",
            type="range",
            min=0,
            max=len(data["frames"]) - 1,
            value=0,
            aria_label="Round",
        ),
        tag("button", "+", id="zoom-in", aria_label="Zoom in"),
        tag("button", "\u2212", id="zoom-out", aria_label="Zoom out"),
        tag("button", "Fit", id="fit"),
        class_="controls",
    )
    # `<` is escaped, so that no name can close the element.
    stored = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return section(
        "The market, round by round",
        controls,
        tag("p", id="caption", aria_live="polite"),
        tag(
            "div",
            tag("canvas", id="map", role="img", aria_label="Map of the round"),
            tag("div", id="tip"),
            id="stage",
        ),
        tag("p", id="key", class_="note"),
        note(
            "Rings have half the interference distance, so two of one channel never overlap while both run. ",
            sampling,
        ),
        tag("script", Markup(stored), id="map-data", type="application/json"),
    )


def _verdict(faults: list[str]) -> Markup:
    if faults:
        return tag(
            "div",
            tag("p", "airmarket verify finds faults:"),
            *(tag("p", f) for f in faults),
            class_="warning",
        )
    text = " finds no fault: no two leases interfere, each lies inside its license and window, "
    return tag(
        "p",
        tag("code", "airmarket verify"),
        text,
        "no one trades at a loss, and the money adds up.",
    )


def _reproduction(results: Results) -> Markup:
    info = results.info
    return joined(
        tag(
            "p",
            f"run.json holds every setting, the seed ({info['seed']}) among them. From this folder:",
        ),
        tag("pre", "airmarket run run.json --out again/"),
        note("Put the input files where their names lead from this folder.")
        if info["inputs"]
        else "",
        provenance(info["scenario"], info["inputs"], info["versions"]),
    )
