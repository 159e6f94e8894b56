"""The prior-free auction under truthful bids, and how often lying pays in it."""

import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

import market
from experiments.common import Gaps, print_markdown, size
from market.mechanisms.colorers import Colorer, Solver
from market.mechanisms.prior_free import PriorFree, benchmark_r2
from market.mechanisms.prior_free.published import Survivors, phase_one, phase_two
from market.mechanisms.prior_free.splits import Draw, Splitter

ORACLE_RUNS = 100
SPLITS = 10  # drawn for each market


class Earnings(NamedTuple):
    """Money in one market, as a mean over the splits."""

    r2: float
    published_charges: float
    published_welfare: float
    repaired_charges: float
    repaired_welfare: float


# The oracle's means, by the number of buyers.
EXPECTED = {
    10: Earnings(3.11, 2.31, 2.97, 1.40, 2.70),
    30: Earnings(7.49, 6.47, 8.04, 3.83, 6.86),
    60: Earnings(11.67, 10.62, 12.86, 6.86, 11.06),
}


@dataclass(frozen=True)
class Phases(PriorFree):
    """The published auction with only one of its phases, or with other readings of the second."""

    solver: Solver = "exact"
    phases: Literal["both", "one", "two"] = "both"
    extraction: Literal["smallest", "largest"] = "smallest"
    iterate: bool = True

    def draws(self, auction: market.Auction, splitter: Splitter) -> Iterator[Draw]:
        """Without the first phase all buyers survive, and without the second all survivors win."""
        color = Colorer.of(auction, self.solver)
        count = len(auction.requests)
        if self.phases == "two":
            slots = color(np.ones(count, dtype=bool))
            survivors = Survivors(slots, floors=dict.fromkeys(range(count), 0.0))
        else:
            survivors = phase_one(auction, color)
        if self.phases == "one":
            yield Draw(1.0, survivors.slots, survivors.floors)
            return
        bids = auction.bids.tolist()
        buyers = sorted(survivors.floors)
        largest = self.extraction == "largest"
        for extraction in phase_two(bids, buyers, splitter, largest, self.iterate):
            yield survivors.after(extraction)


class Part(NamedTuple):
    """A part of the published auction, by itself."""

    name: str
    mechanism: Phases
    oracle_share: float  # of small markets in which the oracle's search found a lie


PARTS = [
    Part("the whole mechanism", Phases(), 0.70),
    Part("Algorithm 1 taking the smallest set", Phases(phases="two", iterate=False), 0.48),
    Part("iterating on the half that failed", Phases(phases="two", extraction="largest"), 0.43),
    Part("Algorithm 4's prices", Phases(phases="one"), 0.64),
    Part(
        "charging max(p, q), with a truthful phase 2",
        Phases(extraction="largest", iterate=False),
        0.74,
    ),
]


def on_the_square(buyers: int, run: int) -> Earnings:
    """One market of three channels, with buyers at random on the unit square."""
    rng = np.random.default_rng([buyers, run])
    orders = [
        {"id": f"b{number}", "bid": rng.random(), "at": rng.random(2).tolist()}
        for number in range(buyers)
    ]
    sellers = [{"id": "s", "ask": 0, "channels": 3}]
    document = {"interference_distance": 0.3, "buyers": orders, "sellers": sellers}
    auction = market.load_auction(document)
    figures = [benchmark_r2(auction, "min-degree")]
    seeds = range(SPLITS * run, SPLITS * (run + 1))
    for name in ("prior-free", "prior-free-repaired"):
        outcomes = [market.clear(auction, name, seed=seed, solver="min-degree") for seed in seeds]
        figures.append(np.mean([outcome.charged.sum() for outcome in outcomes]))
        figures.append(np.mean([auction.bids @ outcome.bought for outcome in outcomes]))
    return Earnings(*figures)


def lying_pays(mechanism: Phases, run: int) -> bool:
    """Whether the audit finds a profitable lie in one small random market."""
    rng = np.random.default_rng(run)
    buyers = [{"id": f"b{number}", "bid": rng.random()} for number in range(rng.integers(2, 7))]
    # The second phase takes it for granted that all its buyers can be served together.
    density = 0 if mechanism.phases == "two" else rng.random()
    pairs = itertools.combinations([buyer["id"] for buyer in buyers], 2)
    conflicts = [list(pair) for pair in pairs if rng.random() < density]
    sellers = [{"id": "s", "ask": 0, "channels": int(rng.integers(1, 3))}]
    auction = market.load_auction({"buyers": buyers, "sellers": sellers, "conflicts": conflicts})
    return bool(market.audit(auction, mechanism).deviations)


def _earnings_rows(runs: int, gaps: Gaps) -> Iterator[list[object]]:
    for buyers, expected in EXPECTED.items():
        samples = [on_the_square(buyers, run) for run in range(runs)]
        yield [buyers, *gaps.means(samples, expected)]


def _lie_rows(runs: int) -> Iterator[list[object]]:
    for part in PARTS:
        share = np.mean([lying_pays(part.mechanism, run) for run in range(runs)])
        yield [part.name, share, part.oracle_share]


def main() -> None:
    """Print both tables, and exit with 1 if the first is too far from the oracle's."""
    runs = size(__doc__, ORACLE_RUNS)
    gaps = Gaps(ORACLE_RUNS)
    header = ["buyers", "R2", "published: charges", "welfare", "repaired: charges", "welfare"]
    print_markdown(header, _earnings_rows(runs, gaps))
    print_markdown(["part", "markets with a lie", "the oracle's"], _lie_rows(runs))
    sys.exit(gaps.verdict())


if __name__ == "__main__":
    main()
