"""What a round could have achieved with the true values. These are the analyst's, and no agent sees them."""

from typing import Any

from agents.book import Book
from agents.specs import World
from market.mechanisms.prior_free import benchmark_r2
from market.orders import BUY, SELL
from market.outcome import Outcome
from market.worth import welfare


def yardsticks(world: World, book: Book, outcome: Outcome) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if world.optimum is None and not world.r2:
        return found
    values, costs = book.orders[BUY]["value"], book.orders[SELL]["value"]
    truthful = outcome.auction.repriced(values, costs)
    if world.optimum:
        _, found["optimum"], found["optimum_bound"] = world.optimum.solve(truthful)
        if found["optimum_bound"] > 0:
            found["efficiency"] = (
                welfare(values, outcome.bought, costs, outcome.sold) / found["optimum_bound"]
            )
    if world.r2:
        found["r2"] = benchmark_r2(truthful)
    return found
