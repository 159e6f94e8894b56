"""Sites, and the two questions asked of them: which areas cover them, and which lie close."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from geography import few_points
from geography.arrays import Bools, Floats, Ints, Objects, row_starts, spans
from geography.limits import MOST_TRADES, check_trades
from geography.pair_search import (
    BATCH,
    FEW,
    earlier_first,
    near_centers,
    near_each_other,
    near_shapes,
)
from geography.rounding import OF_LENGTH, area_error, border_width
from geography.surface import PLANE, Surface

TOUCHING = -1.0  # the gap between sites that intersect: closer than any distance, even zero
_MANY_AREAS = 100  # among fewer, it does not pay to look for those that are the same
_SLIVER = 1e-9  # the share of an area that may stick out of a license that covers it


@dataclass(frozen=True, eq=False)
class Sites:
    """Places where channels are used. Each is its point in `xy`, or its polygon in `areas`.

    The other fields describe the transmitter at each site, where conflicts depend on that.
    """

    xy: Floats  # a row (x, y) for each site; on a real map, longitude and latitude
    areas: Objects | None = None  # None for a site that is a point, or for all of them
    power_dbm: Floats | None = None  # in one channel
    height: Floats | None = None  # above the ground, in meters
    site_id: Objects | None = None  # its name in a user's own table of conflicts or losses

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: Ints | Bools) -> Sites:
        columns = (self.areas, *self._transmitters())
        return Sites(self.xy[rows], *[None if each is None else each[rows] for each in columns])

    def shapes(self) -> Objects:
        """Each site as a shapely point or polygon."""
        points = shapely.points(self.xy)
        if self.areas is None:
            return points
        return np.where(shapely.is_missing(self.areas), points, self.areas)

    def joined(self, other: Sites) -> Sites:
        """These sites, and then the others."""
        xy = np.concatenate([self.xy, other.xy])
        areas = None
        if self.areas is not None or other.areas is not None:
            areas = np.concatenate([self._area_column(), other._area_column()])
        both = zip(self._transmitters(), other._transmitters(), strict=True)
        columns = [None if one is None else np.concatenate([one, two]) for one, two in both]
        return Sites(xy, areas, *columns)

    def _transmitters(self) -> tuple[Any, ...]:
        return self.power_dbm, self.height, self.site_id

    def _area_column(self) -> Objects:
        return np.full(len(self), None) if self.areas is None else self.areas


def coverage(
    areas: Objects, sites: Sites, radii: Floats | None = None, surface: Surface = PLANE
) -> tuple[Ints, Ints]:
    """Every (site, area) pair in which the area covers the site. The border counts.

    An area of None is everywhere. An area with a radius, in the map's unit, is the disc around its
    point, which is exact and quicker than any polygon.
    """
    disc_count = 0 if radii is None else np.count_nonzero(radii)
    if radii is None or not disc_count:
        return _in_polygons(surface, areas, sites)
    if disc_count == len(radii):
        return _in_discs(surface, shapely.get_coordinates(areas), radii, sites)
    discs = np.flatnonzero(radii)
    polygons = np.flatnonzero(radii == 0)
    centers = shapely.get_coordinates(areas[discs])
    in_disc, disc = _in_discs(surface, centers, radii[discs], sites)
    in_polygon, polygon = _in_polygons(surface, areas[polygons], sites)
    site = np.concatenate([in_disc, in_polygon])
    area = np.concatenate([discs[disc], polygons[polygon]])
    return site, area


def _in_discs(surface: Surface, centers: Floats, radii: Floats, sites: Sites) -> tuple[Ints, Ints]:
    if surface is PLANE and sites.areas is None and len(sites) * len(centers) <= FEW:
        return few_points.in_discs(sites.xy, centers, radii)
    reach = radii * (1 + OF_LENGTH) + surface.error(centers)
    site, disc = near_centers(surface.embed(sites.xy), surface.embed(centers), reach, check_trades)
    room = reach[disc] - surface.distance(sites.xy.take(site, 0), centers.take(disc, 0))
    inside = room >= 0
    if sites.areas is not None:
        # A disc is convex, so it holds a polygon if it holds the corners.
        extent = _farthest_corner(surface, sites.areas, sites.xy)
        in_doubt = np.flatnonzero(inside & (room < extent[site]))
        farthest = _farthest_corner(surface, sites.areas[site[in_doubt]], centers[disc[in_doubt]])
        inside[in_doubt] = farthest <= reach[disc[in_doubt]]
    return site[inside], disc[inside]


def _farthest_corner(surface: Surface, areas: Objects, points: Floats) -> Floats:
    """Row by row, the distance from a point to an area's farthest corner; 0 if there is no area."""
    farthest = np.zeros(len(areas))
    for first in range(0, len(areas), BATCH):
        corners, row = shapely.get_coordinates(areas[first : first + BATCH], return_index=True)
        np.maximum.at(farthest, first + row, surface.distance(corners, points[first + row]))
    return farthest


def _in_polygons(surface: Surface, areas: Objects, sites: Sites) -> tuple[Ints, Ints]:
    """One license is often offered on several frequencies, and is then tested only once."""
    if len(areas) < _MANY_AREAS:
        return _in_each_polygon(surface, areas, sites)
    identities = np.fromiter(map(id, areas), np.int64, len(areas))
    _, first_rows, shape_of_area = np.unique(identities, return_index=True, return_inverse=True)
    site, shape = _in_each_polygon(surface, areas[first_rows], sites)
    by_shape = site[shape.argsort(kind="stable")]
    starts = row_starts(shape, len(first_rows))
    counts = np.diff(starts)[shape_of_area]
    check_trades(counts.sum())
    return by_shape[spans(starts[shape_of_area], counts)], np.arange(len(areas)).repeat(counts)


