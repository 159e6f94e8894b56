"""What a round could have achieved with the true values. No agent is told any of it."""

from agents.book import OrderBook
from agents.records import RoundRecord
from agents.specs import World
from market.mechanisms.prior_free import benchmark_r2
from market.outcome import Outcome


def add_yardsticks(totals: RoundRecord, world: World, book: OrderBook, outcome: Outcome) -> None:
    """Fill in those of a round's yardsticks that the scenario asks for."""
    if world.optimum is None and not world.r2:
        return
    values = book.buying.orders.need.value
    costs = book.selling.orders.need.value
    truthful = outcome.auction.repriced(values, costs)
    if world.optimum:
        _, totals.optimum, totals.optimum_bound = world.optimum.solve(truthful)
        if totals.optimum_bound > 0:
            totals.efficiency = book.welfare(outcome) / totals.optimum_bound
    if world.r2:
        totals.r2 = benchmark_r2(truthful)
