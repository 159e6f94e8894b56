"""Orders as their owners hold them: what each needs, what it reports, and how it ended.

Every class is a table with one row for each order. Only the report reaches the auctioneer's
mechanism. Money, times and distances are in the scenario's own units.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from agents.transmitters import Transmitters
from geography.arrays import Bools, Floats, Ints, Objects, repeated
from market.array_table import ArrayTable
from market.worth import Valuations


@dataclass(eq=False)
class Arrivals(ArrayTable):
    """Who sent each order, and when."""

    order: Objects  # its id
    agent: Objects  # its owner's id
    learner: Ints  # a resident's position in its population; visitors all learn as number 0
    submitted: Floats


@dataclass(eq=False)
class Draws(ArrayTable):
    """An agent's draw of a value or cost."""

    value: Floats
    rank: Floats  # the share of the population's draws that are lower


@dataclass(eq=False)
class Use(ArrayTable):
    """Where and when a buyer would use a channel."""

    xy: Floats  # the site, or the center of its area
    radius: Floats  # 0 for a point
    area: Objects  # the disc of that radius, or None for a point
    opens: Floats  # the time from the auction that grants the request to the start of its window
    closes: Floats  # and to the end of it

    def holds(self, other: Use) -> Bools:
        """Row by row, whether this window and area contain another of the same site and start."""
        return (other.closes <= self.closes) & (other.radius <= self.radius)


@dataclass(eq=False)
class Pieces(ArrayTable):
    """License areas, or the pieces into which they are cut."""

    license: Objects  # an id, or None for everywhere
    shape: Objects  # a polygon, a disc's center, or None for everywhere
    radius: Floats  # of a disc, and else 0
    size: Floats  # its area
    share: Floats  # of its owner's cost that it bears
    suffix: Objects  # what its orders' ids end in, such as "/3"


@dataclass(eq=False)
class Needs(ArrayTable):
    """What an agent really wants. Only it and the yardsticks know this."""

    value: Floats  # of one channel for the whole window; for a seller, the cost
    draw: Draws  # from which the value came
    channels: Ints
    patience: Ints  # the most auctions for which the order stays
    participation_cost: Floats  # which it bears once, if it enters an auction


@dataclass(eq=False)
class BuyerNeeds(Needs):
    """A buyer wants channels at a site for a while."""

    strict: Bools  # whether it needs all of its channels or none
    use: Use
    balance: Floats  # what its owner has left at the latest auction; infinite without a budget
    spendable: Floats  # that, less what its owner's other open bids could cost
    transmitter: Transmitters | None = None  # where conflicts depend on it


@dataclass(eq=False)
class SellerNeeds(Needs):
    """A seller has idle channels of a frequency over an area."""

    frequency: Objects
    piece: Pieces
    not_before: Floats  # the window of its license
    not_after: Floats
    first_lot: Ints  # of a resident's, among the free lots of its population


@dataclass(eq=False)
class Reports(ArrayTable):
    """What an agent tells the auctioneer. It starts as the truth, and a strategy may change it."""

    price: Floats  # the bid or ask for one channel
    channels: Ints
    wait: Ints  # the auctions for which the order is held back
    placed: Bools  # false if its owner stays out, and the order enters no auction
    use: Use | None  # None for sellers

    @classmethod
    def truthful(cls, need: Needs) -> Reports:
        """Reports that say just what is needed, at once. What a strategy may change is a copy."""
        count = len(need.value)
        use = None
        if isinstance(need, BuyerNeeds):
            true = need.use
            use = Use(true.xy, true.radius.copy(), true.area.copy(), true.opens, true.closes.copy())
        return cls(
            price=need.value.copy(),
            channels=need.channels.copy(),
            wait=np.zeros(count, dtype=np.int64),
            placed=~np.zeros(count, dtype=bool),
            use=use,
        )


