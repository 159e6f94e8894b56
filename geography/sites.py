"""Sites, and the two questions asked of them: which areas cover them, and which lie close together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from geography.arrays import Bools, Floats, Ints, Objects
from geography.limits import MOST_CONFLICTS, MOST_TRADES, check_conflicts, check_trades
from geography.rounding import OF_LENGTH, area_error, border_width
from geography.surface import PLANE, Surface

TOUCHING = -1.0  # the gap between sites that intersect: closer than any distance, even zero
_FEW = 20_000  # up to this many pairs, measuring them all is quicker than building an index
_SLIVER = 1e-9  # the share of an area that may stick out of a license that covers it
_BATCH = 2_000  # rows at a time, where all at once could take too much memory


@dataclass(frozen=True, eq=False)
class Sites:
    """Places where channels are used. Row i is the point `xy[i]`, unless `areas[i]` holds a polygon."""

    xy: Floats
    areas: Objects | None = None

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: Ints | Bools) -> Sites:
        return Sites(self.xy[rows], None if self.areas is None else self.areas[rows])

    def shapes(self) -> Objects:
        points = shapely.points(self.xy)
        return (
            points
            if self.areas is None
            else np.where(shapely.is_missing(self.areas), points, self.areas)
        )

    def joined(self, other: Sites) -> Sites:
        xy = np.concatenate([self.xy, other.xy])
        if self.areas is None and other.areas is None:
            return Sites(xy)
        parts = [
            np.full(len(part), None) if part.areas is None else part.areas for part in (self, other)
        ]
        return Sites(xy, np.concatenate(parts))


def coverage(
    areas: Objects, sites: Sites, radii: Floats | None = None, surface: Surface = PLANE
) -> tuple[Ints, Ints]:
    """Every (site, area) pair in which the area covers the site. The border counts, and None is everywhere.

    An area with a radius is the disc around its point, which is exact and quicker than any polygon.
    """
    if radii is None or not radii.any():
        return _in_polygons(areas, sites)
    round_ones = np.flatnonzero(radii)
    others = np.flatnonzero(radii == 0)
    centers = shapely.get_coordinates(areas[round_ones])
    site, disc = _in_discs(surface, centers, radii[round_ones], sites)
    if not len(others):
        return site, disc
    more, area = _in_polygons(areas[others], sites)
    return np.concatenate([site, more]), np.concatenate([round_ones[disc], others[area]])


def _in_discs(surface: Surface, centers: Floats, radii: Floats, sites: Sites) -> tuple[Ints, Ints]:
    reach = radii * (1 + OF_LENGTH) + surface.error(centers)
    site, disc = _candidates(surface.embed(sites.xy), surface.embed(centers), reach, check_trades)
    room = reach[disc] - surface.distance(sites.xy.take(site, 0), centers.take(disc, 0))
    inside = room >= 0
    if sites.areas is not None:
        # A disc is convex, so it holds a polygon if it holds the corners.
        extent = _farthest_corner(surface, sites.areas, sites.xy)
        doubt = np.flatnonzero(inside & (room < extent[site]))
        farthest = _farthest_corner(surface, sites.areas[site[doubt]], centers[disc[doubt]])
        inside[doubt] = farthest <= reach[disc[doubt]]
    return site[inside], disc[inside]


def _farthest_corner(surface: Surface, areas: Objects, points: Floats) -> Floats:
    """Row by row, the distance from a point to an area's farthest corner; 0 if there is no area."""
    farthest = np.zeros(len(areas))
    for first in range(0, len(areas), _BATCH):
        corners, row = shapely.get_coordinates(areas[first : first + _BATCH], return_index=True)
        np.maximum.at(farthest, first + row, surface.distance(corners, points[first + row]))
    return farthest


