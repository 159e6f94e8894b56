"""The experiments of Wang, Liang and Li, beside what the plain oracle gives (district-expected.csv)."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import scenarios
from experiments.common import UNIT, print_markdown, size

SIZES = [(20, 20), (50, 50), (100, 100), (50, 10), (100, 20), (20, 50), (100, 50), (50, 100)]
FORMS: dict[str, Any] = {
    "district-u": "district-u",
    "district-u, least-neighbors": {"name": "district-u", "coloring": "least-neighbors"},
    "district-u, fixed": {"name": "district-u", "coloring": "fixed"},
    **{name: name for name in ("district-u-repaired", "district-d", "district-d-profit", "trust")},
}
MEASURES = ("served_share", "revenue", "welfare")
EXPECTED = pd.read_csv(Path(__file__).with_name("district-expected.csv")).set_index(
    ["buyers", "sellers", "mechanism"]
)
LIMIT = 3.5  # standard errors; all 60 comparisons stay within it 97% of the time


def auctions(buyers: int, sellers: int, form: str, runs: int) -> pd.DataFrame:
    """Each round is an independent auction in the paper's setting."""
    radius = {"dist": "uniform", "low": 0.2, "high": 0.5}
    scenario = {
        "seed": 1,
        "rounds": runs,
        "geography": {"interference_distance": 0.1},
        "buyers": {"all": {"per_round": buyers, "value": UNIT}},
        "sellers": {
            "all": {
                "per_round": sellers,
                "cost": UNIT,
                "license": {"shape": "disc", "radius": radius},
            }
        },
        "auctioneer": {"start": FORMS[form], "estimator": "oracle"},
    }
    return scenarios.run(scenarios.load(scenario)).rounds.assign(
        served_share=lambda rounds: rounds["served"] / buyers
    )


def gaps(rounds: pd.DataFrame, key: tuple[int, int, str]) -> list[float]:
    """From the oracle's means, in standard errors of the difference."""
    if key not in EXPECTED.index:
        return []
    row = EXPECTED.loc[key]
    return [
        abs(rounds[m].mean() - row[m]) / (np.hypot(rounds[m].sem(), row[f"{m}_se"]) or 1)
        for m in MEASURES
    ]


def main() -> None:
    runs, found = size(__doc__, 1000), []

    def row(buyers: int, sellers: int, form: str) -> list[Any]:
        rounds = auctions(buyers, sellers, form, runs)
        found.extend(own := gaps(rounds, (buyers, sellers, form)))
        means = (
            rounds["served_share"].mean(),
            rounds["served_share"].std(),
            rounds["revenue"].mean(),
        )
        return [
            buyers,
            sellers,
            form,
            *means,
            rounds["welfare"].mean(),
            f"{max(own):.1f}" if own else "",
        ]

    header = [
        "buyers",
        "sellers",
        "mechanism",
        "served share",
        "its spread",
        "revenue",
        "welfare",
        "gap (s.e.)",
    ]
    print_markdown(header, (row(*market, form) for market in SIZES for form in FORMS))
    print(
        f"\nThe largest of {len(found)} gaps from the oracle is {max(found):.1f} standard errors."
    )
    sys.exit(int(max(found) > LIMIT))


if __name__ == "__main__":
    main()
