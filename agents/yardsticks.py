"""What a round could have achieved with the true values. No agent is told any of it."""

from agents.records import RoundRecord
from agents.specs import World
from market.auction import Auction
from market.mechanisms.prior_free import benchmark_r2


def add_yardsticks(totals: RoundRecord, world: World, truthful: Auction, welfare: float) -> None:
    """Fill in those of a round's yardsticks that the scenario asks for.

    `truthful` is the auction of the true needs, and `welfare` is that of what was really granted.
    """
    if world.optimum:
        _, totals.optimum, totals.optimum_bound = world.optimum.solve(truthful)
        if totals.optimum_bound > 0:
            totals.efficiency = welfare / totals.optimum_bound
    if world.r2:
        totals.r2 = benchmark_r2(truthful)
