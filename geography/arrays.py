"""Names for the array types that all packages pass around, and a few operations on them."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Objects = NDArray[Any]  # of Python objects, such as names or shapes


def objects(items: Collection[object]) -> Objects:
    """A flat array of Python objects; `np.array` would look inside some of them."""
    return np.fromiter(items, dtype=object, count=len(items))


def row_starts(rows: Ints, count: int) -> Ints:
    """Where each of `count` rows begins in a list sorted by row, and where the last one ends."""
    starts = np.zeros(count + 1, dtype=np.int64)
    np.bincount(rows, minlength=count).cumsum(out=starts[1:])
    return starts


def spans(starts: Ints, lengths: Ints) -> Ints:
    """`range(start, start + length)` for each pair, joined."""
    first_place = lengths.cumsum() - lengths
    offsets = (starts - first_place).repeat(lengths)
    return offsets + np.arange(len(offsets))


def repeated(item: object, count: int) -> Objects:
    """An array that holds one Python object `count` times."""
    column = np.empty(count, dtype=object)
    column.fill(item)
    return column


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = 0.0) -> Floats:
    """`top` over `bottom` wherever that is above 0. The two broadcast."""
    shape = np.broadcast(top, bottom).shape
    return np.divide(top, bottom, out=np.full(shape, otherwise), where=np.greater(bottom, 0))
