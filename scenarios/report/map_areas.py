"""A map that colors each area, in one of several layers. map_areas.js draws it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import shapely

from geography.arrays import Floats
from scenarios.groups.area_map import AreaMap
from scenarios.markup import Markup, tag
from scenarios.report.map_colors import Coloring
from scenarios.report.map_frame import Json, map_frame, place_names, placing
from scenarios.report.map_grid import Grid
from scenarios.report.map_protected import Protected, protected_data, view_with

MOST_AREAS = 20_000  # that a page can hold


@dataclass(frozen=True)
class Layer:
    """One way to color the areas. `lines` tells of each, if not as the whole map does."""

    caption: str
    coloring: Coloring
    lines: list[str] | None = None


@dataclass(frozen=True)
class AreaDrawing:
    """A map of areas. `layers` has one for each set of positions in the lists of `choices`."""

    areas: AreaMap
    requests: Floats  # of each area; the map opens on those that have any, and names them first
    settings: Mapping[str, Any]  # of the scenario
    choices: Mapping[str, Sequence[str]]  # by the label of their menu
    layers: Mapping[tuple[int, ...], Layer]
    lines: list[str] | None = None
    protected: Sequence[Protected] = field(default=())

    def markup(self) -> Markup:
        """The map with its menus and its key."""
        menus = [_menu(label, names) for label, names in self.choices.items()]
        return map_frame(self._data(), menus, "Map by area")

    def _data(self) -> Json:
        areas = self.areas
        corners = shapely.get_coordinates(areas.shapes)
        grid = Grid(corners, areas.real)
        in_use = shapely.get_coordinates(areas.shapes[self.requests > 0])
        view = grid.opening_view(in_use if len(in_use) else corners, corners)
        view = view_with(self.protected, grid, view)
        layers = {}
        for positions, layer in self.layers.items():
            layers[" ".join(map(str, positions))] = {
                "caption": layer.caption,
                "classes": [asdict(each) for each in layer.coloring.classes],
                "members": layer.coloring.members.tolist(),
                "lines": layer.lines,
            }
        return placing(grid, view, areas.real, self.settings) | {
            "shapes": grid.outlines(areas.shapes),
            "names": [area.label for area in areas.areas],
            "places": place_names(areas, grid, self.requests),
            "largestFirst": areas.by_size[::-1].tolist(),
            "protected": protected_data(self.protected, grid, view),
            "lines": self.lines,
            "layers": layers,
        }


def _menu(label: str, names: Sequence[str]) -> Markup:
    options = [tag("option", name, value=position) for position, name in enumerate(names)]
    hidden = {"hidden": ""} if len(names) == 1 else {}
    return tag("label", label, tag("select", *options), **hidden)