def _in_each_polygon(surface: Surface, areas: Objects, sites: Sites) -> tuple[Ints, Ints]:
    site, area = _in_flat_polygons(areas, sites)
    rows = _on_antimeridian(surface, sites)
    if not len(rows):
        return site, area
    twin, twin_area = _in_flat_polygons(areas, _twins(sites, rows))
    # As one number each, so that a pair that is found on both sides counts once.
    pairs = np.union1d(site * len(areas) + area, rows[twin] * len(areas) + twin_area)
    return np.divmod(pairs, max(len(areas), 1))


def _on_antimeridian(surface: Surface, sites: Sites) -> Ints:
    """The rows of the points at longitude 180 or -180, which are one meridian."""
    if not surface.crs:
        return np.zeros(0, np.int64)
    rows = np.flatnonzero(np.abs(sites.xy[:, 0]) >= 180)
    return rows if sites.areas is None else rows[shapely.is_missing(sites.areas[rows])]


def _twins(sites: Sites, rows: Ints) -> Sites:
    """Those points, at the opposite edge of the map."""
    return Sites(sites.xy[rows] * np.array([-1, 1]))


def _in_flat_polygons(areas: Objects, sites: Sites) -> tuple[Ints, Ints]:
    is_everywhere = shapely.is_missing(areas)
    everywhere = is_everywhere.nonzero()[0]
    count = len(sites) * len(everywhere)
    check_trades(count)
    site, turn = np.divmod(np.arange(count), max(len(everywhere), 1))
    area = everywhere[turn]
    if len(everywhere) == len(areas) or not len(sites):
        return site, area

    found_sites = [site]
    found_areas = [area]
    shapes = sites.shapes()
    tree = shapely.STRtree(shapes)
    shapely.prepare(areas)
    widths = border_width(areas)
    bounds = shapely.bounds(areas) + np.outer(widths, [-1, -1, 1, 1])
    boxes = shapely.box(*bounds.T)
    step = max(MOST_TRADES // 4 // len(sites), 1)  # areas at a time, to bound the memory
    for first in range(0, len(areas), step):
        area, site = tree.query(boxes[first : first + step])
        area = area + first
        if sites.areas is None:
            inside = shapely.intersects_xy(areas[area], *sites.xy[site].T)
            points_outside = np.flatnonzero(~inside)
        else:
            inside = covers(areas[area], shapes[site])
            points_outside = np.flatnonzero(~inside & shapely.is_missing(sites.areas[site]))
        # Rounding can put a point on the border just outside it.
        missed = area[points_outside]
        points = shapes[site[points_outside]]
        inside[points_outside] = shapely.dwithin(areas[missed], points, widths[missed])
        count += int(inside.sum())
        check_trades(count)
        found_sites.append(site[inside])
        found_areas.append(area[inside])
    return np.concatenate(found_sites), np.concatenate(found_areas)


def covers(outer: Objects, inner: Objects) -> Bools:
    """Row by row, whether one shape covers another.

    A piece cut from an area can stick out of it by rounding, which is forgiven.
    """
    inside = shapely.covers(outer, inner)
    overlaps = (shapely.area(inner) > 0) & shapely.intersects(outer, inner)
    in_doubt = np.flatnonzero(~inside & overlaps)
    pieces = inner[in_doubt]
    sticking_out = shapely.area(shapely.difference(pieces, outer[in_doubt]))
    inside[in_doubt] = sticking_out <= _SLIVER * shapely.area(pieces) + area_error(pieces)
    return inside


def touching(area: shapely.Geometry, sites: Sites, surface: Surface = PLANE) -> Bools:
    """Which sites lie at least partly in the area. Its border counts."""
    shapely.prepare(area)
    width = border_width(area)
    touches = shapely.dwithin(area, sites.shapes(), width)
    rows = _on_antimeridian(surface, sites)
    if len(rows):
        touches[rows] |= shapely.dwithin(area, _twins(sites, rows).shapes(), width)
    return touches


class ClosePairs(NamedTuple):
    """Pairs of sites, by their rows, and how far apart they are."""

    first: Ints
    second: Ints
    gap: Floats  # in the map's unit, or TOUCHING


def close_pairs(
    surface: Surface, distance: float, sites: Sites, others: Sites | None = None
) -> ClosePairs:
    """The pairs (site, other) that intersect or are strictly closer than `distance`.

    Without `others`, the pairs are within `sites`, and each has the earlier site first.
    """
    among_themselves = others is None
    if others is None:
        others = sites
    are_points = sites.areas is None and others.areas is None
    if surface is PLANE and are_points and len(sites) * len(others) <= FEW:
        other_xy = None if among_themselves else others.xy
        return ClosePairs(*few_points.close_points(sites.xy, other_xy, distance, TOUCHING))
    errors = surface.error(sites.xy)
    reach = distance + errors.max(initial=0)
    if are_points:
        points = surface.embed(sites.xy)
        if among_themselves:
            first, second = near_each_other(points, reach)
        else:
            first, second = near_centers(points, surface.embed(others.xy), reach)
        gap = surface.distance(sites.xy.take(first, 0), others.xy.take(second, 0))
    else:
        shapes = sites.shapes()
        other_shapes = others.shapes()
        first, second = near_shapes(surface, shapes, other_shapes, reach)
        if among_themselves:
            first, second = earlier_first(first, second)
        gap = surface.gap(shapes[first], other_shapes[second])

    # Each gap is rounded up, so that rounding alone never makes two sites too close.
    error = errors[first]
    gap = np.where(gap <= error, TOUCHING, gap * (1 + OF_LENGTH) + error)
    close = gap < distance
    return ClosePairs(first[close], second[close], gap[close])
