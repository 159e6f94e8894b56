"""The pairs of sites of which either reaches the other, where each has a reach of its own."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from geography.arrays import Floats, Ints
from geography.limits import check_conflicts
from geography.pair_search import FEW, bounding_balls, earlier_first, near_centers, near_each_other
from geography.sites import TOUCHING, ClosePairs, Sites
from geography.surface import Surface

_CLASS_RATIO = 1.5  # reaches within this factor of each other are searched together


def pairs_in_reach(
    surface: Surface,
    sites: Sites,
    reach: Floats,
    others: Sites | None = None,
    other_reach: Floats | None = None,
) -> ClosePairs:
    """The pairs (site, other) within the reach of either, and perhaps some just beyond it.

    Each gap is between nearest points. Without `others`, each pair within `sites` is listed once.
    """
    among_themselves = others is None
    centers, radii = _balls(surface, sites)
    other_centers, other_radii = (centers, radii) if others is None else _balls(surface, others)
    others = sites if others is None else others
    other_reach = reach if other_reach is None else other_reach

    wide = reach + radii + other_radii.max(initial=0)
    other_wide = other_reach + other_radii + radii.max(initial=0)
    if len(sites) * len(others) <= FEW:
        within = cdist(centers, other_centers) <= np.maximum.outer(wide, other_wide)
        first, second = np.nonzero(within)
        if among_themselves:
            first, second = earlier_first(first, second)
    elif among_themselves:
        first, second = _gathered(_among(centers, wide))
    else:
        first, second = _gathered(_between(centers, wide, other_centers, other_wide))

    offsets = centers.take(first, 0) - other_centers.take(second, 0)
    apart = np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) - radii[first] - other_radii[second]
    near = apart <= np.maximum(reach[first], other_reach[second])
    first = first[near]
    second = second[near]

    gap = surface.distance(sites.xy.take(first, 0), others.xy.take(second, 0))
    if sites.areas is not None or others.areas is not None:
        rows = np.flatnonzero((radii[first] > 0) | (other_radii[second] > 0))
        gap[rows] = surface.gap(sites.shapes()[first[rows]], others.shapes()[second[rows]])
    gap[gap <= surface.error(sites.xy)[first]] = TOUCHING
    return ClosePairs(first, second, gap)


def _balls(surface: Surface, sites: Sites) -> tuple[Floats, Floats]:
    """The center and the radius of a ball around each site."""
    if sites.areas is None or not len(sites):
        return surface.embed(sites.xy), np.zeros(len(sites))
    return bounding_balls(surface, sites.shapes())


def _classes(reach: Floats) -> Ints:
    """A number that is equal for similar reaches, and higher for longer ones."""
    return np.floor(np.log(np.maximum(reach, 1e-300)) / math.log(_CLASS_RATIO)).astype(np.int64)


def _among(points: Floats, reach: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Each class of points meets itself and the shorter ones, so a few long reaches cost little."""
    classes = _classes(reach)
    for each in np.unique(classes):
        own = np.flatnonzero(classes == each)
        longest = reach[own].max()
        first, second = near_each_other(points[own], longest)
        yield own[first], own[second]
        yield _near(points, own, points, np.flatnonzero(classes < each), longest)


def _between(
    points: Floats, reach: Floats, others: Floats, other_reach: Floats
) -> Iterator[tuple[Ints, Ints]]:
    """Likewise for two sets. A pair is found with the class of its longer reach."""
    classes = _classes(reach)
    other_classes = _classes(other_reach)
    for each in np.union1d(classes, other_classes):
        own = np.flatnonzero(classes == each)
        theirs = np.flatnonzero(other_classes == each)
        longest = np.append(reach[own], other_reach[theirs]).max()
        yield _near(points, own, others, np.flatnonzero(other_classes <= each), longest)
        yield _near(points, np.flatnonzero(classes < each), others, theirs, longest)


def _near(
    points: Floats, rows: Ints, others: Floats, other_rows: Ints, reach: float
) -> tuple[Ints, Ints]:
    first, second = near_centers(points[rows], others[other_rows], reach)
    return rows[first], other_rows[second]


def _gathered(parts: Iterator[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    firsts = []
    seconds = []
    count = 0
    for first, second in parts:
        count += len(first)
        check_conflicts(count)
        firsts.append(first)
        seconds.append(second)
    return np.concatenate(firsts), np.concatenate(seconds)
