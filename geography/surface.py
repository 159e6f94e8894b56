"""Where things lie: on a plane, or on the WGS 84 ellipsoid in longitude and latitude.

On the Earth, lengths are meters, and a polygon's edges are straight in longitude and latitude, as
in GeoJSON. Points are arrays with a row (x, y) for each.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from geography.antimeridian import cut_at_antimeridian, from_0_to_360, rejoined
from geography.arrays import Floats, Objects
from geography.errors import InputError
from geography.rounding import OF_COORDINATE

if TYPE_CHECKING:
    from pyproj import Geod

_EQUATORIAL_RADIUS = 6_378_137.0  # meters
_MEAN_RADIUS = 6_371_000.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_SHORT = 50_000.0  # below this chord, an arc of the mean sphere is within 1e-7 of the geodesic
# Degrees: edges are cut this fine before they are projected. It is a hair over 0.05, or rounding
# would decide into how many parts an edge of 0.1 degrees is cut.
_STEP = 0.05 * (1 + 1e-9)


class Plane:
    """Flat coordinates in any unit."""

    crs: str | None = None

    def embed(self, xy: Floats) -> Floats:
        """Coordinates for a spatial index, in which no distance is longer than the true one."""
        return xy

    def distance(self, a: Floats, b: Floats) -> Floats:
        """The distance between matching rows of points."""
        return np.hypot(a[:, 0] - b[:, 0], a[:, 1] - b[:, 1])

    def error(self, xy: Floats) -> Floats:
        """How far rounding may have moved each point, as a distance."""
        return OF_COORDINATE * (np.abs(xy[:, 0]) + np.abs(xy[:, 1]))

    def move(self, origin: Floats, offset: Floats) -> Floats:
        """The points at `offset` (east, north) from `origin`. The arrays broadcast."""
        return origin + offset

    def offset(self, origin: Floats, xy: Floats) -> Floats:
        """The inverse of `move`: a flat map on which distances from `origin` are true."""
        return xy - origin

    def flatten(self, origin: Floats, shapes: Objects | shapely.Geometry) -> shapely.Geometry:
        """A shape, or an array of them, on the flat map of `offset`."""
        return shapely.transform(shapes, lambda xy: self.offset(origin, xy))

    def polygons(self, rings: Floats) -> Objects:
        """One polygon for each ring of points that `move` gave."""
        return shapely.polygons(rings)

    def area(self, shapes: Objects) -> Floats:
        """Each shape's area, in the square of the unit of length."""
        return shapely.area(shapes)

    def disc_area(self, radii: Floats) -> Floats:
        """The area within each radius of a point, in the square of the unit of length."""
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
        """Refuse points that are not on this surface."""
        if not np.isfinite(xy).all():
            raise InputError("a coordinate is not a finite number")


