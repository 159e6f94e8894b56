"""What a simulation is made from: plain descriptions, with every file already read.

`docs/scenarios.md` explains the keys that they come from. Times are in the scenario's unit, and
distances in the map's.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import shapely

from agents.regulator import RuleSpec
from agents.schedule import Presence, Schedule
from agents.transmitters import TransmitterSpec
from geography.arrays import Floats, Ints, Objects
from geography.placement import Placement
from geography.reading.areas import Areas
from geography.surface import Surface
from market.array_table import ArrayTable
from market.clearing import Mechanism
from market.ledger import Ledger, Reclaim
from market.mechanisms import Optimum
from market.orders import BUY, SELL
from market.radio.conflicts import radio_model
from market.radio.settings import Radio
from market.site_graph import GraphModel, SiteGraph

FeedbackLevel = Literal["own", "local", "book"]
FEEDBACK_LEVELS: tuple[FeedbackLevel, ...] = ("own", "local", "book")  # each tells more

Factory = Callable[[], Any]  # makes a strategy, an estimator or a policy, which may be a plug-in
DrawShapes = Callable[[np.random.Generator, int], tuple[Objects, Floats]]  # areas, and their radii
Cut = Callable[[shapely.Geometry], tuple[Objects, Floats]]  # pieces, and their shares of the area


@dataclass(frozen=True)
class MixPart:
    """One strategy of a population's mix."""

    name: str
    make: Factory
    share: float = 1.0


@dataclass(frozen=True)
class Imitation:
    """Every so many rounds, each agent looks at another with the chance `rate`."""

    every: int
    rate: float


@dataclass(frozen=True, kw_only=True)
class StrategySpec:
    """How a population chooses its reports."""

    parts: tuple[MixPart, ...]
    plays: tuple[int, ...] | None = None  # each resident's part, in place of the shares
    imitation: Imitation | None = None
    coalition: bool = False
    reset_on_switch: bool = False
    frozen: bool = False
    regret: bool = False
    saved: Mapping[str, Any] | None = None  # what an earlier run learned, as read from its file


@dataclass(frozen=True)
class BudgetSpec:
    """Each member starts with `amount`, and gains `refill` in a unit of time up to that."""

    amount: float
    refill: float


@dataclass(eq=False)
class Replayed(ArrayTable):
    """Real orders, in order of time. What is None is drawn, as for any other order."""

    time: Floats
    value: Floats
    channels: Floats | None = None
    duration: Floats | None = None  # of a buyer's
    frequency: Objects | None = None  # of a seller's
    xy: Floats | None = None  # a buyer's site, or the center of a seller's license


@dataclass(eq=False)
class ResidentLicenses(ArrayTable):
    """What each resident seller holds."""

    area: Ints  # a position among the listed areas
    frequency: Objects  # None is one of its own
    cost: Floats | None = None  # by which its draw is multiplied
    start: Floats | None = None  # the window in which it is on offer
    end: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class PopulationSpec:
    """What buyers and sellers have in common. Each `Schedule` is a distribution over time."""

    side: ClassVar[str]

    name: str
    family: str  # the populations of a family are the same buyers, with a request in each band
    members: int | None  # None for visitors
    rate: Schedule | None  # arrivals in a unit of time
    per_round: int | None  # orders that arrive at the very time of each auction
    replayed: Replayed | None
    value: Schedule  # for sellers, the cost
    per_time: bool = False  # whether a draw is for a unit of time, and not for the whole window
    persistent: bool  # whether a resident's value is drawn once
    channels: Schedule
    patience: Schedule
    presence: Presence
    participation_cost: Schedule | None  # of each order placed
    strategy_spec: StrategySpec

    @property
    def pays_to_take_part(self) -> bool:
        """Whether placing an order can cost anything, so that staying out can pay."""
        cost = self.participation_cost
        return cost is not None and any(stage.high > 0 for stage in cost.stages())

    @property
    def id(self) -> str:
        """What the ids of its orders and learners start with, such as "b:operators"."""
        return f"{self.side[0]}:{self.name}"

    @property
    def family_id(self) -> str:
        """What the ids of its agents start with."""
        return f"{self.side[0]}:{self.family}"


