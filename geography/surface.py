"""Where things lie: on a plane, or on the WGS 84 ellipsoid in longitude and latitude.

On the Earth, lengths are meters and a polygon's edges are straight in longitude and latitude, as in GeoJSON.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats, Objects
from geography.errors import InputError
from geography.rounding import OF_COORDINATE

_RADIUS, _MEAN_RADIUS = 6_378_137.0, 6_371_000.0
_ECCENTRICITY2 = 6.69437999014e-3
_SHORT = 50_000.0  # below this chord, an arc of the mean sphere is within 1e-7 of the geodesic
# Degrees: edges are cut this fine before they are projected. It is a hair over 0.05, or rounding
# would decide into how many parts an edge of 0.1 degrees is cut.
_STEP = 0.05 * (1 + 1e-9)


class Plane:
    """Flat coordinates in any unit."""

    crs: str | None = None

    def embed(self, xy: Floats) -> Floats:
        """Coordinates for a spatial index, in which no two points are farther apart than they truly are."""
        return xy

    def distance(self, a: Floats, b: Floats) -> Floats:
        """Between matching rows of points."""
        return np.hypot(a[:, 0] - b[:, 0], a[:, 1] - b[:, 1])

    def error(self, xy: Floats) -> Floats:
        """How far rounding may have moved each point, as a distance."""
        return OF_COORDINATE * (np.abs(xy[:, 0]) + np.abs(xy[:, 1]))

    def move(self, origin: Floats, offset: Floats) -> Floats:
        """The points reached by going `offset` (east, north) from `origin`. The arrays broadcast."""
        return origin + offset

    def offset(self, origin: Floats, xy: Floats) -> Floats:
        """The inverse of `move`: a flat map on which distances from `origin` are true."""
        return xy - origin

    def flatten(self, origin: Floats, shapes: Any) -> Any:
        """Shapes on the flat map of `offset`."""
        return shapely.transform(shapes, lambda xy: self.offset(origin, xy))

    def polygons(self, rings: Floats) -> Objects:
        """One polygon for each ring of points that `move` gave."""
        return shapely.polygons(rings)

    def area(self, shapes: Objects) -> Floats:
        return shapely.area(shapes)

    def disc_area(self, radii: Floats) -> Floats:
        return np.pi * radii**2

    def gap(self, a: Objects, b: Objects) -> Floats:
        """The shortest distance between matching shapes."""
        return shapely.distance(a, b)

    def middle(self, shapes: Objects) -> Floats:
        """Each shape's centroid."""
        return shapely.get_coordinates(shapely.centroid(shapes))

    def spread(self, low: Floats, high: Floats, draws: Floats) -> Floats:
        """Points uniform by area in the boxes from `low` to `high`, from uniform `draws`."""
        return low + (high - low) * draws

    def check(self, xy: Floats) -> None:
        if not np.isfinite(xy).all():
            raise InputError("a coordinate is not a finite number")


class Earth(Plane):
    """Longitude and latitude, with true distances."""

    crs = "EPSG:4326"

    def embed(self, xy: Floats) -> Floats:
        lon, lat = np.radians(xy).T
        normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY2 * np.sin(lat) ** 2)
        ring = normal * np.cos(lat)
        return np.column_stack(
            [ring * np.cos(lon), ring * np.sin(lon), normal * (1 - _ECCENTRICITY2) * np.sin(lat)]
        )

    def distance(self, a: Floats, b: Floats) -> Floats:
        chord = np.linalg.norm(self.embed(a) - self.embed(b), axis=1)
        length = chord * (1 + (chord / _MEAN_RADIUS) ** 2 / 24)
        if (far := chord > _SHORT).any():
            length[far] = _geod("inv", *a[far].T, *b[far].T)[2]
        return length

    def error(self, xy: Floats) -> Floats:
        return np.full(len(xy), OF_COORDINATE * np.pi * _RADIUS)

    def move(self, origin: Floats, offset: Floats) -> Floats:
        origin, offset = np.broadcast_arrays(origin, offset)
        east, north = offset.reshape(-1, 2).T
        bearing = np.degrees(np.arctan2(east, north))
        return _geod("fwd", *origin.reshape(-1, 2).T, bearing, np.hypot(east, north))[:2].T.reshape(
            origin.shape
        )

    def offset(self, origin: Floats, xy: Floats) -> Floats:
        bearing, _, length = _geod("inv", *np.broadcast_to(origin, xy.shape).T, *xy.T)
        return (
            np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
            * length[:, None]
        )

    def flatten(self, origin: Floats, shapes: Any) -> Any:
        detailed = shapely.segmentize(_rejoined(shapes), _STEP)
        return shapely.make_valid(super().flatten(origin, detailed))

    def polygons(self, rings: Floats) -> Objects:
        shapes = shapely.polygons(rings)
        for row in np.flatnonzero(np.ptp(rings[:, :, 0], axis=1) > 180):
            shapes[row] = cut_at_antimeridian(rings[row])
        return shapes

    def area(self, shapes: Objects) -> Floats:
        return shapely.area(shapely.transform(shapely.segmentize(shapes, _STEP), _equal_area))

    def disc_area(self, radii: Floats) -> Floats:
        return np.pi * (2 * _MEAN_RADIUS * np.sin(np.minimum(radii / _MEAN_RADIUS, np.pi) / 2)) ** 2

    def gap(self, a: Objects, b: Objects) -> Floats:
        gaps = np.zeros(len(a))
        for row in np.flatnonzero(~shapely.intersects(a, b)):
            # Each pass centers the map on the nearest point found so far, where the map is true.
            origin = shapely.get_coordinates(a[row])[0]
            for _ in range(3):
                line = shapely.shortest_line(
                    self.flatten(origin, a[row]), self.flatten(origin, b[row])
                )
                origin, end = self.move(origin, shapely.get_coordinates(line))
            gaps[row] = self.distance(origin[None], end[None])[0]
        return gaps

    def middle(self, shapes: Objects) -> Floats:
        centers = super().middle(shapes)
        bounds = shapely.bounds(shapes)
        # Such a shape may be in parts on either side of longitude 180.
        for row in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
            joined = shapely.transform(
                shapes[row], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]])
            )
            if joined.area > 0 and joined.bounds[2] - joined.bounds[0] < 180:
                centers[row] = (joined.centroid.x + 180) % 360 - 180, joined.centroid.y
        return centers

    def spread(self, low: Floats, high: Floats, draws: Floats) -> Floats:
        xy = super().spread(low, high, draws)
        south, north = np.sin(np.radians(low[..., 1])), np.sin(np.radians(high[..., 1]))
        xy[:, 1] = np.degrees(np.arcsin(south + (north - south) * draws[:, 1]))
        return xy

    def check(self, xy: Floats) -> None:
        super().check(xy)
        if (outside := (np.abs(xy[:, 0]) > 180 + 1e-9) | (np.abs(xy[:, 1]) > 90 + 1e-9)).any():
            x, y = xy[outside][0]
            swapped = abs(x) <= 90 and abs(y) <= 180
            hint = (
                "they look swapped; name `lat` and `lon`"
                if swapped
                else "projected coordinates need `crs`"
            )
            raise InputError(f"({x:g}, {y:g}) is not a longitude and latitude; {hint}")


