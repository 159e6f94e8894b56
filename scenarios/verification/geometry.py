"""The verifier's measures of the map. They repeat the simulator's, so that they can differ."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
import shapely.affinity

from geography.arrays import Bools, Floats, Objects


def rounding(shapes: Objects) -> Floats:
    """How far rounding may have moved each shape, which grows with its distance from the origin."""
    return 2e-15 * np.abs(shapely.bounds(shapes)).max(axis=-1)


def border(shapes: Objects) -> Floats:
    """How far outside each area a site still counts as on its border."""
    west, south, east, north = shapely.bounds(shapes).T
    return 1e-9 * np.maximum(east - west, north - south) + rounding(shapes)


def mirrored(sites: Objects, real: bool) -> Objects:
    """The sites, with each point at longitude 180 or -180 of a `real` map moved to the other."""
    moved = sites.copy()
    if real:
        on_edge = np.abs(shapely.get_x(sites)) >= 180
        moved[on_edge] = shapely.transform(sites[on_edge], lambda xy: xy * np.array([-1, 1]))
    return moved


def under(reclaim: Mapping[str, object], leases: pd.DataFrame, real: bool) -> Bools:
    """Which leases are on the frequency and in the area of a reclaim, as run.json lists it."""
    on_frequency = (leases["frequency"] == reclaim["frequency"]).to_numpy()
    if not reclaim["area"]:
        return on_frequency
    area = shapely.from_wkb(reclaim["area"])
    shapely.prepare(area)
    sites = leases["geometry"].to_numpy()
    inside = shapely.dwithin(area, sites, border(area))
    inside |= shapely.dwithin(area, mirrored(sites, real), border(area))
    return on_frequency & inside


def distance(first: Floats, second: Floats, real: bool) -> Floats:
    """Between matching rows of points: in meters on a `real` map, and else on the plane."""
    if not real or not len(first):
        return np.hypot(*(first - second).T)
    from pyproj import Geod

    _, _, meters = Geod(ellps="WGS84").inv(*first.T.tolist(), *second.T.tolist())
    return np.array(meters)


def gap(one: shapely.Geometry, other: shapely.Geometry, real: bool) -> float:
    """Between two areas. On the Earth it is between points of them, so it is never too small."""
    if not real or one.intersects(other):
        return one.distance(other)
    corner = shapely.get_coordinates(one)[0]
    other_corner = shapely.get_coordinates(other)[0]
    squeeze = np.array([np.cos(np.radians(corner[1])), 1])
    near = [_beside(area, corner[0]) for area in (one, other)]
    flat = shapely.transform(near, lambda xy: xy * squeeze)
    start, end = shapely.get_coordinates(shapely.shortest_line(*flat)) / squeeze
    return float(distance(np.array([start, corner]), np.array([end, other_corner]), real).min())


def _beside(area: shapely.Geometry, longitude: float) -> shapely.Geometry:
    """The area with each part moved to the same side of 180 degrees as this longitude."""
    parts = []
    for part in shapely.get_parts(area):
        turns = np.round((longitude - part.centroid.x) / 360)
        parts.append(shapely.affinity.translate(part, 360 * turns))
    return shapely.geometrycollections(parts)
