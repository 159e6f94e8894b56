"""One area that a scenario or an auction file writes out, as a valid polygon on a surface."""

from __future__ import annotations

import shapely

from geography.arrays import objects
from geography.errors import InputError
from geography.reading.maps.features import Written
from geography.reading.maps.geometries import as_shape
from geography.reading.maps.polygons import mend_area, polygons_of
from geography.surface import Surface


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
