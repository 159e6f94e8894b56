"""Sites, and the two questions asked of them: which areas cover them, and which lie close together."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from geography.arrays import Bools, Floats, Ints, Objects
from geography.shapes import outlines
from geography.surface import PLANE, Surface

TOUCHING = -1.0  # the gap between sites that intersect: closer than any distance, even zero
_ROUNDING = 1e-9  # so that sites at 0.2 and 0.3 are 0.1 apart, and not a hair closer
_FEW = 20_000  # up to this many pairs, measuring them all is quicker than building an index
_SLIVER = 1e-9  # the share of an area that may stick out of a license that covers it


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
    if sites.areas is not None:
        return _in_polygons(outlines(surface, areas, radii), sites)
    round_ones, others = np.flatnonzero(radii), np.flatnonzero(radii == 0)
    centers, reach = shapely.get_coordinates(areas[round_ones]), radii[round_ones]
    site, disc = _candidates(surface.embed(sites.xy), surface.embed(centers), reach)
    inside = surface.distance(sites.xy.take(site, 0), centers.take(disc, 0)) <= reach[disc] * (
        1 + _ROUNDING
    )
    if not len(others):
        return site[inside], disc[inside]
    more, area = _in_polygons(areas[others], sites)
    return np.concatenate([site[inside], more]), np.concatenate(
        [round_ones[disc[inside]], others[area]]
    )


def _candidates(points: Floats, centers: Floats, reach: Any) -> tuple[Ints, Ints]:
    """The (point, center) pairs within each center's reach, and perhaps a few just beyond it."""
    reach = reach * (1 + 2 * _ROUNDING)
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
    everywhere = np.flatnonzero(shapely.is_missing(areas))
    site, area = np.repeat(np.arange(len(sites)), len(everywhere)), np.tile(everywhere, len(sites))
    if len(everywhere) == len(areas) or not len(sites):
        return site, area
    shapes = sites.shapes()
    near_area, near_site = shapely.STRtree(shapes).query(areas)
    shapely.prepare(areas)
    if sites.areas is None:
        inside = shapely.intersects_xy(areas[near_area], *sites.xy[near_site].T)
    else:
        inside = covers(areas[near_area], shapes[near_site])
    return np.concatenate([site, near_site[inside]]), np.concatenate([area, near_area[inside]])


def covers(outer: Objects, inner: Objects) -> Bools:
    """Row by row. A piece cut from an area can stick out of it by rounding, which is forgiven."""
    inside = shapely.covers(outer, inner)
    doubt = np.flatnonzero(~inside & (shapely.area(inner) > 0) & shapely.intersects(outer, inner))
    outside = shapely.area(shapely.difference(inner[doubt], outer[doubt]))
    inside[doubt] = outside <= _SLIVER * shapely.area(inner[doubt])
    return inside


def close_pairs(
    surface: Surface, distance: float, sites: Sites, others: Sites | None = None
) -> tuple[Ints, Ints, Floats]:
    """Pairs (i, j) that intersect or are strictly closer than `distance`, and the gap between each.

    Without `others`, the pairs are within `sites` and i < j.
    """
    second = sites if others is None else others
    if sites.areas is None and second.areas is None:
        points = surface.embed(sites.xy)
        if others is not None:
            i, j = _candidates(points, surface.embed(others.xy), distance)
        elif len(points) ** 2 > _FEW:
            i, j = cKDTree(points).query_pairs(distance, output_type="ndarray").T
        else:
            i, j = _candidates(points, points, distance)
            i, j = i[i < j], j[i < j]
        gap = surface.distance(sites.xy.take(i, 0), second.xy.take(j, 0))
    else:
        a, b = sites.shapes(), second.shapes()
        i, j = _nearby_shapes(surface, distance, a, b)
        if others is None:
            i, j = i[i < j], j[i < j]
        gap = surface.gap(a[i], b[j])
    gap = np.where(gap == 0, TOUCHING, gap * (1 + _ROUNDING))
    close = gap < distance
    return i[close], j[close], gap[close]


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
