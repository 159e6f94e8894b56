"""Declared coordinate systems: their names and units, and the way to longitude and latitude."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects, spans
from geography.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

# A straight edge of a projection is a curve in degrees. One this long strays by some 5 cm.
_LONGEST_EDGE = 2000.0  # meters
_MOST_ADDED = 10_000_000  # points


@cache
def _system(crs: str) -> CRS | None:
    from pyproj import CRS, network
    from pyproj.exceptions import ProjError

    network.set_network_enabled(False)
    try:
        return CRS.from_user_input(crs)
    except (ProjError, UnicodeError, ValueError, TypeError, RecursionError):
        return None


@cache
def _transformer(crs: str) -> Transformer | None:
    """None if the system is longitude and latitude already."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    source = _system(crs)
    unknown = InputError(f"unknown coordinate system {crs!r:.60}; give one like crs = 'EPSG:27700'")
    if source is None:
        raise unknown
    if any(source.equals(each, ignore_axis_order=True) for each in ("EPSG:4326", "OGC:CRS84")):
        return None
    try:
        return Transformer.from_crs(source, "EPSG:4326", always_xy=True)
    except ProjError:
        raise unknown from None


def is_known(crs: str) -> bool:
    """Whether this names a coordinate system."""
    return _system(crs) is not None


def same_system(crs: str, other: str) -> bool:
    """Whether two known systems are one, however each is written."""
    first = _system(crs)
    second = _system(other)
    if first is None or second is None:
        return False
    code = first.to_epsg()
    return first.equals(second, ignore_axis_order=True) or bool(code and code == second.to_epsg())


def in_degrees(crs: str) -> bool:
    """Whether this is a system of longitudes and latitudes."""
    system = _system(crs)
    return system is not None and system.is_geographic


def system_name(crs: str) -> str:
    """A short name, such as "EPSG:27700 (OSGB36 / British National Grid)"."""
    system = _system(crs)
    if system is None:
        return f"{crs:.60}"
    return f"{crs} ({system.name})" if len(crs) < 40 else system.name


def meters_per_unit(crs: str) -> float | None:
    """The length of a flat system's unit. None for degrees, or for an unknown system."""
    system = _system(crs)
    if system is None or system.is_geographic or not system.axis_info:
        return None
    return system.axis_info[0].unit_conversion_factor or None


def to_lonlat(xy: Floats, crs: str) -> Floats:
    """Convert coordinates from a declared system, east first."""
    transformer = _transformer(crs)
    if transformer is None:
        return xy
    # pyproj takes an array of one element for a scalar, so that case goes in as lists.
    east, north = xy.T.tolist() if len(xy) == 1 else xy.T
    lonlat = np.column_stack(transformer.transform(east, north))
    if not np.isfinite(lonlat).all():
        raise InputError(f"some coordinates lie outside the coordinate system {system_name(crs)}")
    return lonlat


def areas_to_lonlat(polygons: Objects, crs: str) -> Objects:
    """Convert polygons and multipolygons, so that their edges keep their course."""
    if _transformer(crs) is None:
        return polygons
    kind, xy, offsets = shapely.to_ragged_array(polygons, include_z=False)
    unit = meters_per_unit(crs)
    ring_starts = offsets[0]
    if unit is not None:
        xy, ring_starts = _with_short_edges(xy, ring_starts, _LONGEST_EDGE / unit)
    converted = shapely.from_ragged_array(kind, to_lonlat(xy, crs), (ring_starts, *offsets[1:]))
    single = shapely.get_type_id(polygons) == shapely.GeometryType.POLYGON
    converted[single] = shapely.get_geometry(converted[single], 0)
    return converted


def _with_short_edges(xy: Floats, ring_starts: Ints, longest: float) -> tuple[Floats, Ints]:
    """Rings with points added along their long edges, and where each ring then starts.

    Unlike `shapely.segmentize`, this gives an edge the very same points in both directions, so no
    sliver opens between neighbors.
    """
    with np.errstate(all="ignore"):
        lengths = np.append(np.hypot(*np.diff(xy, axis=0).T), 0)
    lengths[ring_starts[1:] - 1] = 0  # no edge joins one ring to the next
    pieces = np.maximum(np.ceil(lengths / longest), 1)
    if not pieces.sum() - len(xy) <= _MOST_ADDED:
        raise InputError("its edges are longer than the Earth allows; is `crs` right?")
    counts = pieces.astype(np.int64)
    new_rows = np.append(0, counts.cumsum())
    points = np.repeat(xy, counts, axis=0)

    edges = np.repeat(np.arange(len(xy)), counts - 1)  # one row for each added point
    steps = spans(np.ones_like(counts), counts - 1)
    from_start = xy[edges] * (counts[edges] - steps)[:, None]
    from_end = xy[edges + 1] * steps[:, None]
    points[new_rows[edges] + steps] = (from_start + from_end) / counts[edges, None]
    return points, new_rows[ring_starts]
