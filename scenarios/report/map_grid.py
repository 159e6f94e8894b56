"""The whole-number coordinates in which a report stores its map."""

from __future__ import annotations

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects

_STEPS = 20_000  # across the map
_MANY_CORNERS = 150_000


class Grid:
    """A grid over the points `xy`. On a `real` map, it joins up what spans the antimeridian."""

    def __init__(self, xy: Floats, real: bool) -> None:
        if not len(xy):
            xy = np.array([[0.0, 0.0], [1.0, 1.0]])
        self._west = _western_edge(xy[:, 0]) if real else -np.inf
        xy = self._joined(xy)
        self.corner = xy.min(axis=0)  # in the map's unit, like `step`
        self.step = (np.ptp(xy, axis=0).max() or 1.0) / _STEPS

    def _joined(self, xy: Floats) -> Floats:
        return xy + np.outer(xy[:, 0] < self._west, [360, 0])

    def snapped(self, xy: Floats) -> Ints:
        """The grid's nearest point to each of these."""
        return np.round((self._joined(xy) - self.corner) / self.step).astype(np.int64)

    def lines(self, lines: Objects) -> list[list[int]]:
        """Each line or ring as its first point, and then the steps from point to point."""
        points = self.snapped(shapely.get_coordinates(lines))
        sizes = shapely.get_num_coordinates(lines)
        ends = sizes.cumsum()
        starts = ends - sizes
        steps = np.diff(points, axis=0, prepend=0)
        steps[starts] = points[starts]
        return [steps[start:end].ravel().tolist() for start, end in zip(starts, ends, strict=True)]

    def outlines(self, shapes: Objects) -> list[list[list[int]]]:
        """The `lines` of each shape's rings, in less detail if the shapes have many corners."""
        is_detailed = shapely.get_num_coordinates(shapes).sum() < _MANY_CORNERS
        tolerance = (2 if is_detailed else 12) * self.step
        simpler = shapely.simplify(shapes, tolerance, preserve_topology=False)
        # That is eight times as quick as the careful way, but drops small shapes and islands.
        lost = shapely.get_num_geometries(simpler) != shapely.get_num_geometries(shapes)
        lost |= shapely.is_empty(simpler)
        simpler[lost] = shapely.simplify(shapes[lost], tolerance)
        parts, shape_of_part = shapely.get_parts(simpler, return_index=True)
        rings, part_of_ring = shapely.get_rings(parts, return_index=True)
        drawn: list[list[list[int]]] = [[] for _ in shapes]
        for shape, ring in zip(shape_of_part[part_of_ring], self.lines(rings), strict=True):
            drawn[shape].append(ring)
        return drawn

    def opening_view(self, sites: Floats, license_corners: Floats) -> Floats:
        """The box that the map opens on, as west, south, east and north on the grid.

        It holds nearly all sites, so that one far island does not shrink the rest.
        """
        points = self.snapped(sites) if len(sites) else np.array([[0, 0], [_STEPS, _STEPS]])
        low, high = np.quantile(points, [0.005, 0.995], axis=0)
        corners = self.snapped(license_corners)
        licenses_add_little = len(corners) and (np.ptp(corners, axis=0) < 1.5 * (high - low)).all()
        if licenses_add_little:
            low = np.minimum(low, corners.min(axis=0))
            high = np.maximum(high, corners.max(axis=0))
        margin = max((high - low).max() * 0.05, _STEPS / 200)
        return np.concatenate([low - margin, high + margin])


def _western_edge(longitudes: Floats) -> float:
    """Where the widest empty band of longitudes ends, if the map is better cut there."""
    degrees = np.unique(np.floor(longitudes))
    circles_the_earth = len(degrees) >= 340
    if np.ptp(longitudes) <= 180 or circles_the_earth:
        return -np.inf
    gaps = np.diff(degrees, prepend=degrees[-1] - 360)
    return float(degrees[gaps.argmax()])
