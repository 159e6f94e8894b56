"""How a population's agents come to the market: one by one, each as an event of its own."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, repeat, tee

import numpy as np
from simpy.events import Timeout

from agents.announcements import Process
from agents.clock import Clock
from agents.orders import Arrivals
from agents.populations.chance import Chance
from agents.schedule import poisson_times
from agents.specs import PopulationSpec
from geography.arrays import Ints, Objects, objects


class Entrance:
    """Lets agents in at their times, and counts them until the next auction collects them.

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
        # The clock follows one copy of the timetable, and `foresee` reads ahead in the other.
        self._times_to_come, self._times_to_foresee = tee(self._timetable())
        self._uncollected = 0
        self._foreseen = 0

    def _timetable(self) -> Iterator[float]:
        """The time of each arrival. Resident sellers have none: they are always there."""
        spec = self._spec
        if spec.replayed is not None:
            return iter(spec.replayed.time.tolist())
        if spec.rate is not None:
            horizon = self._clock.auction_time(self._rounds)
            return poisson_times(spec.rate, horizon, self._chance.stream("arrivals"))
        return self._at_each_auction(spec.per_round or 0)

    def _at_each_auction(self, count: int) -> Iterator[float]:
        for round in range(1, self._rounds + 1) if count else ():
            yield from repeat(self._clock.auction_time(round), count)

    def arrive(self) -> Process:
        """The arrivals of the whole run."""
        env = self._clock.env
        period = self._clock.period
        at_random = self._spec.replayed is None and self._spec.rate is not None
        latest = None
        for time in self._times_to_come:
            if at_random:  # such a time needs no rounding, which would slow every arrival
                delay = time / period - env.now
                yield Timeout(env, delay if delay > 0 else 0)
            elif time == latest:
                yield Timeout(env, 0)
            else:
                yield self._clock.until(time)
                latest = time
            self._uncollected += 1

    def collect(self) -> int:
        """How many have come since the last auction."""
        count = self._uncollected
        self._uncollected = 0
        return count

    def foresee(self, count: int) -> Arrivals:
        """The next `count` arrivals that were not yet foreseen, or all that the run has left."""
        times = np.fromiter(islice(self._times_to_foresee, count), dtype=float)
        numbers = range(self._foreseen + 1, self._foreseen + len(times) + 1)
        if len(self._residents):
            learners = self._members(len(times))
            agents = self._residents[learners]
        else:
            learners = np.zeros(len(times), dtype=np.int64)
            family = self._spec.family_id
            agents = objects([f"{family}:{number}" for number in numbers])
        population = self._spec.id
        orders = objects([f"{population}#{number}" for number in numbers])
        self._foreseen += len(times)
        return Arrivals(order=orders, agent=agents, learner=learners, submitted=times)

    def _members(self, count: int) -> Ints:
        """Which resident each of the next arrivals is: any of them, or else each in turn."""
        if self._spec.rate is not None:
            return (self._chance.shares("member", count) * len(self._residents)).astype(np.int64)
        return (self._foreseen + np.arange(count)) % (self._spec.per_round or 1)
