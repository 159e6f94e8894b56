"""From a shape in a file's coordinates to a valid polygon or multipolygon on a surface."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geography.arrays import Floats, Objects, objects
from geography.coordinates import areas_to_lonlat
from geography.errors import InputError
from geography.reading.maps import limits
from geography.reading.maps.features import Written
from geography.reading.maps.geometries import as_shape, simple_parts
from geography.shapes import polygonal
from geography.surface import Surface, cut_at_antimeridian

_EAST_EDGE = 180 + 1e-9  # degrees, with room for rounding
_LONGEST_OUTLINE = 250_000  # degrees; measuring an area puts 20 points on each
_EDGES_SAMPLED = 200


@dataclass(frozen=True)
class Mended:
    """An area that needed a closer look."""

    shape: shapely.Geometry | None  # None if it encloses nothing
    repaired: bool  # whether it was invalid
    wrapped: bool  # whether it had longitudes over 180


def parse_area(
    geometry: Written, surface: Surface, crs: str | None = None
) -> tuple[shapely.Geometry, bool]:
    """One area from GeoJSON or a Shapely shape, and whether it needed repair."""
    is_shape = isinstance(geometry, shapely.Geometry)
    shape = shapely.force_2d(geometry) if is_shape else as_shape(geometry)
    polygon = polygons_of(objects([shape]))[0]
    if polygon is None:
        kind = geometry.get("type") if isinstance(geometry, dict) else geometry
        if kind in ("Polygon", "MultiPolygon"):
            raise InputError(f"the {kind} has no coordinates")
        raise InputError(f"an area must be a GeoJSON Polygon or MultiPolygon, not {kind!r:.60}")
    mended = mend_area(polygon, surface, crs)
    if mended.shape is None:
        raise InputError("the polygon encloses no area")
    return mended.shape, mended.repaired


def polygons_of(shapes: Objects) -> Objects:
    """Each shape without its points and lines: a polygon, a multipolygon or None."""
    parts, rows = simple_parts(shapes, shapely.GeometryType.POLYGON)
    polygons = np.full(len(shapes), None)
    alone = np.bincount(rows, minlength=len(shapes))[rows] == 1
    polygons[rows[alone]] = parts[alone]
    if not alone.all():
        shapely.multipolygons(parts[~alone], indices=rows[~alone], out=polygons)
    return polygons


def as_areas_at_once(polygons: Objects, surface: Surface, crs: str | None) -> Objects:
    """Sound polygons on the surface, all together. Each is None if `mend_area` must look at it."""
    areas = np.full(len(polygons), None)
    present = ~shapely.is_missing(polygons)
    shapes = polygons[present]
    if crs and surface.crs and len(shapes):
        try:
            shapes = areas_to_lonlat(shapes, crs)
        except InputError:  # one at a time, the message will name the feature
            return areas
    bounds = shapely.bounds(shapes)
    sound = (np.abs(bounds) < 1e100).all(axis=1)
    if surface.crs:
        sound &= (np.abs(bounds) <= (180, 90, 180, 90)).all(axis=1)
        sound[sound] = bounds[sound, 2] - bounds[sound, 0] <= 180
    sound[sound] = shapely.is_valid(shapes[sound])
    areas[present] = np.where(sound, shapes, None)
    return areas


def mend_area(polygon: shapely.Geometry, surface: Surface, crs: str | None) -> Mended:
    """Put one polygon or multipolygon on the surface, and repair it if need be."""
    if not (np.abs(shapely.get_coordinates(polygon)) < 1e100).all():
        raise InputError("a coordinate is not a finite number")
    if not surface.crs:
        return Mended(*_valid(polygon), wrapped=False)
    if crs:
        polygon = areas_to_lonlat(objects([polygon]), crs)[0]
    xy = shapely.get_coordinates(polygon)
    if not runs_past_180(xy):
        surface.check(xy)
        return Mended(*_valid_on_earth(polygon), wrapped=False)
    shape, repaired = _valid_past_180(polygon)
    return Mended(shape, repaired, wrapped=True)


def runs_past_180(xy: Floats) -> bool:
    """Whether these are degrees whose longitudes count on eastward, as in 0 to 360."""
    west, south = xy.min(axis=0)
    east, north = xy.max(axis=0)
    return bool(west >= -180 and _EAST_EDGE < east <= 360 and south >= -90 and north <= 90)


def check_outlines(areas: Objects, surface: Surface) -> None:
    """Refuse outlines that zigzag around the globe, which would take all memory to measure."""
    if surface.crs:
        length = np.nansum(shapely.length(areas))
        limits.check_count(length, _LONGEST_OUTLINE, "degrees of outline")


def _valid(shape: shapely.Geometry) -> tuple[shapely.Geometry | None, bool]:
    """The area that a shape encloses, if any, and whether that took repair."""
    if shape.is_empty:
        return None, False
    if shape.is_valid:
        return shape, False
    _check_crossings(shape)
    repaired = polygonal(shapely.make_valid(shape, method="structure"))
    return (None, False) if repaired.is_empty else (repaired, True)


def _check_crossings(shape: shapely.Geometry) -> None:
    """Refuse a scribble, such as points in no order, from the crossings of some of its edges."""
    if shapely.get_num_coordinates(shape) ** 2 / 2 < limits.MOST_CROSSINGS:
        return
    rings = shapely.get_rings(shapely.get_parts(shape))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    # A stride could fall in step with a pattern in the outline, so the sample is drawn.
    sampled = np.random.default_rng(0).choice(starts, _EDGES_SAMPLED)
    low = np.minimum(xy[starts], xy[starts + 1])
    high = np.maximum(xy[starts], xy[starts + 1])
    crossings = []
    for start in sampled:
        edge = xy[start : start + 2]
        overlaps = (low[:, 0] <= edge[:, 0].max()) & (high[:, 0] >= edge[:, 0].min())
        near = starts[overlaps]
        crossings.append(_cross(xy[near], xy[near + 1], edge).sum())
        if sum(crossings) > _EDGES_SAMPLED * len(starts) / 100:
            break
    # One long stray edge crosses many others, so the largest count is left out.
    estimate = (sum(crossings) - max(crossings[1:], default=0)) / len(crossings) * len(starts) / 2
    if estimate > limits.MOST_CROSSINGS:
        raise InputError(
            f"its edges cross over {limits.MOST_CROSSINGS:,} times, which is too often to repair; "
            "are its points in order?"
        )


def _cross(starts: Floats, ends: Floats, edge: Floats) -> Objects:
    """Whether each edge from `starts` to `ends` passes right through `edge`."""

    def side(origin: Floats, towards: Floats, point: Floats) -> Floats:
        along = towards - origin
        across = point - origin
        return np.sign(along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0])

    astride = side(edge[0], edge[1], starts) * side(edge[0], edge[1], ends) < 0
    return astride & (side(starts, ends, edge[0]) * side(starts, ends, edge[1]) < 0)


def _valid_on_earth(polygon: shapely.Geometry) -> tuple[shapely.Geometry | None, bool]:
    west, _, east, _ = polygon.bounds
    if east - west <= 180 or not _crosses_antimeridian(polygon):
        return _valid(polygon)
    _check_crossings(shapely.transform(polygon, lambda xy: xy % (360, 1e9)))
    pieces = []
    for part in shapely.get_parts(polygon):
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(part)]
        shell, *holes = map(cut_at_antimeridian, rings)
        pieces.append(shell.difference(shapely.union_all(holes)))
    shape, repaired = _valid(shapely.union_all(pieces))
    return shape, shape is not None and (repaired or not polygon.is_valid)


def _long_edges(polygon: shapely.Geometry) -> Floats:
    """The longitudes of both ends of each edge that spans over 180 degrees."""
    rings = shapely.get_rings(shapely.get_parts(polygon))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    ends = np.column_stack([xy[:-1, 0], xy[1:, 0]])
    return ends[(ring[:-1] == ring[1:]) & (np.ptp(ends, axis=1) > 180)]


def _crosses_antimeridian(polygon: shapely.Geometry) -> bool:
    """An edge that joins longitudes near 180 and -180 goes the short way."""
    nearer_to_greenwich = np.abs(_long_edges(polygon)).min(axis=1)
    if (nearer_to_greenwich < 120).any():
        raise InputError(
            "an edge spans over 180 degrees of longitude; cut the polygon at the antimeridian, "
            "or add a point along the edge if it does go the long way around"
        )
    return bool((nearer_to_greenwich < 179.999).any())


def _valid_past_180(polygon: shapely.Geometry) -> tuple[shapely.Geometry | None, bool]:
    """From longitudes up to 360, whose seam is at Greenwich, to those from -180 to 180."""
    if len(_long_edges(polygon)) and polygon.bounds[0] >= 0:
        shape, repaired = _valid_on_earth(_moved_east(polygon, -180))
        shape = _moved_east(shape, 180)
    else:
        shape, repaired = _valid(polygon)
    if shape is None:
        return None, False
    if shape.bounds[0] >= 180:
        return _moved_east(shape, -360), repaired
    eastern = polygonal(shape.intersection(shapely.box(-180, -90, 180, 90)))
    western = polygonal(shape.intersection(shapely.box(180, -90, 360, 90)))
    return polygonal(shapely.union(eastern, _moved_east(western, -360))), repaired


def _moved_east(shape: shapely.Geometry | None, degrees: float) -> shapely.Geometry | None:
    return shapely.transform(shape, lambda xy: xy + np.array([degrees, 0]))
