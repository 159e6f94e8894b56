"""The heterogeneous-band auction on random conflict graphs: what its repair costs, and the paper's groupings."""

import random
import sys
from typing import Any

import market
from experiments.common import Gaps, print_markdown, size
from tests.oracles.mazoochi import GROUPINGS, paper_market

FORMS = [
    ("heterogeneous", {}),
    ("heterogeneous-repaired", {}),
    ("heterogeneous-repaired", {"repair": "weight"}),
]
# Each setting with the oracle's welfare, revenue and share of deficits as published, then welfare and revenue repaired.
SETTINGS: dict[str, tuple[dict[str, Any], list[float]]] = {
    "10, asks on [0, 2]": ({"sellers": 10, "top_ask": 2}, [8.5, 0.10, 0.45, 5.4, 0.35, 6.5, 0.67]),
    "the same, no strict buyers": (
        {"sellers": 10, "top_ask": 2, "strict": 0},
        [10.0, 0.16, 0.45, 11.8, 0.57, 8.4, 0.92],
    ),
    "20, asks on [0, 1]": ({"sellers": 20}, [19.7, -0.55, 0.72, 12.3, 0.46, 16.4, 0.78]),
}
TRADED = [3.79, 4.31, 4.39, 4.13, 4.32, 4.20, 4.36]
CHARGES = [3.59, 5.04, 5.16, 4.73, 5.03, 4.85, 5.10]


def auctions(runs: int, **setting: Any) -> Any:
    rng = random.Random(1)
    return (
        market.load_auction(paper_market(rng, 100, p=(run % 9 + 1) / 10, **setting))
        for run in range(runs)
    )


def _repairs(auction: market.Auction) -> list[float]:
    outcomes = [market.clear(auction, name, **options) for name, options in FORMS]
    found = [
        [auction.bids @ each.bought - auction.offers.asks @ each.sold, each.revenue]
        for each in outcomes
    ]
    return [*found[0], found[0][1] < -1e-9, *found[1], *found[2]]


def _groupings(auction: market.Auction) -> list[float]:
    outcomes = [market.clear(auction, "heterogeneous", grouping=each) for each in GROUPINGS]
    return [each.sold.sum() for each in outcomes] + [each.charged.sum() for each in outcomes]


def main() -> None:
    runs, gaps = size(__doc__, 900), Gaps(900)
    print_markdown(
        [
            "sellers",
            "published: welfare",
            "revenue",
            "deficits",
            "repaired: welfare",
            "revenue",
            "weight: welfare",
            "revenue",
        ],
        (
            [
                name,
                *gaps.means(
                    [_repairs(each) for each in auctions(runs, demand=3, **setting)], expected
                ),
            ]
            for name, (setting, expected) in SETTINGS.items()
        ),
    )
    means = gaps.means(
        [_groupings(each) for each in auctions(runs, sellers=10, top_ask=2)], TRADED + CHARGES
    )
    print_markdown(
        ["", *GROUPINGS], [["channels traded", *means[:7]], ["total charges", *means[7:]]]
    )
    sys.exit(gaps.verdict())


if __name__ == "__main__":
    main()
