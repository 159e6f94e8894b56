"""The experiments of Huang et al., against both IP(1) and the true optimum, beside the plain oracle's figures."""

import random
import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import market
from experiments.common import UNIT, Gaps, print_markdown, size
from market.reading.distribution_schema import parse_distribution
from tests.oracles.huang import paper_market

BIDS = {
    "uniform": UNIT,
    "exponential": {"dist": "exponential", "rate": 2, "low": 0, "high": 1},
    "normal": {"dist": "normal", "mean": 0.5, "sd": 0.2, "low": 0, "high": 1},
}
RADII = {"30": (30, 30), "12 to 15": (12, 15)}
BUYERS = (20, 50, 100)
FORMS: dict[str, tuple[str, dict[str, Any]]] = {
    "IP(1)": ("optimum", {"rows": "paper"}),
    "space only": ("optimum", {"rows": "paper", "reuse": "space"}),
    "time only": ("optimum", {"rows": "paper", "reuse": "time"}),
    **{name: (name, {}) for name in ("optimum", "dca", "mdca", "emdca", "cate", "greedy")},
    **{f"{name}-repaired": (f"{name}-repaired", {}) for name in ("dca", "mdca", "emdca", "cate")},
}
PRICED = ("mdca", "cate", "greedy", "mdca-repaired", "cate-repaired")  # in revenue mode
# The oracle's mean welfare over the true optimum: uniform bids, a radius of 30, 30 runs.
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


def _results(auction: market.Auction, name: str, options: dict[str, Any]) -> Any:
    """Each request's chance of a channel, and its expected charge."""
    mechanism = market.clearing.Mechanism(name, options)
    expected = mechanism.exactly("expected", auction)
    return (
        mechanism.clear(auction, np.random.default_rng(0)).results("buy")
        if expected is None
        else expected
    )


def measure(bids: str, radius: str, buyers: int, run: int) -> list[dict[str, Any]]:
    document = paper_market(random.Random(f"{buyers}/{run}"), buyers, RADII[radius])
    values = parse_distribution(BIDS[bids]).quantile(
        np.array([buyer["bid"] for buyer in document["buyers"]])
    )
    auction = market.load_auction(document | {"priors": {"bids": BIDS[bids]}}).repriced(values)
    unpriced, days = (
        replace(auction, focus=frozenset()),
        auction.requests.end - auction.requests.start,
    )
    served = {form: _results(unpriced, *FORMS[form])[0] for form in FORMS}
    ip1, best = (values @ served[form] or np.nan for form in ("IP(1)", "optimum"))
    revenue = {form: _results(auction, form, {"revenue": True})[1].sum() for form in PRICED}
    return [
        {"bids": bids, "radius": radius, "form": form, "buyers": buyers}
        | {"welfare / IP(1)": values @ held / ip1, "welfare / optimum": values @ held / best}
        | {
            "revenue / IP(1)": revenue.get(form, np.nan) / ip1,
            "revenue / optimum": revenue.get(form, np.nan) / best,
        }
        | {"utilization": days @ held / 18}
        for form, held in served.items()
    ]


def main() -> None:
    runs, gaps = size(__doc__, 30), Gaps(30)
    for bids, radius in ((bids, radius) for radius in RADII for bids in BIDS):
        main_setting = (bids, radius) == ("uniform", "30")
        count = runs if main_setting else max(runs // 5, 1)
        table = pd.DataFrame(
            [row for n in BUYERS for run in range(count) for row in measure(bids, radius, n, run)]
        )
        cells = table.drop(columns=["bids", "radius"]).groupby(["form", "buyers"], sort=False)
        means = (
            cells.mean()
            .map(lambda mean: "-" if np.isnan(mean) else f"{mean:.2f}")
            .groupby("form", sort=False)
        )
        print(
            f"\n{bids} bids, interference radius {radius}, {count} runs; each cell is for {BUYERS} buyers"
        )
        print_markdown(["", *table.columns[4:]], means.agg(", ".join).itertuples())
        for (form, buyers), own in cells["welfare / optimum"] if main_setting else ():
            if form in EXPECTED:
                gaps.means(own.dropna().to_numpy()[:, None], EXPECTED[form][BUYERS.index(buyers)])
    sys.exit(gaps.verdict())


if __name__ == "__main__":
    main()
