"""The keys of a scenario file. `docs/scenarios.md` explains them, and a test holds it to this list."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from agents.switching.drift import DRIFT_WINDOW
from market.reading.band_schema import Band, Bands
from market.validation import Count, Finite, Level, Model, Name, NonNegative, Positive, Share, Whole
from scenarios.loading.map_schema import AnySites, Area, License, Pieces, Sites
from scenarios.loading.table_schema import Replay
from scenarios.loading.value_kinds import Choice, Distance, Quantity, Size

FORMAT = 1


class Imitation(Model):
    every: Count = 50
    rate: Share = 0.1


class Population(Model):
    members: Size | None = None
    rate: NonNegative | None = None
    each_round: bool = False
    per_round: Size | None = None
    persistent: bool = False
    channels: Quantity = 1
    patience: Quantity = 1
    strategy: Choice = "truthful"
    imitation: Imitation | None = None
    coalition: bool = False
    on_switch: Literal["keep", "reset"] = "keep"
    load: str | None = None
    frozen: bool = False
    regret: bool = False


class Request(Model):
    value: Quantity
    channels: Quantity = 1
    strict: bool = True


class Buyers(Population):
    value: Quantity = None
    band: Bands | None = None
    requests: Annotated[dict[str, Request], Field(min_length=1)] | None = None
    radius: Quantity = None
    sites: AnySites = Field(default_factory=Sites)
    strict: bool = True
    lead: Quantity = 0
    duration: Quantity = None


class Sellers(Population):
    cost: Quantity = None
    band: Name | None = None
    license: License | None = None
    pieces: Pieces | None = None
    frequencies: Annotated[list[Name], Field(min_length=1)] | None = None
    interference_distance: Distance = None


class Geography(Model):
    region: Area | None = None
    conflict_probability: Share | None = None
    crs: Literal["planar", "EPSG:4326"] | None = None
    interference_distance: Distance = None


class Fallback(Model):
    drift: Level | None = None
    window: Count = DRIFT_WINDOW
    floor: Finite | None = None
    wait: Count = 2


class Auctioneer(Model):
    start: Choice = "district-u"
    then: Choice = None
    switch: Choice = None
    estimator: Choice = None
    fallback: Fallback | None = None
    feedback: Literal["own", "local", "book"] = "own"


class History(Model):
    """The options that every estimator takes."""

    per_population: bool = False
    refit: bool = True
    window: Count | None = None
    forget: Annotated[float, Field(ge=0, lt=1)] = 0.0
    count: Literal["each", "once"] = "each"


class Reclaim(Model):
    frequency: Name
    area: Area | None = None
    until: Finite | None = None


class Event(Model):
    at: NonNegative
    set: dict[str, Any] | None = None
    until: Finite | None = None
    cycle: Positive | None = None
    enter: str | None = None
    leave: str | None = None
    reclaim: Reclaim | None = None


class Learning(Model):
    every: Count | None = None
    truthful_twin: bool = False


class Yardsticks(Model):
    optimum: bool = False
    time_limit: Positive | None = None
    r2: bool = False


class ScenarioFile(Model):
    format: Literal[1] = 1
    seed: Annotated[Whole, Field(lt=2**63)] = 0
    rounds: Annotated[Count, Field(le=10_000_000)]
    period: Annotated[Positive, Field(ge=1e-9, le=1e12)] = 1.0
    lease_cycle: Positive | None = None
    geography: Geography = Field(default_factory=Geography)
    bands: dict[str, Band] = Field(default_factory=dict)
    buyers: Annotated[dict[str, Buyers], Field(min_length=1)]
    sellers: Annotated[dict[str, Sellers], Field(min_length=1)]
    auctioneer: Auctioneer = Field(default_factory=Auctioneer)
    learning: Learning = Field(default_factory=Learning)
    yardsticks: Yardsticks = Field(default_factory=Yardsticks)
    replay: Replay | None = None
    timeline: list[Event] = Field(default_factory=list)
