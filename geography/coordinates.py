"""From a declared coordinate system to longitude and latitude."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError


@cache
def _transformer(crs: str) -> Any:
    from pyproj import CRS, Transformer, network
    from pyproj.exceptions import ProjError

    network.set_network_enabled(False)
    try:
        source = CRS.from_user_input(crs)
        same = any(
            source.equals(each, ignore_axis_order=True) for each in ("EPSG:4326", "OGC:CRS84")
        )
        return None if same else Transformer.from_crs(source, "EPSG:4326", always_xy=True)
    except (ProjError, UnicodeError):
        raise InputError(
            f"unknown coordinate system {crs!r:.60}; give one like crs = 'EPSG:27700'"
        ) from None


def to_lonlat(xy: Floats, crs: str) -> Floats:
    """Convert coordinates from a declared system, east first."""
    if (transformer := _transformer(crs)) is None:
        return xy
    lonlat = np.array(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()), dtype=float).T
    if not np.isfinite(lonlat).all():
        raise InputError(f"some coordinates lie outside the coordinate system {crs!r:.60}")
    return lonlat
