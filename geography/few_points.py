"""Coverage and closeness for a few points on the plane, by measuring every pair in a kernel.

Small rounds are the most common, and in them the general way in `sites.py` spends its time on
calls and not on pairs. The tests hold these functions to that way, to the last bit.
"""

import math

import numpy as np

from geography.arrays import Floats, Ints
from geography.jit import filling
from geography.rounding import OF_COORDINATE, OF_LENGTH

_CLEARLY = 1.001  # a distance that differs by this factor need not be measured exactly


def in_discs(xy: Floats, centers: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """The (point, disc) pairs in which the disc holds the point. The border counts."""
    point = np.empty(len(xy) * len(centers), dtype=np.int64)
    disc = np.empty_like(point)
    count = _fill_in_discs(
        _plain(xy), _plain(centers), _plain(radii), OF_LENGTH, OF_COORDINATE, point, disc
    )
    return point[:count], disc[:count]


def close_points(
    xy: Floats, others: Floats | None, distance: float, touching: float
) -> tuple[Ints, Ints, Floats]:
    """The pairs (point, other) that are strictly closer than `distance`, and their gaps.

    Without `others`, the pairs are within `xy`. Points that coincide have the gap `touching`.
    """
    among_themselves = others is None
    xy = _plain(xy)
    others = xy if others is None else _plain(others)
    first = np.empty(len(xy) * len(others), dtype=np.int64)
    second = np.empty_like(first)
    gap = np.empty(len(first))
    rule = (float(distance), touching, OF_LENGTH, OF_COORDINATE)
    count = _fill_close(xy, others, among_themselves, *rule, first, second, gap)
    return first[:count], second[:count], gap[:count]


def _plain(numbers: Floats) -> Floats:
    """An array of another layout or type would make numba compile again."""
    return np.ascontiguousarray(numbers, dtype=float)


@filling
def _fill_in_discs(
    xy: Floats,
    centers: Floats,
    radii: Floats,
    of_length: float,
    of_coordinate: float,
    found_point: Ints,
    found_disc: Ints,
) -> int:
    count = 0
    for point in range(len(xy)):
        for disc in range(len(centers)):
            error = of_coordinate * (abs(centers[disc, 0]) + abs(centers[disc, 1]))
            reach = radii[disc] * (1 + of_length) + error
            east = xy[point, 0] - centers[disc, 0]
            north = xy[point, 1] - centers[disc, 1]
            square = east * east + north * north
            if square > reach * reach * _CLEARLY:
                continue
            if square * _CLEARLY < reach * reach or math.hypot(east, north) <= reach:
                found_point[count] = point
                found_disc[count] = disc
                count += 1
    return count


@filling
def _fill_close(
    xy: Floats,
    others: Floats,
    among_themselves: bool,
    distance: float,
    touching: float,
    of_length: float,
    of_coordinate: float,
    found_first: Ints,
    found_second: Ints,
    found_gap: Floats,
) -> int:
    count = 0
    for first in range(len(xy)):
        error = of_coordinate * (abs(xy[first, 0]) + abs(xy[first, 1]))
        reach = distance + error
        for second in range(first + 1 if among_themselves else 0, len(others)):
            east = xy[first, 0] - others[second, 0]
            north = xy[first, 1] - others[second, 1]
            if east * east + north * north > reach * reach * _CLEARLY:
                continue
            gap = math.hypot(east, north)
            gap = touching if gap <= error else gap * (1 + of_length) + error
            if gap < distance:
                found_first[count] = first
                found_second[count] = second
                found_gap[count] = gap
                count += 1
    return count
