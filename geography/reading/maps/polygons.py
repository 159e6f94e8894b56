"""From a shape in a file's coordinates to a valid polygon or multipolygon on a surface."""

from __future__ import annotations

import numpy as np
import shapely

from geography.arrays import Objects, objects
from geography.coordinates import areas_to_lonlat
from geography.errors import InputError
from geography.reading.maps import limits
from geography.reading.maps.geometries import simple_parts
from geography.reading.maps.longitudes import on_the_globe
from geography.reading.maps.repair import Mended, made_valid
from geography.surface import Surface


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
        return made_valid(polygon)
    if crs:
        polygon = areas_to_lonlat(objects([polygon]), crs)[0]
    return on_the_globe(polygon)


def check_outlines(areas: Objects, surface: Surface) -> None:
    """Refuse outlines that zigzag around the globe, which would take all memory to measure."""
    if surface.crs:
        length = np.nansum(shapely.length(areas))
        limits.check_count(length, limits.LONGEST_OUTLINE, "degrees of outline")
