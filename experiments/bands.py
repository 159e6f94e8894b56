"""The heterogeneous-band auction on random graphs: what its repairs cost, and its groupings."""

import random
import sys
from collections.abc import Iterator
from typing import NamedTuple

import market
from experiments.common import Gaps, print_markdown, size
from tests.oracles.mazoochi import GROUPINGS, paper_market

ORACLE_RUNS = 900


class Repairs(NamedTuple):
    """Welfare and revenue in money: as published, and under the repairs `cover` and `weight`."""

    welfare: float
    revenue: float
    deficits: float  # the share of the published auctions that run one
    cover_welfare: float
    cover_revenue: float
    weight_welfare: float
    weight_revenue: float


class Setting(NamedTuple):
    """A kind of market, and the oracle's means in it."""

    name: str
    shape: dict[str, int]  # arguments of `paper_market`
    expected: Repairs


SETTINGS = [
    Setting(
        "10, asks on [0, 2]",
        {"sellers": 10, "top_ask": 2},
        Repairs(8.5, 0.10, 0.45, 5.4, 0.35, 6.5, 0.67),
    ),
    Setting(
        "the same, no strict buyers",
        {"sellers": 10, "top_ask": 2, "strict": 0},
        Repairs(10.0, 0.16, 0.45, 11.8, 0.57, 8.4, 0.92),
    ),
    Setting(
        "20, asks on [0, 1]", {"sellers": 20}, Repairs(19.7, -0.55, 0.72, 12.3, 0.46, 16.4, 0.78)
    ),
]
# The oracle's means for each of the GROUPINGS.
CHANNELS_TRADED = [3.79, 4.31, 4.39, 4.13, 4.32, 4.20, 4.36]
TOTAL_CHARGES = [3.59, 5.04, 5.16, 4.73, 5.03, 4.85, 5.10]


def auctions(runs: int, **shape: int) -> Iterator[market.Auction]:
    """Markets of 100 buyers, in which a pair's chance of conflict cycles from 0.1 to 0.9."""
    rng = random.Random(1)
    for run in range(runs):
        conflict_chance = (run % 9 + 1) / 10
        yield market.load_auction(paper_market(rng, 100, p=conflict_chance, **shape))


def _welfare(outcome: market.Outcome) -> float:
    auction = outcome.auction
    return auction.bids @ outcome.bought - auction.offers.asks @ outcome.sold


def _repairs(auction: market.Auction) -> Repairs:
    published = market.clear(auction, "heterogeneous")
    cover = market.clear(auction, "heterogeneous-repaired", repair="cover")
    weight = market.clear(auction, "heterogeneous-repaired", repair="weight")
    return Repairs(
        welfare=_welfare(published),
        revenue=published.revenue,
        deficits=published.revenue < -1e-9,
        cover_welfare=_welfare(cover),
        cover_revenue=cover.revenue,
        weight_welfare=_welfare(weight),
        weight_revenue=weight.revenue,
    )


def _repair_rows(runs: int, gaps: Gaps) -> Iterator[list[object]]:
    for setting in SETTINGS:
        samples = [_repairs(auction) for auction in auctions(runs, demand=3, **setting.shape)]
        yield [setting.name, *gaps.means(samples, setting.expected)]


def _grouping_rows(runs: int, gaps: Gaps) -> Iterator[list[object]]:
    traded = []
    charges = []
    for auction in auctions(runs, sellers=10, top_ask=2):
        outcomes = [market.clear(auction, "heterogeneous", grouping=each) for each in GROUPINGS]
        traded.append([outcome.sold.sum() for outcome in outcomes])
        charges.append([outcome.charged.sum() for outcome in outcomes])
    yield ["channels traded", *gaps.means(traded, CHANNELS_TRADED)]
    yield ["total charges", *gaps.means(charges, TOTAL_CHARGES)]


def main() -> None:
    """Print both tables, and exit with 1 if they are too far from the oracle's."""
    runs = size(__doc__, ORACLE_RUNS)
    gaps = Gaps(ORACLE_RUNS)
    published = ["published: welfare", "revenue", "deficits"]
    repaired = ["repaired: welfare", "revenue", "weight: welfare", "revenue"]
    print_markdown(["sellers", *published, *repaired], _repair_rows(runs, gaps))
    print_markdown(["", *GROUPINGS], _grouping_rows(runs, gaps))
    sys.exit(gaps.verdict())


if __name__ == "__main__":
    main()
