"""A column of lengths of time: numbers, typed durations, clock readings, or text with units."""

from __future__ import annotations

import math
import re
from datetime import time, timedelta

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError, located, suggest
from geography.reading import headings
from geography.reading.tables import Table
from market.reading.units import SECONDS, seconds_in

_AMOUNT = r"(\d+(?:\.\d*)?|\.\d+|\d+,\d\d?)"
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_ISO = re.compile(
    rf"P(?:{_AMOUNT}W)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?"
)
_ISO_SECONDS = (604_800, 86_400, 3600, 60, 1)
_TERM = r"((?:\d+(?:\.\d*)?|\.\d+|\d+,\d\d?)(?:[eE][+-]?\d+)?) ?([A-Za-z]+)"
_NEEDS_UNIT = 'needs a period with a unit, as in period = "1 h"'
_LONGEST = 60  # characters


def header_seconds(column: str) -> float | None:
    """The seconds in the unit of time that a column's name gives, as `Duration (min)` does."""
    unit = headings.unit_of(column) or ""
    return seconds_in("min" if unit.lower() == "m" else unit)


def durations(
    table: Table, column: str, scenario_seconds: float | None, unit: str | None, key: str
) -> Floats:
    """Lengths in the scenario's unit of time, with NaN in a row that is skipped.

    `scenario_seconds` is the length of that unit, if the period has one. `unit` is that of the
    bare numbers, if the user gave one with the key called `key`.
    """
    if unit is not None and seconds_in(unit) is None:
        raise InputError(f"{key}: unknown unit of time {unit!r}; {suggest(unit, SECONDS)}")
    if unit is not None and scenario_seconds is None:
        raise InputError(f"`{key}` {_NEEDS_UNIT}")
    name = table.name(column)
    numbers = table.any_numbers(column)
    others = np.flatnonzero(np.isnan(numbers))
    clock_seconds = _clock_unit(name, unit)
    lengths = np.full(len(table), np.nan)
    for row, cell in zip(others, table.column(column).take(others).cells(), strict=True):
        with located(f"line {table.lines[row]}, column {column!r}"):
            lengths[row] = length_in_seconds(cell, clock_seconds, key)
    has_own_unit = ~np.isnan(lengths)
    if scenario_seconds is None:
        table.refuse(has_own_unit, column, _NEEDS_UNIT)
    else:
        lengths /= scenario_seconds
    is_bare = ~np.isnan(numbers)
    bare_seconds = header_seconds(name) if unit is None else seconds_in(unit)
    if is_bare.any() and bare_seconds and scenario_seconds:
        lengths[is_bare] = numbers[is_bare] * bare_seconds / scenario_seconds
        table.account.note(f'{key} = "{unit or headings.unit_of(name)}"')
    elif is_bare.any() and not has_own_unit.any():  # among others, its unit could be any of theirs
        lengths = numbers
        _note_bare_numbers(table, name, scenario_seconds is not None, key)
    table.refuse(lengths < 0, column, "is below 0")
    lengths[np.isinf(lengths)] = np.nan
    table.pass_over(np.isnan(lengths), column, 'a length of time such as "30 min"')
    return lengths


def _note_bare_numbers(table: Table, name: str, period_has_unit: bool, key: str) -> None:
    taken = f"the numbers in {name!r} are taken in the period's unit"
    table.account.note(taken)
    unit = headings.unit_of(name)
    if header_seconds(name):
        table.account.warn(f"the period has no unit, so {taken}")
    elif unit and period_has_unit:
        table.account.warn(f"{unit!r} is no known unit of time, so {taken}; `{key}` gives another")


def _clock_unit(column: str, unit: str | None) -> float | None:
    """The seconds in the first part of a reading such as 1:30, if anything says."""
    if unit is not None:
        return seconds_in(unit)
    pattern = (headings.unit_of(column) or "").lower()
    if re.fullmatch(r"h+:mm?(:ss)?", pattern):
        return 3600
    return 60 if re.fullmatch(r"mm?:ss?", pattern) else header_seconds(column)


def length_in_seconds(cell: object, clock_seconds: float | None = None, key: str = "") -> float:
    """The length in a cell that carries its own unit, or else NaN."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):  # a spreadsheet's duration of less than a day
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return math.nan
    if cell.startswith("-"):
        return -length_in_seconds(cell[1:], clock_seconds, key)
    clock = _CLOCK.fullmatch(cell)
    if clock:
        return _clock_length(clock, clock_seconds, key)
    iso = _ISO.fullmatch(cell)
    if iso and any(iso.groups()):
        parts = zip(iso.groups(), _ISO_SECONDS, strict=True)
        return sum(_amount(count) * seconds for count, seconds in parts)
    return _sum_of_terms(cell.removeprefix("+"))


def _amount(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


def _clock_length(clock: re.Match[str], clock_seconds: float | None, key: str) -> float:
    days, first, second, third = clock.groups()
    if third is not None or days is not None:
        clock_seconds = 3600
    if clock_seconds not in (60, 3600):
        raise InputError(
            f"{clock[0]!r} may be hours and minutes or minutes and seconds; "
            f'say which with {key} = "h" or "min"'
        )
    in_first_unit = _amount(first) + _amount(second) / 60 + _amount(third) / 3600
    return _amount(days) * 86_400 + round(in_first_unit * clock_seconds, 6)


def _sum_of_terms(text: str) -> float:
    """Text such as "30 min" or "1h 30m"."""
    if re.sub(rf"{_TERM},? ?", "", text):
        return math.nan
    total = 0.0
    for count, unit in re.findall(_TERM, text):
        seconds = seconds_in("min" if unit == "m" else unit)
        total += _amount(count) * (math.nan if seconds is None else seconds)
    return total
