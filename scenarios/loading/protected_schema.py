"""The keys of `[[protected]]`. `docs/radio-models.md` explains them."""

from __future__ import annotations

from typing import Any

from market.reading.table_keys import PointKeys
from market.validation import Model, Name
from scenarios.loading.map_schema import Area
from scenarios.loading.value_kinds import Point


class ProtectedPlace(Area, PointKeys):
    """A rectangle, a polygon or a point, or each of the areas and points of a file."""

    at: Point | None = None


class AreaColumn(Model):
    """A column of the file of protected areas, read area for area."""

    column: Name
    unit: str | None = None  # of a height


class ProtectedTable(Model):
    """Incumbents that no lease may disturb. The last three keys take a value or a `column`."""

    area: ProtectedPlace
    name: Name | None = None
    limit_dbm: Any
    height: Any = None
    frequencies: Any = None
