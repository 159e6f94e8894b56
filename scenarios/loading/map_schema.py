"""The keys that give areas and sites. `docs/maps.md` explains them."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from market.validation import Finite, Name
from scenarios.loading.table_schema import FromFile, TableFile
from scenarios.loading.value_kinds import Distance, Point, Quantity, Size


def _listed(value: Any) -> Any:
    return (
        [value] if isinstance(value, list) and value and not isinstance(value[0], list) else value
    )


def _uniform(value: Any) -> Any:
    return {} if value == "uniform" else {"at": value} if isinstance(value, list) else value


def _region(value: Any) -> Any:
    if isinstance(value, str) and value != "region":
        raise ValueError('must be "region", or an area such as { file = "state.geojson" }')
    return {} if value == "region" else value


class MapFile(FromFile):
    layer: str | None = None
    id: Name | None = None
    merge: Name | None = None


class Area(MapFile):
    width: Distance = None
    height: Distance = None
    bbox: Annotated[list[Finite], Field(min_length=4, max_length=4)] | None = None
    polygon: Annotated[list[Point], Field(min_length=3)] | None = None


class Sites(TableFile):
    weight: Name | None = None
    at: Annotated[list[Point], Field(min_length=1), BeforeValidator(_listed)] | None = None
    scatter: Distance = None
    within: Annotated[Area, BeforeValidator(_region)] | None = None  # with no keys, the region
    clusters: Size | None = None
    spread: Distance = None


AnySites = Annotated[Sites, BeforeValidator(_uniform)]


class License(Area):
    frequency_column: Name | None = None
    cost_column: Name | None = None
    start_column: Name | None = None
    end_column: Name | None = None
    shape: Literal["disc", "rectangle"] | None = None
    radius: Quantity = None
    centers: AnySites | None = None


class Pieces(MapFile):
    shape: Literal["grid", "hexagons"] | None = None
    size: Distance = None
