"""A table that has been read: its columns by name, as cells, text or numbers."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError, located
from geography.filters import find_name, plain
from geography.reading import headings
from geography.reading.account import KEPT_ROWS, Account
from geography.reading.columns import Column
from geography.reading.grid import Row, trimmed_row
from geography.reading.numbers import Notation, column_numbers

_SHOWN_COLUMNS = 8


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of equal length.

    A column is given by its name, in any case, or by its place, as in "#3". Rows that cannot be
    read are recorded as each column is asked for, and `readable` then tells which are left.
    """

    names: list[str]  # without a header, "1", "2" and so on
    columns: list[Column]
    lines: Ints  # where each row starts in the file
    account: Account
    decimal: str | None = None  # the decimal mark, if the user gave it
    semicolons: bool = False  # the file has them, or another sign that 1.200 could be 1200
    other_names: Mapping[str, int] = field(default_factory=dict)  # from a header's upper rows

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def path(self) -> Path:
        """The file that was read."""
        return self.account.path

    def place(self, column: str) -> int:
        """Where a column stands, from 0."""
        numbered = re.fullmatch(r"#(\d{1,6})", column)
        if numbered and column not in self.names and 1 <= int(numbered[1]) <= len(self.names):
            return int(numbered[1]) - 1
        places = self._places_called(column)
        first = self.columns[places[0]]
        if any(first.cells() != self.columns[other].cells() for other in places[1:]):
            raise InputError(
                f"{len(places)} columns are called {column!r}; "
                f"name one by its number: '#{places[0] + 1}'"
            )
        return places[0]

    def _places_called(self, column: str) -> list[int]:
        """By the exact name, or else in any case, from an upper row, or without a unit."""
        wanted = plain(column).casefold()
        folded = [plain(name).casefold() for name in self.names]
        without_units = [re.sub(r" ?[(\[].*", "", name) for name in folded]
        places = (
            [place for place, name in enumerate(self.names) if name == column]
            or [place for place, name in enumerate(folded) if name == wanted]
            or [place for name, place in self.other_names.items() if name.casefold() == wanted]
            or [place for place, name in enumerate(without_units) if name == wanted]
        )
        if places:
            return places
        try:
            return [self.names.index(find_name(column, dict.fromkeys(self.names), "column"))]
        except InputError as error:
            raise InputError(f"{error}{self.layout_hint()}") from None

    def layout_hint(self) -> str:
        """The end of a message about a missing column, if the layout may be the cause."""
        if len(self.names) == 1:
            return " (it was read as one column; `delimiter` says otherwise)"
        if self.names[0] == "1":
            return " (it was read without a header; `header` says otherwise)"
        return ""

    def name(self, column: str) -> str:
        """A column's name as the file spells it."""
        return self.names[self.place(column)]

    def column(self, column: str) -> Column:
        """A column, which from here on counts as used."""
        place = self.place(column)
        self.account.used.add(self.names[place])
        return self.columns[place]

    def cells(self, column: str) -> list[object]:
        """Tidy text, typed values as they are, and None where a cell is empty."""
        return self.column(column).cells()

    def texts(self, column: str) -> list[str]:
        """A column of names or words. An empty cell is ""."""
        return ["" if cell is None else str(cell) for cell in self.cells(column)]

    def records(self) -> list[dict[str, object]]:
        """Each row's `cells`, by the names of their columns."""
        by_row = zip(*(column.cells() for column in self.columns), strict=True)
        return [dict(zip(self.names, cells, strict=True)) for cells in by_row]

    def rows(self, positions: Ints) -> list[Row]:
        """A few rows, to look at."""
        columns = [column.take(positions).cells() for column in self.columns]
        by_row = zip(self.lines[positions].tolist(), *columns, strict=True)
        return [trimmed_row(line, cells) for line, *cells in by_row]

    def numbers(self, column: str, least: float = -np.inf) -> Floats:
        """A column that should hold numbers. A row without one has NaN, and is skipped."""
        values = self.any_numbers(column)
        self.refuse(values < least, column, f"is below {least:g}")
        self.pass_over(np.isnan(values), column, "a number")
        self.show(self.name(column), values)
        return values

    def any_numbers(self, column: str, small: bool = False) -> Floats:
        """The numbers in a column that may hold other things too, with NaN for those.

        `small` says that they are all below 1,000, so that any mark is a decimal one.
        """
        notation = Notation(self.decimal, self.semicolons, small)
        cells = self.column(column)
        with located(f"column {column!r}"):
            numbers = column_numbers(cells, notation, lambda row: f"line {self.lines[row]}")
        if numbers.decimal and not np.isnan(numbers.values).all():
            self.account.note(f'numbers in text are read with decimal = "{numbers.decimal}"')
        elif self.decimal and not numbers.decimal:
            self.account.note(f"{column!r} holds typed numbers, which `decimal` does not change")
        return numbers.values

    def about(self, row: int, column: str) -> str:
        """The start of a message about one cell: its place and what it holds."""
        cell = self.columns[self.place(column)].cell(row)
        text = "" if cell is None else str(cell)
        return f"line {self.lines[row]}, column {column!r}: {text!r:.50}"

    def refuse(self, bad: Bools, column: str, cause: str) -> None:
        """Stop at the first of these rows, if there is any."""
        if bad.any():
            raise InputError(f"{self.about(int(bad.argmax()), column)} {cause}")

    def pass_over(self, bad: Bools, column: str, kind: str) -> None:
        """Skip these rows, whose cells are not of this kind. Stop if they are more than half."""
        rows = np.flatnonzero(bad)
        if not len(rows):
            return
        example = f"{self.about(int(rows[0]), column)} is not {kind}"
        if 2 * len(rows) > len(self):
            raise InputError(f"{example}, and {len(rows):,} of {len(self):,} rows are like it")
        self.account.skip(self.lines[rows], example)

    def unskipped(self) -> Bools:
        """The rows in which every column asked for so far could be read."""
        return ~np.isin(self.lines, self.account.skipped_lines())

    def readable(self) -> Bools:
        """The `unskipped` rows, with one warning about the others. Call it last."""
        kept = self.unskipped()
        if not kept.any():
            raise InputError(f"no row can be read; for example, {self.account.first_example()}")
        if self.account.skips:
            self.account.warn(self.account.skip_summary())
        return kept

    def all_among(self, names: Collection[str]) -> list[str]:
        """The columns that have one of these simple names, with or without a unit."""
        distinct = list(dict.fromkeys(self.names))
        exact = [name for name in distinct if headings.simple(name) in names]
        return exact or [name for name in distinct if headings.stem(name) in names]

    def among(self, names: Sequence[str]) -> str | None:
        """The one column that has one of these simple names, if any has."""
        found = self.all_among(names)
        if len(found) > 1:
            raise InputError(
                f"both {found[0]!r} and {found[1]!r} look like the {names[0]}; name the one to use"
            )
        return found[0] if found else None

    def warn_of_look_alikes(self, names: Collection[str], advice: str) -> None:
        """Name each unused column that resembles one of these simple names."""
        for name, column in zip(self.names, self.columns, strict=True):
            if name in self.account.used:
                continue
            similar = [known for known in names if headings.resembles(name, known)]
            if similar and column.filled().any():
                self.account.warn(
                    f"the column {name!r} is not used, but looks like {similar[0]!r}; {advice}"
                )

    def only(self, positions: Ints | Sequence[int]) -> Table:
        """The table with just the rows at these positions."""
        rows = np.asarray(positions, dtype=np.int64)
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def show(self, role: str, values: Sequence[object] | np.ndarray) -> None:
        """Record how a column was understood, for `facts`."""
        self.account.show(role, self.lines, values)

    def facts(self) -> list[str]:
        """What was guessed, and the first rows as understood, for `airmarket check`."""
        if not self.account.understood:
            first_rows = np.arange(min(len(self), KEPT_ROWS))
            for name, column in zip(self.names[:_SHOWN_COLUMNS], self.columns, strict=False):
                self.show(name, column.take(first_rows).cells())
        return self.account.facts()
