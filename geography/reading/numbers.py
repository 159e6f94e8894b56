"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geography.arrays import Bools, Floats
from geography.errors import InputError
from geography.filters import plain
from geography.reading.columns import Arrow, Column, as_mask

_MONEY = re.compile(r"^(?:US\$|USD|EUR|GBP|CHF|R\$|[$€£¥₹])\s*|\s*(?:USD|EUR|GBP|CHF|[$€£¥₹°])$")
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{_OTHER_MARK[decimal]} ']\d{{3}})+)"
    return rf"^[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?$"


_NUMBER = {mark: re.compile(_pattern(mark), re.ASCII) for mark in ".,"}


@dataclass(frozen=True)
class Notation:
    """What is known of how a column's numbers are written."""

    decimal: str | None = None  # the decimal mark, if the user gave it
    semicolons: bool = False  # the file has them, or another sign that 1.200 could be 1200
    small: bool = False  # the numbers are below 1,000, so any mark is a decimal one


@dataclass(frozen=True)
class Numbers:
    """A column as numbers."""

    values: Floats  # NaN where a cell holds none
    decimal: str | None  # the mark with which its text was read; None if it has no text


def _bare(cell: str) -> str:
    """A cell without its currency, and with any minus in front."""
    cell = cell.replace("\u2212", "-").replace("\u2019", "'").removeprefix("'")
    if cell.startswith("(") and cell.endswith(")"):  # an accountant's minus
        cell = "-" + cell[1:-1]
    elif cell.endswith("-") and cell[:1].isdigit():
        cell = "-" + cell[:-1]
    if cell.startswith("-"):
        return "-" + _MONEY.sub("", cell[1:])
    return _MONEY.sub("", cell)


def is_number(cell: str) -> bool:
    """Whether text is a number, with either decimal mark."""
    bare = _bare(cell)
    return any(pattern.fullmatch(bare) for pattern in _NUMBER.values())


def needs_decimal_comma(cell: str) -> bool:
    """Whether text is a number only if its comma is the decimal mark."""
    bare = _bare(cell)
    return bool(_NUMBER[","].fullmatch(bare)) and not _NUMBER["."].fullmatch(bare)


def cell_numbers(
    cells: Sequence[object],
    decimal: str | None = None,
    place: Callable[[int], str] = lambda row: f"row {row + 1}",
    semicolons: bool = False,
) -> Floats:
    """Typed and text cells as numbers, with NaN where a cell holds none.

    `place` names a row in messages.
    """
    return column_numbers(Column.of_cells(cells), Notation(decimal, semicolons), place).values


def column_numbers(column: Column, notation: Notation, place: Callable[[int], str]) -> Numbers:
    """Read a column, whose text decides as a whole between a decimal point and a decimal comma."""
    has_text = column.has_text()
    values = column.typed_numbers()
    mark = None
    if has_text.any():
        text = column.text if has_text.all() else column.text.filter(has_text)
        written = _text_numbers(text, notation, lambda row: place(np.flatnonzero(has_text)[row]))
        values[has_text] = written.values
        mark = written.decimal
    values[np.isinf(values)] = np.nan
    return Numbers(values, mark)


def rough_numbers(column: Column) -> Floats:
    """A column as numbers for a guess, which must not stop at a doubtful decimal mark."""
    try:
        return column_numbers(column, Notation(), str).values
    except InputError:
        return column_numbers(column, Notation("."), str).values


def _floats(text: Arrow) -> Floats:
    return text.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _text_numbers(text: Arrow, notation: Notation, place: Callable[[int], str]) -> Numbers:
    dots_are_decimal = notation.small or not notation.semicolons
    if notation.decimal == "." or (notation.decimal is None and dots_are_decimal):
        with suppress(pa.ArrowInvalid):  # plain numbers need nothing more
            return Numbers(_floats(text), ".")
    bare = _bare_cells(text)
    fits = {mark: as_mask(pc.match_substring_regex(bare, _pattern(mark))) for mark in ".,"}
    mark = notation.decimal or _decimal_mark(bare, fits, notation, place)
    digits = bare.filter(fits[mark])
    for group_mark in (_OTHER_MARK[mark], " ", "'"):
        digits = pc.replace_substring(digits, group_mark, "")
    values = np.full(len(text), np.nan)
    values[fits[mark]] = _floats(pc.replace_substring(digits, ",", "."))
    return Numbers(values, mark)


def _bare_cells(text: Arrow) -> Arrow:
    """Only the cells with more than digits and marks take the slow way through Python."""
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    is_odd = pc.invert(pc.match_substring_regex(text, r"^-?[0-9.,]+$"))
    odd = text.filter(is_odd).dictionary_encode()
    tidied = [_bare(plain(cell)) for cell in odd.dictionary.to_pylist()]
    return pc.replace_with_mask(text, is_odd, pa.array(tidied, pa.string()).take(odd.indices))


def _decimal_mark(
    bare: Arrow, fits: dict[str, Bools], notation: Notation, place: Callable[[int], str]
) -> str:
    """The mark that makes more cells numbers. If both do as well and differ, the user must say."""
    counts = {mark: int(fit.sum()) for mark, fit in fits.items()}
    if counts["."] != counts[","]:
        return "." if counts["."] > counts[","] else ","
    is_numeric = fits["."] | fits[","]
    doubtful = is_numeric & as_mask(pc.match_substring(bare, ","))
    if notation.small:
        return "," if doubtful.any() else "."
    if notation.semicolons:
        doubtful |= is_numeric & as_mask(pc.match_substring(bare, "."))
    if doubtful.any():
        row = int(doubtful.argmax())
        raise InputError(
            f"{place(row)}: {bare[row].as_py()!r} may have a decimal or a thousands mark; "
            'say which with decimal = "." or decimal = ","'
        )
    return "."
