"""Packing recorded rows into Arrow batches."""

from collections.abc import Sequence
from itertools import compress
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from agents.records import Rows
from geography.arrays import Floats, Ints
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
    names = schema.names
    by_part = [tuple(map(part.get, names)) for part in parts]
    columns = []
    for field, pieces in zip(schema, zip(*by_part, strict=True), strict=True):
        columns.append(_column(pieces, lengths, part_of_row, field.type))
    return pa.record_batch(columns, schema)


def _column(
    pieces: Sequence[Any], lengths: Ints, part_of_row: pa.Array, kind: pa.DataType
) -> pa.Array:
    """One column, from pieces that are either all scalars, or else arrays and None."""
    types = set(map(type, pieces))
    if types == {NoneType}:
        return pa.nulls(len(part_of_row), kind)
    if np.ndarray not in types:
        return pa.array(pieces, kind, from_pandas=True).take(part_of_row)
    if len(types) == 1:
        return _joined(pieces, kind)
    is_given = [piece is not None for piece in pieces]
    given_rows = np.repeat(is_given, lengths)
    positions = pa.array(given_rows.cumsum() - 1, mask=~given_rows)
    return _joined(list(compress(pieces, is_given)), kind).take(positions)


def _joined(arrays: Sequence[np.ndarray], kind: pa.DataType) -> pa.Array:
    if kind != SHAPE:
        return pa.array(np.concatenate(arrays), kind, from_pandas=True)
    # Rounds that have only points give them as rows of coordinates.
    if all(array.ndim == 2 for array in arrays):
        return _points_as_binary(np.concatenate(arrays))
    shapes = np.concatenate([each if each.ndim == 1 else shapely.points(each) for each in arrays])
    if (shapely.get_type_id(shapes) == shapely.GeometryType.POINT).all():
        return _points_as_binary(shapely.get_coordinates(shapes))
    return pa.array(shapely.to_wkb(shapes), SHAPE)


def _points_as_binary(xy: Floats) -> pa.Array:
    """Rows of coordinates as well-known binary, which shapely would be slow to write."""
    points = np.ones(len(xy), _WKB_POINT)  # 1 means both little-endian and a point
    points["xy"] = xy
    of_one_size = pa.binary(_WKB_POINT.itemsize)
    return pa.Array.from_buffers(of_one_size, len(xy), [None, pa.py_buffer(points)]).cast(SHAPE)