@dataclass(frozen=True, kw_only=True)
class BuyerSpec(PopulationSpec):
    """A population of buyers."""

    side = BUY

    bands: tuple[str, ...]  # if none, any will do
    sites: Placement
    radius: Schedule | None  # None is a point
    strict: bool
    lead: Schedule
    duration: Schedule | None  # None is the rest of the lease cycle
    budget: BudgetSpec | None
    transmitter: TransmitterSpec | None = None


@dataclass(frozen=True, kw_only=True)
class SellerSpec(PopulationSpec):
    """A population of sellers. Its licenses are `listed`, or drawn as `shapes`, or everywhere."""

    side = SELL

    listed: Areas | None
    held: ResidentLicenses | None  # if a license file's columns say what each resident holds
    shapes: DrawShapes | None
    cut: Cut | None
    frequencies: tuple[str, ...]  # if none, each seller has one of its own
    interference_distance: Schedule | Mapping[str, Schedule]  # for all, or for each frequency
    band: str


@dataclass(frozen=True, kw_only=True)
class BeliefSpec:
    """How the auctioneer turns earlier reports into priors."""

    make: Factory | None  # an estimator; None is the oracle
    per_population: bool = False
    refit: bool = True  # whether the estimate goes on changing after the switch
    window: int | None = None  # in rounds
    forget: float = 0.0  # the share of its weight that a price loses each round
    count_once: bool = False  # or in every auction that an order enters


@dataclass(frozen=True, kw_only=True)
class FallbackSpec:
    """When the auctioneer goes back to its first mechanism."""

    drift: float | None  # the significance of each round's test
    floor: float | None  # of the treasury
    window: int  # the latest rounds, which the test compares with the earlier ones
    wait: int  # the fewest rounds before the next switch


@dataclass(frozen=True, kw_only=True)
class AuctioneerSpec:
    """The auctioneer's mechanisms, and how it decides between them."""

    start: Mechanism
    then: Mechanism | None
    policy: Factory | None
    policy_name: str
    beliefs: BeliefSpec
    estimates: bool  # whether a mechanism, a policy or the user wants priors
    fallback: FallbackSpec | None
    feedback: FeedbackLevel


@dataclass(frozen=True, kw_only=True)
class World:
    """Everything that one run is made from."""

    seed: int
    rounds: int
    period: float
    lease_cycle: float
    surface: Surface
    whole_area: float  # the size of a license that covers everywhere
    buyers: tuple[BuyerSpec, ...]
    sellers: tuple[SellerSpec, ...]
    auctioneer: AuctioneerSpec
    rules: RuleSpec | None = None  # None if there is no reserve, fee, credit or cap
    reclaims: tuple[Reclaim, ...] = ()
    measure_every: int = 1  # rounds between readings of the learners
    freeze_round: int | None = None  # the first in which all learners play their favored action
    challenged: frozenset[str] = frozenset()  # ids of the families whose exploitability is measured
    bands: tuple[str, ...] = ()  # in the order in which they clear
    optimum: Optimum | None = None  # if given, each round is measured against it
    r2: bool = False  # whether each round is measured against the prior-free paper's benchmark
    origin: tuple[float, float] = (0.0, 0.0)  # the region's south-west corner, to anchor a grid
    relet: Schedule | None = None  # 1 while sold lots stay on offer, and else 0; None is never
    radio: Radio | None = None  # this or `conflicts` takes the place of interference distances
    conflicts: SiteGraph | None = None

    def ledger(self) -> Ledger:
        """An empty ledger that keeps this world's rule of interference."""
        if self.radio is not None:
            return Ledger(self.surface, radio_model(self.surface, self.radio))
        if self.conflicts is not None:
            return Ledger(self.surface, GraphModel(self.surface, self.conflicts))
        return Ledger(self.surface)
