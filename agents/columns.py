"""Columns of a file, as named arrays of one length."""

from typing import Any

from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]


def take(columns: Columns, rows: Any) -> Columns:
    return {name: column[rows] for name, column in columns.items()}
