"""The keys that say how a table is read. `docs/tables.md` explains them."""

from __future__ import annotations

from typing import Any, Literal

from market.validation import Model, Name


class FromFile(Model):
    file: str | None = None
    where: dict[str, Any] | None = None
    crs: str | None = None


class TableFile(FromFile):
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    lat: Name | None = None
    lon: Name | None = None
    x: Name | None = None
    y: Name | None = None
    point: Name | None = None
    west_positive: bool | None = None


class Replay(TableFile):
    file: str
    time: Name | None = None
    side: Name | None = None
    price: Name | None = None
    duration: Name | None = None
    channels: Name | None = None
    frequency: Name | None = None
    zone: str | None = None
    day_first: bool | None = None
