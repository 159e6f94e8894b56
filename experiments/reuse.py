"""The experiments of Huang et al., against both their program IP(1) and the true optimum."""

import random
import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import market
from experiments.common import UNIT, Gaps, print_markdown, size
from geography.arrays import Floats
from market.clearing import Mechanism
from market.reading.distribution_schema import parse_distribution
from tests.oracles.huang import paper_market

BIDS = {
    "uniform": UNIT,
    "exponential": {"dist": "exponential", "rate": 2, "low": 0, "high": 1},
    "normal": {"dist": "normal", "mean": 0.5, "sd": 0.2, "low": 0, "high": 1},
}
RADII = {"30": (30, 30), "12 to 15": (12, 15)}
BUYERS = (20, 50, 100)
CHANNEL_DAYS = 18  # on offer: three channels for six days
MECHANISMS = {
    "IP(1)": Mechanism("optimum", {"rows": "paper"}),
    "space only": Mechanism("optimum", {"rows": "paper", "reuse": "space"}),
    "time only": Mechanism("optimum", {"rows": "paper", "reuse": "time"}),
    **{name: Mechanism(name) for name in ("optimum", "dca", "mdca", "emdca", "cate", "greedy")},
    **{
        name: Mechanism(name)
        for name in ("dca-repaired", "mdca-repaired", "emdca-repaired", "cate-repaired")
    },
}
PRICED = ("mdca", "cate", "greedy", "mdca-repaired", "cate-repaired")  # in revenue mode

ORACLE_RUNS = 30
# The oracle's mean welfare over the true optimum for each of BUYERS: uniform bids, a radius of 30.
EXPECTED = {
    "IP(1)": (0.81, 0.72, 0.66),
    "dca": (0.81, 0.72, 0.67),
    "mdca": (0.76, 0.67, 0.61),
    "emdca": (0.95, 0.91, 0.86),
    "cate": (0.51, 0.46, 0.42),
    "greedy": (0.93, 0.90, 0.88),
    "mdca-repaired": (0.92, 0.87, 0.86),
    "emdca-repaired": (0.95, 0.91, 0.90),
    "cate-repaired": (0.57, 0.51, 0.47),
}


class Expectation(NamedTuple):
    """What each request gets on average."""

    chance: Floats  # of a channel
    charge: Floats  # in money


def _expectation(auction: market.Auction, mechanism: Mechanism) -> Expectation:
    exact = mechanism.exactly("expected", auction)
    if exact is not None:
        return Expectation(*exact)
    outcome = mechanism.clear(auction, np.random.default_rng(0))
    return Expectation(outcome.bought, outcome.charged)


def _auction(bids: str, radius: str, buyers: int, run: int) -> market.Auction:
    """One run has the same sites and windows under every distribution of bids."""
    document = paper_market(random.Random(f"{buyers}/{run}"), buyers, RADII[radius])
    auction = market.load_auction(document | {"priors": {"bids": BIDS[bids]}})
    return auction.repriced(parse_distribution(BIDS[bids]).quantile(auction.bids))


def measure(auction: market.Auction) -> pd.DataFrame:
    """A row for each mechanism, with its welfare, revenue and use of the channels as ratios."""
    unpriced = replace(auction, focus=frozenset())
    days = auction.requests.end - auction.requests.start
    chances = {name: _expectation(unpriced, each).chance for name, each in MECHANISMS.items()}
    ip1 = auction.bids @ chances["IP(1)"] or np.nan
    optimum = auction.bids @ chances["optimum"] or np.nan
    rows = []
    for name, chance in chances.items():
        welfare = auction.bids @ chance
        revenue = np.nan
        if name in PRICED:
            revenue = _expectation(auction, Mechanism(name, {"revenue": True})).charge.sum()
        rows.append(
            {
                "mechanism": name,
                "buyers": len(auction.requests),
                "welfare / IP(1)": welfare / ip1,
                "welfare / optimum": welfare / optimum,
                "revenue / IP(1)": revenue / ip1,
                "revenue / optimum": revenue / optimum,
                "utilization": days @ chance / CHANNEL_DAYS,
            }
        )
    return pd.DataFrame(rows)


def run_setting(bids: str, radius: str, runs: int) -> pd.DataFrame:
    """Print the means of one setting, and return the rows of all its runs."""
    auctions = (_auction(bids, radius, buyers, run) for buyers in BUYERS for run in range(runs))
    table = pd.concat([measure(auction) for auction in auctions])
    means = table.groupby(["mechanism", "buyers"], sort=False).mean()
    texts = means.map(lambda mean: "-" if np.isnan(mean) else f"{mean:.2f}")
    cells = texts.groupby("mechanism", sort=False).agg(", ".join)
    setting = f"{bids} bids, interference radius {radius}, {runs} runs"
    print(f"\n{setting}; each cell is for {BUYERS} buyers")
    print_markdown(["", *cells.columns], cells.itertuples())
    return table


def _record_gaps(table: pd.DataFrame, gaps: Gaps) -> None:
    for (name, buyers), rows in table.groupby(["mechanism", "buyers"]):
        if name in EXPECTED:
            ratios = rows[["welfare / optimum"]].dropna()
            gaps.means(ratios, EXPECTED[name][BUYERS.index(buyers)])


def main() -> None:
    """Print a table for each setting, and exit with 1 if the first is too far from the oracle's."""
    runs = size(__doc__, ORACLE_RUNS)
    gaps = Gaps(ORACLE_RUNS)
    for radius in RADII:
        for bids in BIDS:
            if bids == "uniform" and radius == "30":
                _record_gaps(run_setting(bids, radius, runs), gaps)
            else:
                run_setting(bids, radius, max(runs // 5, 1))
    sys.exit(gaps.verdict())


if __name__ == "__main__":
    main()
