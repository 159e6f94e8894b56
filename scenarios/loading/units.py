"""Distances and lengths of time as users write them."""

import re
from typing import Any

from geography.errors import InputError, suggest
from market.validation import number

_METERS = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048, "nmi": 1852.0}
_SECONDS = {
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hr": 3600,
    "hour": 3600,
}
_SECONDS |= {"d": 86_400, "day": 86_400, "w": 604_800, "week": 604_800}
_WRITTEN = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([A-Za-z]+)\s*")


class Watch:
    """Time has a unit only if the period has one. Then every bare time, and every rate, is in that unit."""

    def __init__(self, period: Any) -> None:
        self.seconds = _time(period)[1] if isinstance(period, str) else None

    def __call__(self, written: Any) -> float:
        if not isinstance(written, str):
            return number(written)
        count, seconds = _time(written)
        if self.seconds is None:
            raise InputError(
                f'{written!r} has a unit, so the period needs one too, as in period = "1 h"'
            )
        return number(count * seconds / self.seconds)


def _time(written: str) -> tuple[float, float]:
    if not (parts := _WRITTEN.fullmatch(written)):
        raise InputError(
            f'{written!r} is not a length of time; write a number, or text like "15 min"'
        )
    if (unit := parts[2].lower().removesuffix("s") or "s") not in _SECONDS or parts[2] == "ms":
        raise InputError(f"unknown unit of time {parts[2]!r}; {suggest(parts[2], _SECONDS)}")
    return float(parts[1]), _SECONDS[unit]


class Ruler:
    """On a real map every distance needs a unit. On a plane either all have one, and are meters, or none has."""

    def __init__(self, real: bool) -> None:
        self._real = real
        self._examples: dict[bool, Any] = {}

    def doubt_degrees(self, file: str) -> None:
        """Note that a file's planar coordinates could be degrees."""

    def __call__(self, written: Any) -> float:
        if isinstance(written, str):
            if not (parts := _WRITTEN.fullmatch(written)):
                raise InputError(
                    f'{written!r} is not a distance; write a number, or text like "25 km"'
                )
            if parts[2].lower() not in _METERS:
                raise InputError(f"unknown unit {parts[2]!r}; {suggest(parts[2], _METERS)}")
            length = number(float(parts[1]) * _METERS[parts[2].lower()])
        else:
            length = number(written)
        if length < 0:
            raise InputError(f"must not be negative, but is {written!r}")
        if length:
            self._check(written)
        return length

    def _check(self, written: Any) -> None:
        has_unit = isinstance(written, str)
        if self._real and not has_unit:
            raise InputError(
                f'a distance on a real map needs a unit, as in "{written} km" or "{written} m"; '
                'if the coordinates are not longitude and latitude, set geography.crs = "planar"'
            )
        self._examples.setdefault(has_unit, written)
        if len(self._examples) > 1:
            raise InputError(
                f"{self._examples[True]!r} has a unit and {self._examples[False]!r} has none; "
                "give a unit to every distance, the region's width and height too, or to none"
            )