@dataclass(eq=False)
class Notes(ArrayTable):
    """What a strategy writes down as it chooses, and reads again when it learns."""

    action: Ints
    bracket: Ints  # the range of values in which the order falls, each of which is learned apart
    context: Ints  # a number of the strategy's own, such as the state that it was in
    chance: Floats  # that the action had, where a learner needs to know
    ticket: Objects  # what a user's strategy was shown

    @classmethod
    def blank(cls, count: int) -> Notes:
        """Notes for `count` orders, on which nothing is written yet."""
        return cls(
            action=np.zeros(count, dtype=np.int64),
            bracket=np.zeros(count, dtype=np.int64),
            context=np.zeros(count, dtype=np.int64),
            chance=np.zeros(count),
            ticket=np.empty(count, dtype=object),
        )


Need = TypeVar("Need", bound=Needs, covariant=True)
NewNeed = TypeVar("NewNeed", bound=Needs)


@dataclass(eq=False)
class Orders(ArrayTable, Generic[Need]):
    """Orders from their arrival until they trade or leave."""

    age: Ints  # the auctions that have passed since each arrived
    population: Objects
    arrival: Arrivals
    need: Need
    report: Reports
    notes: Notes
    part: Ints  # which strategy of its population's mix chose the report
    hindsight: Objects  # what other prices would have earned, if anyone will ask
    plan: Objects  # the deviations to try on it, if regret is measured

    def __len__(self) -> int:
        return len(self.age)

    @staticmethod
    def truthful(population: str, arrival: Arrivals, need: NewNeed) -> Orders[NewNeed]:
        """New orders, as they are before a strategy has seen them."""
        count = len(arrival.order)
        return Orders(
            age=np.zeros(count, dtype=np.int64),
            population=repeated(population, count),
            arrival=arrival,
            need=need,
            report=Reports.truthful(need),
            notes=Notes.blank(count),
            part=np.zeros(count, dtype=np.int64),
            hindsight=np.empty(count, dtype=object),
            plan=np.empty(count, dtype=object),
        )

    def entering(self) -> Bools:
        """Which orders enter the coming auction, and are not held back for a later one."""
        return (self.age >= self.report.wait) & self.report.placed

    def first_time(self) -> Bools:
        """For which orders the coming auction is their first."""
        return self.age == self.report.wait

    def as_needed(self) -> Orders[Need]:
        """The same orders with truthful reports."""
        return replace(self, report=Reports.truthful(self.need))

    def misreport_more_than_prices(self) -> bool:
        """Whether any order stays out, or reports other channels, or another window or area."""
        report = self.report
        need = self.need
        if not report.placed.all() or (report.channels != need.channels).any():
            return True
        if not isinstance(need, BuyerNeeds) or report.use is None:
            return False
        return not (report.use.holds(need.use) & need.use.holds(report.use)).all()

    def valuations(self) -> Valuations:
        """How each order values what its report could win."""
        need = self.need
        asked = self.report.use
        if not isinstance(need, BuyerNeeds) or asked is None:
            return Valuations.of_offers(need.value, need.channels)
        return Valuations.of_requests(need.value, need.channels, need.strict, asked.holds(need.use))


@dataclass(eq=False)
class Trades(ArrayTable):
    """What one auction gave each order."""

    row: Ints  # its place on its side of the book, or -1 if it was not there
    traded: Ints  # channels
    transfer: Floats  # the money paid or received in all
    profit: Floats  # once the order is finished, net of its participation cost

    @classmethod
    def none(cls, count: int) -> Trades:
        """For `count` orders that were not in the auction."""
        traded = np.zeros(count, dtype=np.int64)
        return cls(np.full(count, -1), traded, np.zeros(count), np.zeros(count))


@dataclass(eq=False)
class Finished(ArrayTable):
    """Orders that have traded or left, with what their last auction gave them."""

    orders: Orders[Needs]
    trades: Trades

    def __len__(self) -> int:
        return len(self.trades.row)
