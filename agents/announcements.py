"""How the auctioneer speaks to the agents: it opens each auction, and announces its result."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import simpy

from agents.feedback import Clearing
from agents.orders import Trades
from geography.arrays import Bools
from geography.errors import InputError

Process = Generator[simpy.Event, Any, None]  # SimPy sends each event's value back in


class Situation(NamedTuple):
    """What everyone knows when an auction opens."""

    round: int
    time: float
    mechanism: str  # that will clear it
    switched: bool  # whether that is the second mechanism


@dataclass(frozen=True)
class Announcement:
    """What an auction decided. Each mapping is by the id of a population."""

    clearing: Clearing
    trades: Mapping[str, Trades]  # of the orders that it listed, in its own order
    sold: Mapping[str, Bools]  # for each lot of a population of sellers


class Announcer:
    """The two events that populations wait for, which carry a `Situation` and an `Announcement`."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self.opening = env.event()
        self.result = env.event()

    def open(self, now: Situation) -> None:
        """Call for the orders of the next auction."""
        self.opening.succeed(now)
        self.opening = self._env.event()

    def announce(self, result: Announcement) -> None:
        """Tell everyone how the auction ended."""
        self.result.succeed(result)
        self.result = self._env.event()


class during:
    """A context that names the round in any input error raised inside."""

    def __init__(self, round: int) -> None:
        self._round = round

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise InputError(f"round {self._round}: {error}") from error.__cause__