def _count_pairs(points: Floats, centers: Floats, reach: Any, check: Callable[[int], None]) -> None:
    """Show `check` the growing number of pairs within reach, before any memory is spent on them."""
    tree = cKDTree(points)
    reaches = np.broadcast_to(reach, len(centers))
    step = max(min(_BATCH, MOST_TRADES // len(points)), 100)
    count = 0
    for first in range(0, len(centers), step):
        rows = slice(first, first + step)
        count += int(tree.query_ball_point(centers[rows], reaches[rows], return_length=True).sum())
        check(count)


def _check_ordered_pairs(count: int) -> None:
    check_conflicts(count / 2)


def _candidates(
    points: Floats, centers: Floats, reach: Any, check: Callable[[int], None] = _check_ordered_pairs
) -> tuple[Ints, Ints]:
    """The (point, center) pairs within each center's reach, and perhaps a few just beyond it."""
    reach = reach * (1 + OF_LENGTH)
    if len(points) * len(centers) > MOST_CONFLICTS:
        _count_pairs(points, centers, reach, check)
    if len(points) * len(centers) <= _FEW:
        return np.divmod(np.flatnonzero(cdist(points, centers) <= reach), max(len(centers), 1))
    if np.ndim(reach) == 0:
        found = cKDTree(points).sparse_distance_matrix(
            cKDTree(centers), reach, output_type="ndarray"
        )
        return found["i"], found["j"]
    rows = cKDTree(points).query_ball_point(centers, reach, return_sorted=False)
    counts = np.fromiter(map(len, rows), np.int64, len(rows))
    return np.fromiter(chain.from_iterable(rows), np.int64, counts.sum()), np.repeat(
        np.arange(len(rows)), counts
    )


def _in_polygons(areas: Objects, sites: Sites) -> tuple[Ints, Ints]:
    missing = shapely.is_missing(areas)
    everywhere = np.flatnonzero(missing)
    count = len(sites) * len(everywhere)
    check_trades(count)
    site = np.repeat(np.arange(len(sites)), len(everywhere))
    area = np.tile(everywhere, len(sites))
    if missing.all() or not len(sites):
        return site, area
    found_sites = [site]
    found_areas = [area]
    shapes = sites.shapes()
    tree = shapely.STRtree(shapes)
    shapely.prepare(areas)
    widths = border_width(areas)
    boxes = shapely.box(*(shapely.bounds(areas) + np.outer(widths, [-1, -1, 1, 1])).T)
    step = max(MOST_TRADES // 4 // len(sites), 1)
    for first in range(0, len(areas), step):
        area, site = tree.query(boxes[first : first + step])
        area = area + first
        if sites.areas is None:
            inside = shapely.intersects_xy(areas[area], *sites.xy[site].T)
            doubt = np.flatnonzero(~inside)
        else:
            inside = covers(areas[area], shapes[site])
            doubt = np.flatnonzero(~inside & shapely.is_missing(sites.areas[site]))
        inside[doubt] = shapely.dwithin(
            areas[area[doubt]], shapes[site[doubt]], widths[area[doubt]]
        )
        count += int(inside.sum())
        check_trades(count)
        found_sites.append(site[inside])
        found_areas.append(area[inside])
    return np.concatenate(found_sites), np.concatenate(found_areas)


def covers(outer: Objects, inner: Objects) -> Bools:
    """Row by row. A piece cut from an area can stick out of it by rounding, which is forgiven."""
    inside = shapely.covers(outer, inner)
    doubt = np.flatnonzero(~inside & (shapely.area(inner) > 0) & shapely.intersects(outer, inner))
    outside = shapely.area(shapely.difference(inner[doubt], outer[doubt]))
    inside[doubt] = outside <= _SLIVER * shapely.area(inner[doubt]) + area_error(inner[doubt])
    return inside


def touching(area: Any, sites: Sites) -> Bools:
    """Which sites lie at least partly in the area. Its border counts."""
    shapely.prepare(area)
    return shapely.dwithin(area, sites.shapes(), border_width(area))


class ClosePairs(NamedTuple):
    """Pairs of sites, by their rows, and how far apart they are."""

    first: Ints
    second: Ints
    gap: Floats  # in the map's unit, or TOUCHING


def close_pairs(
    surface: Surface, distance: float, sites: Sites, others: Sites | None = None
) -> ClosePairs:
    """Pairs (i, j) that intersect or are strictly closer than `distance`, and the gap between each.

    Without `others`, the pairs are within `sites` and i < j.
    """
    second = sites if others is None else others
    errors = surface.error(sites.xy)
    reach = distance + errors.max(initial=0)
    if sites.areas is None and second.areas is None:
        points = surface.embed(sites.xy)
        if others is not None:
            i, j = _candidates(points, surface.embed(others.xy), reach)
        elif len(points) ** 2 > _FEW:
            if len(points) ** 2 > 2 * MOST_CONFLICTS:
                _count_pairs(points, points, reach, lambda n: _check_ordered_pairs(n - len(points)))
            i, j = cKDTree(points).query_pairs(reach, output_type="ndarray").T
        else:
            i, j = _candidates(points, points, reach)
            i, j = i[i < j], j[i < j]
        gap = surface.distance(sites.xy.take(i, 0), second.xy.take(j, 0))
    else:
        a, b = sites.shapes(), second.shapes()
        i, j = _nearby_shapes(surface, reach, a, b)
        if others is None:
            i, j = i[i < j], j[i < j]
        gap = surface.gap(a[i], b[j])
    error = errors[i]
    gap = np.where(gap <= error, TOUCHING, gap * (1 + OF_LENGTH) + error)
    close = gap < distance
    return ClosePairs(i[close], j[close], gap[close])


def _nearby_shapes(surface: Surface, distance: float, a: Objects, b: Objects) -> tuple[Ints, Ints]:
    """A superset of the close pairs: those whose bounding balls come within `distance`."""
    (centers_a, radii_a), (centers_b, radii_b) = _balls(surface, a), _balls(surface, b)
    j, i = _candidates(centers_b, centers_a, distance + radii_a + radii_b.max(initial=0))
    near = np.linalg.norm(centers_a[i] - centers_b[j], axis=1) <= distance + radii_a[i] + radii_b[j]
    return i[near], j[near]


def _balls(surface: Surface, shapes: Objects) -> tuple[Floats, Floats]:
    centers = surface.embed(shapely.get_coordinates(shapely.point_on_surface(shapes)))
    borders = shapely.segmentize(shapes, 0.5) if surface.crs else shapes
    xy, owner = shapely.get_coordinates(borders, return_index=True)
    radii = np.zeros(len(shapes))
    np.maximum.at(radii, owner, np.linalg.norm(surface.embed(xy) - centers[owner], axis=1))
    return centers, radii * 1.01  # an edge can bulge beyond its ends on the ellipsoid
