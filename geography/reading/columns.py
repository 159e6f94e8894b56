"""The cells of one column. Text is kept apart from typed cells, which never become text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geography.arrays import Bools, Floats, Ints, Objects, objects
from geography.filters import plain

Arrow: TypeAlias = Any  # an array of pyarrow, which declares no types


def is_typed_number(cell: object) -> bool:
    """Whether a cell holds a number as such, and not as text."""
    return isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool)


def as_mask(flags: Arrow) -> Bools:
    """An Arrow array of booleans as a NumPy one."""
    return flags.to_numpy(zero_copy_only=False).astype(bool)


def _chunks(text: Arrow) -> list[Arrow]:
    return text.chunks if isinstance(text, pa.ChunkedArray) else [text]


def _bytes_of(chunk: Arrow) -> np.ndarray:
    """The text of all cells, end to end. A look at it is far quicker than one at each cell."""
    _, offsets, data = chunk.buffers()
    if data is None or not len(chunk):
        return np.empty(0, np.uint8)
    starts = np.frombuffer(offsets, np.int32, chunk.offset + len(chunk) + 1)
    return np.frombuffer(data, np.uint8)[starts[chunk.offset] : starts[-1]]


def trimmed(chunk: Arrow) -> Arrow:
    """An array of text without the spaces around each cell."""
    as_signed = _bytes_of(chunk).view(np.int8)  # so that all beyond ASCII is below a space
    return chunk if as_signed.min(initial=127) > ord(" ") else pc.utf8_trim_whitespace(chunk)


def _no_text(count: int) -> Arrow:
    return pa.repeat("", count)


@dataclass(frozen=True, eq=False)
class Column:
    """Each cell is text, a typed value such as a number or a date, or empty."""

    text: Arrow  # trimmed, and "" where a cell is typed or empty
    typed: Arrow | Objects | None = None  # null where a cell is text or empty

    @classmethod
    def of_cells(cls, cells: Sequence[object]) -> Column:
        """A column of Python values of any types. None is an empty cell."""
        text = [cell.strip() if isinstance(cell, str) else "" for cell in cells]
        typed = [None if isinstance(cell, str) else cell for cell in cells]
        return cls(pa.array(text, pa.string()), objects(typed))

    @classmethod
    def of_arrow(cls, cells: Arrow) -> Column:
        """A column of one type, as a Parquet file holds it."""
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if cells.type in (pa.string(), pa.large_string(), pa.string_view()):
            text = cells.cast(pa.string()).fill_null("")
            return cls(pc.utf8_trim_whitespace(text))
        if pa.types.is_floating(cells.type):  # some programs write NaN for an empty cell
            cells = cells.cast(pa.float64())
            cells = pc.if_else(pc.is_nan(cells), None, cells)
        return cls(_no_text(len(cells)), cells)

    @classmethod
    def empty(cls, count: int) -> Column:
        """A column of `count` empty cells."""
        return cls(_no_text(count))

    @classmethod
    def joined(cls, parts: Sequence[Column]) -> Column:
        """The cells of several columns, one column after the other."""
        if any(part.typed is not None for part in parts):
            return cls.of_cells([cell for part in parts for cell in part.cells()])
        chunks = [chunk for part in parts for chunk in _chunks(part.text)]
        return cls(pa.chunked_array(chunks, pa.string()))

    def __len__(self) -> int:
        return len(self.text)

    def take(self, rows: Ints) -> Column:
        """The cells of these rows. Consecutive rows, the usual case, are not copied."""
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1 and (rows[1:] > rows[:-1]).all():
            span = slice(int(rows[0]), int(rows[-1]) + 1)
            return Column(self.text[span], None if self.typed is None else self.typed[span])
        return Column(self.text.take(rows), None if self.typed is None else self.typed.take(rows))

    def cells(self) -> list[object]:
        """Tidy text, typed values as they are, and None where a cell is empty."""
        texts = [plain(text) or None for text in self.text.to_pylist()]
        if self.typed is None:
            return list(texts)
        pairs = zip(texts, self._typed_cells(), strict=True)
        return [text if value is None else value for text, value in pairs]

    def cell(self, row: int) -> object:
        """One of `cells`."""
        return self.take(np.array([row])).cells()[0]

    def _typed_cells(self) -> list[object]:
        typed: Arrow = self.typed
        if isinstance(typed, np.ndarray):
            return list(typed)
        try:
            return typed.to_pylist()
        except (ValueError, OverflowError):  # such as a date beyond the year 9999
            return [_python_value(cell) for cell in typed]

    def rows_with_words(self, pattern: str) -> Ints:
        """The rows whose text has a match of this pattern, which must need a letter."""
        rows = [np.empty(0, np.int64)]
        start = 0
        for chunk in _chunks(self.text):
            if _bytes_of(chunk).max(initial=0) >= ord("A"):
                matches = as_mask(pc.match_substring_regex(chunk, pattern))
                rows.append(start + np.flatnonzero(matches))
            start += len(chunk)
        return np.concatenate(rows)

    def has_text(self) -> Bools:
        """Which cells hold text."""
        return np.asarray(pc.binary_length(self.text)) > 0

    def filled(self) -> Bools:
        """Which cells are not empty."""
        filled = self.has_text()
        if isinstance(self.typed, np.ndarray):
            return filled | np.array([cell is not None for cell in self.typed], dtype=bool)
        return filled if self.typed is None else as_mask(pc.is_valid(self.typed))

    def typed_numbers(self) -> Floats:
        """The cells that are numbers as such, and NaN for all others."""
        typed: Arrow = self.typed
        if isinstance(typed, np.ndarray):
            return np.array([_as_float(cell) for cell in typed], dtype=float)
        kinds = (
            pa.types.is_integer,
            pa.types.is_floating,
            pa.types.is_decimal,
            pa.types.is_boolean,
        )
        if typed is None or not any(is_kind(typed.type) for is_kind in kinds):
            return np.full(len(self), np.nan)
        return np.array(typed.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _python_value(cell: Arrow) -> object:
    try:
        return cell.as_py()
    except (ValueError, OverflowError):
        return None


def _as_float(cell: Any) -> float:
    try:
        return float(cell) if is_typed_number(cell) else np.nan
    except OverflowError:
        return np.nan
