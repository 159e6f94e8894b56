"""The pairs of sites on the Earth of which either reaches the other, where reaches differ widely.

One search radius for all would let a few tall masts make every pair a candidate. So each site looks
only as far as its own reach, among sites that are sorted into strips.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from geography.errors import InputError
from geography.limits import MOST_CONFLICTS
from geography.pair_search import bounding_balls
from geography.sites import TOUCHING, ClosePairs, Sites
from geography.surface import EARTH
from market.jit import compiled
from market.radio.outlines import arc

_NARROWEST_STRIP = 100.0  # meters
_WIDEST_LOOK = 13_000_000.0  # more than the Earth's diameter
_STRIP_LENGTH = 50_000_000.0  # more than any look can span
_SPHERICAL = 50_000.0  # up to this chord, its arc is within 1e-7 of the true distance


class _Balls(NamedTuple):
    """A ball around each site, in meters from the Earth's center."""

    center: Floats
    radius: Floats
    reach: Floats  # from the site's nearest point
    across: Floats  # the coordinate that is cut into strips
    along: Floats  # the one by which a strip is sorted


def pairs_in_reach(sites: Sites, reach: Floats, split: int | None = None) -> ClosePairs:
    """The pairs within the reach of either site, and perhaps some just beyond it.

    Each is listed once, with the earlier row first, and its gap is between nearest points. With
    `split`, one site of each pair comes before that row and the other does not.
    """
    rows = np.arange(len(sites))
    if len(sites) < 2:
        return ClosePairs(rows[:0], rows[:0], np.zeros(0))
    balls = _balls(sites, reach)
    width = max(2 * float(reach.mean()), _NARROWEST_STRIP)
    if split is None:
        first, second, chord = _search(balls, rows, rows, width)
    else:
        first, second, chord = _search(balls, rows[:split], rows[split:], width)
        other_way = _search(balls, rows[split:], rows[:split], width)
        first = np.append(first, other_way[0])
        second = np.append(second, other_way[1])
        chord = np.append(chord, other_way[2])

    gap = arc(chord)
    far = np.flatnonzero(chord > _SPHERICAL)
    if len(far):
        gap[far] = EARTH.distance(sites.xy[first[far]], sites.xy[second[far]])
    if sites.areas is not None:
        wide = np.flatnonzero(balls.radius[first] + balls.radius[second])
        shapes = sites.shapes()
        gap[wide] = EARTH.gap(shapes[first[wide]], shapes[second[wide]])
    gap[gap <= EARTH.error(sites.xy[:1])] = TOUCHING
    return ClosePairs(first, second, gap)


def _balls(sites: Sites, reach: Floats) -> _Balls:
    if sites.areas is None:
        center = EARTH.embed(sites.xy)
        radius = np.zeros(len(sites))
    else:
        center, radius = bounding_balls(EARTH, sites.shapes())
    # Leaving out the axis that points most nearly up keeps the sites well spread.
    across, along, _ = np.abs(center.sum(axis=0)).argsort()
    return _Balls(center, radius, reach, center[:, across].copy(), center[:, along].copy())


def _search(balls: _Balls, lookers: Ints, targets: Ints, width: float) -> tuple[Ints, Ints, Floats]:
    """The pairs in which the looker has the longer reach, and the chord between their centers."""
    place = np.floor(balls.across[targets] / width) * _STRIP_LENGTH + balls.along[targets]
    order = place.argsort()
    room = 16 * len(lookers)
    while True:
        pairs = np.empty((2, room), dtype=np.int64)
        chord = np.empty(room)
        count = _scan(balls, lookers, targets[order], place[order], width, pairs, chord)
        if count <= room:
            return pairs[0, :count], pairs[1, :count], chord[:count]
        if count > MOST_CONFLICTS:
            raise InputError(
                f"over {MOST_CONFLICTS:,} pairs of sites could conflict, the limit for one "
                "auction; use fewer buyers at a time, or settings of [radio] with less reach"
            )
        room = count


@compiled
def _scan(
    balls: _Balls,
    lookers: Ints,
    targets: Ints,
    place: Floats,
    width: float,
    pairs: Ints,
    chord: Floats,
) -> int:
    """Write as many pairs as there is room for, and count all, up to the limit for an auction."""
    largest_radius = balls.radius.max()
    count = 0
    for one in lookers:
        reach = balls.reach[one]
        look = min(reach + balls.radius[one] + largest_radius + 1, _WIDEST_LOOK)
        strip = np.floor((balls.across[one] - look) / width)
        while strip * width <= balls.across[one] + look and count <= MOST_CONFLICTS:
            middle = strip * _STRIP_LENGTH + balls.along[one]
            at = np.searchsorted(place, middle - look)
            while at < len(place) and place[at] <= middle + look:
                other = targets[at]
                at += 1
                if reach < balls.reach[other] or (reach == balls.reach[other] and one <= other):
                    continue
                squared = 0.0
                for axis in range(3):
                    squared += (balls.center[one, axis] - balls.center[other, axis]) ** 2
                if squared > (reach + balls.radius[one] + balls.radius[other]) ** 2:
                    continue
                if count < len(chord):
                    pairs[0, count] = min(one, other)
                    pairs[1, count] = max(one, other)
                    chord[count] = np.sqrt(squared)
                count += 1
            if at == len(place):
                break
            strip = max(strip + 1, np.floor(place[at] / _STRIP_LENGTH + 0.5))
    return count
