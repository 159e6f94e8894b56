"""The map of a study: how each area differs from the baseline's, and whether that is clear."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scenarios.amounts import Units, counted, decimals_for
from scenarios.comparing.cells import CellRuns, listing
from scenarios.comparing.group_maps import cells_with_areas, rows_of_cell
from scenarios.comparing.group_summary import OTHER_AREAS
from scenarios.comparing.intervals import ROUNDING
from scenarios.comparing.naming import called, where
from scenarios.comparing.sweep_results import SweepResults
from scenarios.groups.area_map import AreaMap
from scenarios.groups.measures import AREA
from scenarios.markup import Markup, joined
from scenarios.metric_catalog import Metric, Unit, describe
from scenarios.report import map_colors
from scenarios.report.map_areas import MOST_AREAS, AreaDrawing, Layer
from scenarios.report.page import note
from scenarios.setting_words import capitalized

_METRICS = tuple(map(describe, ("served_share", "buyer_surplus", "seller_surplus", "price_level")))
_LEGEND = (
    "An area has a solid color only if its difference is clear after allowing for the number of "
    "areas. So chance alone seldom colors any. A hatched area may differ "
    "too, but these runs cannot tell. All the buyers in an area count together. Point at an area, "
    "or tap it, for its figures."
)


def baseline_name(sweep: SweepResults, base: CellRuns) -> str:
    """What a sentence calls a baseline, whose world and point are those of the other cell."""
    return called(base, sweep.info["baseline"] is not None)


def full_name(sweep: SweepResults, cell: CellRuns) -> str:
    """A cell's name, with its world and point."""
    has_variants = sweep.info["baseline"] is not None
    return f"{called(cell, has_variants)} {where(cell, has_variants)}".strip()


def difference_maps(sweep: SweepResults, baseline_of: Mapping[CellRuns, CellRuns]) -> Markup:
    """A map for each set of areas that these cells have, with a menu of the cells."""
    areas_of = cells_with_areas(sweep)
    alike: dict[str, dict[CellRuns, CellRuns]] = {}
    notes = []
    room = MOST_AREAS
    for cell, base in baseline_of.items():
        areas = areas_of[cell]
        name = capitalized(full_name(sweep, cell))
        if areas.key != areas_of[base].key:
            notes.append(f"{name}: {OTHER_AREAS}")
        elif len(areas) > room:
            notes.append(f"{name} is left off the map for its size. `airmarket export` writes it.")
        else:
            alike.setdefault(areas.key, {})[cell] = base
            room -= len(areas) * len(_METRICS)
    maps = [_map(sweep, own, areas_of[next(iter(own))]) for own in alike.values()]
    return joined(*maps, note(_LEGEND) if maps else "", *map(note, notes))


def _map(sweep: SweepResults, baseline_of: Mapping[CellRuns, CellRuns], areas: AreaMap) -> Markup:
    rows_of = {cell: rows_of_cell(sweep.groups, cell, AREA) for cell in baseline_of}

    def rows(cell: CellRuns, key: str) -> pd.DataFrame:
        own = rows_of[cell]
        return own[own["metric"] == key].iloc[: len(areas)]

    layers: dict[tuple[int, ...], Layer] = {}
    for column, metric in enumerate(_METRICS):
        # The cells share one scale, so that their colors can be compared.
        every = pd.concat([rows(cell, metric.key) for cell in baseline_of])
        sizes = every["difference"][every["clear"]].abs()
        largest = float(sizes.quantile(0.9)) if len(sizes) else 0.0
        for row, (cell, base) in enumerate(baseline_of.items()):
            own = rows(cell, metric.key)
            clear = own["clear"].to_numpy()
            differences = own["difference"].to_numpy()
            layers[row, column] = Layer(
                _caption(own, metric, baseline_name(sweep, base), areas),
                map_colors.by_difference(differences, clear, largest, metric.unit, sweep._units),
                [_lines(each, metric, sweep._units) for each in own.to_dict("records")],
            )
    first = next(iter(baseline_of))
    choices = {
        "Compare": [capitalized(full_name(sweep, cell)) for cell in baseline_of],
        "Show": [metric.heading for metric in _METRICS],
    }
    requests = rows(first, "requests")["mean"].to_numpy()
    return AreaDrawing(areas, requests, first.cell.settings, choices, layers).markup()


def _caption(rows: pd.DataFrame, metric: Metric, baseline: str, areas: AreaMap) -> str:
    differences = rows["difference"].to_numpy()
    clear = rows["clear"].to_numpy()
    compared = counted(int(np.count_nonzero(~np.isnan(differences))), "area")
    opening = f"{metric.heading} against {baseline}, in {compared}:"
    if not clear.any():
        return f"{opening} no difference is clear."
    largest_first = np.argsort(-np.abs(differences))
    clauses = []
    for word, chosen in (("higher", differences > 0), ("lower", differences < 0)):
        found = [areas.areas[each] for each in largest_first if chosen[each] and clear[each]]
        clause = f"clearly {word} in {len(found) or 'none'}"
        if found and all(area.is_place for area in found):
            clause += f" ({listing([area.name for area in found])})"
        clauses.append(clause)
    return f"{opening} {', and '.join(clauses)}."


def sure_decimals(row: Mapping[Any, Any], unit: Unit) -> int | None:
    """The decimals that a row's difference can bear, a share's in percent. None if it is exact."""
    width = row["difference_high"] - row["difference_low"]
    if not width > ROUNDING * abs(row["difference"]):
        return None
    return decimals_for(100 * width if unit == "share" else width, 2)


def _lines(row: Mapping[Any, Any], metric: Metric, units: Units) -> str:
    """What the tip says of one area."""
    difference = row["difference"]
    if math.isnan(difference):
        return f"{metric.heading}: nothing to compare"
    decimals = sure_decimals(row, metric.unit)
    change = units.change(difference, metric.unit, "+", decimals)
    lines = [f"{metric.heading}: {units.text(row['mean'], metric.unit, '', decimals)}"]
    lines.append(f"Difference from the baseline: {change}")
    if decimals is not None:
        low = units.number(row["difference_low"], metric.unit, "+", decimals)
        high = units.number(row["difference_high"], metric.unit, "+", decimals)
        lines.append(
            f"95% interval: {low} to {high}, from {counted(row['pairs'] or row['runs'], 'run')}"
        )
    if row["clear"]:
        lines.append("This is clear, even among so many areas")
    elif row["difference_low"] > 0 or row["difference_high"] < 0:
        lines.append("Among so many areas, this could be chance")
    elif difference:
        lines.append("This could be chance")
    return "\n".join(lines)
