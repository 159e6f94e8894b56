"""The District experiments of Wang, Liang and Li, beside the plain oracle's figures."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import scenarios
from experiments.common import UNIT, print_largest_gap, print_markdown, size

# The numbers of buyers and of sellers.
SIZES = [(20, 20), (50, 50), (100, 100), (50, 10), (100, 20), (20, 50), (100, 50), (50, 100)]
# Each row's label, and its mechanism as a scenario names it.
MECHANISMS = {
    "district-u": "district-u",
    "district-u, least-neighbors": {"name": "district-u", "coloring": "least-neighbors"},
    "district-u, fixed": {"name": "district-u", "coloring": "fixed"},
    **{name: name for name in ("district-u-repaired", "district-d", "district-d-profit", "trust")},
}
MEASURES = ("served_share", "revenue", "welfare")
EXPECTED = pd.read_csv(
    Path(__file__).with_name("district-expected.csv"), index_col=["buyers", "sellers", "mechanism"]
)
LIMIT = 3.5  # standard errors; all 60 comparisons stay within it 97% of the time


def auctions(buyers: int, sellers: int, mechanism: str, runs: int) -> pd.DataFrame:
    """The rounds of a run in which each round is an independent auction in the paper's setting."""
    disc = {"shape": "disc", "radius": {"dist": "uniform", "low": 0.2, "high": 0.5}}
    scenario = {
        "seed": 1,
        "rounds": runs,
        "geography": {"interference_distance": 0.1},
        "buyers": {"all": {"per_round": buyers, "value": UNIT}},
        "sellers": {"all": {"per_round": sellers, "cost": UNIT, "license": disc}},
        "auctioneer": {"start": MECHANISMS[mechanism], "estimator": "oracle"},
    }
    rounds = scenarios.run(scenarios.load(scenario)).rounds
    return rounds.assign(served_share=rounds["served"] / buyers)


def gaps(rounds: pd.DataFrame, key: tuple[int, int, str]) -> list[float]:
    """How far each measure is from the oracle's mean, in standard errors of the difference.

    `key` is the buyers, sellers and mechanism. The list is empty if the oracle did not run those.
    """
    if key not in EXPECTED.index:
        return []
    expected = EXPECTED.loc[key]
    found = []
    for measure in MEASURES:
        difference = abs(rounds[measure].mean() - expected[measure])
        error = np.hypot(rounds[measure].sem(), expected[f"{measure}_se"])
        found.append(difference / (error or 1))
    return found


def main() -> None:
    """Print the table, and exit with 1 if it is too far from the oracle's."""
    runs = size(__doc__, 1000)
    all_gaps = []

    def rows() -> Iterator[list[object]]:
        for buyers, sellers in SIZES:
            for mechanism in MECHANISMS:
                rounds = auctions(buyers, sellers, mechanism, runs)
                own_gaps = gaps(rounds, (buyers, sellers, mechanism))
                all_gaps.extend(own_gaps)
                served = [rounds["served_share"].mean(), rounds["served_share"].std()]
                money = [rounds["revenue"].mean(), rounds["welfare"].mean()]
                largest_gap = f"{max(own_gaps):.1f}" if own_gaps else ""
                yield [buyers, sellers, mechanism, *served, *money, largest_gap]

    figures = ["served share", "its spread", "revenue", "welfare", "gap (s.e.)"]
    print_markdown(["buyers", "sellers", "mechanism", *figures], rows())
    print_largest_gap(all_gaps)
    sys.exit(int(max(all_gaps) > LIMIT))


if __name__ == "__main__":
    main()
