"""The shapes of the licenses on the map of rounds."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from geography.shapes import outlines
from geography.surface import EARTH, PLANE
from scenarios.report.map_grid import Grid

_LARGEST_DISC = 100_000  # meters: a larger disc on the Earth is no ellipse on the map
_DIRECTIONS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


class LicenseShapes:
    """Rows of the table `licenses`. The page draws a disc itself, which saves time and room.

    `corners` are points as far out as any shape reaches.
    """

    def __init__(self, licenses: pd.DataFrame, real: bool) -> None:
        surface = EARTH if real else PLANE
        shapes = licenses["geometry"].to_numpy()
        radii = licenses["radius"].to_numpy()
        self._is_disc = (radii > 0) & (radii < (_LARGEST_DISC if real else np.inf))
        self._centers = shapely.get_coordinates(shapes[self._is_disc])
        self._radii = radii[self._is_disc]
        self._polygons = outlines(surface, shapes[~self._is_disc], radii[~self._is_disc])
        rims = surface.move(self._centers[:, None], self._radii[:, None, None] * _DIRECTIONS)
        self.corners = np.vstack([shapely.get_coordinates(self._polygons), rims.reshape(-1, 2)])

    def on(self, grid: Grid) -> list[object]:
        """Each shape as its outline, or else as a `disc` with its center and radius."""
        polygons = iter(grid.outlines(self._polygons))
        centers = grid.snapped(self._centers).tolist()
        discs = (
            {"disc": [*center, float(f"{radius:.4g}")]}
            for center, radius in zip(centers, self._radii.tolist(), strict=True)
        )
        return [next(discs) if is_disc else next(polygons) for is_disc in self._is_disc.tolist()]
