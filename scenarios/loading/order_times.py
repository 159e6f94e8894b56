"""When each order of a replay arrives, from its column of times or of dates and times."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from geography.arrays import Bools, Floats
from geography.errors import InputError, suggest
from geography.reading import headings
from geography.reading.account import KEPT_ROWS, listed
from geography.reading.tables import Table
from market.reading.units import SECONDS, seconds_in
from scenarios.loading import timestamps
from scenarios.loading.durations import durations, header_seconds, length_in_seconds
from scenarios.loading.table_schema import Replay
from scenarios.loading.units import TimeUnit

TIME_NAMES = ("time", "timestamp", "datetime", "submitted")
DATE_NAMES = ("date",)
ZONE_NAMES = ("timezone", "tz", "utcoffset")

_SERIAL = "serial"  # a spreadsheet's count of days
_ELAPSED = "elapsed"  # from the start of the run, in the period's unit
_UNIX = {"unix-s": 1, "unix-ms": 1e3, "unix-us": 1e6, "unix-ns": 1e9}  # counts in a second
_LIKELY_SERIALS = (25_569, 60_000)  # 1970 to 2064
_LIKELY_SECONDS = (6e8, 4.2e9)  # 1989 to 2103; 202403010910 as milliseconds falls outside
_CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[A-Za-z(+-].*)?|\d{1,2} ?[APap][Mm]")
_SAMPLE = 200  # rows
_DAY = 86_400


@dataclass(frozen=True)
class _TimeColumns:
    """The column of times, and the column of dates if the times are only times of day."""

    time: str
    date: str | None = None


def order_times(table: Table, keys: Replay, time_unit: TimeUnit, period: float) -> Floats:
    """Each row's time in the scenario's unit, with NaN in a row that is skipped.

    Dates and times count from the whole period before the first of them.
    """
    _check_unit(keys.time_unit)
    columns = _time_columns(table, keys)
    seconds: Floats | None
    if columns.date:
        table.account.note(f"the times come from {columns.date!r} and {columns.time!r}")
        seconds = _from_date_and_time(table, columns.date, columns.time, keys)
    else:
        table.account.note(f"the times come from {columns.time!r}")
        seconds = _from_one_column(table, columns.time, keys)
    if seconds is None:
        _warn_of_unused_keys(table, keys, "numbers")
        unit = None if keys.time_unit == _ELAPSED else keys.time_unit
        times = durations(table, columns.time, time_unit.seconds, unit, "time_unit")
        _warn_of_strays(table, _strays(times, period))
        table.show("time", times)
        return times
    if time_unit.seconds is None:
        raise InputError('timestamps need a period with a unit, such as period = "1 h"')
    step = period * time_unit.seconds
    _skip_placeholders(table, columns.date or columns.time, seconds, step)
    start = math.floor(np.nanmin(seconds) / step) * step
    table.account.note(f"time 0 is {_in_words(start)}")
    table.show("time", [_in_words(each) for each in seconds[:KEPT_ROWS]])
    return (seconds - start) / time_unit.seconds


def _check_unit(unit: str | None) -> None:
    kinds = (_SERIAL, _ELAPSED, *_UNIX)
    if unit is not None and unit not in kinds and seconds_in(unit) is None:
        raise InputError(f"time_unit: unknown unit {unit!r}; {suggest(unit, [*kinds, *SECONDS])}")


def _in_words(seconds: float) -> str:
    try:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        return f"{seconds:g} s since 1970"
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC"


def _first_cells(table: Table, column: str) -> list[object]:
    first_rows = np.arange(min(len(table), _SAMPLE))
    cells = table.columns[table.place(column)].take(first_rows).cells()
    return [cell for cell in cells if cell is not None]


def _holds_times_of_day(table: Table, column: str) -> bool:
    cells = _first_cells(table, column)
    clocks = [
        cell
        for cell in cells
        if isinstance(cell, time) or (isinstance(cell, str) and _is_clock(cell))
    ]
    return 2 * len(clocks) > len(cells)


def _is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text[:60])) and not re.search(r"[ ,]\d{4}$", text)


def _holds_parts_of_days(table: Table, column: str) -> bool:
    """Whether a column has times of day as a spreadsheet or pandas may keep them."""
    cells = _first_cells(table, column)
    if cells and all(isinstance(cell, timedelta) for cell in cells):
        return True
    numbers = table.any_numbers(column, small=True)
    return bool(2 * ((numbers >= 0) & (numbers < 1)).sum() > len(table) and numbers.any())


def _time_columns(table: Table, keys: Replay) -> _TimeColumns:
    time_column = keys.time or table.among(TIME_NAMES)
    date_column = keys.date or table.among(DATE_NAMES)
    if time_column and date_column and table.place(time_column) == table.place(date_column):
        clocks = [name for name in table.all_among(TIME_NAMES) if _holds_times_of_day(table, name)]
        return _TimeColumns(clocks[0], date_column) if clocks else _TimeColumns(time_column)
    if time_column and date_column:
        is_of_day = _holds_times_of_day(table, time_column)
        if keys.date or is_of_day or _holds_parts_of_days(table, time_column):
            return _TimeColumns(time_column, date_column)
        if not keys.time and not np.isnan(table.any_numbers(time_column)).all():
            raise InputError(
                f"both {date_column!r} and {time_column!r} look like the time; name the one to "
                "use with `time`, or write times of day as 09:10"
            )
    column = time_column or date_column
    if column is None:
        raise InputError(
            f"no column among {table.names[:30]} looks like the time{table.layout_hint()}; "
            "name it with `time`"
        )
    if _holds_times_of_day(table, column) and keys.time_unit is None:
        raise InputError(
            f"the column {column!r} has times of day and no dates; name the column of dates with "
            '`date`, or count them from the start of the run with time_unit = "h"'
        )
    return _TimeColumns(column)


def _from_one_column(table: Table, column: str, keys: Replay) -> Floats | None:
    """Seconds since 1970, or None if the column counts from the start of the run."""
    unit = keys.time_unit
    if unit is not None and unit != _SERIAL and unit not in _UNIX:
        return None
    numbers = table.any_numbers(column)
    if 2 * np.isnan(numbers).sum() < len(table):
        unit = unit or _kind_of_numbers(table, column, numbers)
        if unit is None:
            return None
    elif _holds_lengths(table, column):
        return None
    elif unit is not None:
        table.account.warn(f"`time_unit` is not used, since {column!r} holds no bare numbers")
    if unit in _UNIX and not np.isnan(numbers).all():
        _warn_of_unused_keys(table, keys, "counted from 1970 in UTC")
        table.pass_over(np.isnan(numbers), column, "a number")
        return numbers / _UNIX[unit]
    cells = _with_serials(table, column) if unit == _SERIAL else table.cells(column)
    found = timestamps.moments(table, cells, keys.day_first)
    if all(moment.time() == time() for moment in found if moment):
        _warn_of_times_of_day(table)
    return timestamps.epoch_seconds(table, column, found, _zones(table, column, found, keys))


def _holds_lengths(table: Table, column: str) -> bool:
    cells = _first_cells(table, column)
    lengths = [length_in_seconds(cell, clock_seconds=3600) for cell in cells]
    return 2 * int(np.isfinite(lengths).sum()) > len(cells)


def _kind_of_numbers(table: Table, column: str, numbers: Floats) -> str | None:
    """A count since 1970, or None for one from the start of the run. Their size tells."""
    middle = float(np.nanmedian(numbers))
    declared = header_seconds(table.name(column))
    kinds = [
        kind
        for kind, per_second in _UNIX.items()
        if _LIKELY_SECONDS[0] <= middle / per_second <= _LIKELY_SECONDS[1]
        and (declared is None or math.isclose(declared * per_second, 1))
    ]
    if not kinds and declared in (None, 1) and 1e8 <= np.nanmin(numbers) <= middle <= 1e10:
        kinds = ["unix-s"]
    if kinds:
        table.account.note(f'time_unit = "{kinds[0]}"')
        return kinds[0]
    low, high = _LIKELY_SERIALS
    like_serials = (numbers >= low) & (numbers <= high) & (np.abs(numbers - middle) < 3660)
    if declared in (None, _DAY) and like_serials.sum() >= 0.9 * np.sum(numbers > 0) > 0:
        raise InputError(
            f"{table.about(int(like_serials.argmax()), column)} looks like a spreadsheet's date; "
            f'say so with time_unit = "{_SERIAL}", or else give its unit, or "{_ELAPSED}"'
        )
    if declared is None and np.nanmin(numbers) >= 1e7:
        raise InputError(
            f"column {column!r}: write dates as 2024-03-01, or say what its numbers count "
            "with `time_unit`"
        )
    return None


def _with_serials(table: Table, column: str) -> list[object]:
    """A column's cells, with each number as the date that a spreadsheet means by it."""
    numbers = table.any_numbers(column).tolist()
    pairs = zip(table.cells(column), numbers, strict=True)
    return [cell if math.isnan(days) else timestamps.from_serial(days) for cell, days in pairs]


