"""The cells of a file or a worksheet, before anything is known of what they mean."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geography.arrays import Ints
from geography.errors import InputError
from geography.reading.columns import Column

MOST_ROWS = 20_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 100_000_000


def _zeros(count: int) -> np.ndarray:
    """Small integers, since a grid keeps several for every row."""
    return np.zeros(count, dtype=np.int32)


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that is past the limits, before it takes any memory."""
    sizes = (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    )
    for size, most, what in sizes:
        if size > most:
            raise InputError(f"it has over {most:,} {what}, which is the limit on a table")


@dataclass(frozen=True)
class Row:
    """A row that holds something, without its empty last cells."""

    line: int  # where it starts in the file, from 1
    cells: list[object]  # None where a cell is empty

    def cell(self, place: int) -> object:
        """The cell at this place, from 0, or None beyond the row's end."""
        return self.cells[place] if place < len(self.cells) else None

    def filled(self) -> list[object]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell is not None]


def trimmed_row(line: int, cells: Sequence[object]) -> Row:
    """A row of these cells, up to the last that is not empty."""
    reach = len(cells)
    while reach and cells[reach - 1] is None:
        reach -= 1
    return Row(line, list(cells[:reach]))


@dataclass(frozen=True)
class Block:
    """All the rows of a grid that have one width."""

    rows: Ints  # their positions in the grid, ascending
    columns: list[Column]

    def reaches(self) -> Ints:
        """How many cells each row has, up to the last that is not empty."""
        reaches = _zeros(len(self.rows))
        for place in reversed(range(len(self.columns))):
            reaches[(reaches == 0) & self.columns[place].filled()] = place + 1
            if reaches.all():
                break
        return reaches


class Grid:
    """Rows of any widths. They are kept in blocks, so that one odd row costs the others nothing."""

    def __init__(self, lines: Ints, blocks: list[Block]) -> None:
        self.lines = lines  # where each row starts in the file
        self.widths = _zeros(len(lines))  # with empty last cells
        self.reaches = _zeros(len(lines))  # without them
        self._blocks = {len(block.columns): block for block in blocks}
        self._row_in_block = _zeros(len(lines))
        for block in blocks:
            self.widths[block.rows] = len(block.columns)
            self.reaches[block.rows] = block.reaches()
            self._row_in_block[block.rows] = np.arange(len(block.rows))

    @classmethod
    def of_rows(cls, rows: Sequence[Row]) -> Grid:
        """A grid of rows that are already split into cells."""
        by_width = defaultdict(list)
        for position, row in enumerate(rows):
            by_width[len(row.cells)].append(position)
        blocks = []
        for positions in by_width.values():
            by_column = zip(*(rows[position].cells for position in positions), strict=True)
            columns = [Column.of_cells(cells) for cells in by_column]
            blocks.append(Block(np.array(positions), columns))
        return cls(np.array([row.line for row in rows], dtype=np.int64), blocks)

    def filled_rows(self) -> Ints:
        """The positions of the rows that hold something."""
        return np.flatnonzero(self.reaches)

    def rows(self, positions: Ints) -> list[Row]:
        """The rows at these positions, as Python values."""
        found = {}
        for width in np.unique(self.widths[positions]).tolist():
            own = positions[self.widths[positions] == width]
            within = self._row_in_block[own]
            columns = [column.take(within).cells() for column in self._blocks[width].columns]
            for position, *cells in zip(own.tolist(), *columns, strict=True):
                found[position] = trimmed_row(int(self.lines[position]), cells)
        return [found[position] for position in positions.tolist()]

    def columns(self, positions: Ints, count: int) -> list[Column]:
        """The first `count` columns of the rows at these positions. Short rows get empty cells."""
        check_size(len(positions), count)
        widths = self.widths[positions]
        present = np.flatnonzero(np.bincount(widths)).tolist()
        if len(present) == 1:
            return self._block_columns(present[0], positions, count)
        parts = [self._block_columns(width, positions[widths == width], count) for width in present]
        by_width = np.argsort(widths, kind="stable")
        back_in_order = np.argsort(by_width, kind="stable")
        return [Column.joined(pieces).take(back_in_order) for pieces in zip(*parts, strict=True)]

    def _block_columns(self, width: int, positions: Ints, count: int) -> list[Column]:
        within = self._row_in_block[positions]
        columns = [column.take(within) for column in self._blocks[width].columns[:count]]
        return columns + [Column.empty(len(positions))] * (count - len(columns))
