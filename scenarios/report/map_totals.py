"""The map of a whole run by area: who was served, at what price, and why not."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geography.arrays import Floats
from geography.errors import InputError
from scenarios.amounts import Units, amount, counted, percent
from scenarios.groups.measures import AREA
from scenarios.markup import Markup, joined, table, tag
from scenarios.report import map_colors
from scenarios.report.map_areas import MOST_AREAS, AreaDrawing, Layer
from scenarios.report.map_protected import Protected
from scenarios.report.page import note
from scenarios.results import Results
from scenarios.unserved import unserved_column

# For each of `unserved.MEANINGS`, a few words that fit a key.
REASONS = {
    "uncovered": "no license covers the site",
    "no-lot": "no lot on offer",
    "blocked": "blocked by interference",
    "rules": "kept out by the rules",
    "lost": "lost the auction",
    "unlisted": "entered no auction",
}

_FEW = 5  # requests, below which an area's served share says little
_MOST_ORDERS = 10_000_000  # rows that are read for this map
_MOST_ROWS = 300  # of the table


def totals_map(results: Results, protected: list[Protected]) -> Markup:
    """The map with its notes and its table."""
    areas = results._areas
    rounds = results.rounds
    if len(areas) > MOST_AREAS or (rounds["buyers"] + rounds["sellers"]).sum() > _MOST_ORDERS:
        return note("This run is too large to map here. `airmarket export` writes its areas.")
    try:
        groups = results.groups(AREA)
    except InputError as error:  # the rest of the report must still tell of a damaged run
        return note(f"This map cannot be drawn: {error}.")
    inside = groups.iloc[:-1]
    units = Units.of(results.info["scenario"])
    layers = _layers(inside, units)
    drawing = AreaDrawing(
        areas=areas,
        requests=inside["requests"].to_numpy(dtype=float),
        settings=results.info["scenario"],
        choices={"Show": list(layers)},
        layers={(position,): layer for position, layer in enumerate(layers.values())},
        lines=[_lines(row, units) for row in inside.to_dict("records")],
        protected=protected,
    )
    notes = "Point at an area, or tap it, for its figures. They are of this one run."
    outside = groups["requests"].iloc[-1]
    if outside:
        notes += f" Outside every area: {counted(outside, 'request')}."
    names = [*(area.label for area in areas.areas), "Outside every area"]
    listed = _table(groups.assign(group=names), units)
    return joined(drawing.markup(), note(notes), listed)


def _layers(groups: pd.DataFrame, units: Units) -> dict[str, Layer]:
    """By their names in the menu."""
    requests = groups["requests"].to_numpy(dtype=float)
    price = groups["price_level"].to_numpy()
    prices = map_colors.by_size(price, units.money).but_blank(np.isnan(price), "no lease")
    served = _of_share(groups["served_share"].to_numpy(), requests)
    count = map_colors.by_size(requests, amount).but_blank(requests == 0, "no requests")
    return {
        "Served share": Layer("The share of requests that won a lease", served),
        "Price": Layer("What buyers paid for a channel, on average", prices),
        "Requests": Layer("The number of requests", count),
        **_reason_layers(groups, requests),
    }


def _reason_layers(groups: pd.DataFrame, requests: Floats) -> dict[str, Layer]:
    """The main reason, and then each that occurred. An older run has none."""
    unserved = groups[[unserved_column(reason) for reason in REASONS]].fillna(0).to_numpy()
    if not unserved.any():
        return {}
    main = map_colors.by_kind(unserved.argmax(axis=1), list(REASONS.values()))
    main = main.but(~unserved.any(axis=1), map_colors.Shade("all were served", "#fff"))
    main = main.but_blank(requests == 0, "no requests")
    layers = {"Why not served": Layer("The most common reason for not being served", main)}
    for words, shares in zip(REASONS.values(), unserved.T, strict=True):
        if shares.any():
            caption = f"The share of requests that were not served for this reason: {words}"
            layers[words.capitalize()] = Layer(caption, _of_share(shares, requests))
    return layers


def _of_share(shares: Floats, requests: Floats) -> map_colors.Coloring:
    is_thin = requests < _FEW
    coloring = map_colors.by_size(np.where(is_thin, np.nan, shares), _in_percent)
    coloring = coloring.but_hatched(is_thin, f"under {_FEW} requests")
    return coloring.but_blank(requests == 0, "no requests")


def _in_percent(share: float) -> str:
    return Units().text(share, "share")


def _lines(row: Mapping[Any, Any], units: Units) -> str:
    """What the tip says of one area."""
    if not row["requests"]:
        return "No requests"
    requests = counted(row["requests"], "request")
    lines = [f"{row['served']:,} of {requests} served ({percent(row['served_share'])})"]
    if row["served"]:
        lines.append(f"Mean price of a channel: {units.money(row['price_level'])}")
    for reason, words in REASONS.items():
        share = row[unserved_column(reason)]
        if share > 0:
            lines.append(f"{words.capitalize()}: {share * row['requests']:,.0f}")
    return "\n".join(lines)


def _table(groups: pd.DataFrame, units: Units) -> Markup:
    """The areas in which anything happened, the busiest first."""
    active = groups[(groups["requests"] > 0) | (groups["seller_surplus"] != 0)]
    shown = active.sort_values("requests", ascending=False, kind="stable").head(_MOST_ROWS)
    rows = [["Area", "Requests", "Served", "Mean price", "Buyers' surplus", "Sellers' surplus"]]
    for row in shown.to_dict("records"):
        served = percent(row["served_share"]) if row["requests"] else "-"
        amounts = [row["price_level"], row["buyer_surplus"], row["seller_surplus"]]
        rows.append([row["group"], f"{row['requests']:,}", served, *map(units.money, amounts)])
    heading = "The areas as a table"
    if len(shown) < len(active):
        heading = f"The {len(shown)} busiest of {len(active):,} areas, as a table"
    return tag("details", tag("summary", heading), table(rows))
