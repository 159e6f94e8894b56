"""Sites, and the two questions asked of them: which areas cover them, and which lie close together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from geography.arrays import Bools, Floats, Ints, Objects
from geography.surface import Surface

TOUCHING = -1.0  # the gap between sites that intersect: closer than any distance, even zero
_ROUNDING = 1e-9  # so that sites at 0.2 and 0.3 are 0.1 apart, and not a hair closer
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
        return points if self.areas is None else np.where(shapely.is_missing(self.areas), points, self.areas)

    def joined(self, other: Sites) -> Sites:
        xy = np.concatenate([self.xy, other.xy])
        if self.areas is None and other.areas is None:
            return Sites(xy)
        parts = [np.full(len(part), None) if part.areas is None else part.areas for part in (self, other)]
        return Sites(xy, np.concatenate(parts))


def coverage(areas: Objects, sites: Sites) -> tuple[Ints, Ints]:
    """Every (site, area) pair in which the area covers the site. The border counts, and None is everywhere."""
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
        tree = cKDTree(surface.embed(sites.xy))
        if others is None:
            i, j = tree.query_pairs(distance, output_type="ndarray").T
        else:
            found = tree.sparse_distance_matrix(cKDTree(surface.embed(others.xy)), distance, output_type="ndarray")
            i, j = found["i"], found["j"]
        gap = surface.distance(sites.xy[i], second.xy[j])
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
    found = cKDTree(centers_b).query_ball_point(centers_a, distance + radii_a + radii_b.max(initial=0))
    i = np.repeat(np.arange(len(a)), [len(row) for row in found])
    j = np.array([index for row in found for index in row], dtype=np.int64)
    near = np.linalg.norm(centers_a[i] - centers_b[j], axis=1) <= distance + radii_a[i] + radii_b[j]
    return i[near], j[near]


def _balls(surface: Surface, shapes: Objects) -> tuple[Floats, Floats]:
    centers = surface.embed(shapely.get_coordinates(shapely.point_on_surface(shapes)))
    outlines = shapely.segmentize(shapes, 0.5) if surface.crs else shapes
    xy, owner = shapely.get_coordinates(outlines, return_index=True)
    radii = np.zeros(len(shapes))
    np.maximum.at(radii, owner, np.linalg.norm(surface.embed(xy) - centers[owner], axis=1))
    return centers, radii * 1.01  # an edge can bulge beyond its ends on the ellipsoid
