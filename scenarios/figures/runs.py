"""Figures of one run."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from geography.errors import InputError, suggest
from scenarios import cautions
from scenarios.figures.style import COLORS, axes, caption, legend, line, short
from scenarios.results import Results

_MOST_POINTS = 250  # a longer run is drawn as means over equal stretches
_MOST_LEARNERS = 12  # drawn one by one
_MOST_MARKS = 60  # of switches and events


@dataclass(frozen=True)
class Curve:
    """One line of a figure: a column, or one column over another."""

    label: str
    column: str
    over: str | None = None

    def values(self, table: pd.DataFrame) -> pd.Series:
        """Its height for each row of the table."""
        if self.over is None:
            return table[self.column]
        return table[self.column] / table[self.over].where(table[self.over] > 0)


@dataclass(frozen=True)
class Timeline:
    """A figure of the `rounds` table."""

    title: str
    curves: list[Curve]


TIMELINES = {
    "welfare": Timeline(
        "Welfare a round",
        [
            Curve("as run", "welfare"),
            Curve("truthful play", "truthful_welfare"),
            Curve("with no switch", "no_switch_welfare"),
        ],
    ),
    "served_share": Timeline(
        "Served share",
        [
            Curve("requests", "served", over="buyers"),
            Curve("channels wanted", "channels_leased", over="channels_wanted"),
        ],
    ),
    "price": Timeline(
        "Price a channel",
        [
            Curve("a buyer pays", "charges", over="channels_leased"),
            Curve("a seller gets", "payments", over="channels_sold"),
        ],
    ),
    "treasury": Timeline("Treasury", [Curve("treasury", "treasury")]),
    "efficiency": Timeline(
        "Welfare over each round's own optimum",
        [Curve("efficiency", "welfare_granted", over="optimum_bound")],
    ),
    "estimation_error": Timeline(
        "Error of the estimate", [Curve("bids", "bid_error"), Curve("asks", "ask_error")]
    ),
}

# The learning table's measures that are ratios of a population's sums, and not means of its rows.
_LEARNING_RATIOS = {
    "price_ratio": Curve("price over value", "price", over="value"),
    "profit": Curve("profit an order", "profit", over="orders"),
}


def timeline(results: Results, measure: str = "welfare", ax: Axes | None = None) -> Axes:
    """Draw a measure by round, with switches and events marked, and return the axes.

    `measure` is `welfare`, `served_share`, `price`, `treasury`, `efficiency` or
    `estimation_error`. Efficiency is to each round's own optimum, so it cannot rank variants
    where leases outlast a round. A long run is drawn as means over equal stretches.
    """
    if measure not in TIMELINES:
        raise InputError(f"there is no timeline {measure!r}; {suggest(measure, TIMELINES)}")
    rounds = results.rounds.select_dtypes("number")
    # An auction is not to blame for what a reclaim took from earlier leases.
    rounds = rounds.assign(welfare_granted=rounds["welfare"] + rounds["value_lost"])
    step = math.ceil(len(rounds) / _MOST_POINTS)
    stretches = rounds.groupby(np.arange(len(rounds)) // step)
    # A mean could hide a debt.
    pooling = "lowest" if measure == "treasury" else "mean"
    points = stretches.min() if pooling == "lowest" else stretches.mean()
    with axes(ax) as ax:
        _draw_curves(ax, points, TIMELINES[measure].curves)
        ax.axhline(0, color="#666666", linewidth=0.8)
        if measure == "served_share":
            ax.set_ylim(0, 1.02)
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        xlabel = f"round ({pooling} of every {step})" if step > 1 else "round"
        ax.set(title=TIMELINES[measure].title, xlabel=xlabel, ylabel="")
        _mark_events(ax, results)
        if measure == "efficiency":
            caption(ax, "It cannot rank variants where leases outlast a round.")
        elif measure in ("welfare", "served_share", "price") and cautions.switched(results):
            caption(ax, "Rounds before and after a switch are not comparable.")
    return ax


def _draw_curves(ax: Axes, points: pd.DataFrame, curves: list[Curve]) -> None:
    """A curve that is empty, or the same as the one before, is left out."""
    drawn: dict[str, Line2D] = {}
    previous = np.empty(0)
    for curve in curves:
        values = curve.values(points).to_numpy()
        known = np.count_nonzero(~np.isnan(values))
        if not known or np.array_equal(values, previous, equal_nan=True):
            continue
        marker = "o" if known < 3 else None
        drawn[curve.label] = line(ax, points["round"].to_numpy(), values, len(drawn), marker=marker)
        previous = values
    legend(ax, list(drawn.values()), list(drawn))


@dataclass(frozen=True, order=True)
class _Mark:
    """An upright line at a switch or an event."""

    round: float
    label: str
    dash: str


def _marks(results: Results) -> list[_Mark]:
    settings = results.info["scenario"]
    marks = []
    for change in results.switches.itertuples():
        label = change.kind if change.kind == "refresh" else change.after
        marks.append(_Mark(change.round, label, "--"))
    for event in settings["timeline"]:
        label = next((key for key in ("reclaim", "enter", "leave") if key in event), "change")
        marks.append(_Mark(event["at"] / results.info["period"], label, ":"))
    return sorted(mark for mark in marks if mark.round <= settings["rounds"])


def _mark_events(ax: Axes, results: Results) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    room_for_label = results.info["scenario"]["rounds"] / 20
    last_labeled = -math.inf
    for mark in _marks(results)[:_MOST_MARKS]:
        ax.axvline(mark.round, color="#555555", linestyle=mark.dash, linewidth=1)
        if mark.round - last_labeled > room_for_label:
            ax.annotate(
                short(mark.label, 24),
                (mark.round, 0.06),
                xycoords=ax.get_xaxis_transform(),
                xytext=(3, 0),
                textcoords="offset points",
                rotation=90,
                fontsize=8,
                color="#444444",
                zorder=1,
            )
            last_labeled = mark.round


def priors(results: Results, side: str = "buy", ax: Axes | None = None) -> Axes:
    """Draw the auctioneer's estimate beside the true distribution, and return the axes.

    The `side` `buy` sets bids against true values, and `sell` sets asks against true costs.
    """
    curves = results.priors[results.priors["side"] == side]
    if curves.empty:
        raise InputError(f"this run holds no estimate for the side {side!r}")
    with axes(ax) as ax:
        drawn: dict[str, Line2D] = {}
        populations = curves.groupby("population", dropna=False, sort=False)
        for place, (name, own) in enumerate(populations):
            pooled = not isinstance(name, str)
            for kind, (label, shares) in enumerate(_prior_curves(own, pooled).items()):
                color = COLORS[kind if pooled else place % len(COLORS)]
                handle = line(ax, shares.index.to_numpy(), shares.to_numpy(), kind, color=color)
                drawn[label if pooled else f"{name}: {label}"] = handle
        title = "Bids against true values" if side == "buy" else "Asks against true costs"
        ax.set(title=title, xlabel="price", ylabel="share at or below")
        legend(ax, list(drawn.values()), list(drawn))
    return ax


def _prior_curves(rows: pd.DataFrame, with_first: bool) -> dict[str, pd.Series]:
    """The shares by price of the truth, the last estimate and perhaps the first, by label."""
    rows = rows.set_index("price")
    first = rows["round"].min()
    last = rows["round"].max()
    curves = {
        "true": rows["true"][rows["round"] == last],
        f"estimate, round {last}": rows["estimated"][rows["round"] == last],
    }
    if with_first and first < last:
        curves[f"estimate, round {first}"] = rows["estimated"][rows["round"] == first]
    return curves


def learning(
    results: Results, population: str, measure: str = "favored", ax: Axes | None = None
) -> Axes:
    """Draw a column of `results.learning` over time, and return the axes.

    `population` is a name such as `sellers.holders`. Each strategy and band of values has a line
    for its mean, and a few learners are drawn faintly behind it.
    """
    side, _, name = population.partition(".")
    table = results._frame("learning", only=("population", [name]))
    table = table[table["side"] + "ers" == side]
    if table.empty or measure not in table.select_dtypes("number"):
        raise InputError(
            f"there is no measure {measure!r} of a population {population!r} that learns or shades"
        )
    ratio = _LEARNING_RATIOS.get(measure)
    with axes(ax) as ax:
        handles = []
        labels = []
        groups = table.groupby(["part", "strategy", "band"])
        for place, ((_, strategy, band), own) in enumerate(groups):
            if ratio:
                means = ratio.values(own.groupby("round").sum(numeric_only=True))
            else:
                means = own.groupby("round")[measure].mean()
                _draw_single_learners(ax, own, measure, COLORS[place % len(COLORS)])
            handles.append(line(ax, means.index.to_numpy(), means.to_numpy(), place, linewidth=2))
            label = strategy.rpartition(":")[2]  # without a plug-in's file
            labels.append(f"{label}, band {band + 1}" if table["band"].any() else label)
        ylabel = "favored action" if measure == "favored" else measure.replace("_", " ")
        ax.set(title=short(population), xlabel="round", ylabel=ratio.label if ratio else ylabel)
        legend(ax, handles, labels)
        _mark_events(ax, results)
    return ax


def _draw_single_learners(ax: Axes, rows: pd.DataFrame, measure: str, color: str) -> None:
    if measure != "share" and 1 < rows["agent"].nunique() <= _MOST_LEARNERS:
        for _, learner in rows.groupby("agent"):
            ax.plot(learner["round"], learner[measure], color=color, alpha=0.3, linewidth=0.8)
