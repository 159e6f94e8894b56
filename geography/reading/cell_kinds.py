"""What a cell looks like. The guesses about a table's layout rest on this."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto

from geography.reading.columns import is_typed_number
from geography.reading.grid import Row
from geography.reading.numbers import is_number

_MISSING = re.compile(
    r"[-\u2013\u2014.?*]+|#?n[/.]?a\.?|nan|null|none|#[a-z/0]+[!?]|tb[acd]|withheld|unknown"
    r"|missing|redacted|confidential|undisclosed|unsold|pending|not? [a-z]+",
    re.IGNORECASE,
)
_DIGIT_GROUPS = r"[NSEW(\[]? ?[-+]?\d+[ .,:/°'\-dm]+\d[\d .,:/°'\"\u2032+\-)\]TZNSEWdms]*"
_CODED = re.compile(
    rf"{_DIGIT_GROUPS}(?:[AP]M|UTC|GMT)?$|(?i:(?:SRID=\d+;)?(?:MULTI)?(?:POINT|POLYGON)[ ZM]*\()"
)
_REMARK_WORD = r"(?:sources?|notes?|title|exported|generated|created|updated)"
_REMARK = re.compile(rf"#(?!\d)|//|.*:$|{_REMARK_WORD}(?:$|:| (?:on|at|by|from)\b)", re.IGNORECASE)


class Kind(Enum):
    """The kinds of cell."""

    EMPTY = auto()  # or a word for a missing value, such as "n/a"
    NUMBER = auto()
    CODED = auto()  # a date, a time, an angle or a shape
    WORD = auto()


def kind_of(cell: object) -> Kind:
    """The kind of one cell."""
    if cell is None:
        return Kind.EMPTY
    if not isinstance(cell, str):
        return Kind.NUMBER if is_typed_number(cell) else Kind.CODED
    start = cell[:100]  # a cell may hold a whole polygon
    if is_number(start):
        return Kind.NUMBER
    if _MISSING.fullmatch(start):
        return Kind.EMPTY
    return Kind.CODED if _CODED.match(start) else Kind.WORD


def is_value(cell: object) -> bool:
    """Whether a cell holds a number, a date, a time, an angle or a shape."""
    return kind_of(cell) in (Kind.NUMBER, Kind.CODED)


def is_remark(row: Row) -> bool:
    """Whether a row starts as the notes above and below a table do."""
    first = row.filled()[0]
    return isinstance(first, str) and bool(_REMARK.match(first[:100]))


def value_columns(rows: Sequence[Row]) -> dict[int, Kind]:
    """The kind of each column, by its place, in which at least half of these rows have a value."""
    counts = Counter((place, kind_of(cell)) for row in rows for place, cell in enumerate(row.cells))
    kinds = {}
    for place in range(max((len(row.cells) for row in rows), default=0)):
        numbers = counts[place, Kind.NUMBER]
        coded = counts[place, Kind.CODED]
        if 2 * (numbers + coded) >= len(rows):
            kinds[place] = Kind.NUMBER if numbers >= coded else Kind.CODED
    return kinds
