"""A table that has been read: its columns by name, as text or as numbers."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError, InputWarning, located
from geography.filters import find_name, plain
from geography.reading.numbers import parse_numbers, signed


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    names: list[str]  # without a header, "1", "2" and so on
    columns: list[Any]  # Arrow arrays
    lines: Ints  # where each row stands in the file
    decimal: str | None = None
    semicolons: bool = False
    unreadable: dict[int, str] = field(default_factory=dict)  # a reason for each such row, by line

    def __len__(self) -> int:
        return len(self.lines)

    def name(self, column: str) -> str:
        return find_name(column, dict.fromkeys(self.names), "column")

    def _column(self, column: str) -> Any:
        name = self.name(column)
        first, *others = (
            each for own, each in zip(self.names, self.columns, strict=True) if own == name
        )
        if any(not first.equals(other) for other in others):
            places = [str(place) for place, own in enumerate(self.names, 1) if own == name]
            raise InputError(
                f"{len(places)} columns are called {name!r}; name one by its number: '#{places[0]}'"
            )
        return first

    def _find(self, column: str) -> Any:
        numbered = re.fullmatch(r"#(\d{1,6})", column)
        if numbered and column not in self.names and 1 <= int(numbered[1]) <= len(self.names):
            return self.columns[int(numbered[1]) - 1]
        return self._column(column)

    def texts(self, column: str) -> list[str]:
        return ["" if cell is None else plain(cell) for cell in self._find(column).to_pylist()]

    def cells(self, column: str) -> list[Any]:
        """A column's cells: text, typed values as they are, and None where a cell is empty."""
        cells = self._find(column).to_pylist()
        return [plain(cell) or None if isinstance(cell, str) else cell for cell in cells]

    def facts(self) -> list[str]:
        """What was guessed, and the first rows as understood, for `airmarket check`."""
        return []

    def records(self) -> list[dict[str, str]]:
        columns = [self.texts(f"#{place}") for place in range(1, len(self.names) + 1)]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def numbers(self, column: str, least: float = -np.inf, degrees: bool = False) -> Floats:
        """NaN in a row that cannot be read, which `readable` then leaves out."""
        cells, values = self._find(column), None
        if (
            not pa.types.is_string(cells.type)
            or self.decimal == "."
            or not (self.decimal or self.semicolons)
        ):
            with suppress(pa.ArrowException):  # plain numbers need nothing more
                values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False).copy()
        if values is None:
            texts = list(map(signed, self.texts(column))) if degrees else self.texts(column)
            with located(f"column {column!r}"):
                values = parse_numbers(texts, self.lines.tolist(), self.decimal, self.semicolons)
        values[np.isinf(values)] = np.nan
        if (low := values < least).any():
            row = int(low.argmax())
            raise InputError(
                f"line {self.lines[row]}, column {column!r}: {values[row]:g} is below {least:g}"
            )
        self.pass_over(np.isnan(values), column, "a number")
        return values

    def pass_over(self, bad: Bools, column: str, kind: str) -> None:
        rows, cells = np.flatnonzero(bad), self._find(column)
        if not len(rows):
            return
        cell = cells[int(rows[0])].as_py() or ""
        example = f"line {self.lines[rows[0]]}, column {column!r}: {cell!r:.50} is not {kind}"
        if 2 * len(rows) > len(self):
            raise InputError(f"{example}, and {len(rows):,} of {len(self):,} rows are like it")
        self.unreadable.update(dict.fromkeys(self.lines[rows].tolist(), example))

    def readable(self) -> Bools:
        """The rows in which every column asked for so far could be read. It warns of the others."""
        kept = ~np.isin(self.lines, list(self.unreadable))
        if not kept.any():
            raise InputError(
                f"no row can be read; for example, {next(iter(self.unreadable.values()))}"
            )
        if self.unreadable:
            example = self.unreadable[min(self.unreadable)]
            warnings.warn(
                f"{self.path}: skipped {len(self.unreadable):,} row(s); for example, {example}",
                InputWarning,
                2,
            )
        return kept

    def among(self, names: tuple[str, ...]) -> str | None:
        """The one column that has one of these names, in any case and with any unit in brackets."""
        found = [
            name
            for name in dict.fromkeys(self.names)
            if re.sub(r"\(.*\)|[\W_]", "", name).lower() in names
        ]
        if len(found) > 1:
            raise InputError(
                f"both {found[0]!r} and {found[1]!r} look like the {names[0]}; name the one to use"
            )
        return found[0] if found else None

    def only(self, rows: list[int]) -> Table:
        return replace(
            self,
            columns=[column.take(pa.array(rows, pa.int64())) for column in self.columns],
            lines=self.lines[rows],
        )
