"""The keys of an auction file. `docs/inputs.md` explains them."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from market.orders import MOST_CHANNELS
from market.reading.band_schema import Band, Bands
from market.validation import Count, Finite, Model, Name, NonNegative


class Order(Model):
    id: Name
    owner: Name | None = None
    population: Name | None = None
    channels: Annotated[Count, Field(le=MOST_CHANNELS)] = 1
    start: Finite | None = None
    end: Finite | None = None
    area: Any = None  # GeoJSON, or a Shapely shape


class Buyer(Order):
    bid: NonNegative
    strict: bool = True
    at: Annotated[list[Finite], Field(min_length=2, max_length=3)] | None = None
    sellers: list[Name] | None = None
    band: Bands | None = None


class Seller(Order):
    ask: NonNegative
    frequency: Name | None = None
    band: Name | None = None
    interference_distance: NonNegative | None = None


class PriorsTable(Model):
    bids: Any = None
    asks: Any = None
    populations: dict[str, Any] = Field(default_factory=dict)


class AuctionFile(Model):
    format: Literal[1] = 1
    crs: str | None = None
    interference_distance: NonNegative | None = None
    bands: dict[str, Band] = Field(default_factory=dict)
    buyers: list[Buyer]
    sellers: list[Seller]
    conflicts: list[Annotated[list[Name], Field(min_length=2, max_length=3)]] = Field(
        default_factory=list
    )
    priors: PriorsTable = Field(default_factory=PriorsTable)
