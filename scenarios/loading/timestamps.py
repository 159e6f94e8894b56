"""Timestamps in common spellings. The machine's own time zone plays no part."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from dateutil import parser

from geography.arrays import Floats
from geography.errors import InputError, located
from geography.reading.tables import Table

_NUMERIC_DATE = re.compile(r"(?<![\d./:-])(\d{1,2})([./-])(\d{1,2})[./-](\d{2,4})")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.,]+(Z|[+-][\d:]+)?)?")
_CLOCK = r"\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?"
_OFFSET = r"(?P<name>[A-Za-z]{1,5})? ?(?P<sign>[+-]) ?(?P<hours>\d{1,2})(?::?(?P<minutes>\d\d))?"
_WITH_OFFSET = re.compile(
    rf"(?P<local>.*{_CLOCK}) ?\(?{_OFFSET}\)?(?: \(.*\)| [A-Z]{{2,5}})?(?P<year> \d{{4}})?"
)
_WITH_ZONE_NAME = re.compile(r"(.*\d|.*[AP]M) ?[ \[]([A-Z][a-z]+/[\w/+-]+)\]?")
_WEST_OF_UTC = re.compile(r"[ECMP][SD]?T|AK[SD]T|HST|[AN]DT|BRT")
_EAST_OF_UTC = re.compile(r"[CEM]ES?T|MES?Z|MSK|[JK]ST|A[ECW][SD]T|NZ[SD]T|SGT|HKT|IST")
# Text that leaves out a part of the date gives two answers with these.
_DEFAULTS = (datetime(2000, 1, 1), datetime(2004, 3, 2))
_SERIAL_ZERO = datetime(1899, 12, 30)
_LONGEST = 100  # characters


def timestamps(table: Table, column: str, zone: str | None, day_first: bool | None) -> Floats:
    """A column as seconds since 1970, with NaN in a row that cannot be read.

    A time without a zone is in `zone`, by default UTC.
    """
    found = moments(table, table.cells(column), day_first)
    return epoch_seconds(table, column, found, [zone] * len(table))


def moments(table: Table, cells: Sequence[object], day_first: bool | None) -> list[datetime | None]:
    """The date and time in each cell, with or without a zone, or None."""
    if day_first is None:
        day_first = _day_first(table, cells)
    found: list[datetime | None] = []
    for line, cell in zip(table.lines.tolist(), cells, strict=True):
        if isinstance(cell, datetime):
            found.append(cell)
        elif isinstance(cell, date):
            found.append(datetime.combine(cell, time()))
        else:
            with located(f"line {line}"):
                found.append(_parsed(cell, day_first) if isinstance(cell, str) else None)
    return found


def from_serial(days: float) -> datetime | None:
    """The moment that a spreadsheet's count of days stands for, to the millisecond."""
    try:
        return _SERIAL_ZERO + timedelta(milliseconds=round(days * 86_400_000))
    except (ValueError, OverflowError):
        return None


def epoch_seconds(
    table: Table, column: str, found: Sequence[datetime | None], zones: Sequence[str | None]
) -> Floats:
    """Seconds since 1970. A moment without a zone is in that of its row, by default UTC."""
    known = [(moment, zone) for moment, zone in zip(found, zones, strict=True) if moment]
    lacking = [moment.tzinfo is None and zone is None for moment, zone in known]
    if any(lacking) and not all(lacking):
        raise InputError(
            f"column {column!r}: some times have a zone and some have none; "
            "give the others' with `zone`"
        )
    if any(lacking):
        table.account.note('the times name no zone, so zone = "UTC"')
    local_zones = {name: time_zone(name) for name in set(zones)}
    seconds = np.full(len(found), np.nan)
    for row, moment in enumerate(found):
        if moment is None:
            continue
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=local_zones[zones[row]])
            if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                raise InputError(
                    f"line {table.lines[row]}: the clocks of {zones[row]} change at "
                    f"{moment:%Y-%m-%d %H:%M}; add its offset"
                )
        seconds[row] = moment.timestamp()
    table.pass_over(np.isnan(seconds), column, "a date and time")
    return seconds


