"""Rows of data, kept as one array for each field."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import numpy as np

from geography.arrays import Bools, Ints


class ArrayTable:
    """The base of a dataclass whose fields are arrays of one length, tables again, or None.

    Its first field is never None. Indexing chooses rows, as for an array.
    """

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Ints | Bools | slice) -> Self:
        chosen = object.__new__(type(self))
        fields = vars(chosen)
        for name, column in vars(self).items():
            fields[name] = None if column is None else column[rows]
        return chosen

    def __setitem__(self, rows: Ints | Bools, other: Self) -> None:
        for name, column in vars(self).items():
            if column is not None:
                column[rows] = getattr(other, name)

    @classmethod
    def stack(cls, tables: Sequence[Self]) -> Self:
        """The rows of one table after those of another. A single table is not copied."""
        first = tables[0]
        if len(tables) == 1:
            return first
        stacked = object.__new__(type(first))
        fields = vars(stacked)
        for name, column in vars(first).items():
            columns = [getattr(table, name) for table in tables]
            if column is None:
                fields[name] = None
            elif isinstance(column, ArrayTable):
                fields[name] = column.stack(columns)
            else:
                fields[name] = np.concatenate(columns)
        return stacked
