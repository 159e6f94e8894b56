"""Shapes that cross longitude 180, which are kept as a part on either side of it."""

import numpy as np
import shapely

from geography.arrays import Floats, Objects


def cut_at_antimeridian(ring: Floats) -> shapely.Geometry:
    """The area inside a ring of longitudes and latitudes that crosses 180 or goes around a pole."""
    nearest_pole = np.abs(ring[:, 1]).argmax()  # from here, a line to the pole crosses no edge
    ring = np.roll(ring, -nearest_pole, axis=0)
    lon, lat = np.vstack([ring, ring[:1]]).T
    lon = np.unwrap(lon, period=360)
    points = np.column_stack([lon, lat])
    goes_around_pole = abs(lon[-1] - lon[0]) > 180
    if goes_around_pole:
        pole = np.copysign(90, lat.mean())
        points = np.vstack([points, [lon[-1], pole], [lon[0], pole]])
    copies = [shapely.Polygon(points + np.array([turn, 0])) for turn in (-360, 0, 360)]
    world = shapely.box(-180, -90, 180, 90)
    on_map = shapely.intersection(shapely.make_valid(copies), world)
    # Repairing and cutting can leave stray points and lines, and an area has none.
    parts = shapely.get_parts(shapely.get_parts(on_map))
    return shapely.union_all(parts[shapely.area(parts) > 0])


def rejoined(shapes: Objects | shapely.Geometry) -> Objects | shapely.Geometry:
    """Shapes that were cut at longitude 180 in one part again, which reaches beyond 180.

    Otherwise the cut would be a border on a flat map.
    """
    joined = np.array(shapes, dtype=object, ndmin=1)
    west, _, east, _ = shapely.bounds(joined).T
    for row in np.flatnonzero((west <= -180) & (east >= 180)):
        parts = shapely.get_parts(joined[row])
        western = shapely.bounds(parts)[:, 0] <= -180
        parts[western] = shapely.transform(parts[western], lambda xy: xy + np.array([360, 0]))
        joined[row] = shapely.union_all(shapely.make_valid(parts))
    return joined if np.ndim(shapes) else joined[0]


def from_0_to_360(xy: Floats) -> Floats:
    """The same points with longitudes from 0 to 360, which do not jump at 180."""
    return np.column_stack([xy[:, 0] % 360, xy[:, 1]])
