"""Finding the pairs that may be close, without measuring all of them.

Each search gives a superset of the close pairs, which the caller then measures exactly. Points are
in the coordinates of `Surface.embed`. A search that would find too many pairs is refused before any
memory is spent on them.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np
import shapely
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from geography.arrays import Floats, Ints, Objects
from geography.limits import MOST_CONFLICTS, MOST_TRADES, check_conflicts
from geography.rounding import OF_LENGTH
from geography.surface import Surface

BATCH = 2_000  # rows at a time, where all at once could take too much memory
FEW = 20_000  # up to this many pairs, measuring them all is quicker than building an index

CheckCount = Callable[[int], None]  # raises if a number of pairs is too large


def _check_ordered_pairs(count: int) -> None:
    check_conflicts(count / 2)


def near_centers(
    points: Floats, centers: Floats, reach: Floats | float, check: CheckCount = _check_ordered_pairs
) -> tuple[Ints, Ints]:
    """The (point, center) pairs within each center's reach, and perhaps a few just beyond it."""
    reach = reach * (1 + OF_LENGTH)
    all_pairs = len(points) * len(centers)
    if all_pairs > MOST_CONFLICTS:
        _count_pairs(points, centers, reach, check)
    if all_pairs <= FEW:
        within = np.flatnonzero(cdist(points, centers) <= reach)
        return np.divmod(within, max(len(centers), 1))
    tree = cKDTree(points)
    if np.ndim(reach) == 0:
        found = tree.sparse_distance_matrix(cKDTree(centers), reach, output_type="ndarray")
        return found["i"], found["j"]
    by_center = tree.query_ball_point(centers, reach, return_sorted=False)
    counts = np.fromiter(map(len, by_center), np.int64, len(by_center))
    point = np.fromiter(chain.from_iterable(by_center), np.int64, counts.sum())
    center = np.repeat(np.arange(len(by_center)), counts)
    return point, center


def near_each_other(points: Floats, reach: float) -> tuple[Ints, Ints]:
    """The pairs of points within reach of each other, each with the earlier point first."""
    count = len(points)
    if count**2 <= FEW:
        return earlier_first(*near_centers(points, points, reach))
    if count**2 > 2 * MOST_CONFLICTS:
        # Each point also finds itself.
        _count_pairs(points, points, reach, lambda found: _check_ordered_pairs(found - count))
    first, second = cKDTree(points).query_pairs(reach, output_type="ndarray").T
    return first, second


def near_shapes(
    surface: Surface, shapes: Objects, others: Objects, reach: float
) -> tuple[Ints, Ints]:
    """The (shape, other) pairs whose bounding balls come within reach."""
    centers, radii = bounding_balls(surface, shapes)
    other_centers, other_radii = bounding_balls(surface, others)
    farthest = reach + radii + other_radii.max(initial=0)
    other, shape = near_centers(other_centers, centers, farthest)
    apart = np.linalg.norm(centers[shape] - other_centers[other], axis=1)
    near = apart <= reach + radii[shape] + other_radii[other]
    return shape[near], other[near]


def earlier_first(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """Of pairs within one set that are listed both ways, each pair of two rows once."""
    kept = first < second
    return first[kept], second[kept]


def _count_pairs(points: Floats, centers: Floats, reach: Floats | float, check: CheckCount) -> None:
    """Show `check` the growing number of pairs within reach."""
    tree = cKDTree(points)
    reaches = np.broadcast_to(reach, len(centers))
    step = max(min(BATCH, MOST_TRADES // len(points)), 100)
    count = 0
    for first in range(0, len(centers), step):
        rows = slice(first, first + step)
        found = tree.query_ball_point(centers[rows], reaches[rows], return_length=True)
        count += int(found.sum())
        check(count)


def bounding_balls(surface: Surface, shapes: Objects) -> tuple[Floats, Floats]:
    """The center and the radius of a ball around each shape."""
    centers = surface.embed(shapely.get_coordinates(shapely.point_on_surface(shapes)))
    borders = shapely.segmentize(shapes, 0.5) if surface.crs else shapes
    corners, shape = shapely.get_coordinates(borders, return_index=True)
    from_center = np.linalg.norm(surface.embed(corners) - centers[shape], axis=1)
    radii = np.zeros(len(shapes))
    np.maximum.at(radii, shape, from_center)
    return centers, radii * 1.01  # an edge can bulge beyond its ends on the ellipsoid
