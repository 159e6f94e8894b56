"""The repair of invalid polygons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geography.arrays import Bools, Floats
from geography.errors import InputError
from geography.reading.maps import limits
from geography.shapes import polygonal

_EDGES_SAMPLED = 200


@dataclass(frozen=True)
class Mended:
    """A valid area, and what it took."""

    shape: shapely.Geometry | None  # None if the polygon encloses nothing
    repaired: bool = False  # whether it was invalid
    wrapped: bool = False  # whether it had longitudes over 180


def made_valid(polygon: shapely.Geometry) -> Mended:
    """The area that a polygon or multipolygon encloses."""
    if polygon.is_empty:
        return Mended(None)
    if polygon.is_valid:
        return Mended(polygon)
    check_crossings(polygon)
    area = polygonal(shapely.make_valid(polygon, method="structure"))
    return Mended(None) if area.is_empty else Mended(area, repaired=True)


def edges_of(polygon: shapely.Geometry) -> tuple[Floats, Floats]:
    """Where each edge of a polygon or multipolygon starts, and where it ends."""
    rings = shapely.get_rings(shapely.get_parts(polygon))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    in_one_ring = ring[:-1] == ring[1:]
    return xy[:-1][in_one_ring], xy[1:][in_one_ring]


def check_crossings(polygon: shapely.Geometry) -> None:
    """Refuse a scribble, such as points in no order, by the crossings of a sample of its edges."""
    most_possible = int(shapely.get_num_coordinates(polygon)) ** 2 / 2
    if most_possible < limits.MOST_CROSSINGS:
        return
    starts, ends = edges_of(polygon)
    west = np.minimum(starts[:, 0], ends[:, 0])
    east = np.maximum(starts[:, 0], ends[:, 0])
    worth = len(starts) / _EDGES_SAMPLED / 2  # of one crossing in the sample; each has two edges
    estimate = 0.0
    # A stride could fall in step with a pattern in the outline, so the sample is drawn.
    for edge in np.random.default_rng(0).integers(len(starts), size=_EDGES_SAMPLED):
        near = (west <= east[edge]) & (east >= west[edge])
        estimate += worth * _cross(starts[near], ends[near], starts[edge], ends[edge]).sum()
        if estimate > limits.MOST_CROSSINGS:
            raise InputError(
                f"its edges cross over {limits.MOST_CROSSINGS:,} times, which is too often to "
                "repair; are its points in order?"
            )


def _cross(starts: Floats, ends: Floats, start: Floats, end: Floats) -> Bools:
    """Whether each of several edges passes right through one other."""
    astride_it = _side(start, end, starts) * _side(start, end, ends) < 0
    astride_them = _side(starts, ends, start) * _side(starts, ends, end) < 0
    return astride_it & astride_them


def _side(start: Floats, end: Floats, point: Floats) -> Floats:
    """1 for a point to the left of a line, -1 to its right and 0 on it. The arrays broadcast."""
    along = end - start
    across = point - start
    return np.sign(along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0])
