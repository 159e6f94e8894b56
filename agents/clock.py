"""The SimPy clock. It counts periods, so that auction times are whole numbers whatever the period is."""

import math
from enum import IntEnum
from typing import Any

import numpy as np
import simpy
from simpy.events import EventPriority

SHORTEST = 1e-6  # of a period: no window is shorter, so that rounding leaves none empty


class Phase(IntEnum):
    """What happens at the time of an auction, in order. All of it follows the arrivals of that instant."""

    COLLECT = 2
    COLLECTED = 3
    CLEAR = 4
    CLEARED = 5


class _Moment(simpy.Event):
    def __init__(self, env: simpy.Environment, tick: int, phase: Phase) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(phase), tick - env.now)


class Clock:
    def __init__(self, period: float) -> None:
        self.env, self.period = simpy.Environment(), period
        self._grain = 10.0 ** (12 - math.floor(math.log10(period)))

    def moment(self, round: int, phase: Phase) -> simpy.Event:
        return _Moment(self.env, round, phase)

    def until(self, time: float) -> simpy.Event:
        return self.env.timeout(max(round(time / self.period, 12) - self.env.now, 0))

    def time(self, round: int, later: Any = 0.0) -> Any:
        """The time `later` after an auction. Times that are equal on paper come out equal."""
        return (
            np.rint(np.rint((round + later / self.period) * 1e9) / 1e9 * self.period * self._grain)
            / self._grain
        )
