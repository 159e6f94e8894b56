"""A run's protected areas, as its maps draw them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from geography.arrays import Floats, Objects, objects
from scenarios.report.map_frame import Json
from scenarios.report.map_grid import Grid
from scenarios.results import Results


@dataclass(frozen=True)
class Protected:
    """One protected area. `worst_dbm` is NaN if no lease on its frequencies came near it."""

    name: str
    shape: shapely.Geometry
    limit_dbm: float
    worst_dbm: float

    @property
    def is_over(self) -> bool:
        """Whether the leases of some channel together were ever above its limit."""
        return bool(self.worst_dbm > self.limit_dbm)

    def text(self) -> list[str]:
        """A heading and a line, for the tip."""
        limit = f"limit of {self.limit_dbm:g} dBm"
        if np.isnan(self.worst_dbm):
            line = f"No lease came near enough to count against its {limit}"
        else:
            side = "over" if self.is_over else "within"
            line = f"Worst interference in the run: {self.worst_dbm:.1f} dBm, {side} its {limit}"
        return [f"Protected area: {self.name}", line]


def protected_of(results: Results) -> list[Protected]:
    """None, if the run has no such areas."""
    areas = results.protected_areas
    if areas.empty:
        return []
    worst = results.protected.groupby("area")["interference_dbm"].max()
    columns = (areas["area"], areas["geometry"], areas["limit_dbm"], worst.reindex(areas["area"]))
    return [Protected(*row) for row in zip(*columns, strict=True)]


def _on_grid(protected: Sequence[Protected], grid: Grid) -> Objects:
    shapes = objects([each.shape for each in protected])
    return shapely.transform(shapes, lambda xy: grid.snapped(xy).astype(float))


def view_with(protected: Sequence[Protected], grid: Grid, view: Floats) -> Floats:
    """The view, widened to show the edge of each protected area that lies just outside it."""
    size = (view[2:] - view[:2]).max()
    box = shapely.box(*view)
    shapes = _on_grid(protected, grid)
    near = shapes[shapely.dwithin(shapes, box, size / 2) & ~shapely.dwithin(shapes, box, 0)]
    nearest = shapely.get_coordinates(shapely.shortest_line(near, box))[::2]
    points = np.vstack([view.reshape(2, 2), nearest - size / 20, nearest + size / 20])
    return np.concatenate([points.min(axis=0), points.max(axis=0)])


def protected_data(protected: Sequence[Protected], grid: Grid, view: Floats) -> list[Json]:
    """The areas within a few times the view's size. A file may hold those of a whole country."""
    size = (view[2:] - view[:2]).max()
    is_near = shapely.dwithin(_on_grid(protected, grid), shapely.box(*view), 2 * size)
    found = []
    for area in (each for each, near in zip(protected, is_near, strict=True) if near):
        parts = shapely.get_parts(shapely.get_parts(area.shape))
        dimensions = shapely.get_dimensions(parts)
        polygons = grid.outlines(parts[dimensions == 2])
        found.append(
            {
                "text": area.text(),
                "over": area.is_over,
                "points": grid.snapped(shapely.get_coordinates(parts[dimensions == 0])).tolist(),
                "lines": grid.lines(parts[dimensions == 1]),
                "rings": [ring for rings in polygons for ring in rings],
            }
        )
    return found
