"""Orders and results travel as named arrays of one length."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geography.arrays import Floats

Columns = dict[str, NDArray[Any]]
Rows = Mapping[str, Any]  # by column: an array, or a scalar that stands for a whole column
Record = Callable[[str, Rows], None]  # adds rows to the table of that name


def take(columns: Columns, rows: Any) -> Columns:
    return {name: column[rows] for name, column in columns.items()}


def stack(parts: Sequence[Columns]) -> Columns:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def repeated(item: Any, count: int) -> NDArray[Any]:
    column = np.empty(count, dtype=object)
    column.fill(item)
    return column


def ratio(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    shape = np.broadcast_shapes(np.shape(top), np.shape(bottom))
    return np.divide(top, bottom, out=np.full(shape, otherwise), where=bottom > 0)
