"""Timestamps in common spellings. The machine's own time zone plays no part."""

from __future__ import annotations

import re
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from dateutil import parser

from geography.arrays import Floats
from geography.errors import InputError
from geography.reading.tables import Table

_NUMERIC_DATE = re.compile(r"(\d{1,2})[./-](\d{1,2})[./-]\d{2}")
_DEFAULTS = (
    datetime(2000, 1, 1),
    datetime(2004, 3, 2),
)  # a text that leaves out part of the date gives two answers


def timestamps(table: Table, column: str, zone: str | None, day_first: bool | None) -> Floats:
    """Seconds since 1970, and NaN in a row that cannot be read. A time without a zone is in `zone`, by default UTC."""
    cells = table.texts(column)
    day_first = _day_first(table, cells) if day_first is None else day_first
    moments = [_parsed(cell, day_first) for cell in cells]
    if zone is None and len({each.tzinfo is None for each in moments if each}) > 1:
        raise InputError(
            f"column {column!r}: some times have a zone and some have none; give the others' with `zone`"
        )
    local, seconds = _zone(zone), np.full(len(cells), np.nan)
    for row, moment in enumerate(moments):
        if moment and moment.tzinfo is None:
            moment = moment.replace(tzinfo=local)
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise InputError(
                    f"line {table.lines[row]}: the clocks of {zone} change at {cells[row]!r}; add its offset"
                )
        seconds[row] = moment.timestamp() if moment else np.nan
    table.pass_over(np.isnan(seconds), column, "a date and time")
    return seconds


def _zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name else UTC
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"zone: unknown time zone {name!r}; write it like 'America/Chicago'"
        ) from None


def _day_first(table: Table, cells: list[str]) -> bool:
    dates = [
        (row, int(found[1]), int(found[2]))
        for row, cell in enumerate(cells)
        if (found := _NUMERIC_DATE.match(cell))
    ]
    first, second = any(a > 12 for _, a, _ in dates), any(b > 12 for _, _, b in dates)
    doubtful = [row for row, a, b in dates if a != b]
    if first == second and doubtful:
        place = f"line {table.lines[doubtful[0]]}: {cells[doubtful[0]]!r}"
        raise InputError(
            f"{place} may have the day or the month first; say which with day_first = true or false"
        )
    return first


def _named_zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:  # the library would take such a name from this machine's settings
        raise InputError(
            f"the zone {name!r} is ambiguous; write an offset such as -06:00, or leave it out and set `zone`"
        )
    return offset


def _parsed(cell: str, day_first: bool) -> datetime | None:
    cell = re.sub(
        r"\s*(?:UTC|GMT)(?=[+-]\d)", "", cell
    )  # the library reads GMT+3 as three hours behind
    try:
        if re.match(r"\d{4}-\d\d-\d\d([T ][\d:.,]+(Z|[+-][\d:]+)?)?$", cell):
            return datetime.fromisoformat(cell)
        numeric = _NUMERIC_DATE.match(cell)
        if len(cell) > 60 or (numeric and int(numeric[2 if day_first else 1]) > 12):
            return None
        options = {"dayfirst": day_first and bool(numeric), "tzinfos": _named_zone}
        one, other = (parser.parse(cell, default=default, **options) for default in _DEFAULTS)
        one.utcoffset()
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        return None
    return one if one == other else None
