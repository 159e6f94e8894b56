"""Which licenses cover which requests, for the check of the reasons.

The tables give a request's area only as a radius, and rounding decides the closest cases. So every
pair that may be covered is listed, and those beyond doubt are marked `sure`.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Bools, Floats, Ints, Objects
from scenarios.verification.geometry import border, distance, mirrored, rounding

INNER = 0.98  # of its radius: a disc that lies inside a request's area
OUTER = 1.02  # and a polygon that lies around it
SLACK = 1e-6  # of a distance

_BEARINGS = np.linspace(0, 360, 32, endpoint=False)
_SHORTEST_DEGREE = 110_000  # meters, of latitude


class Cover:
    """An index of `holders`: rows with a `group`, such as a round, and a `license`.

    `licenses` is the table of that name. A holder with no license covers everywhere.
    """

    def __init__(self, holders: pd.DataFrame, licenses: pd.DataFrame, real: bool) -> None:
        self._real = real
        licenses = licenses.drop_duplicates("license")
        position = pd.Index(licenses["license"]).get_indexer(holders["license"])
        areas = np.append(licenses["geometry"].to_numpy(), np.array([None]))
        radii = np.append(licenses["radius"], 0)
        shapely.prepare(areas)
        self._areas = areas[position]
        self._radii = radii[position]
        bounds = self._bounds(areas, radii)[position]
        known = bounds[np.isfinite(bounds).all(axis=1)]
        self._low = known[:, :2].min(axis=0) if len(known) else np.zeros(2)
        self._size = known[:, 2:].max(axis=0) - self._low if len(known) else np.ones(2)
        groups = holders["group"].to_numpy()
        low = self._placed(bounds[:, :2], groups) - SLACK
        high = self._placed(bounds[:, 2:], groups) + SLACK
        self._tree = shapely.STRtree(shapely.box(*low.T, *high.T))

    def _bounds(self, areas: Objects, radii: Floats) -> Floats:
        """A box around each area, which is endless for one that covers everywhere."""
        bounds = shapely.bounds(areas)
        margin = radii * OUTER + 2 * border(areas)
        if not self._real:
            bounds += np.outer(margin, [-1, -1, 1, 1])
        else:
            height = radii * OUTER / _SHORTEST_DEGREE + 2 * border(areas)
            latitude = np.minimum(np.abs(bounds[:, 1]) + height, 90)
            width = height / np.cos(np.radians(latitude))
            bounds += np.column_stack([-width, -height, width, height])
            wraps = (bounds[:, 0] <= -180) | (bounds[:, 2] >= 180)
            bounds[wraps, 0::2] = -180, 180
        bounds[shapely.is_missing(areas)] = -np.inf, -np.inf, np.inf, np.inf
        return bounds

    def _placed(self, xy: Floats, groups: Ints) -> Floats:
        """Each group has a unit square of its own, so that one tree serves them all."""
        placed = np.clip((xy - self._low) / np.maximum(self._size, 1e-300), 0, 1)
        placed[:, 0] += 2 * groups
        return placed

    def pairs(self, requests: pd.DataFrame, groups: Ints) -> pd.DataFrame:
        """The positions of a `request` and a `holder` of its group, and whether that is `sure`."""
        xy = requests[["x", "y"]].to_numpy()
        request, holder = self._tree.query(shapely.points(self._placed(xy, groups)))
        radii = requests["reported_radius"].to_numpy()
        areas = self._areas[holder]
        sure = shapely.is_missing(areas)
        maybe = sure.copy()
        is_disc = self._radii[holder] > 0
        rows = np.flatnonzero(is_disc)
        sure[rows], maybe[rows] = self._in_discs(
            holder[rows], xy[request[rows]], radii[request[rows]]
        )
        rows = np.flatnonzero(~is_disc & ~shapely.is_missing(areas))
        if len(rows):
            outer = outlines(xy, radii * OUTER, self._real)[request[rows]]
            inner = outlines(xy, radii * INNER, self._real)[request[rows]]
            sure[rows], maybe[rows] = self._in_polygons(areas[rows], outer, inner)
        return pd.DataFrame({"request": request, "holder": holder, "sure": sure})[maybe]

    def _in_discs(self, holder: Ints, xy: Floats, radii: Floats) -> tuple[Bools, Bools]:
        centers = np.column_stack([shapely.get_x(self._areas), shapely.get_y(self._areas)])[holder]
        room = self._radii[holder] - distance(centers, xy, self._real)
        doubt = SLACK * self._radii[holder] + 4 * rounding(self._areas)[holder]
        return radii * OUTER + doubt <= room, radii * INNER - doubt <= room

    def _in_polygons(self, areas: Objects, outer: Objects, inner: Objects) -> tuple[Bools, Bools]:
        sure = shapely.covers(areas, outer)
        maybe = sure | shapely.is_missing(inner)
        rows = np.flatnonzero(~maybe)
        areas = areas[rows]
        inner = inner[rows]
        width = 2 * border(areas)
        on_border = shapely.dwithin(areas, inner, width)
        on_border |= shapely.dwithin(areas, mirrored(inner, self._real), width)
        is_point = shapely.get_type_id(inner) == shapely.GeometryType.POINT
        maybe[rows] = np.where(is_point, on_border, shapely.covers(areas, inner))
        return sure, maybe


def outlines(xy: Floats, radii: Floats, real: bool) -> Objects:
    """Each site as a point, or as a polygon of its radius. One that spans 180 degrees is None."""
    sites = shapely.points(xy)
    wide = np.flatnonzero(radii > 0)
    if not len(wide):
        return sites
    x, y, radius, bearing = np.broadcast_arrays(
        xy[wide, :1], xy[wide, 1:], radii[wide, None], _BEARINGS
    )
    if real:
        from pyproj import Geod

        x, y, _ = Geod(ellps="WGS84").fwd(x, y, bearing, radius)
    else:
        x = x + radius * np.sin(np.radians(bearing))
        y = y + radius * np.cos(np.radians(bearing))
    sites[wide] = shapely.polygons(np.stack([x, y], axis=-1))
    if real:
        sites[wide[np.ptp(x, axis=1) > 180]] = None
    return sites
