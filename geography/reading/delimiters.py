"""Which character separates the cells of a text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from geography.errors import InputError
from geography.filters import plain
from geography.reading.cell_kinds import Kind, kind_of, value_columns
from geography.reading.grid import Row, trimmed_row
from geography.reading.headers import find_header, usual_width
from geography.reading.numbers import is_number

USUAL = ",;\t|"
_BY_NAME = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
_NONE = "\x1f"  # stands for reading each line as one cell
_TRIED_ROWS = 60
_TRIED_CELLS = 200


def checked_delimiter(written: str) -> str:
    """The character that the key `delimiter` names."""
    delimiter = _BY_NAME.get(written.lower(), written)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise InputError(f'delimiter: must be one character, "tab" or "space", not {written!r:.40}')
    return delimiter


@dataclass(frozen=True, order=True)
class _Fit:
    """How well a delimiter explains a text. The fields are in order of importance."""

    headed: bool  # it gives names over values, and enough of them for the rows
    numbers: int  # cells that it turns into numbers
    splits: bool
    starts_with_names: bool  # which is all that a table of mere words can show
    even_rows: int  # those of the usual width
    not_comma: bool  # commas also stand in numbers and in prose, so any other is likelier


def find_delimiter(head: str, expected: Collection[str] = ()) -> str:
    """Guess the delimiter from the start of a text. A single column gets a tab."""
    fits = {}
    for delimiter in (_NONE, *(each for each in USUAL if each in head)):
        fit = _fit(_trial_rows(head, delimiter), delimiter, expected)
        if fit is not None:
            fits[delimiter] = fit
    if not fits:
        return "\t"
    best, *rivals = [each for each, fit in fits.items() if fit == max(fits.values())]
    if rivals:
        raise InputError(
            f"its cells may be separated by {best!r} or by {rivals[0]!r}; "
            "say which with `delimiter`"
        )
    return "\t" if best == _NONE else best


def _trial_rows(head: str, delimiter: str) -> list[Row]:
    """A rough split for the guess alone. It must get through the text with a wrong delimiter."""
    csv.field_size_limit(2**31 - 1)  # a cell may hold a whole polygon
    reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    with suppress(csv.Error):
        for cells in reader:
            tidy = [_tidy(cell) for cell in cells[:_TRIED_CELLS]]
            if any(tidy):
                rows.append(trimmed_row(reader.line_num, tidy))
            if len(rows) == _TRIED_ROWS:
                break
    return rows


def _tidy(cell: str) -> str | None:
    """A tab inside a cell shows that the delimiter is wrong, so it must not become a space."""
    return plain(cell[:200].strip().replace("\t", "|")) or None


def _fit(rows: list[Row], delimiter: str, expected: Collection[str]) -> _Fit | None:
    """None if the delimiter is no more than a character in some cells."""
    if not rows:
        return None
    header = find_header(rows, expected)
    width = usual_width(rows)
    named = len(header.names) if header.lines else 0
    splits = max(width, named) > 1
    splits_some = any(len(row.cells) > 1 for row in rows)
    if delimiter != _NONE and not splits_some:
        return None
    if delimiter == "," and (not splits or (not named and _are_grouped_numbers(rows))):
        return None
    has_values = bool(value_columns(rows[len(rows) // 2 :]))
    open_ended = header.names.count(header.names[-1]) > 1
    wide_enough = (named >= width or open_ended) and (named > 1 or delimiter == _NONE)
    has_names = named > 0 and wide_enough and not any(map(_holds_a_row, header.names))
    return _Fit(
        headed=has_names and has_values,
        numbers=sum(kind_of(cell) is Kind.NUMBER for row in rows for cell in row.cells),
        splits=splits,
        starts_with_names=has_names and header.lines[0] == rows[0].line,
        even_rows=sum(len(row.cells) == width for row in rows),
        not_comma=delimiter != ",",
    )


def _holds_a_row(name: str) -> bool:
    """Whether a name is a row of data that was split at the wrong character."""
    pieces = re.split(f"[{USUAL}]", name)
    return len(pieces) > 1 and any(is_number(piece.strip()) for piece in pieces)


def _are_grouped_numbers(rows: list[Row]) -> bool:
    """Whether rows of uneven widths are single numbers, such as 950 and 1,200."""
    uneven = len({len(row.cells) for row in rows}) > 1
    return uneven and all(is_number(",".join(map(str, row.cells))) for row in rows)
