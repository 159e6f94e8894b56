"""The keys that say how a table is read. `docs/tables.md` explains them."""

from __future__ import annotations

from typing import Any

from market.reading.table_keys import PointKeys, TableKeys
from market.validation import Model, Name


class FromFile(Model):
    """The keys that tables and map files share."""

    file: str | None = None
    where: dict[str, Any] | None = None
    crs: str | None = None


class TableFile(FromFile, TableKeys, PointKeys):
    """A table of places."""


class Replay(TableFile):
    """A table of real orders: the names of its columns, and how its times are written."""

    file: str
    time: Name | None = None
    date: Name | None = None
    side: Name | None = None
    price: Name | None = None
    duration: Name | None = None
    channels: Name | None = None
    frequency: Name | None = None
    zone: str | None = None
    day_first: bool | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
