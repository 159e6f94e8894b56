"""How large a run may be and still get a hindsight bound. Each limit is for the whole run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agents.simulation import Simulation
from geography.errors import InputError

_SAMPLED_TIMES = 100
_MARGIN = 1.5  # an estimate must pass a limit by this factor


@dataclass(frozen=True)
class Limit:
    """The `most` that there may be of `what`."""

    most: int
    what: str

    def check(self, count: float) -> None:
        """Refuse a run that has this many, if that is too many."""
        if count > self.most:
            raise InputError(
                f"the run has over {self.most:,} {self.what}, which is too large for the bound; "
                "use fewer `rounds`, buyers or sellers, or set it to false"
            )


ROUNDS = Limit(20_000, "rounds")
ORDERS = Limit(1_000_000, "requests and lots in its auctions")
CARRIED = Limit(10_000_000, "orders that outlast an auction, counted at each")
EXAMINED = Limit(50_000_000, "pairs of nearby requests, counted at each auction")
SLOTS = Limit(1_000_000, "possible leases")
CLASHES = Limit(15_000_000, "pairs of possible leases that could conflict")
RIVALS = Limit(10_000, "possible leases that compete for one channel at one time")
ENTRIES = Limit(10_000_000, "terms in the program that describes it")


def check_expected_size(simulation: Simulation) -> None:
    """Refuse a run that is plainly too large, from its rates alone."""
    world = simulation.world
    ROUNDS.check(world.rounds)
    times = np.linspace(1, world.rounds, _SAMPLED_TIMES) * world.period
    per_round = 0.0
    for population in simulation.populations:
        per_round += float(np.mean([population.orders_per_round(time) for time in times]))
    ORDERS.check(per_round * world.rounds / _MARGIN)
