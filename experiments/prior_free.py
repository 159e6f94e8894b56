"""The prior-free auction under truthful bids, and how often lying pays in it."""

import itertools
import sys
from typing import Any

import numpy as np

import market
from experiments.common import Gaps, print_markdown, size
from market.mechanisms.colorers import Colorer
from market.mechanisms.prior_free import PriorFree, Splits, benchmark_r2, phase_one, phase_two

# The oracle's R2, then total charges and welfare as published, and as repaired.
EXPECTED = {
    10: [3.11, 2.31, 2.97, 1.40, 2.70],
    30: [7.49, 6.47, 8.04, 3.83, 6.86],
    60: [11.67, 10.62, 12.86, 6.86, 11.06],
}


class Phases(PriorFree):
    """The published auction with only one of its phases, or with other readings of the second."""

    def __init__(
        self, solver="exact", split="halves", phases="both", extraction="smallest", iterate=True
    ):
        super().__init__(solver, split)
        vars(self).update(phases=phases, reading=(extraction == "largest", iterate))

    def draws(self, auction: market.Auction, splits: Splits) -> Any:
        color, everyone = Colorer.of(auction, self.solver), np.ones(len(auction.bids), dtype=bool)
        if self.phases == "two":
            slots, floors = color(everyone), dict.fromkeys(range(len(everyone)), 0.0)
        else:
            slots, floors = phase_one(auction, color)
        later = phase_two(auction.bids.tolist(), sorted(floors), splits, *self.reading)
        for chance, prices in [(1.0, floors)] if self.phases == "one" else later:
            yield (
                chance,
                slots,
                {winner: max(price, floors[winner]) for winner, price in prices.items()},
            )


# Each part of the published auction, and the share of small markets in which the oracle's search found a lie.
PARTS: dict[str, tuple[dict[str, Any], float]] = {
    "the whole mechanism": ({}, 0.70),
    "Algorithm 1 taking the smallest set": ({"phases": "two", "iterate": False}, 0.48),
    "iterating on the half that failed": ({"phases": "two", "extraction": "largest"}, 0.43),
    "Algorithm 4's prices": ({"phases": "one"}, 0.64),
    "charging max(p, q), with a truthful phase 2": (
        {"extraction": "largest", "iterate": False},
        0.74,
    ),
}


def on_the_square(buyers: int, run: int) -> list[float]:
    rng = np.random.default_rng([buyers, run])
    people = [
        {"id": f"b{n}", "bid": rng.random(), "at": rng.random(2).tolist()} for n in range(buyers)
    ]
    sellers = [{"id": "s", "ask": 0, "channels": 3}]
    auction = market.load_auction(
        {"interference_distance": 0.3, "buyers": people, "sellers": sellers}
    )
    found = [benchmark_r2(auction, "min-degree")]
    for name in ("prior-free", "prior-free-repaired"):
        outcomes = [
            market.clear(auction, name, seed=10 * run + split, solver="min-degree")
            for split in range(10)
        ]
        found += np.mean(
            [[each.charged.sum(), auction.bids @ each.bought] for each in outcomes], axis=0
        ).tolist()
    return found


def lying_pays(options: dict[str, Any], run: int) -> bool:
    rng = np.random.default_rng(run)
    buyers = [{"id": f"b{n}", "bid": rng.random()} for n in range(rng.integers(2, 7))]
    density = 0 if options.get("phases") == "two" else rng.random()
    conflicts = [
        [a["id"], b["id"]] for a, b in itertools.combinations(buyers, 2) if rng.random() < density
    ]
    sellers = [{"id": "s", "ask": 0, "channels": int(rng.integers(1, 3))}]
    auction = market.load_auction({"buyers": buyers, "sellers": sellers, "conflicts": conflicts})
    return bool(market.audit(auction, Phases, **options).deviations)


def main() -> None:
    runs, gaps = size(__doc__, 100), Gaps(100)
    print_markdown(
        ["buyers", "R2", "published: charges", "welfare", "repaired: charges", "welfare"],
        (
            [n, *gaps.means([on_the_square(n, run) for run in range(runs)], EXPECTED[n])]
            for n in EXPECTED
        ),
    )
    print_markdown(
        ["part", "markets with a lie", "the oracle's"],
        (
            [name, np.mean([lying_pays(part, run) for run in range(runs)]), share]
            for name, (part, share) in PARTS.items()
        ),
    )
    sys.exit(gaps.verdict())


if __name__ == "__main__":
    main()