class Scrambled(Plane):
    """A plane on which the distance between two sites is a hash of them, uniform between 0 and 1.

    With an interference distance of p, each pair of sites conflicts with chance p, and does so in every round.
    """

    def embed(self, xy: Floats) -> Floats:
        return np.zeros((len(xy), 1))

    def error(self, xy: Floats) -> Floats:
        return np.zeros(len(xy))

    def distance(self, a: Floats, b: Floats) -> Floats:
        one, other = (
            _mixed(_mixed(xy[:, 0].view(np.uint64)) + xy[:, 1].view(np.uint64)) for xy in (a, b)
        )
        return np.where(
            one == other, 0.0, (_mixed(one + other) >> np.uint64(11)) / 2.0**53 * (1 - 1e-8)
        )


def _mixed(bits: Any) -> Any:
    """The finalizer of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits


Surface = Plane
SCRAMBLED = Scrambled()
PLANE = Plane()
EARTH = Earth()


@cache
def _ellipsoid() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _geod(problem: str, *columns: Floats) -> Floats:
    # pyproj takes an array of one element for a scalar, so that case goes in as a list.
    given = [column.tolist() if len(column) == 1 else column for column in columns]
    return np.array(getattr(_ellipsoid(), problem)(*given), dtype=float)


def _equal_area(xy: Floats) -> Floats:
    """Lambert's cylindrical projection of the ellipsoid."""
    sine, e = np.sin(np.radians(xy[:, 1])), np.sqrt(_ECCENTRICITY2)
    q = (1 - _ECCENTRICITY2) * (sine / (1 - _ECCENTRICITY2 * sine**2) + np.arctanh(e * sine) / e)
    return _RADIUS * np.column_stack([np.radians(xy[:, 0]), q / 2])


def _rejoined(shapes: Any) -> Any:
    """Shapes that were cut at longitude 180 in one part again, which reaches beyond 180.

    Otherwise the cut would be a border on a flat map.
    """
    joined = np.array(shapes, dtype=object, ndmin=1)
    bounds = shapely.bounds(joined)
    for row in np.flatnonzero((bounds[:, 0] <= -180) & (bounds[:, 2] >= 180)):
        parts = shapely.get_parts(joined[row])
        western = shapely.bounds(parts)[:, 0] <= -180
        parts[western] = shapely.transform(parts[western], lambda xy: xy + np.array([360, 0]))
        joined[row] = shapely.union_all(shapely.make_valid(parts))
    return joined if np.ndim(shapes) else joined[0]


def cut_at_antimeridian(ring: Floats) -> Any:
    ring = np.roll(
        ring, -np.abs(ring[:, 1]).argmax(), axis=0
    )  # from here, a line to the pole crosses no edge
    lon, lat = np.vstack([ring, ring[:1]]).T
    lon = np.unwrap(lon, period=360)
    points = np.column_stack([lon, lat])
    if abs(lon[-1] - lon[0]) > 180:  # the ring goes around a pole
        pole = np.copysign(90, lat.mean())
        points = np.vstack([points, [lon[-1], pole], [lon[0], pole]])
    world = shapely.box(-180, -90, 180, 90)
    copies = [
        shapely.make_valid(shapely.Polygon(points + np.array([turn, 0]))) for turn in (-360, 0, 360)
    ]
    # Repairing and cutting can leave stray points and lines, and an area has none.
    parts = shapely.get_parts(shapely.get_parts(shapely.intersection(copies, world)))
    return shapely.union_all(parts[shapely.area(parts) > 0])
