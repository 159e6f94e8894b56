"""Distances and lengths of time as users write them, such as "25 km" and "15 min"."""

from __future__ import annotations

import re
import warnings
from typing import TYPE_CHECKING

from geography.arrays import Floats
from geography.errors import InputError, InputWarning, suggest
from geography.reading.lengths import METERS, meters_in
from market.validation import number

if TYPE_CHECKING:
    from geography.reading.tables import Table

SECONDS = {
    "ms": 0.001,
    "millisecond": 0.001,
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hr": 3600,
    "hour": 3600,
    "d": 86_400,
    "day": 86_400,
    "w": 604_800,
    "week": 604_800,
}
_WRITTEN = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([A-Za-z]+)\s*")
_SPAN_OF_DEGREES = 500  # meters: more than lies between any two pairs of degrees taken as meters


class Measure:
    """Reads amounts of one kind, such as distances, into the unit that a scenario works in."""

    def __call__(self, written: object) -> float:
        """A number, or a number with its unit."""
        raise NotImplementedError

    def column(self, table: Table, column: str, unit: str | None) -> Floats:
        """A column of such amounts. `unit` is the user's; without it, the header's counts."""
        raise NotImplementedError


def seconds_in(unit: str) -> float | None:
    """The length of a unit such as `min` or `Hours`, or None if it is no unit of time."""
    name = unit.lower()
    singular = name.removesuffix("s") if len(name) > 2 else name
    return SECONDS.get(singular)


def count_and_seconds(written: str) -> tuple[float, float]:
    """The number in text such as "15 min", and the seconds in its unit."""
    parts = _WRITTEN.fullmatch(written)
    if not parts:
        raise InputError(
            f'{written!r} is not a length of time; write a number, or text like "15 min"'
        )
    seconds = seconds_in(parts[2])
    if seconds is None:
        raise InputError(f"unknown unit of time {parts[2]!r}; {suggest(parts[2], SECONDS)}")
    return float(parts[1]), seconds


def meters(written: object) -> float:
    """A distance such as "25 km" in meters. A bare number stays as it is."""
    if not isinstance(written, str):
        return number(written)
    parts = _WRITTEN.fullmatch(written)
    if not parts:
        raise InputError(f'{written!r} is not a distance; write a number, or text like "25 km"')
    unit = meters_in(parts[2])
    if unit is None:
        raise InputError(f"unknown unit {parts[2]!r}; {suggest(parts[2], METERS)}")
    return number(float(parts[1]) * unit)


def check_not_degrees(places: str, distance: str, fix: str) -> None:
    """Planar coordinates that could be degrees are about to be taken as meters.

    Stop if the distance would then reach from any of them to any other, and else warn.
    """
    doubt = f"{places} look like degrees, but beside the distance {distance!r} they are meters"
    if meters(distance) >= _SPAN_OF_DEGREES:
        raise InputError(f"{doubt}; {fix}")
    warnings.warn(f"{doubt}; {fix}", InputWarning, 2)
