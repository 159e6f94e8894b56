"""The maps in the report of a run."""

from __future__ import annotations

from scenarios.markup import Markup, joined, tag
from scenarios.report.map_data import map_data
from scenarios.report.map_frame import map_frame
from scenarios.report.map_protected import protected_of
from scenarios.report.map_totals import totals_map
from scenarios.report.page import note, section
from scenarios.results import Results

_RINGS = (
    "Rings have half the interference distance, so two of one channel never overlap while both run."
)
_SUMS = (
    "A lease is over the limit if the others on its channel, added up, are too strong at its site "
    "at any time while it runs."
)


def map_section(results: Results) -> Markup:
    """The whole run by area, and then its rounds one by one."""
    protected = protected_of(results)
    by_area = totals_map(results, protected)
    data, sampling = map_data(results, protected)
    last_frame = len(data["frames"]) - 1
    controls = [
        tag("button", "Play", id="play"),
        tag("input", id="slider", type="range", min=0, max=last_frame, value=0, aria_label="Round"),
    ]
    notes = [_RINGS if data["rings"] else "", _SUMS if data["limit"] is not None else "", sampling]
    return joined(
        section("The whole run, by area", by_area),
        section(
            "The market, round by round",
            map_frame(data, controls, "Map of the round", of_rounds=True),
            note(" ".join(filter(None, notes))),
        ),
    )
