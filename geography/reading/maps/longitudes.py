"""Polygons that cross the antimeridian, or whose longitudes run from 0 to 360."""

from __future__ import annotations

import numpy as np
import shapely

from geography.antimeridian import cut_at_antimeridian
from geography.arrays import Floats
from geography.errors import InputError
from geography.reading.maps.repair import Mended, check_crossings, edges_of, made_valid
from geography.shapes import polygonal
from geography.surface import EARTH

WRAPPED = "longitudes over 180 are taken to run on eastward, to 360"  # as `check` says it

_EAST_EDGE = 180 + 1e-9  # degrees, with room for rounding


def runs_past_180(xy: Floats) -> bool:
    """Whether these are degrees whose longitudes count on eastward, as in 0 to 360."""
    west, south = xy.min(axis=0)
    east, north = xy.max(axis=0)
    return bool(west >= -180 and _EAST_EDGE < east <= 360 and south >= -90 and north <= 90)


def on_the_globe(polygon: shapely.Geometry) -> Mended:
    """A polygon or multipolygon in degrees as a valid area with longitudes from -180 to 180."""
    xy = shapely.get_coordinates(polygon)
    if runs_past_180(xy):
        return _wrapped(polygon)
    EARTH.check(xy)
    return _the_short_way(polygon)


def _the_short_way(polygon: shapely.Geometry) -> Mended:
    """An edge that joins longitudes near 180 and -180 is cut at the antimeridian."""
    nearer_to_greenwich = np.abs(_long_edges(polygon)).min(axis=1)
    if (nearer_to_greenwich < 120).any():
        raise InputError(
            "an edge spans over 180 degrees of longitude; cut the polygon at the antimeridian, "
            "or add a point along the edge if it does go the long way around"
        )
    # An edge from -180 to 180 itself runs along the top or the bottom of a map of the world.
    if not (nearer_to_greenwich < 179.999).any():
        return made_valid(polygon)
    check_crossings(shapely.transform(polygon, _from_0_to_360))
    pieces = []
    for part in shapely.get_parts(polygon):
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(part)]
        shell, *holes = map(cut_at_antimeridian, rings)
        pieces.append(shell.difference(shapely.union_all(holes)))
    joined = made_valid(shapely.union_all(pieces))
    if joined.shape is None:
        return joined
    return Mended(joined.shape, repaired=joined.repaired or not polygon.is_valid)


def _from_0_to_360(xy: Floats) -> Floats:
    return np.column_stack([xy[:, 0] % 360, xy[:, 1]])


def _long_edges(polygon: shapely.Geometry) -> Floats:
    """The longitudes of both ends of each edge that spans over 180 degrees."""
    starts, ends = edges_of(polygon)
    longitudes = np.column_stack([starts[:, 0], ends[:, 0]])
    return longitudes[np.ptp(longitudes, axis=1) > 180]


def _wrapped(polygon: shapely.Geometry) -> Mended:
    """Move what lies east of 180 degrees to the western half of the globe."""
    if len(_long_edges(polygon)) and polygon.bounds[0] >= 0:
        # From 0 to 360 the seam is at Greenwich, which half a turn brings to the antimeridian.
        mended = _the_short_way(_moved_east(polygon, -180))
        shape = _moved_east(mended.shape, 180)
    else:
        mended = made_valid(polygon)
        shape = mended.shape
    if shape is None:
        return mended
    if shape.bounds[0] >= 180:
        return Mended(_moved_east(shape, -360), mended.repaired, wrapped=True)
    eastern = polygonal(shape.intersection(shapely.box(-180, -90, 180, 90)))
    western = polygonal(shape.intersection(shapely.box(180, -90, 360, 90)))
    both = shapely.union(eastern, _moved_east(western, -360))
    return Mended(polygonal(both), mended.repaired, wrapped=True)


def _moved_east(shape: shapely.Geometry | None, degrees: float) -> shapely.Geometry | None:
    return shapely.transform(shape, lambda xy: xy + np.array([degrees, 0]))
