"""Shapes in well-known text (WKT) and well-known binary (WKB).

GEOS reads collections by recursion, so one that nests very deeply would kill the process. The
depth of each shape is therefore checked first.
"""

from __future__ import annotations

import struct

import numpy as np
import shapely

from geography.arrays import Objects, objects
from geography.errors import InputError
from geography.reading.maps import limits
from geography.reading.maps.features import WellKnownText

_SHALLOW = 5000  # bytes or characters, too few to nest deeply enough to do harm


def many_from_wkb(cells: list[bytes]) -> Objects:
    """Shapes without heights, with None for any that is not well formed."""
    for cell in cells:
        _check_depth_of_wkb(cell)
    return shapely.force_2d(shapely.from_wkb(objects(cells), on_invalid="ignore"))


def from_well_known(written: bytes | WellKnownText) -> shapely.Geometry | None:
    """One shape, without heights. A ring that is not closed gets closed."""
    try:
        with np.errstate(all="ignore"):
            if isinstance(written, bytes):
                _check_depth_of_wkb(written)
                return shapely.force_2d(shapely.from_wkb(written, on_invalid="fix"))
            _check_depth_of_wkt(written)
            shape = shapely.from_wkt(str(written), on_invalid="fix")
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(f"its geometry cannot be read ({error})") from None
    if shape is None:
        raise InputError(f"{written!r:.50} is not a polygon or a point in WKT")
    return shapely.force_2d(shape)


def _check_depth_of_wkt(text: str) -> None:
    if len(text) < _SHALLOW:
        return
    characters = np.frombuffer(text.encode(errors="replace"), np.uint8)
    brackets = characters[(characters == ord("(")) | (characters == ord(")"))]
    depths = np.where(brackets == ord("("), 1, -1).cumsum()
    limits.check_count(depths.max(initial=0), limits.DEEPEST, "levels of collections")


def _check_depth_of_wkb(data: bytes) -> None:
    if len(data) < _SHALLOW:
        return
    unread = [1]  # how many members each open collection still has
    position = 0
    try:
        while unread:
            if not unread[-1]:
                unread.pop()
                continue
            unread[-1] -= 1
            position, members = _past_geometry(data, position)
            unread.append(members)
            limits.check_count(len(unread), limits.DEEPEST, "levels of collections")
    except (struct.error, KeyError, IndexError):
        raise InputError("its geometry cannot be read (it is not WKB)") from None


def _past_geometry(data: bytes, position: int) -> tuple[int, int]:
    """Where the next header of WKB starts, and how many members this geometry has."""
    integer = struct.Struct({0: ">I", 1: "<I"}[data[position]])
    (code,) = integer.unpack_from(data, position + 1)
    # ISO marks heights and measures by thousands. PostGIS has bits for them, and for a system.
    thousands, kind = divmod(code & 0xFFFF, 1000)
    has_height = thousands in (1, 3) or bool(code & 0x80000000)
    has_measure = thousands in (2, 3) or bool(code & 0x40000000)
    point_size = 8 * (2 + has_height + has_measure)
    position += 9 if code & 0x20000000 else 5
    if kind == 1:  # a point
        return position + point_size, 0
    (count,) = integer.unpack_from(data, position)
    position += 4
    if kind in (2, 8):  # a line or an arc
        return position + count * point_size, 0
    if kind != 3:  # a collection of some kind
        return position, count
    for _ in range(count):  # a polygon's rings
        (points,) = integer.unpack_from(data, position)
        position += 4 + points * point_size
    return position, 0
