"""A population's random draws. They never depend on what the market did."""

from __future__ import annotations

import math

import numpy as np

from agents.orders import Draws
from agents.populations.ranks import RunningRanks
from agents.schedule import Schedule
from agents.specs import PopulationSpec, Replayed
from agents.streams import stream
from geography.arrays import Floats, Ints

# The populations of a family are the same buyers, so they share the streams of these purposes.
_OF_FAMILY = ("arrivals", "member", "sites", "radius", "lead", "duration", "patience")
_OF_TRANSMITTER = ("power", "height")  # and of these


def whole(draws: Floats) -> Ints:
    """Draws as counts: rounded, and at least 1."""
    return np.maximum(np.floor(draws + 0.5), 1).astype(np.int64)


class Chance:
    """Draws what is random about one population, with a stream for each purpose."""

    def __init__(self, spec: PopulationSpec, seed: int) -> None:
        self._spec = spec
        self._seed = seed
        self._streams: dict[str, np.random.Generator] = {}
        self._replayed_count = 0
        self._replayed_ranks = RunningRanks()
        self._lasting_ranks: Floats | None = None  # each resident's, if its value is drawn once
        if spec.persistent:
            self._lasting_ranks = self.shares("persistent", spec.members or 0)

    def stream(self, purpose: str) -> np.random.Generator:
        """A generator at the start of the stream for a purpose."""
        spec = self._spec
        owner = spec.family if purpose in _OF_FAMILY + _OF_TRANSMITTER else spec.name
        return stream(self._seed, spec.side, owner, purpose)

    def shares(self, purpose: str, count: int) -> Floats:
        """The next uniform numbers from 0 to 1 of a purpose's stream."""
        if purpose not in self._streams:
            self._streams[purpose] = self.stream(purpose)
        return self._streams[purpose].random(count)

    def amounts(self, purpose: str, schedule: Schedule, times: Floats) -> Floats:
        """One draw for each time, from the distribution that holds then."""
        if schedule.constant:
            return np.full(len(times), schedule.base.low)
        return schedule.draw(times, self.shares(purpose, len(times)))

    def counts(self, purpose: str, schedule: Schedule, times: Floats) -> Ints:
        """The same as whole numbers from 1 up."""
        if schedule.constant:
            count = max(math.floor(schedule.base.low + 0.5), 1)
            return np.array(count).repeat(len(times))
        return whole(self.amounts(purpose, schedule, times))

    def next_replayed(self, count: int) -> Replayed | None:
        """The next `count` of the population's real orders, if it replays any."""
        if self._spec.replayed is None:
            return None
        rows = self._replayed_count + np.arange(count)
        self._replayed_count += count
        return self._spec.replayed[rows]

    def values(self, members: Ints, times: Floats, real: Replayed | None = None) -> Draws:
        """The values or costs of these members at these times, or else those of `real` orders."""
        if real is not None:
            return Draws(real.value, self._replayed_ranks.add(real.value))
        if self._lasting_ranks is None:
            ranks = self.shares("value", len(times))
        else:
            ranks = self._lasting_ranks[members]
        return Draws(self._spec.value.draw(times, ranks), ranks)

    def channels(self, times: Floats, real: Replayed | None = None) -> Ints:
        """How many channels each new order is for."""
        if real is not None and real.channels is not None:
            return whole(real.channels)
        return self.counts("channels", self._spec.channels, times)
