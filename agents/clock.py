"""Time: the SimPy clock, and the rounding that makes times equal that are equal on paper.

The clock counts periods, so that auction times are whole numbers whatever the period is.
"""

import math
from enum import IntEnum
from typing import overload

import numpy as np
import simpy
from simpy.events import EventPriority

from geography.arrays import Floats

SHORTEST = 1e-6  # of a period: no window is shorter, so that rounding leaves none empty
_TICKS = 1e9  # in a period: every time is a whole number of them
_LATEST = 1e18  # periods: a later time, such as infinity, stands for "never" and is not rounded


class Phase(IntEnum):
    """What happens at the time of an auction, in order. It all follows that instant's arrivals."""

    OPEN = 2  # the auctioneer calls for orders, and the agents price theirs
    PRICED = 3
    CLEAR = 4  # it clears the auction, and the agents trade and learn
    REVIEW = 5  # it learns in turn, and chooses the next mechanism
    OVER = 6


class _Moment(simpy.Event):
    """An event at the time of an auction, which comes after those of earlier phases."""

    def __init__(self, env: simpy.Environment, round: int, phase: Phase) -> None:
        super().__init__(env)
        self._ok = True
        self._value = None
        env.schedule(self, EventPriority(phase), round - env.now)


def _nearest(number: float) -> float:
    return float(round(number))


class Calendar:
    """The times of auctions and windows, in the scenario's unit of time."""

    def __init__(self, period: float) -> None:
        self.period = period
        self._grain = 10.0 ** (12 - math.floor(math.log10(period)))
        self._latest_auction = (0, 0.0)  # a round and its time, which everyone asks for

    def auction_time(self, round: int) -> float:
        """When this round's auction runs. Round 0 is the start of the run."""
        if round != self._latest_auction[0]:
            self._latest_auction = (round, self.time_after(round, 0.0))
        return self._latest_auction[1]

    @overload
    def time_after(self, round: int, delay: float) -> float: ...

    @overload
    def time_after(self, round: int | Floats, delay: Floats) -> Floats: ...

    def time_after(self, round: int | Floats, delay: float | Floats) -> float | Floats:
        """The time `delay` after an auction, rounded to a billionth of a period."""
        ticks = (round + delay / self.period) * _TICKS
        # The second rounding makes 3 periods of 0.1 the same number as 0.3.
        if isinstance(ticks, float):  # numpy is slow for one number
            periods = _nearest(ticks) / _TICKS
            return _nearest(periods * self.period * self._grain) / self._grain
        periods_of_each = np.rint(ticks) / _TICKS
        return np.rint(periods_of_each * self.period * self._grain) / self._grain

    def times_after(self, round: int, delays: Floats) -> Floats:
        """The same for the delays of many orders, which are usually all alike."""
        if not len(delays) or np.count_nonzero(delays != delays[0]):
            return self.time_after(round, delays)
        times = np.empty(len(delays))
        times.fill(self.time_after(round, delays.item(0)))
        return times

    def window_edges(self, times: Floats) -> Floats:
        """Times that a user gave for the start or end of a window, rounded as a lease's are."""
        usual = np.abs(times) < _LATEST * self.period
        rounded = self.time_after(0, np.where(usual, times, 0.0))
        return np.where(usual, rounded, times)

    def instants(self, times: Floats) -> Floats:
        """Times that a user gave for arrivals or events. One next to an auction's becomes that."""
        periods = np.minimum(times, _LATEST * self.period) / self.period
        rounds = np.rint(periods)
        at_auction = (np.abs(periods - rounds) <= 1 / _TICKS) & (periods < _LATEST / 2)
        return np.where(at_auction, self.time_after(rounds, np.zeros(len(times))), times)


class Clock(Calendar):
    """A calendar with the SimPy environment that runs along it."""

    def __init__(self, period: float) -> None:
        super().__init__(period)
        self.env = simpy.Environment()

    def moment(self, round: int, phase: Phase) -> simpy.Event:
        """The event of one phase of an auction."""
        return _Moment(self.env, round, phase)

    def until(self, time: float) -> simpy.Event:
        """The event of reaching `time`, which comes before any auction at that time."""
        periods = time / self.period
        if time == self.auction_time(nearest := round(min(periods, _LATEST))):
            periods = nearest
        return self.env.timeout(max(periods - self.env.now, 0))
