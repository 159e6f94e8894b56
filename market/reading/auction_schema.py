"""The keys of an auction file. `docs/inputs.md` explains them."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from market.orders import MOST_CHANNELS
from market.reading.band_schema import Band, Bands
from market.reading.rule_schema import Credit, RulesTable
from market.reading.units import meters
from market.validation import Count, Finite, Model, Name, NonNegative


def _checked_distance(written: object) -> object:
    if written is not None and meters(written) < 0:
        raise ValueError(f"must not be negative, but is {written!r}")
    return written


Distance = Annotated[Any, AfterValidator(_checked_distance)]  # a number, or text like "25 km"
Conflict = Annotated[list[Name], Field(min_length=2, max_length=3)]  # two buyers, and a frequency


class Order(Model):
    """What requests and offers have in common."""

    id: Name
    owner: Name | None = None
    population: Name | None = None
    channels: Annotated[Count, Field(le=MOST_CHANNELS)] = 1
    start: Finite | None = None
    end: Finite | None = None
    area: Any = None  # GeoJSON, or a Shapely shape


class Buyer(Order):
    """A request. Its bid is for one channel and the whole window."""

    bid: NonNegative
    strict: bool = True
    at: Annotated[list[Finite], Field(min_length=2, max_length=3)] | None = None
    sellers: list[Name] | None = None
    band: Bands | None = None
    credit: Credit = 0.0


class Seller(Order):
    """An offer. Its ask is for one channel and the whole window."""

    ask: NonNegative
    frequency: Name | None = None
    band: Name | None = None
    interference_distance: Distance = None
    prepaid: bool = False

    @model_validator(mode="before")
    @classmethod
    def _prepaid_needs_no_ask(cls, written: object) -> object:
        if isinstance(written, dict) and written.get("prepaid") is True:
            return {"ask": 0, **written}
        return written


class PriorsTable(Model):
    """The distributions of bids and asks that the auctioneer believes in."""

    bids: Any = None
    asks: Any = None
    populations: dict[str, Any] = Field(default_factory=dict)


class AuctionFile(Model):
    """One auction, with every table and graph that it names written out."""

    format: Literal[1] = 1
    crs: str | None = None
    interference_distance: Distance = None
    bands: dict[str, Band] = Field(default_factory=dict)
    buyers: list[Buyer]
    sellers: list[Seller]
    conflicts: list[Conflict] = Field(default_factory=list)
    rules: RulesTable = Field(default_factory=RulesTable)
    priors: PriorsTable = Field(default_factory=PriorsTable)
