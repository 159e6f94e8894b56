"""The steps that buyers and sellers share. `buyers.py` and `sellers.py` tell them in order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from agents.announcements import Announcement, Announcer, Process, Situation
from agents.clock import Clock
from agents.feedback import Clearing, Hindsight
from agents.orders import BuyerNeeds, Finished, Need, Needs, Orders, Trades
from agents.populations.chance import Chance
from agents.populations.entrance import Entrance
from agents.populations.stock import Stock
from agents.populations.strategy_set import StrategySet
from agents.records import Record
from agents.specs import PopulationSpec, World
from geography.arrays import Bools, Floats, objects

Spec = TypeVar("Spec", bound=PopulationSpec, covariant=True)


@dataclass(frozen=True, eq=False)
class Scales:
    """An order's value is its agent's draw times one of these equally likely `values`."""

    values: Floats
    orders_per_agent: float = 1.0
    sampled: bool = False  # whether they are only a sample, so that an order's own may be larger


UNSCALED = Scales(np.ones(1))


class Population(Generic[Spec, Need]):
    """The agents of one population. Each step acts on all of them at once, as rows of arrays.

    `members` names the residents, and is empty for visitors. `waiting` has the orders that have
    neither traded nor left, oldest first. `finished` has those that the `clearing` of the latest
    auction finished.
    """

    def __init__(
        self, spec: Spec, world: World, clock: Clock, record: Record, members: list[str]
    ) -> None:
        self.spec = spec
        self.side = spec.side
        self.id = spec.id
        self.world = world
        self.clock = clock
        self._record = record
        self.chance = Chance(spec, world.seed)
        self.residents = objects([f"{spec.family_id}:{name}" for name in members])
        self.entrance = Entrance(spec, self.residents, self.chance, clock, world.rounds)
        learners = [f"{spec.id}:{name}" for name in members] or [spec.id]
        feedback = world.auctioneer.feedback
        self.strategies = StrategySet(spec, learners, feedback, self.chance.stream("strategy"))
        self.waiting: Orders[Need] | None = None
        self._listed: Orders[Need] | None = None  # those of them in the open auction
        self.finished: Finished | None = None
        self.clearing: Clearing | None = None
        self.withdrawn: Finished | None = None  # those that left with the population before it

    def live(self, announcer: Announcer) -> Process:
        """What the agents do at each auction."""
        raise NotImplementedError

    def _arrived(self, stock: Stock[Need], now: Situation) -> Orders[Need]:
        """The new orders of those who have come since the last auction."""
        orders = stock.take(self.entrance.collect())
        arrival = orders.arrival
        arrival.submitted = np.minimum(arrival.submitted, now.time)  # against rounding
        return orders

    def _choose_reports(self, orders: Orders[Need], now: Situation) -> None:
        """Let each new order's strategy choose its report, and put it with those that wait."""
        if self.spec.presence.moves:
            orders = self._of_those_present(orders, now)
        if now.round == self.world.freeze_round:
            self.strategies.freeze()
        self.strategies.choose(orders, now)
        self.waiting = Orders.stack([self.waiting, orders]) if self.waiting else orders

    def _of_those_present(self, orders: Orders[Need], now: Situation) -> Orders[Need]:
        """The new orders of the population's present stay. All earlier ones leave."""
        presence = self.spec.presence
        stay = presence.since(now.time)
        self.withdrawn = None
        times = orders.arrival.submitted
        # Orders are drawn even while the population is away, so that its streams keep their places.
        came = np.array([presence.is_present(time) for time in times.tolist()], dtype=bool)
        self._record_unlisted(orders[came & (times < stay)], now.round, "left", priced=False)
        if self.waiting and self.waiting.arrival.submitted[0] < stay:
            self._withdraw(self.waiting, now.round)
        return orders[times >= stay]

    def _withdraw(self, orders: Orders[Needs], round: int) -> None:
        """The waiting orders leave with their population, between two auctions."""
        never_listed = self._never_listed()
        self._record_unlisted(orders[never_listed], round, "left")
        trades = Trades.none(len(orders))
        trades.profit -= orders.need.participation_cost * ~never_listed
        self.withdrawn = Finished(orders, trades)
        self.strategies.learn(self.withdrawn, None)
        self.waiting = None

    def hand_in(self) -> Orders[Need]:
        """Make the new reports final, and give the listed orders."""
        orders = self.waiting
        assert orders is not None
        self._finish_reports(orders)
        self.strategies.open_hindsight(orders)
        self._listed = self._entering()
        return self._listed

    def _entering(self) -> Orders[Need]:
        """The orders that enter the open auction: those that are placed and not held back."""
        assert self.waiting is not None
        entering = self.waiting.entering()
        if np.count_nonzero(entering) == len(entering):
            return self.waiting
        return self.waiting[entering]

    def _finish_reports(self, orders: Orders[Needs]) -> None:
        """Bring the reports of the new ones among these orders within the market's limits."""

    def due(self) -> Orders[Need]:
        """The orders that are not held back, including those whose owners stay out."""
        assert self.waiting is not None
        return self.waiting[self.waiting.age >= self.waiting.report.wait]

    def wondering(self) -> Iterator[tuple[int, Hindsight]]:
        """The waiting orders that stay out and would like to know what they miss, by row."""
        orders = self.waiting
        if orders is not None and self.strategies.keeps_hindsight:
            for row in np.flatnonzero(~orders.report.placed).tolist():
                yield row, orders.hindsight[row]

    def listed_with(self, row: int) -> Orders[Need]:
        """The orders that enter the open auction, and with them the waiting one in this row."""
        assert self.waiting is not None
        entering = self.waiting.entering()
        entering[row] = True
        return self.waiting[entering]

    def _trade_or_wait(self, result: Announcement, round: int) -> Finished:
        """Take an auction's result. An order that lost waits on, unless its patience is spent."""
        orders = self.waiting
        assert orders is not None
        trades = result.trades[self.id]
        if len(trades) < len(orders):
            of_listed = trades
            trades = Trades.none(len(orders))
            trades[orders.entering()] = of_listed
        self.clearing = result.clearing
        self.strategies.witness(orders, trades, result.clearing)

        is_over = (trades.traded > 0) | (orders.age + 1 >= orders.need.patience)
        placed = orders.report.placed
        if np.count_nonzero(placed) < len(placed):
            is_over |= ~placed
            self._record_unlisted(orders[~placed], round, "stayed-out")
        if self.spec.participation_cost is not None:
            trades.profit -= orders.need.participation_cost * placed
        self.finished = Finished(orders, trades)
        self.waiting = None
        if np.count_nonzero(is_over) < len(is_over):
            self.finished = self.finished[is_over]
            self.waiting = orders[~is_over]
            self.waiting.age += 1
        return self.finished

    def _learn(self, finished: Finished, round: int) -> None:
        """Reward each finished order's strategy, take a reading if one is due, and imitate."""
        self.strategies.learn(finished, self.clearing)
        world = self.world
        ends_a_phase = round == world.rounds or round + 1 == world.freeze_round
        if round % world.measure_every == 0 or ends_a_phase:
            about = {"round": round, "side": self.side, "population": self.spec.name}
            for rows in self.strategies.readings():
                self._record("learning", {**about, **rows})
        if round + 1 != world.freeze_round:  # so that they are frozen as they were just read
            self.strategies.imitate(round)

    def _participation_costs(self, times: Floats) -> Floats:
        cost = self.spec.participation_cost
        if cost is None:
            return np.zeros(len(times))
        return self.chance.amounts("participation_cost", cost, times)

    def _end_the_run(self) -> None:
        if self.waiting:
            held_back = self.waiting[self._never_listed()]
            self._record_unlisted(held_back, self.world.rounds, "run-ended")

    def _never_listed(self) -> Bools:
        assert self.waiting is not None
        return self.waiting.age <= self.waiting.report.wait

    def _record_unlisted(
        self, orders: Orders[Needs], round: int, reason: str, priced: bool = True
    ) -> None:
        """Record orders that entered no auction, so that they still count in every share."""
        need = orders.need
        xy = need.use.xy if isinstance(need, BuyerNeeds) else None
        rows = {
            "round": round,
            "order": orders.arrival.order,
            "agent": orders.arrival.agent,
            "population": orders.population,
            "side": self.side,
            "submitted": orders.arrival.submitted,
            "value": need.value,
            "price": orders.report.price if priced else None,
            "channels": need.channels,
            "x": None if xy is None else xy[:, 0],
            "y": None if xy is None else xy[:, 1],
            "reason": reason,
        }
        self._record("unlisted", rows)

    # What the oracle, and the checks before a run, ask of a population.

    def returning(self, stay: float) -> Orders[Need] | None:
        """The orders from earlier auctions that enter the next, if the stay began at that time."""
        orders = self.waiting
        if orders is None:
            return None
        return orders[(orders.age > 0) & orders.entering() & (orders.arrival.submitted >= stay)]

    @property
    def steady(self) -> bool:
        """Whether the same orders are expected at every auction."""
        spec = self.spec
        if spec.replayed is not None or spec.value.changes or spec.presence.moves:
            return False
        return spec.rate is None or not spec.rate.changes

    def scales(self, round: int) -> Scales:
        """What turns an agent's draw into the values of its orders in this round."""
        return UNSCALED

    def orders_per_round(self, time: float) -> float:
        """How many new orders to expect at an auction near this time, if every lot is free."""
        spec = self.spec
        if not spec.presence.is_present(time):
            return 0.0
        if spec.rate is not None:
            return spec.rate.level(time) * self.world.period
        if spec.replayed is not None:
            return len(spec.replayed) / self.world.rounds
        return spec.per_round or len(self.residents)


AnyPopulation = Population[PopulationSpec, Needs]
