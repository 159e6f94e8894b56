"""The keys that give areas and sites. `docs/maps.md` explains them."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from market.reading.table_keys import TableKeys
from market.validation import Finite, Name
from scenarios.loading.table_schema import FromFile, TableFile
from scenarios.loading.value_kinds import Distance, Point, Quantity, Size


def _listed(value: object) -> object:
    """One point stands for a list of one."""
    is_point = isinstance(value, list) and value and not isinstance(value[0], list)
    return [value] if is_point else value


def _uniform(value: object) -> object:
    """The short forms of sites: "uniform", and a list of points."""
    if isinstance(value, list):
        return {"at": value}
    return {} if value == "uniform" else value


def _region(value: object) -> object:
    """The word "region" stands for an area with no keys."""
    if isinstance(value, str) and value != "region":
        raise ValueError('must be "region", or an area such as { file = "state.geojson" }')
    return {} if value == "region" else value


class MapFile(FromFile, TableKeys):
    """The areas of a map file, or of a table with a column of shapes."""

    layer: Name | None = None
    geometry: Name | None = None
    id: Name | None = None
    merge: Name | None = None


class Area(MapFile):
    """One area: a rectangle, a polygon, or all the areas of a file together."""

    width: Distance = None
    height: Distance = None
    bbox: Annotated[list[Finite], Field(min_length=4, max_length=4)] | None = None
    polygon: Annotated[list[Point], Field(min_length=3)] | None = None


class Sites(TableFile):
    """Where buyers are, or the centers of licenses. With no keys, uniform in the region."""

    layer: Name | None = None
    geometry: Name | None = None
    weight: Name | None = None
    id: Name | None = None
    in_turn: bool | None = None
    at: Annotated[list[Point], Field(min_length=1), BeforeValidator(_listed)] | None = None
    scatter: Distance = None
    within: Annotated[Area, BeforeValidator(_region)] | None = None  # with no keys, the region
    clusters: Size | None = None
    spread: Distance = None


AnySites = Annotated[Sites, BeforeValidator(_uniform)]


class License(Area):
    """What a population of sellers holds: given areas, or shapes drawn around centers."""

    frequency_column: Name | None = None
    cost_column: Name | None = None
    start_column: Name | None = None
    end_column: Name | None = None
    shape: Literal["disc", "rectangle"] | None = None
    radius: Quantity = None
    centers: AnySites | None = None

    def names_columns(self) -> bool:
        """Whether any of its frequencies, costs or windows come from its file."""
        return any((self.frequency_column, self.cost_column, self.start_column, self.end_column))


class Pieces(MapFile):
    """How a license is cut: into tiles of one size, or by the areas of a file."""

    shape: Literal["grid", "hexagons"] | None = None
    size: Distance = None
