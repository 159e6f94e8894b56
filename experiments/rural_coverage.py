"""The study `rural-coverage` under other assumptions, and its figure, for docs/groups.md.

python -m experiments.rural_coverage                                    # the other assumptions
python -m experiments.rural_coverage rural/ docs/rural-coverage.png     # the figure of a sweep
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import scenarios
from scenarios.figures.style import COLORS

VARIANTS = {
    "today": "Today",
    "rural-credit": "25% rural credit",
    "shorter-leases": "Shorter leases",
    "reletting": "Reletting",
}
# Each party's group and metric. The treasury is in no group.
PARTIES = {
    "Rural buyers": ("rural", "buyer_surplus"),
    "City buyers": ("cities", "buyer_surplus"),
    "License holders": ("counties", "seller_surplus"),
    "Treasury": (None, "revenue"),
}
_UP_TO_FOUR_WEEKS = {"dist": "uniform", "low": 0.5, "high": 4}
ASSUMPTIONS = {
    "District-D": {"auctioneer.start": "district-d", "auctioneer.estimator": "oracle"},
    "District-U": {"auctioneer.start": "district-u-repaired"},
    "requests of up to four weeks": {
        "buyers.rural.duration": _UP_TO_FOUR_WEEKS,
        "buyers.cities.duration": _UP_TO_FOUR_WEEKS,
    },
}


def rows_of(sweep: scenarios.SweepResults, group: str | None, metric: str) -> pd.DataFrame:
    """A row for each variant, in the figure's order."""
    table = sweep.summary
    if group:
        table = sweep.groups[
            (sweep.groups["by"] == "population") & (sweep.groups["group"] == group)
        ]
    return table[table["metric"] == metric].set_index("variant").loc[list(VARIANTS)]


def draw_coverage(sweep: scenarios.SweepResults, ax: Axes) -> None:
    """The share of rural requests that each variant serves."""
    shares = 100 * rows_of(sweep, "rural", "served_share")["mean"]
    bars = ax.barh(list(VARIANTS.values()), shares, 0.5, color=COLORS[0])
    ax.bar_label(bars, fmt="%.1f%%", padding=4)
    ax.set_xlim(0, 80)
    ax.set_xlabel("Rural requests served (%)")


def draw_gains(sweep: scenarios.SweepResults, ax: Axes) -> None:
    """What each party gains against today."""
    height = 0.2
    for position, (party, (group, metric)) in enumerate(PARTIES.items()):
        thousands = rows_of(sweep, group, metric)["difference"].iloc[1:] / 1000
        centers = np.arange(1, len(VARIANTS)) + (position - 1.5) * height
        bars = ax.barh(centers, thousands, height, color=COLORS[position], label=party)
        ax.bar_label(bars, fmt="%+.0f", padding=3, fontsize=8)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.margins(x=0.1)
    ax.legend(frameon=False, loc="upper right")
    ax.set_xlabel("Gain against today (thousands of dollars a year)")


def draw(folder: str, picture: str) -> None:
    """Draw both panels, and save them."""
    sweep = scenarios.open_sweep(folder)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
    draw_coverage(sweep, left)
    draw_gains(sweep, right)
    left.invert_yaxis()
    for ax in (left, right):
        ax.spines[["top", "right"]].set_visible(False)
    right.spines["left"].set_visible(False)
    right.tick_params(left=False)
    figure.savefig(picture, dpi=120)


def try_assumptions() -> None:
    """Print the rural served share, and who pays for it, under each of the other assumptions."""
    columns = ["mean", "difference", "difference_low", "difference_high"]
    for name, keys in ASSUMPTIONS.items():
        study = scenarios.load_study("rural-coverage", {"replications": 10, "set": keys})
        sweep = scenarios.sweep(study, workers=1)
        for group, metric in (("rural", "served_share"), *PARTIES.values()):
            print(f"\n{name}: {metric} of {group or 'the treasury'}")
            print(rows_of(sweep, group, metric)[columns].round(4).to_string())


if __name__ == "__main__":
    if sys.argv[1:]:
        draw(*sys.argv[1:])
    else:
        try_assumptions()
