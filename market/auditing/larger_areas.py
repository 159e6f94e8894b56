"""The larger areas that a request might report.

An area matters through the rivals that it comes near and the licenses that it leaves. So a site
grows all round to each such step, and also reaches out an arm toward each rival alone.
"""

from __future__ import annotations

import numpy as np
import shapely

from geography.arrays import Floats, Objects
from geography.surface import Surface
from market.auction import Auction

_MOST_STEPS = 10  # of growth all round, and of arms; the nearest are taken
_ARM_WIDTH = 0.01  # on either side, of the gap to the rival
_SEGMENTS = 8  # in a quarter of a circle
_FARTHEST_ON_EARTH = 2e6  # meters; a flat map of more is too distorted


def larger_areas(auction: Auction, row: int) -> list[shapely.Geometry]:
    """Areas that hold a request's site, on the auction's own map."""
    sites = auction.requests.sites
    assert sites is not None
    surface = auction.surface
    origin = sites.xy[row]
    shapes = sites.shapes()
    flat = surface.flatten(origin, shapes)
    site = flat[row]
    rivals = np.delete(flat, row)
    gaps = shapely.distance(site, rivals)
    distances = np.unique(auction.offers.interference_distance)
    # How far the site must grow to conflict with each rival, at each interference distance.
    shortfalls = gaps[:, None] - distances
    farthest = _FARTHEST_ON_EARTH if surface.crs else np.inf
    steps = np.concatenate([shortfalls.ravel(), _room_in_licenses(auction, row, site)])
    margins = _margins(steps[steps < farthest], distances.max(initial=0) or 1.0)
    grown = [site.buffer(margin, quad_segs=_SEGMENTS) for margin in margins.tolist()]

    rival, distance = np.nonzero((shortfalls > 0) & (shortfalls < farthest))
    lengths = shortfalls[rival, distance]
    for arm in lengths.argsort(kind="stable")[:_MOST_STEPS]:
        grown.append(_arm(site, rivals[rival[arm]], lengths[arm]))
    return [shapely.union(_on_map(surface, origin, each), shapes[row]) for each in grown]


def _room_in_licenses(auction: Auction, row: int, site: shapely.Geometry) -> Floats:
    """How far the flat site is from the border of each license that covers it."""
    sites = auction.requests.sites
    assert sites is not None
    areas = auction.offers.areas
    covering: Objects = areas[shapely.intersects_xy(areas, *sites.xy[row])]
    if not len(covering):
        return np.zeros(0)
    borders = shapely.boundary(auction.surface.flatten(sites.xy[row], covering))
    return shapely.distance(site, borders)


def _margins(steps: Floats, default: float) -> Floats:
    """A margin before the first step, one between each two, and one past the last."""
    steps = np.unique(steps[steps > 0])
    if not len(steps):
        return np.array([default / 2])
    bounds = np.concatenate([[0], steps, [steps[-1] * 1.2]])
    return ((bounds[:-1] + bounds[1:]) / 2)[:_MOST_STEPS]


def _arm(site: shapely.Geometry, rival: shapely.Geometry, length: float) -> shapely.Geometry:
    """A thin strip that leads from the site toward a rival, for a little more than `length`."""
    line = shapely.shortest_line(site, rival)
    strip = shapely.LineString([line.coords[0], line.interpolate(length).coords[0]])
    return strip.buffer(_ARM_WIDTH * line.length, cap_style="square")


def _on_map(surface: Surface, origin: Floats, flat: shapely.Geometry) -> shapely.Geometry:
    """Flat polygons back on the map. Each ring goes alone, since it may cross longitude 180."""

    def filled(ring: shapely.LinearRing) -> shapely.Geometry:
        corners = surface.move(origin, shapely.get_coordinates(ring)[:-1])
        return shapely.make_valid(surface.polygons(corners[None])[0])

    parts = []
    for part in shapely.get_parts(flat):
        polygon = filled(part.exterior)
        for hole in part.interiors:
            polygon = polygon.difference(filled(hole))
        parts.append(polygon)
    return shapely.union_all(parts)
