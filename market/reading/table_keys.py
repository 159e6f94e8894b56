"""The keys with which scenarios and auction files say how a table is read."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, WithJsonSchema

from geography.reading.table_options import PointOptions, TableOptions
from market.validation import Model, Name

_LINE = {"type": "integer", "minimum": 1}
_HEADER_SCHEMA = {
    "anyOf": [
        {"type": "boolean"},
        _LINE,
        {"type": "array", "items": _LINE, "minItems": 1},
        {"type": "null"},
    ]
}


def _checked_header(header: object) -> object:
    """Checked by hand, since pydantic would complain once for each type of a union."""
    if header is None or isinstance(header, bool):
        return header
    lines = header if isinstance(header, list) else [header]
    if not lines or not all(type(line) is int and line >= 1 for line in lines):
        raise ValueError(
            "must be the header's line, counted from 1, a list of its lines, or false for no "
            f"header, not {header!r:.60}"
        )
    return header


Header = Annotated[Any, AfterValidator(_checked_header), WithJsonSchema(_HEADER_SCHEMA)]


class TableKeys(Model):
    """The keys that every table takes."""

    where: dict[str, Any] | None = None
    sheet: Name | None = None
    delimiter: str | None = None
    encoding: str | None = None
    quotes: bool | None = None
    header: Header = None
    decimal: Literal[".", ","] | None = None
    totals: bool | None = None

    def table_options(self) -> TableOptions:
        """These keys as the reader takes them."""
        return TableOptions(**{key: getattr(self, key) for key in TableKeys.model_fields})


class PointKeys(Model):
    """The keys of a table that holds places."""

    crs: str | None = None
    lat: Name | None = None
    lon: Name | None = None
    x: Name | None = None
    y: Name | None = None
    point: Name | None = None
    west_positive: bool | None = None
    xy_unit: str | None = None

    def point_options(self) -> PointOptions:
        """These keys as the reader takes them."""
        return PointOptions(**{key: getattr(self, key) for key in PointKeys.model_fields})


class ColumnFile(TableKeys):
    """A column of a table, as a distribution."""

    file: str
    column: Name | None = None
    unit: str | None = None  # of a distance or a length of time


class OrdersFile(TableKeys, PointKeys):
    """A table of an auction's buyers or sellers."""

    file: str
    columns: dict[str, Name] = Field(default_factory=dict)  # by the key of an order that each holds


class GraphFile(Model):
    """A file of an auction's conflicts."""

    file: str
    domain: str | None = None
    complement: bool = False
    sheet: Name | None = None
    delimiter: str | None = None
    encoding: str | None = None
    quotes: bool | None = None
    header: Header = None

    def table_options(self) -> TableOptions:
        """The keys that say how an edge list is laid out, as the reader takes them."""
        return TableOptions(**self.model_dump(exclude={"file", "domain", "complement"}))