def time_zone(name: str | None) -> tzinfo:
    """A zone such as "America/Chicago" or "UTC+03:00". None is UTC."""
    if name is None or name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    offset = re.fullmatch(_OFFSET, name)
    try:
        return _fixed_zone(offset) if offset else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"zone: unknown time zone {name!r:.60}; write it like 'America/Chicago' or '-06:00'"
        ) from None


def _fixed_zone(offset: re.Match[str]) -> tzinfo:
    """The offset as ISO 8601 means it: plus is east. dateutil would drop or reverse it."""
    name = (offset["name"] or "").upper()
    size = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
    is_east = offset["sign"] == "+"
    contrary = _WEST_OF_UTC if is_east else _EAST_OF_UTC
    if contrary.fullmatch(name) and (name, size) != ("CST", timedelta(hours=8)):  # China's
        raise InputError(
            f"the sign of the offset after {name} contradicts that zone; write the offset alone, "
            "with + east of Greenwich"
        )
    return timezone(size if is_east else -size)


def _day_first(table: Table, cells: Sequence[object]) -> bool:
    """Whether dates such as 01/02/2024 have the day first, as the others in the column show."""
    dates = {}
    for row, cell in enumerate(cells):
        found = _NUMERIC_DATE.search(cell[:_LONGEST]) if isinstance(cell, str) else None
        if found:
            dates[row] = found
    if not dates:
        return False
    day_is_first = any(int(found[1]) > 12 for found in dates.values())
    day_is_second = any(int(found[3]) > 12 for found in dates.values())
    doubtful = [row for row, found in dates.items() if int(found[1]) != int(found[3])]
    if day_is_first == day_is_second and doubtful:
        raise InputError(
            f"line {table.lines[doubtful[0]]}: {cells[doubtful[0]]!r} may have the day or the "
            "month first; say which with day_first = true or false"
        )
    example = next(iter(dates.values()))
    if day_is_first and example[2] == "-" and len(example[4]) == 2:
        table.account.warn(
            f"{example[0]!r} is read with the year last; confirm with day_first = true, "
            "or write the year in full"
        )
    table.account.note(f"day_first = {str(day_is_first).lower()}")
    return day_is_first


def _parsed(cell: str, day_first: bool) -> datetime | None:
    if len(cell) > _LONGEST:
        return None
    cell = cell.replace("\u2212", "-")
    try:
        if _ISO.fullmatch(cell):
            return datetime.fromisoformat(cell)
        named = _WITH_ZONE_NAME.fullmatch(cell)
        if named:
            moment = _parsed(named[1], day_first)
            if moment is None or moment.tzinfo is not None:
                return moment
            return moment.replace(tzinfo=time_zone(named[2]))
        offset = _WITH_OFFSET.fullmatch(cell)
        if offset:
            moment = _by_dateutil(offset["local"] + (offset["year"] or ""), day_first)
            return moment and moment.replace(tzinfo=_fixed_zone(offset))
        if re.search(r"(?:UTC|GMT|[A-Z]{1,3}T) ?[+-]\d{1,2}\b", cell):  # dateutil would misread it
            return None
        return _by_dateutil(cell, day_first)
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        return None


def _by_dateutil(text: str, day_first: bool) -> datetime | None:
    numeric = _NUMERIC_DATE.search(text)
    if numeric and int(numeric[3 if day_first else 1]) > 12:
        return None  # the library would quietly swap the day and the month
    options = {"dayfirst": day_first and bool(numeric), "tzinfos": _named_zone}
    one, other = (parser.parse(text, default=default, **options) for default in _DEFAULTS)
    one.utcoffset()  # an impossible offset raises only here
    return one if one == other else None


def _named_zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:  # the library would take such a name from this machine's settings
        raise InputError(
            f"the zone {name!r} is ambiguous; write an offset such as -06:00, "
            "or leave it out and set `zone`"
        )
    return offset