class Earth(Plane):
    """Longitude and latitude in degrees, with true distances in meters."""

    crs = "EPSG:4326"

    def embed(self, xy: Floats) -> Floats:
        """Meters from the Earth's center along three axes. A chord is shorter than its arc."""
        lon, lat = np.radians(xy).T
        normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        from_axis = normal * np.cos(lat)
        above_equator = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
        return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), above_equator])

    def distance(self, a: Floats, b: Floats) -> Floats:
        """The meters along the ellipsoid between matching rows of points."""
        chord = np.linalg.norm(self.embed(a) - self.embed(b), axis=1)
        length = chord * (1 + (chord / _MEAN_RADIUS) ** 2 / 24)
        far = chord > _SHORT
        if far.any():
            _, _, geodesic = _geodesic("inv", *a[far].T, *b[far].T)
            length[far] = geodesic
        return length

    def error(self, xy: Floats) -> Floats:
        """How far rounding may have moved each point, in meters."""
        return np.full(len(xy), OF_COORDINATE * np.pi * _EQUATORIAL_RADIUS)

    def move(self, origin: Floats, offset: Floats) -> Floats:
        """The ends of geodesics from `origin`, with the bearings and meters of `offset`."""
        origin, offset = np.broadcast_arrays(origin, offset)
        lon, lat = origin.reshape(-1, 2).T
        east, north = offset.reshape(-1, 2).T
        bearing = np.degrees(np.arctan2(east, north))
        reached = _geodesic("fwd", lon, lat, bearing, np.hypot(east, north))[:2]
        return reached.T.reshape(origin.shape)

    def offset(self, origin: Floats, xy: Floats) -> Floats:
        """Meters east and north, on the azimuthal equidistant map around `origin`."""
        origins = np.broadcast_to(origin, xy.shape)
        degrees, _, length = _geodesic("inv", *origins.T, *xy.T)
        bearing = np.radians(degrees)
        return np.column_stack([np.sin(bearing), np.cos(bearing)]) * length[:, None]

    def flatten(self, origin: Floats, shapes: Objects | shapely.Geometry) -> shapely.Geometry:
        """A shape, or an array of them, on the flat map of `offset`, where edges are curved."""
        detailed = shapely.segmentize(rejoined(shapes), _STEP)
        return shapely.make_valid(super().flatten(origin, detailed))

    def polygons(self, rings: Floats) -> Objects:
        """One area for each ring of points, in two parts if it crosses longitude 180."""
        shapes = shapely.polygons(rings)
        longitude_span = np.ptp(rings[:, :, 0], axis=1)
        for row in np.flatnonzero(longitude_span > 180):
            shapes[row] = cut_at_antimeridian(rings[row])
        return shapes

    def area(self, shapes: Objects) -> Floats:
        """Each shape's area, in square meters."""
        detailed = shapely.segmentize(shapes, _STEP)
        return shapely.area(shapely.transform(detailed, _equal_area))

    def disc_area(self, radii: Floats) -> Floats:
        """The square meters within each radius of a point, on the mean sphere."""
        angle = np.minimum(radii / _MEAN_RADIUS, np.pi)
        chord = 2 * _MEAN_RADIUS * np.sin(angle / 2)
        return np.pi * chord**2

    def gap(self, a: Objects, b: Objects) -> Floats:
        """The shortest distance between matching shapes, in meters."""
        gaps = np.zeros(len(a))
        for row in np.flatnonzero(~shapely.intersects(a, b)):
            # Each pass centers the map on the nearest point found so far, where the map is true.
            origin = shapely.get_coordinates(a[row])[0]
            for _ in range(3):
                flat_a = self.flatten(origin, a[row])
                flat_b = self.flatten(origin, b[row])
                line = shapely.shortest_line(flat_a, flat_b)
                origin, end = self.move(origin, shapely.get_coordinates(line))
            gaps[row] = self.distance(origin[None], end[None])[0]
        return gaps

    def middle(self, shapes: Objects) -> Floats:
        """Each shape's centroid in longitude and latitude."""
        centers = super().middle(shapes)
        bounds = shapely.bounds(shapes)
        # Such a shape may be in parts on either side of longitude 180.
        for row in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
            joined = shapely.transform(shapes[row], from_0_to_360)
            west, _, east, _ = joined.bounds
            if joined.area > 0 and east - west < 180:
                center = joined.centroid
                centers[row] = ((center.x + 180) % 360 - 180, center.y)
        return centers

    def spread(self, low: Floats, high: Floats, draws: Floats) -> Floats:
        """Points uniform by true area in boxes, which makes the sine of the latitude uniform."""
        xy = super().spread(low, high, draws)
        south = np.sin(np.radians(low[..., 1]))
        north = np.sin(np.radians(high[..., 1]))
        xy[:, 1] = np.degrees(np.arcsin(south + (north - south) * draws[:, 1]))
        return xy

    def check(self, xy: Floats) -> None:
        """Refuse points that are not a longitude and a latitude."""
        super().check(xy)
        outside = (np.abs(xy[:, 0]) > 180 + 1e-9) | (np.abs(xy[:, 1]) > 90 + 1e-9)
        if not outside.any():
            return
        x, y = xy[outside][0]
        if abs(x) <= 90 and abs(y) <= 180:
            hint = "they look swapped; name `lat` and `lon`"
        else:
            hint = "projected coordinates need `crs`"
        raise InputError(f"({x:g}, {y:g}) is not a longitude and latitude; {hint}")


class Scrambled(Plane):
    """A plane on which the distance between two sites is a hash of them, uniform between 0 and 1.

    With an interference distance of p, each pair of sites conflicts with chance p, and does so in
    every round.
    """

    def embed(self, xy: Floats) -> Floats:
        """One place for all points, because any two may be close."""
        return np.zeros((len(xy), 1))

    def error(self, xy: Floats) -> Floats:
        """No error, because a hash is exact."""
        return np.zeros(len(xy))

    def distance(self, a: Floats, b: Floats) -> Floats:
        """A number from 0 up to 1 that is the same both ways, and 0 from a point to itself."""
        hash_a = _point_hashes(a)
        hash_b = _point_hashes(b)
        top_bits = _mixed(hash_a + hash_b) >> np.uint64(11)
        # It stays below 1 even after `close_pairs` has rounded it up.
        uniform = top_bits / 2.0**53 * (1 - 1e-8)
        return np.where(hash_a == hash_b, 0.0, uniform)


def _point_hashes(xy: Floats) -> NDArray[np.uint64]:
    x_bits = xy[:, 0].view(np.uint64)
    y_bits = xy[:, 1].view(np.uint64)
    return _mixed(_mixed(x_bits) + y_bits)


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finalizer of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits


Surface = Plane  # the others are kinds of it
SCRAMBLED = Scrambled()
PLANE = Plane()
EARTH = Earth()


@cache
def _ellipsoid() -> Geod:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _geodesic(problem: Literal["fwd", "inv"], *columns: Floats) -> Floats:
    """The three rows of an answer from pyproj, in degrees and meters.

    "fwd" takes a point, a bearing and a length, and gives the end and the bearing back. "inv" takes
    two points, and gives the bearing each way and the length.
    """
    # pyproj takes an array of one element for a scalar, so that case goes in as a list.
    given = [column.tolist() if len(column) == 1 else column for column in columns]
    return np.array(getattr(_ellipsoid(), problem)(*given), dtype=float)


def _equal_area(xy: Floats) -> Floats:
    """Lambert's cylindrical projection of the ellipsoid, in meters."""
    sine = np.sin(np.radians(xy[:, 1]))
    eccentricity = np.sqrt(_ECCENTRICITY_SQUARED)
    first_term = sine / (1 - _ECCENTRICITY_SQUARED * sine**2)
    second_term = np.arctanh(eccentricity * sine) / eccentricity
    northing = (1 - _ECCENTRICITY_SQUARED) * (first_term + second_term) / 2
    return _EQUATORIAL_RADIUS * np.column_stack([np.radians(xy[:, 0]), northing])
