"""The other papers' mechanisms, with prices, against their plain oracles. Each time is summed over three markets."""

import itertools
import random
from collections.abc import Callable
from typing import Any

import market
from benchmarks.common import clearing, faster, goal, own_peak, seconds
from tests.oracles import gopinathan, huang, mazoochi


def race(
    name: str,
    make: Callable[[random.Random], Any],
    oracle: Callable[[Any], Any],
    least: float,
    **options: Any,
) -> None:
    documents = [make(random.Random(seed)) for seed in range(3)]
    ours = sum(clearing(market.load_auction(each), name, **options) for each in documents)
    theirs = sum(seconds(lambda each=each: oracle(each)) for each in documents)
    faster(f"{name}, {len(documents[0]['buyers']):,} buyers", ours, theirs, least)


def on_the_square(rng: random.Random) -> dict:
    sites = {f"b{n}": complex(rng.random(), rng.random()) for n in range(300)}
    return {
        "buyers": [{"id": name, "bid": rng.random()} for name in sites],
        "sellers": [{"id": "s", "ask": 0, "channels": 3}],
        "conflicts": [
            [a, b] for a, b in itertools.combinations(sites, 2) if abs(sites[a] - sites[b]) < 0.3
        ],
    }


def main() -> None:
    def bands(rng: random.Random) -> dict:
        return mazoochi.paper_market(rng, 1000, 10, rng.uniform(0.1, 0.9), top_ask=2, demand=3)

    race("heterogeneous", bands, mazoochi.heterogeneous, 20)
    repaired = lambda each: gopinathan.prior_free(each, solver="min-degree", repaired=True)  # noqa: E731
    race("prior-free-repaired", on_the_square, repaired, 20, solver="min-degree")
    goal("peak MB so far", own_peak(), most=1000)
    race("greedy", lambda rng: huang.paper_market(rng, 1000), huang.greedy, 50)
    race("vcg", lambda rng: huang.paper_market(rng, 100), huang.vcg, 2)
    race("mdca", lambda rng: huang.paper_market(rng, 100), huang.mdca, 5)
    goal("peak MB", own_peak(), most=2000)


if __name__ == "__main__":
    main()