def _from_date_and_time(table: Table, date_column: str, time_column: str, keys: Replay) -> Floats:
    if keys.time_unit not in (None, _SERIAL):
        raise InputError("`time_unit` has no meaning for a date and a time of day")
    numbers = table.any_numbers(date_column).tolist()
    cells = table.cells(date_column)
    for row, number in enumerate(numbers):
        if _LIKELY_SERIALS[0] <= number <= _LIKELY_SERIALS[1]:
            cells[row] = timestamps.from_serial(number)
        elif not math.isnan(number):
            cells[row] = f"{number:.0f}"  # such as 20240301
    days = timestamps.moments(table, cells, keys.day_first)
    table.pass_over(np.array([day is None for day in days]), date_column, "a date")
    fractions = table.any_numbers(time_column, small=True).tolist()
    clocks = zip(days, table.cells(time_column), fractions, strict=True)
    joined = [day and _at_time(day.date(), clock, fraction) for day, clock, fraction in clocks]
    found = timestamps.moments(table, joined, day_first=False)
    zones = _zones(table, time_column, found, keys)
    return timestamps.epoch_seconds(table, time_column, found, zones)


def _at_time(day: date, clock: object, fraction: float) -> datetime | str | None:
    """A day at a time of day, or text that says so."""
    midnight = datetime.combine(day, time())
    if isinstance(clock, datetime):
        clock = clock.timetz()
    if isinstance(clock, time):
        return datetime.combine(day, clock)
    if isinstance(clock, timedelta) and 0 <= clock.total_seconds() < _DAY:
        return midnight + clock
    if 0 <= fraction < 1:
        return midnight + timedelta(milliseconds=round(fraction * _DAY * 1000))
    if isinstance(clock, str) and _is_clock(clock):
        padding = "0" if clock[1] == ":" else ""
        return f"{day.isoformat()} {padding}{clock}"
    return None


