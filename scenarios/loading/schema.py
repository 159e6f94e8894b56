"""The keys of a scenario file. `docs/scenarios.md` explains each, and a test sees to that."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from agents.switching.drift import DRIFT_WINDOW
from market.reading.band_schema import Band, Bands
from market.reading.rule_schema import Credit, RulesTable
from market.reading.table_keys import GraphFile
from market.validation import Count, Finite, Level, Model, Name, NonNegative, Positive, Share, Whole
from scenarios.loading.map_schema import AnySites, Area, License, MapFile, Pieces, Sites
from scenarios.loading.protected_schema import ProtectedTable
from scenarios.loading.radio_schema import Radio
from scenarios.loading.table_schema import Replay
from scenarios.loading.value_kinds import Choice, Distance, Quantity, Size

FORMAT = 1


class Imitation(Model):
    """`every` so many rounds, members copy a better strategy at this `rate`."""

    every: Count = 50
    rate: Share = 0.1


class Population(Model):
    """The keys that buyers and sellers share: who they are, when they come and how they price."""

    members: Size | None = None
    rate: NonNegative | None = None
    each_round: bool = False
    per_round: Size | None = None
    persistent: bool = False
    channels: Quantity = 1
    patience: Quantity = 1
    strategy: Choice = "truthful"
    plays: list[Whole] | None = None
    imitation: Imitation | None = None
    coalition: bool = False
    on_switch: Literal["keep", "reset"] = "keep"
    load: str | None = None
    frozen: bool = False
    regret: bool = False
    participation_cost: Quantity = None


class Request(Model):
    """What a buyer asks for in one band. Its `value` is for one channel and the whole window."""

    value: Quantity
    channels: Quantity = 1
    strict: bool = True


class Budget(Model):
    """A resident's money: it starts with `amount`, and gains `refill` in a unit of time."""

    amount: NonNegative
    refill: NonNegative = 0.0


class Buyers(Population):
    """A population of buyers. A `value` is for one channel and the whole window."""

    value: Quantity = None
    band: Bands | None = None
    requests: Annotated[dict[str, Request], Field(min_length=1)] | None = None
    radius: Quantity = None
    sites: AnySites = Field(default_factory=Sites)
    strict: bool = True
    lead: Quantity = 0
    duration: Quantity = None
    budget: Budget | None = None
    power_dbm: Quantity = None
    height: Quantity = None
    credit: Credit = 0.0
    value_per: Literal["order", "time"] = "order"


class Sellers(Population):
    """A population of license holders. A `cost` is for one channel of a lot."""

    cost: Quantity = None
    cost_per: Literal["order", "time"] = "order"
    band: Name | None = None
    license: License | None = None
    pieces: Pieces | None = None
    frequencies: Annotated[list[Name], Field(min_length=1)] | None = None
    interference_distance: Distance = None


class Geography(Model):
    """The map, and how close two leases of one channel may be."""

    region: Area | None = None
    areas: MapFile | None = None
    conflict_probability: Share | None = None
    crs: Literal["planar", "EPSG:4326"] | None = None
    conflicts: GraphFile | None = None
    interference_distance: Distance = None


class Fallback(Model):
    """When the auctioneer returns to its first mechanism."""

    drift: Level | None = None
    window: Count = DRIFT_WINDOW
    floor: Finite | None = None
    wait: Count = 2


class Auctioneer(Model):
    """The first mechanism, the second, and the policy that switches between them."""

    start: Choice = "district-u"
    then: Choice = None
    switch: Choice = None
    estimator: Choice = None
    fallback: Fallback | None = None
    feedback: Literal["own", "local", "book"] = "own"


class Rules(RulesTable):
    """A regulator's rules, which hold under any mechanism."""

    relet: bool = False


class EstimatorOptions(Model):
    """The options that every estimator takes."""

    per_population: bool = False
    refit: bool = True
    window: Count | None = None
    forget: Annotated[float, Field(ge=0, lt=1)] = 0.0
    count: Literal["each", "once"] = "each"


class Reclaim(Model):
    """An incumbent takes back a frequency, in an area or everywhere."""

    frequency: Name
    area: Area | None = None
    until: Finite | None = None


class Event(Model):
    """One change of the market, `at` a time in the period's unit."""

    at: NonNegative
    set: dict[str, Any] | None = None
    until: Finite | None = None
    cycle: Positive | None = None
    enter: str | None = None
    leave: str | None = None
    reclaim: Reclaim | None = None


class Learning(Model):
    """How learners are measured. `every` is in rounds."""

    every: Count | None = None
    truthful_twin: bool = False
    freeze_round: Count | None = None


class Yardsticks(Model):
    """What each round is measured against. `time_limit` is in seconds."""

    optimum: bool = False
    time_limit: Positive | None = None
    r2: bool = False
    no_switch: bool = False
    hindsight: bool = False
    exploitability: bool = False


class ScenarioFile(Model):
    """An Airmarket scenario: a map, its buyers and sellers, and an auctioneer."""

    format: Literal[1] = 1
    title: Name | None = None
    description: str | None = None
    currency: Annotated[str, Field(min_length=1, max_length=24)] | None = None
    seed: Annotated[Whole, Field(lt=2**63)] = 0
    rounds: Annotated[Count, Field(le=10_000_000)]
    period: Annotated[Positive, Field(ge=1e-9, le=1e12)] = 1.0
    lease_cycle: Positive | None = None
    geography: Geography = Field(default_factory=Geography)
    radio: Radio | None = None
    protected: list[ProtectedTable] = Field(default_factory=list)
    bands: dict[str, Band] = Field(default_factory=dict)
    buyers: Annotated[dict[str, Buyers], Field(min_length=1)]
    sellers: Annotated[dict[str, Sellers], Field(min_length=1)]
    auctioneer: Auctioneer = Field(default_factory=Auctioneer)
    rules: Rules = Field(default_factory=Rules)
    learning: Learning = Field(default_factory=Learning)
    yardsticks: Yardsticks = Field(default_factory=Yardsticks)
    replay: Replay | None = None
    timeline: list[Event] = Field(default_factory=list)
