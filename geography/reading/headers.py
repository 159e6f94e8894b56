"""Which rows of a table are its header, and what they call its columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from geography.errors import InputError
from geography.reading import headings
from geography.reading.cell_kinds import Kind, is_remark, is_value, kind_of, value_columns
from geography.reading.columns import Column
from geography.reading.grid import Row
from geography.reading.numbers import rough_numbers

_LABEL_HEADING = re.compile(
    r"id|name|code|year|county|country|state|region|city|area|market|site|licen[cs]e|band|bidder"
)


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and where its data begins."""

    names: list[str]  # without a header, "1", "2" and so on
    lines: list[int]  # none, if there is no header
    data_line: int  # no row above this line is data
    other_names: dict[str, int] = field(default_factory=dict)  # from upper rows, with their places
    doubt: str | None = None  # why the first row of a table without a header could be one


def no_header(rows: Sequence[Row], doubt: str | None = None) -> Header:
    """Numbers for names. The data begins at the first of these rows."""
    width = max(len(rows[0].cells), usual_width(rows))
    return Header([str(place + 1) for place in range(width)], [], rows[0].line, doubt=doubt)


def usual_width(rows: Sequence[Row]) -> int:
    """The most common number of cells in the later half of these rows."""
    return Counter(len(row.cells) for row in rows[len(rows) // 2 :]).most_common(1)[0][0]


def header_of(rows: Sequence[Row]) -> Header:
    """The header that these rows form together.

    A column takes the lowest name over it, and the upper ones too if that name is repeated. A
    row of units adds them in brackets.
    """
    width = max(len(row.cells) for row in rows)
    levels = [[_text(row.cell(place)) for place in range(width)] for row in rows]
    units = levels.pop() if len(rows) > 1 and _is_units(rows[-1]) else [""] * width
    short_names = []
    full_names = []
    groups = [""] * len(levels)
    for place in range(width):
        own = [level[place] for level in levels]
        for depth, name in enumerate(own):
            if name or not (any(own[depth:]) or units[place]):  # a group goes on over its members
                groups[depth:] = own[depth:]
        parts = list(dict.fromkeys(filter(None, groups)))
        unit = units[place].strip("()[]")
        suffix = f" ({unit})" if headings.is_unit(units[place]) else ""
        short_names.append("".join(parts[-1:]) + suffix)
        full_names.append(" ".join(parts) + suffix)
    repeats = Counter(short_names)
    names = [
        full if repeats[short] > 1 else short
        for short, full in zip(short_names, full_names, strict=True)
    ]
    other_names: dict[str, int] = {}
    for level in (*levels, full_names):
        counts = Counter(level)
        other_names |= {name: place for place, name in enumerate(level) if counts[name] == 1}
    return Header(names, [row.line for row in rows], rows[-1].line + 1, other_names)


def given_header(rows: Sequence[Row], lines: Sequence[int]) -> Header:
    """The header on the lines that the user named."""
    by_line = {row.line: row for row in rows}
    for line in lines:
        if line not in by_line:
            raise InputError(f"header: line {line} holds nothing")
    return header_of([by_line[line] for line in sorted(set(lines))])


def find_header(rows: Sequence[Row], expected: Collection[str] = ()) -> Header:
    """Guess the header from a table's first rows. It has words where the data has values.

    `expected` holds names that the caller will look for, which tell a header from a title.
    """
    sample = _Sample(rows, expected)
    first_data = sample.first_data()
    top = sample.best_names(first_data)
    if top is None:
        return sample.without_words()
    members = [rows[top]]
    if top > 0 and _is_groups(rows[top - 1], rows[top]):
        members.insert(0, rows[top - 1])
    for position in range(top + 1, min(top + 3, len(rows) - 1)):
        if not sample.continues(members[-1], position):
            break
        members.append(rows[position])
    return header_of(members)


def _text(cell: object) -> str:
    return "" if cell is None else str(cell)


def _is_units(row: Row) -> bool:
    texts = [str(cell) for cell in row.filled() if kind_of(cell) is not Kind.EMPTY]
    texts = [text for text in texts if text.lower() not in ("unit", "units")]
    return bool(texts) and all(map(headings.is_unit, texts))


def _is_groups(row: Row, below: Row) -> bool:
    """Whether a row names groups of the columns below it. A title is one cell at the left."""
    is_title = len(row.cells) == 1 or is_remark(row)
    fits = row.line + 1 == below.line and len(row.cells) <= len(below.cells) + 1
    return fits and not is_title and not any(map(is_value, row.cells))


def _are_years(numbers: Sequence[float]) -> bool:
    return all(number % 1 == 0 and 1900 <= number <= 2100 for number in numbers)


class _Sample:
    """The first rows of a table, and what can be told from them."""

    def __init__(self, rows: Sequence[Row], expected: Collection[str]) -> None:
        self._rows = rows
        self._width = usual_width(rows)
        self._kinds = value_columns(rows[len(rows) // 2 :])
        # "2" and "#2" are places, which say nothing of a header.
        named = [name for name in expected if not re.fullmatch(r"#\d+|\d{1,2}", name)]
        self._expected = {headings.simple(name) for name in named} - {""}

    def _words(self, row: Row) -> int:
        """How many of the columns of values have something else in this row."""
        count = 0
        for place, usual in self._kinds.items():
            kind = kind_of(row.cell(place))
            count += kind is Kind.WORD or (kind is Kind.CODED and usual is Kind.NUMBER)
        return count

    def _hits(self, row: Row) -> int:
        """How many of the expected names this row has."""
        texts = [str(cell)[:100] for cell in row.filled()]
        names = {headings.simple(text) for text in texts} | {headings.stem(text) for text in texts}
        return len(names & self._expected)

    def _is_wide(self, row: Row) -> bool:
        """Whether a row is too long for a title: it has most cells, or all the values."""
        has_all_values = all(is_value(row.cell(place)) for place in self._kinds)
        return 2 * len(row.cells) > self._width or (bool(self._kinds) and has_all_values)

    def first_data(self) -> int:
        """The position of the first row that is plainly data, or else the number of rows."""
        for position, row in enumerate(self._rows):
            has_values = any(is_value(row.cell(place)) for place in self._kinds)
            if has_values and not self._words(row) and self._is_wide(row) and not is_remark(row):
                return position
        return len(self._rows)

    def best_names(self, first_data: int) -> int | None:
        """The position of the row that is likeliest to name the columns in words."""
        rows = self._rows
        if not self._kinds:
            return max(
                range(len(rows)), key=lambda at: (self._hits(rows[at]), len(rows[at].filled()))
            )
        candidates = [at for at in range(first_data) if self._could_name(rows[at])]
        if self._expected and not any(self._hits(rows[at]) for at in candidates):
            # The lines above a table can hold numbers too, as in "Year,2024".
            for at, row in enumerate(rows[:-1]):
                if self._words(row) and self._hits(row) and not any(map(is_value, row.cells)):
                    return at
        return max(candidates, key=self._rank, default=None)

    def _could_name(self, row: Row) -> bool:
        enough = min(self._width, 2 * len(self._kinds))
        names_values = self._words(row) > 0 and 2 * len(row.filled()) > enough
        names_others = self._hits(row) > 0 and not any(map(is_value, row.cells))
        return names_values or (names_others and self._is_wide(row))

    def _rank(self, position: int) -> tuple[int, ...]:
        """Of equals, the earlier wins: the later is then counted as skipped, and not lost."""
        row = self._rows[position]
        empty_lines_above = row.line - position
        return (
            self._hits(row),
            self._words(row),
            len(row.filled()),
            not is_remark(row),
            empty_lines_above,
            -position,
        )

    def continues(self, upper: Row, position: int) -> bool:
        """Whether the row at this position belongs to the header whose last row is `upper`."""
        row = self._rows[position]
        if row.line != upper.line + 1 or not self._kinds:
            return False
        unnamed = [
            place
            for place in self._kinds
            if row.cell(place) is not None
            and (upper.cell(place) is None or upper.cells.count(upper.cell(place)) > 1)
        ]
        if any(map(is_value, row.cells)):
            return bool(unnamed) and self._has_numbers_for_names(position)
        return _is_units(row) or any(kind_of(row.cell(place)) is Kind.WORD for place in unnamed)

    def without_words(self) -> Header:
        """No row has words over the values, so the first is either data or a header of numbers."""
        rows = self._rows
        wide = [at for at, row in enumerate(rows) if self._is_wide(row) and not is_remark(row)]
        start = wide[0] if wide else 0
        if start + 1 == len(rows):
            return no_header(rows[start:])
        if _is_groups(rows[start], rows[start + 1]) and self._has_numbers_for_names(start + 1):
            return header_of(rows[start : start + 2])
        if self._has_numbers_for_names(start) or self._hits(rows[start]):
            return header_of([rows[start]])
        return no_header(rows[start:], self._doubt(start))

    def _own_and_below(self, position: int) -> tuple[list[float], list[list[float]]]:
        """A row's numbers, and the numbers below each of them."""
        own = []
        below = []
        for place in self._kinds:
            cells = [row.cell(place) for row in self._rows[position:]]
            numbers = rough_numbers(Column.of_cells(cells))
            if not np.isnan(numbers[0]):
                own.append(float(numbers[0]))
                below.append(numbers[~np.isnan(numbers)][1:].tolist())
        return own, below

    def _has_numbers_for_names(self, position: int) -> bool:
        """Whether a row has a word such as `county`, or a run of years over other numbers."""
        first = str(self._rows[position].cells[0])
        if _LABEL_HEADING.fullmatch(headings.simple(first[:100])):
            return all(row.cell(0) != first for row in self._rows[position + 1 :])
        own, below = self._own_and_below(position)
        is_run = len(own) > 1 and len(set(np.diff(own))) == 1 and 0 < abs(own[1] - own[0]) <= 10
        return is_run and _are_years(own) and not any(map(_are_years, below))

    def _doubt(self, position: int) -> str | None:
        """Why a first row of numbers could be names, if it could."""
        own, below = self._own_and_below(position)
        if not own or any(number % 1 for number in own) or min(map(len, below)) < 2:
            return None
        if len(own) > 1 and own == list(range(len(own))):
            fractions = any(number % 1 for numbers in below for number in numbers)
            return "its numbers count the columns" if fractions else None
        for number, others in zip(own, below, strict=True):
            if min(others) / 3 <= number <= max(others) * 3:
                return None
        ascending = len(own) > 1 and own == sorted(set(own))
        return "its numbers are unlike those below" if ascending or _are_years(own) else None
