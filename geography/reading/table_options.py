"""What a user can say about a table, to overrule a guess. `docs/tables.md` explains each key."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

TEXT_KEYS = ("delimiter", "encoding", "quotes")  # these are for delimited text alone


@dataclass(frozen=True)
class TableOptions:
    """How a table is laid out, and which rows are wanted. Whatever is None is guessed."""

    where: Mapping[str, Any] | None = None  # the value, or the values, to keep in each column
    sheet: str | None = None
    delimiter: str | None = None  # one character; a space stands for any run of spaces
    encoding: str | None = None
    quotes: bool | None = None  # whether a quote at the start of a cell encloses it
    header: bool | int | list[int] | None = None  # its line or lines; true: the first; false: none
    decimal: str | None = None  # "." or ","
    totals: bool | None = None  # whether rows that look like totals are totals

    def given(self) -> list[str]:
        """The names of the keys that the user set."""
        return [key.name for key in fields(self) if getattr(self, key.name) is not None]


@dataclass(frozen=True)
class PointOptions:
    """Which columns of a table hold places, and in what system. Whatever is None is guessed."""

    lat: str | None = None
    lon: str | None = None
    x: str | None = None
    y: str | None = None
    point: str | None = None  # one column that holds both coordinates
    crs: str | None = None
    west_positive: bool | None = None
    xy_unit: str | None = None  # of x and y, such as "km"
