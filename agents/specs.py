"""What a simulation is made from: plain descriptions, with every file already read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from agents.columns import Columns
from agents.schedule import Presence, Schedule
from geography.arrays import Floats, Objects
from geography.placement import Placement
from geography.reading.areas import Areas
from geography.surface import Surface
from market.clearing import Mechanism
from market.ledger import Reclaim
from market.mechanisms import Optimum

Feedback = Literal["own", "local", "book"]
FEEDBACK: tuple[Feedback, ...] = ("own", "local", "book")  # each tells more than the one before


@dataclass(frozen=True)
class Part:
    """One strategy of a population's mix."""

    name: str
    make: Callable[[], Any]
    share: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Play:
    """How a population chooses its prices."""

    parts: tuple[Part, ...]
    imitation: tuple[int, float] | None = None  # every so many rounds, at this rate
    coalition: bool = False
    reset_on_switch: bool = False
    frozen: bool = False
    regret: bool = False
    saved: Mapping[str, Any] | None = None  # what `Roster.save` gave


@dataclass(frozen=True, kw_only=True)
class PopulationSpec:
    name: str
    members: int | None  # None for visitors
    rate: Schedule | None
    per_round: int | None  # orders that arrive at the very time of each auction
    script: Columns  # real orders, if any: each one's `time`, `value` and whatever else is not to be drawn
    value: Schedule  # for sellers, the cost
    persistent: bool
    channels: Schedule
    patience: Schedule
    presence: Presence
    play: Play


@dataclass(frozen=True, kw_only=True)
class BuyerSpec(PopulationSpec):
    family: str  # populations of one family are the same buyers, with a request in each of several bands
    bands: tuple[str, ...]  # if none, any will do
    sites: Placement
    radius: Schedule | None  # None is a point
    strict: bool
    lead: Schedule
    duration: Schedule | None  # None is the rest of the lease cycle


@dataclass(frozen=True, kw_only=True)
class SellerSpec(PopulationSpec):
    listed: (
        Areas | None
    )  # license areas from a file; else `shapes` draws them; else they cover everywhere
    held: Columns  # if any, each resident's `area` and `frequency`, and perhaps its `cost` factor, `start` and `end`
    shapes: (
        Callable[[np.random.Generator, int], tuple[Objects, Floats]] | None
    )  # areas and radii, as in `Offers`
    cut: (
        Callable[[Any], tuple[Objects, Floats]] | None
    )  # a license's pieces, and their shares of its area
    frequencies: tuple[str, ...]  # if none, each seller has one of its own
    interference_distance: (
        Schedule | Mapping[str, Schedule]
    )  # one for all, or one for each frequency
    band: str


@dataclass(frozen=True, kw_only=True)
class BeliefSpec:
    make: Callable[[], Any] | None  # an estimator; None is the oracle
    per_population: bool = False
    refit: bool = True
    window: int | None = None
    forget: float = 0.0
    count_once: bool = False


@dataclass(frozen=True, kw_only=True)
class FallbackSpec:
    drift: float | None  # the significance of each round's test
    floor: float | None
    window: int
    wait: int


@dataclass(frozen=True, kw_only=True)
class AuctioneerSpec:
    start: Mechanism
    then: Mechanism | None
    policy: Callable[[], Any] | None
    policy_name: str
    beliefs: BeliefSpec
    estimates: bool  # whether a mechanism, a policy or the user wants priors
    fallback: FallbackSpec | None
    feedback: Feedback


@dataclass(frozen=True, kw_only=True)
class World:
    seed: int
    rounds: int
    period: float
    lease_cycle: float
    surface: Surface
    whole_area: float  # the size of a license that covers everywhere
    buyers: tuple[BuyerSpec, ...]
    sellers: tuple[SellerSpec, ...]
    auctioneer: AuctioneerSpec
    reclaims: tuple[Reclaim, ...] = field(default=())
    measure_every: int = 1
    bands: tuple[str, ...] = ()  # in the order in which they clear
    optimum: Optimum | None = None  # if given, each round is measured against it
    r2: bool = False
    origin: tuple[float, float] = (0.0, 0.0)  # the region's south-west corner, to anchor a grid
