"""The other papers' mechanisms, with prices, against their plain oracles."""

import itertools
import random
from collections.abc import Callable
from functools import partial
from typing import Any

import market
from benchmarks.common import clearing, faster, goal, own_peak, seconds
from tests.oracles import gopinathan, huang, mazoochi


def race(
    name: str,
    make: Callable[[random.Random], dict],
    oracle: Callable[[dict], object],
    least: float,
    **options: Any,
) -> None:
    """The goal of being at `least` so many times as fast as the oracle, over three markets."""
    documents = [make(random.Random(seed)) for seed in range(3)]
    ours = sum(clearing(market.load_auction(each), name, **options) for each in documents)
    theirs = sum(seconds(lambda each=each: oracle(each)) for each in documents)
    faster(f"{name}, {len(documents[0]['buyers']):,} buyers", ours, theirs, least)


def on_the_square(rng: random.Random) -> dict:
    """An auction file of 300 buyers on the unit square, who conflict within 0.3."""
    sites = {f"b{number}": complex(rng.random(), rng.random()) for number in range(300)}
    pairs = itertools.combinations(sites, 2)
    return {
        "buyers": [{"id": name, "bid": rng.random()} for name in sites],
        "sellers": [{"id": "s", "ask": 0, "channels": 3}],
        "conflicts": [[one, other] for one, other in pairs if abs(sites[one] - sites[other]) < 0.3],
    }


def on_a_random_graph(rng: random.Random) -> dict:
    """An auction file of 1,000 buyers, who each want up to three channels."""
    return mazoochi.paper_market(rng, 1000, 10, rng.uniform(0.1, 0.9), top_ask=2, demand=3)


def main() -> None:
    """Print each goal, met or missed."""
    race("heterogeneous", on_a_random_graph, mazoochi.heterogeneous, 20)
    repaired = partial(gopinathan.prior_free, solver="min-degree", repaired=True)
    race("prior-free-repaired", on_the_square, repaired, 20, solver="min-degree")
    goal("peak MB so far", own_peak(), most=1000)
    race("greedy", lambda rng: huang.paper_market(rng, 1000), huang.greedy, 50)
    race("vcg", lambda rng: huang.paper_market(rng, 100), huang.vcg, 2)
    race("mdca", lambda rng: huang.paper_market(rng, 100), huang.mdca, 5)
    goal("peak MB", own_peak(), most=2000)


if __name__ == "__main__":
    main()