def _zones(
    table: Table, column: str, found: list[datetime | None], keys: Replay
) -> list[str | None]:
    """The zone of each row's time, if it has none: from the key, a column or the header."""
    if keys.zone is not None:
        timestamps.time_zone(keys.zone)
        if all(moment.tzinfo for moment in found if moment):
            table.account.warn("`zone` is not used, since every time has its own")
        return [keys.zone] * len(table)
    zone_column = table.among(ZONE_NAMES)
    if zone_column:
        zones = [name or None for name in table.texts(zone_column)]
        source = f"the column {zone_column!r}"
    else:
        zones = [headings.unit_of(table.name(column))] * len(table)
        source = f"the header {table.name(column)!r}"
    if not any(zones) or all(moment.tzinfo for moment in found if moment):
        return [None] * len(table)
    unknown = [name for name in dict.fromkeys(zones) if name and not _is_zone(name)]
    if not unknown:
        table.account.note(f"the zone comes from {source}")
        return zones
    if zone_column and len(set(zones)) > 1:
        raise InputError(f"{source} has the unclear zone {unknown[0]!r}; write offsets like -06:00")
    if zone_column or re.fullmatch(r"[A-Z]{1,4}T|(?i:.*local.*)", unknown[0]):
        table.account.warn(f"{source} names no clear zone, so the times are UTC; set `zone`")
    return [None] * len(table)


def _is_zone(name: str) -> bool:
    if re.fullmatch(r"[A-Z]{3}", name) and name not in ("UTC", "GMT"):
        return False  # people write EST and CET with and without summer time
    try:
        timestamps.time_zone(name)
    except InputError:
        return False
    return True


def _warn_of_unused_keys(table: Table, keys: Replay, times_are: str) -> None:
    for key in ("zone", "day_first"):
        if getattr(keys, key) is not None:
            table.account.warn(f"`{key}` is not used, since the times are {times_are}")


def _warn_of_times_of_day(table: Table) -> None:
    """Every order is at midnight, so another column may have the hours."""
    for place, name in enumerate(table.names, 1):
        if name in table.account.used or "duration" in headings.words(name):
            continue
        if headings.stem(name) in ("hour", "hr") or _holds_times_of_day(table, f"#{place}"):
            table.account.warn(
                f"every order is at midnight, and the column {name!r} is not used; "
                "if it has the times of day, name it with `time` and the dates with `date`"
            )


def _strays(times: Floats, step: float) -> Bools:
    """The few rows that a long emptiness parts from all the others."""
    ordered = np.sort(times[~np.isnan(times)])
    few = min(max(len(ordered) // 10, 1), (len(ordered) - 1) // 2)
    if few < 1:
        return np.zeros(len(times), dtype=bool)
    first = ordered[few]
    last = ordered[-few - 1]
    reach = max(10 * (last - first), 1000 * step)
    return (times < first - reach) | (times > last + reach)


def _warn_of_strays(table: Table, strays: Bools) -> None:
    if strays.any():
        table.account.warn(
            f"{listed(table.lines[strays])}: the time is far from all others, "
            "so most of the run's rounds will be empty"
        )


def _skip_placeholders(table: Table, column: str, seconds: Floats, step: float) -> None:
    """Programs write 1970, 1900 or 9999 for a time that they do not know."""
    strays = _strays(seconds, step)
    placeholders = strays & ((seconds < 2 * _DAY) | (seconds > _LIKELY_SECONDS[1]))
    table.pass_over(placeholders, column, "near any other time, and stands for none")
    seconds[placeholders] = np.nan
    _warn_of_strays(table, strays & ~placeholders)
