"""What every map of a report has: its canvas and buttons, its scale, and its place names."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats
from scenarios.groups.area_map import AreaMap
from scenarios.markup import Markup, tag
from scenarios.report.map_grid import Grid

Json = dict[str, Any]

_MOST_PLACES = 4_000


def map_frame(data: Json, controls: list[Markup], label: str, of_rounds: bool = False) -> Markup:
    """A map for the page's script to draw. `label` tells a screen reader what it shows."""

    def part(name: str, id: str) -> dict[str, str]:
        # A page has one map of rounds at most, so its parts can have ids.
        return {"class_": name, "id": id} if of_rounds else {"class_": name}

    zoom = tag(
        "span",
        tag("button", "+", aria_label="Zoom in", **part("zoom-in", "zoom-in")),
        tag("button", "\u2212", aria_label="Zoom out", **part("zoom-out", "zoom-out")),
        tag("button", "Fit", **part("fit", "fit")),
        class_="zoom",
    )
    canvas = tag("canvas", role="img", aria_label=label, **part("drawing", "map"))
    # `<` is escaped, so that no name can close the element.
    stored = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return tag(
        "div",
        tag("div", *controls, zoom, class_="controls"),
        tag("p", aria_live="polite", **part("caption", "caption")),
        tag("div", canvas, tag("div", **part("tip", "tip")), class_="stage"),
        tag("p", class_="note key"),
        tag("script", Markup(stored), type="application/json"),
        **part("map" if of_rounds else "map area-map", "round-map"),
    )


def placing(grid: Grid, view: Floats, real: bool, settings: Mapping[str, Any]) -> Json:
    """Where a map's whole-number coordinates lie, and the `view` on which it opens."""
    return {
        "real": real,
        "corner": grid.corner.tolist(),
        "step": grid.step,
        "view": view.tolist(),
        "unit": _unit(real, settings.get("geography", {})),
    }


def _unit(real: bool, geography: Mapping[str, Any]) -> str | None:
    """The unit of the scale bar. A random conflict graph has no distances, and so no bar."""
    if "conflict_probability" in geography:
        return None
    # Only a file can give a planar map with lengths such as "2 km" another unit than the meter.
    width = geography.get("region", {}).get("width")
    is_in_meters = isinstance(width, str) and "crs" not in geography
    return "m" if real or is_in_meters else "map units"


def place_names(areas: AreaMap, grid: Grid, importance: Floats) -> list[tuple[str, int, int, int]]:
    """Each area's name, a point inside it and its width, for the more important areas first.

    The squares of a grid, and areas that their file only numbers, have no name to show.
    """
    order = np.argsort(-importance, kind="stable").tolist()
    named = [each for each in order if areas.areas[each].is_place][:_MOST_PLACES]
    shapes = areas.shapes[named]
    centers = shapely.centroid(shapes)
    inside = np.where(shapely.covers(shapes, centers), centers, shapely.point_on_surface(shapes))
    east, north = grid.snapped(shapely.get_coordinates(inside)).T
    bounds = shapely.bounds(shapes)
    widths = ((bounds[:, 2] - bounds[:, 0]) / grid.step).round().astype(np.int64)
    names = [areas.areas[each].name for each in named]
    return list(zip(names, east.tolist(), north.tolist(), widths.tolist(), strict=True))
