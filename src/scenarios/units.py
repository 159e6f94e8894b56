"""Distances as users write them."""

import re
from typing import Any

from geography.errors import InputError, suggest
from market.distributions import number

_METERS = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048, "nmi": 1852.0}
_WRITTEN = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([A-Za-z]+)\s*")


class Ruler:
    """On a real map every distance needs a unit. On a plane either all have one, and are meters, or none has."""

    def __init__(self, real: bool) -> None:
        self._real = real
        self._examples: dict[bool, Any] = {}

    def __call__(self, written: Any) -> float:
        if isinstance(written, str):
            if not (parts := _WRITTEN.fullmatch(written)):
                raise InputError(f'{written!r} is not a distance; write a number, or text like "25 km"')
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
