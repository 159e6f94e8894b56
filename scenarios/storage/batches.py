"""Packing recorded rows into Arrow batches."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import shapely

from agents.records import Rows
from geography.arrays import Floats, Ints, Objects
from scenarios.storage.tables import SHAPE

_WKB_POINT = np.dtype([("little_endian", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])


def row_count(rows: Rows) -> int:
    """The length of the arrays among these columns. Scalars alone make one row."""
    for column in rows.values():
        if isinstance(column, np.ndarray):
            return len(column)
    return 1


def to_batch(parts: Sequence[Rows], counts: Sequence[int], schema: pa.Schema) -> pa.RecordBatch:
    """One batch from parts of `counts` rows each.

    A scalar stands for a whole column, and a column that a part leaves out is null there.
    """
    lengths = np.array(counts, dtype=np.int64)
    part_of_row = pa.array(np.arange(len(parts)).repeat(lengths))
    columns = []
    for field in schema:
        pieces = [part.get(field.name) for part in parts]
        columns.append(_column(pieces, lengths, part_of_row, field.type))
    return pa.record_batch(columns, schema)


def _column(
    pieces: list[object], lengths: Ints, part_of_row: pa.Array, kind: pa.DataType
) -> pa.Array:
    """One column, from pieces that are either all scalars, or else arrays and None."""
    arrays = [piece for piece in pieces if isinstance(piece, np.ndarray)]
    if not arrays:
        return pa.array(pieces, kind, from_pandas=True).take(part_of_row)
    if kind == SHAPE and any(array.ndim == 1 for array in arrays):
        # Some rounds may have only points, which come as rows of coordinates.
        arrays = [array if array.ndim == 1 else shapely.points(array) for array in arrays]
    values = np.concatenate(arrays)
    if kind == SHAPE:
        column = _well_known_binary(values)
    else:
        column = pa.array(values, kind, from_pandas=True)
    if len(arrays) == len(pieces):
        return column
    given = np.repeat([isinstance(piece, np.ndarray) for piece in pieces], lengths)
    positions = pa.array(given.cumsum() - 1, mask=~given)
    return column.take(positions)


def _well_known_binary(places: Floats | Objects) -> pa.Array:
    """Of shapes, or of rows of coordinates, for which shapely's points would be slow to make."""
    if places.ndim == 1:
        return pa.array(shapely.to_wkb(places), SHAPE)
    points = np.ones(len(places), _WKB_POINT)  # 1 means both little-endian and a point
    points["xy"] = places
    return pa.array(points.view(f"V{_WKB_POINT.itemsize}").tolist(), SHAPE)
