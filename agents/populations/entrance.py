"""How a population's agents come to the market: one by one, each as an event of its own."""

from __future__ import annotations

import numpy as np
from simpy.events import Timeout

from agents.announcements import Process
from agents.clock import Clock
from agents.orders import Arrivals
from agents.populations.chance import Chance
from agents.schedule import Schedule, poisson_times
from agents.specs import PopulationSpec
from geography.arrays import Floats, Objects, objects


class Entrance:
    """Notes who arrives and when, until the next auction collects them.

    A resident is a numbered member of the population. A visitor comes once, and gets a new id.
    """

    def __init__(
        self, spec: PopulationSpec, residents: Objects, chance: Chance, clock: Clock, rounds: int
    ) -> None:
        self._spec = spec
        self._residents = residents  # their ids
        self._chance = chance
        self._clock = clock
        self._rounds = rounds
        self._collected = 0
        # Of those who have come since the last auction.
        self._times: list[float] = []
        self._members: list[int] = []

    def arrive(self) -> Process:
        """The arrivals of the whole run. Resident sellers have none: they are always there."""
        spec = self._spec
        if spec.replayed is not None:
            yield from self._as_recorded(spec.replayed.time)
        elif spec.rate is not None:
            yield from self._at_random(spec.rate)
        elif spec.per_round:
            yield from self._at_each_auction(spec.per_round)

    def _as_recorded(self, times: Floats) -> Process:
        for time in times.tolist():
            yield self._clock.until(time)
            self._times.append(time)

    def _at_random(self, rate: Schedule) -> Process:
        env = self._clock.env
        period = self._clock.period
        residents = len(self._residents)
        who = self._chance.stream("member")
        horizon = self._clock.auction_time(self._rounds)
        for time in poisson_times(rate, horizon, self._chance.stream("arrivals")):
            delay = time / period - env.now
            yield Timeout(env, delay if delay > 0 else 0)
            self._times.append(time)
            if residents:
                self._members.append(int(who.random() * residents))

    def _at_each_auction(self, count: int) -> Process:
        env = self._clock.env
        for round in range(1, self._rounds + 1):
            time = self._clock.auction_time(round)
            for member in range(count):
                yield Timeout(env, round - env.now)
                self._times.append(time)
                self._members.append(member)

    def collect(self, auction_time: float) -> Arrivals:
        """Those who have come since the last auction, each with a new order."""
        count = len(self._times)
        numbers = range(self._collected + 1, self._collected + count + 1)
        if len(self._residents):
            learners = np.array(self._members, dtype=np.int64)
            agents = self._residents[learners]
        else:
            learners = np.zeros(count, dtype=np.int64)
            family = self._spec.family_id
            agents = objects([f"{family}:{number}" for number in numbers])
        population = self._spec.id
        arrivals = Arrivals(
            order=objects([f"{population}#{number}" for number in numbers]),
            agent=agents,
            learner=learners,
            submitted=np.minimum(np.array(self._times, dtype=float), auction_time),
        )
        self._collected += count
        self._times.clear()
        self._members.clear()
        return arrivals
