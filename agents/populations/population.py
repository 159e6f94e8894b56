"""What buyers and sellers have in common: they arrive, price an order once, and wait until it trades or leaves."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import simpy
from simpy.events import Timeout

from agents.clock import Clock
from agents.columns import Columns, Record, Rows, repeated, stack, take
from agents.feedback import Clearing
from agents.populations.ranks import RunningRanks
from agents.populations.roster import Roster
from agents.schedule import Schedule, poisson_times
from agents.specs import PopulationSpec, World
from agents.strategies.base import Situation
from agents.streams import stream
from geography.arrays import Bools, Floats, Ints, objects
from market.orders import BUY

_OF_FAMILY = ("arrivals", "member", "sites", "radius", "lead", "duration", "patience")
_UNLISTED = ("order", "agent", "submitted", "value", "price", "channels", "x", "y")

Process = Generator[simpy.Event, Any, None]


@dataclass(frozen=True, eq=False)
class Scales:
    """An order's value is its agent's draw times one of these equally likely `values`."""

    values: Floats
    orders_per_agent: float = 1.0
    sampled: bool = False  # whether they are only a sample, so that an order's own may be larger


UNSCALED = Scales(np.ones(1))


class Agent:
    """A buyer or a seller. A resident is a numbered member of its population; a visitor comes once."""

    __slots__ = ("id", "member")

    def __init__(self, id: str, member: int = 0) -> None:
        self.id, self.member = id, member


class Population:
    side: ClassVar[str]

    def __init__(
        self, spec: PopulationSpec, world: World, clock: Clock, members: list[str] | None
    ) -> None:
        self.spec, self.world, self.clock = spec, world, clock
        self.prefix = f"{self.side[0]}:{spec.name}"
        self._family = getattr(spec, "family", spec.name)
        self._surname = f"{self.side[0]}:{self._family}"
        self.residents = [
            Agent(f"{self._surname}:{name}", member) for member, name in enumerate(members or ())
        ]
        learners = [f"{self.prefix}:{name}" for name in members or ()] or [self.prefix]
        self.roster = Roster(
            spec, self.side, learners, world.auctioneer.feedback, self.stream("strategy")
        )
        self.waiting: Columns = {}  # orders that have neither traded nor left, oldest first
        self.finished: Columns = {}  # those that the last auction finished, with their results
        self.clearing: Clearing | None = None  # that auction
        self._streams: dict[str, np.random.Generator] = {}
        self._arrived: list[tuple[float, Agent]] = []
        self._count = 0
        self._replayed_ranks = RunningRanks()
        self._unlisted: list[Rows] = []  # orders that entered no auction, not yet recorded
        self._own_ranks = (
            self.stream("persistent").random(len(self.residents)) if spec.persistent else None
        )

    def stream(self, purpose: str) -> np.random.Generator:
        return stream(
            self.world.seed,
            self.side,
            self._family if purpose in _OF_FAMILY else self.spec.name,
            purpose,
        )

    def arrivals(self) -> Process:
        """Each arrival is an event of its own."""
        spec, env, residents, arrived = self.spec, self.clock.env, self.residents, self._arrived
        if spec.script:
            for time in spec.script["time"].tolist():
                yield self.clock.until(time)
                arrived.append((time, self._visitor()))
        elif spec.rate is not None:
            who, period = self.stream("member"), self.world.period
            for time in poisson_times(
                spec.rate, self.clock.auction_time(self.world.rounds), self.stream("arrivals")
            ):
                delay = time / period - env.now
                yield Timeout(env, delay if delay > 0 else 0)
                arrived.append(
                    (
                        time,
                        residents[int(who.random() * len(residents))]
                        if residents
                        else self._visitor(),
                    )
                )
        elif spec.per_round:
            for round in range(1, self.world.rounds + 1):
                time = self.clock.auction_time(round)
                for member in range(spec.per_round):
                    yield Timeout(env, round - env.now)
                    arrived.append((time, residents[member] if residents else self._visitor()))

    def _visitor(self) -> Agent:
        return Agent(f"{self._surname}:{self._count + len(self._arrived) + 1}")

    def _arrivals_since_last_auction(self, now: Situation) -> Columns:
        arrived = self._arrived.copy()
        numbers = range(self._count + 1, self._count + len(arrived) + 1)
        self._count += len(arrived)
        self._arrived.clear()
        return {
            "order": objects([f"{self.prefix}#{number}" for number in numbers]),
            "agent": objects([agent.id for _, agent in arrived]),
            "learner": np.array([agent.member for _, agent in arrived], dtype=np.int64),
            "submitted": np.minimum(np.array([time for time, _ in arrived], dtype=float), now.time),
        }

    def _shares(self, purpose: str, count: int) -> Floats:
        if purpose not in self._streams:
            self._streams[purpose] = self.stream(purpose)
        return self._streams[purpose].random(count)

    def _scripted(self, column: str, count: int) -> Any:
        """Of the real orders that have just arrived."""
        return self.spec.script[column][self._count - count : self._count]

    def _draw(self, purpose: str, schedule: Schedule, times: Floats) -> Floats:
        if purpose in self.spec.script:
            return self._scripted(purpose, len(times))
        if schedule.constant:
            return np.full(len(times), schedule.base.low)
        return schedule.draw(times, self._shares(purpose, len(times)))

    def _draw_count(self, purpose: str, schedule: Schedule, times: Floats) -> Ints:
        if schedule.constant and purpose not in self.spec.script:
            return np.array(max(math.floor(schedule.base.low + 0.5), 1)).repeat(len(times))
        return whole(self._draw(purpose, schedule, times))

    def _values(self, members: Ints, times: Floats) -> Columns:
        if self.spec.script:
            values = self._scripted("value", len(times))
            return {"rank": self._replayed_ranks.add(values), "value": values, "draw": values}
        ranks = (
            self._shares("value", len(times))
            if self._own_ranks is None
            else self._own_ranks[members]
        )
        values = self.spec.value.draw(times, ranks)
        return {"rank": ranks, "value": values, "draw": values}

    def _new_orders(self, now: Situation) -> Columns:
        raise NotImplementedError

    def collect(self, now: Situation) -> None:
        """Price the orders that have come since the last auction, and add them to those that wait."""
        fresh = self._new_orders(
            now
        )  # drawn even while the population is away, so that its stream keeps its place
        self.finished = {}
        if self.spec.presence.moves:
            since = self.spec.presence.since(now.time)
            times = fresh["submitted"]
            came = np.array([self.spec.presence.is_present(time) for time in times.tolist()], bool)
            self._note_unlisted(fresh, came & (times < since), "left")
            fresh = take(fresh, times >= since)
            if self.waiting and self.waiting["submitted"][0] < since:
                self._note_those_not_yet_listed("left")
                self.roster.withdraw(self.waiting)
                self.waiting = {}
        count = len(fresh["order"])
        fresh |= {
            "population": repeated(self.spec.name, count),
            "age": np.zeros(count, dtype=np.int64),
        }
        fresh |= self.roster.price(fresh, now)
        self.waiting = stack([self.waiting, fresh]) if self.waiting else fresh

    def listed(self) -> Columns:
        """The orders that enter this auction: all but those that chose to wait for a later one."""
        orders = self.waiting
        return take(orders, orders["age"] >= orders["wait"]) if orders["wait"].any() else orders

    def settle(self, clearing: Clearing, rows: Ints) -> None:
        """Take the results of the listed orders, which stood in `rows` of the book."""
        orders, self.clearing = self.waiting, clearing
        row = np.full(len(orders["order"]), -1)
        row[orders["age"] >= orders["wait"]] = rows
        traded, transfer = np.zeros(len(row), dtype=np.int64), np.zeros(len(row))
        traded[row >= 0], transfer[row >= 0] = (
            column[rows] for column in clearing.outcome.results(self.side)
        )
        profit = (orders["value"] * traded - transfer) * (1 if self.side == BUY else -1)
        done = (traded > 0) | (orders["age"] + 1 >= orders["patience"])
        results = orders | {"row": row, "traded": traded, "transfer": transfer, "profit": profit}
        self.roster.witness(results, clearing)
        if done.all():
            self.finished, self.waiting = results, {}
        else:
            self.finished, self.waiting = take(results, done), take(orders, ~done)
            self.waiting["age"] += 1
        self.roster.learn(self.finished, clearing)

    def returning(self, stay: float) -> Columns:
        """The orders from earlier auctions that enter the next, in the stay that began then."""
        orders = self.waiting
        if not orders:
            return {"submitted": np.zeros(0), "draw": np.zeros(0)}
        enters = (orders["age"] > 0) & (orders["age"] >= orders["wait"])
        return take(orders, enters & (orders["submitted"] >= stay))

    def _note_unlisted(self, orders: Columns, rows: Bools, reason: str) -> None:
        if rows.any():
            columns = {name: orders[name][rows] for name in _UNLISTED if name in orders}
            self._unlisted.append({"reason": reason, **columns})

    def _note_those_not_yet_listed(self, reason: str) -> None:
        if self.waiting:
            self._note_unlisted(self.waiting, self.waiting["age"] <= self.waiting["wait"], reason)

    def end_round(self, round: int, record: Record) -> None:
        if round == self.world.rounds:
            self._note_those_not_yet_listed("run-ended")
        for rows in self._unlisted:
            record(
                "unlisted",
                {"round": round, "side": self.side, "population": self.spec.name, **rows},
            )
        self._unlisted.clear()
        if round % self.world.measure_every == 0 or round == self.world.rounds:
            for rows in self.roster.measures():
                record(
                    "learning",
                    {"round": round, "side": self.side, "population": self.spec.name, **rows},
                )
        self.roster.imitate(round)

    def orders_per_round(self, time: float) -> float:
        """How many new orders to expect at an auction, if every lot is free."""
        if self.spec.presence.since(time) > time:
            return 0.0
        if self.spec.rate is not None:
            return self.spec.rate.level(time) * self.world.period
        if self.spec.script:
            return len(self.spec.script["time"]) / self.world.rounds
        return self.spec.per_round or len(self.residents)

    @property
    def steady(self) -> bool:
        """Whether the same orders are expected at every auction."""
        spec = self.spec
        rate_changes = spec.rate is not None and spec.rate.changes
        return not (spec.script or spec.value.changes or spec.presence.moves or rate_changes)

    def scales(self, round: int) -> Scales:
        """What turns an agent's draw into the values of its orders in this round."""
        return UNSCALED

    def pieces_per_agent(self) -> float:
        """How many orders an agent sends at once, on average."""
        return 1.0


def whole(draws: Floats) -> Ints:
    return np.maximum(np.floor(draws + 0.5), 1).astype(np.int64)
