"""Figures of one run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from geography.errors import InputError, suggest
from scenarios import cautions
from scenarios.amounts import SHARES, Units
from scenarios.figures.style import COLORS, axes, caption, legend, line, numbered, short, title
from scenarios.figures.time_axis import TimeAxis
from scenarios.metric_catalog import Unit, population_name
from scenarios.results import Results
from scenarios.setting_words import capitalized

_MOST_POINTS = 250  # a longer run is drawn as means over equal stretches
_SMOOTH_POINTS = 24  # of a noisy curve, which needs at least twice as many rounds
_MOST_LEARNERS = 12  # drawn one by one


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
class Plot:
    """A figure of a table's columns over time: its `name`, its `unit` and what it shows."""

    name: str
    unit: Unit
    definition: str
    curves: tuple[Curve, ...] = ()

    def label(self, units: Units) -> str:
        """Its name with its unit. The ticks of a share say that themselves."""
        unit = "" if self.unit in SHARES else units.name(self.unit)
        return f"{self.name} ({unit})" if unit else self.name


TIMELINES = {
    "welfare": Plot(
        "Welfare a round",
        "money",
        "What each round's leases are worth to their buyers, less the cost of the lots sold.",
        (
            Curve("as run", "welfare"),
            Curve("truthful play", "truthful_welfare"),
            Curve("with no switch", "no_switch_welfare"),
        ),
    ),
    "served_share": Plot(
        "Served share",
        "share",
        "The share of each round's requests that won. One that waits counts in every round.",
        (
            Curve("requests", "served", over="buyers"),
            Curve("channels wanted", "channels_leased", over="channels_wanted"),
        ),
    ),
    "price": Plot(
        "Price of a channel",
        "money",
        "Several buyers can share a channel, so its seller may get more than any one of them pays.",
        (
            Curve("a buyer pays", "charges", over="channels_leased"),
            Curve("a seller gets", "payments", over="channels_sold"),
        ),
    ),
    "treasury": Plot(
        "Treasury",
        "money",
        "What the auctioneer has kept so far. Below zero it is in debt.",
        (Curve("treasury", "treasury"),),
    ),
    "efficiency": Plot(
        "Welfare over each round's own optimum",
        "share",
        "The optimum is the most that a round could give, after what earlier rounds leased.",
        (Curve("efficiency", "welfare_granted", over="optimum_bound"),),
    ),
    "estimation_error": Plot(
        "Error of the estimate",
        "share",
        "The largest gap between the estimated and the true share of orders at or below a price.",
        (Curve("bids", "bid_error"), Curve("asks", "ask_error")),
    ),
}

# Measures of the learning table. One with a curve is a ratio of a population's sums.
LEARNING = {
    "favored": Plot(
        "Favored action",
        "number",
        "The factor or markup that a learner takes when it is not exploring.",
    ),
    "price_ratio": Plot(
        "Price over value",
        "number",
        "Bids or asks, over the true values or costs. It is 1 for the truth.",
        (Curve("price over value", "price", over="value"),),
    ),
    "profit": Plot(
        "Profit an order",
        "money",
        "What an order earned its owner, on average.",
        (Curve("profit an order", "profit", over="orders"),),
    ),
    "regret": Plot(
        "Regret an order",
        "money",
        "What the best of a learner's own actions would have earned more, so far.",
    ),
    "deviation_gain": Plot(
        "Gain from other prices",
        "money",
        "What another way of pricing would have earned more on an order. It is 0 at equilibrium.",
    ),
    "share": Plot("Share of members", "share", "How many of the members play each strategy."),
}


def timeline(results: Results, measure: str = "welfare", ax: Axes | None = None) -> Axes:
    """Draw a measure over time, with switches and events marked, and return the axes.

    `measure` is `welfare`, `served_share`, `price`, `treasury`, `efficiency` or
    `estimation_error`. Efficiency is to each round's own optimum, so it cannot rank variants
    where leases outlast a round. A long or noisy run is drawn as means over stretches of rounds.
    """
    if measure not in TIMELINES:
        raise InputError(f"there is no timeline {measure!r}; {suggest(measure, TIMELINES)}")
    plot = TIMELINES[measure]
    time = TimeAxis(results)
    # An auction is not to blame for what a reclaim took from earlier leases.
    rounds = results.rounds.assign(
        welfare_granted=results.rounds["welfare"] + results.rounds["value_lost"]
    )
    curves = _distinct(plot.curves, rounds)
    with axes(ax) as ax:
        if measure == "treasury":
            drawn, captions = _draw_lowest(ax, time, rounds, curves)
        else:
            drawn, captions = _draw_means(ax, time, rounds, curves)
        ax.axhline(0, color="#666666", linewidth=0.8)
        if measure == "served_share":
            ax.set_ylim(0, 1.02)
        numbered(ax.yaxis, plot.unit)
        named = (drawn if len(plot.curves) > 1 and list(drawn) != ["as run"] else {}) | time.draw(
            ax
        )
        legend(ax, list(named.values()), list(named))
        title(ax, plot.label(Units.of(results.info["scenario"])))
        if measure == "efficiency":
            captions.append("It cannot rank variants where leases outlast a round.")
        elif measure in ("welfare", "served_share", "price") and cautions.switched(results):
            captions.append("Rounds before and after a switch are not comparable.")
        caption(ax, *captions)
    return ax


def _distinct(curves: tuple[Curve, ...], rounds: pd.DataFrame) -> list[Curve]:
    """A curve that is empty, or the same as the one before, is left out."""
    kept = []
    previous = np.empty(0)
    for curve in curves:
        values = curve.values(rounds).to_numpy(dtype=float)
        if not np.isnan(values).all() and not np.array_equal(values, previous, equal_nan=True):
            kept.append(curve)
            previous = values
    return kept


def _columns(rounds: pd.DataFrame, curves: list[Curve]) -> pd.DataFrame:
    names = {name for curve in curves for name in (curve.column, curve.over) if name}
    return rounds[["round", *sorted(names)]]


Drawn = tuple[dict[str, Line2D], list[str]]  # the lines by label, and what a caption must say


def _draw_lowest(ax: Axes, time: TimeAxis, rounds: pd.DataFrame, curves: list[Curve]) -> Drawn:
    """A mean could hide a debt."""
    length = time.stretch_length(_MOST_POINTS)
    points = _columns(rounds, curves).groupby(time.stretches(length)).min()
    captions = [f"Each point is the lowest of {length:,} rounds."] if length > 1 else []
    return _draw_curves(ax, time, points, curves), captions


def _draw_means(ax: Axes, time: TimeAxis, rounds: pd.DataFrame, curves: list[Curve]) -> Drawn:
    """Noisy curves are drawn faintly, behind their means over longer stretches."""
    table = _columns(rounds, curves)
    length = time.stretch_length(_MOST_POINTS)
    points = table.groupby(time.stretches(length)).mean()
    fine = f"means of {length:,} rounds" if length > 1 else "single rounds"
    if not any(_is_noisy(curve.values(points)) for curve in curves):
        captions = [f"The points are {fine}."] if length > 1 else []
        return _draw_curves(ax, time, points, curves), captions
    _draw_curves(ax, time, points, curves, linewidth=0.6, alpha=0.3, linestyle="-")
    length = time.stretch_length(_SMOOTH_POINTS)
    smooth = table.groupby(time.stretches(length)).mean()
    drawn = _draw_curves(ax, time, smooth, curves, linewidth=1.8)
    return drawn, [f"Bold: means of {length:,} rounds. Faint: {fine}."]


def _is_noisy(values: pd.Series) -> bool:
    """Whether a long series moves more from one point to the next than it drifts."""
    known = values.dropna()
    return len(known) >= 2 * _SMOOTH_POINTS and known.diff().std() > 0.5 * known.std() > 0


def _draw_curves(
    ax: Axes, time: TimeAxis, points: pd.DataFrame, curves: list[Curve], **look: object
) -> dict[str, Line2D]:
    drawn = {}
    for place, curve in enumerate(curves):
        values = curve.values(points)
        marker = "o" if values.count() < 3 else None
        drawn[curve.label] = line(
            ax, time.at(points["round"]), values, place, marker=marker, **look
        )
    return drawn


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
                drawn[label if pooled else f"{short(name, 20)}: {label}"] = handle
        money = short(Units.of(results.info["scenario"]).name("money"))
        ax.set(xlabel=f"price ({money})", ylabel="share at or below")
        numbered(ax.xaxis, most=4)
        numbered(ax.yaxis, "share")
        legend(ax, list(drawn.values()), list(drawn))
        title(ax, "Bids against true values" if side == "buy" else "Asks against true costs")
    return ax


def _prior_curves(rows: pd.DataFrame, with_first: bool) -> dict[str, pd.Series]:
    """The shares by price of the truth, the last estimate and perhaps the first, by label."""
    rows = rows.set_index("price")
    first = rows["round"].min()
    last = rows["round"].max()
    curves = {
        "true": rows["true"][rows["round"] == last],
        f"estimate, round {last:,}": rows["estimated"][rows["round"] == last],
    }
    if with_first and first < last:
        curves[f"estimate, round {first:,}"] = rows["estimated"][rows["round"] == first]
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
    plot = LEARNING.get(measure) or Plot(capitalized(measure.replace("_", " ")), "number", "")
    time = TimeAxis(results)
    with axes(ax) as ax:
        drawn = []
        labels = []
        captions: dict[str, None] = {}
        groups = table.groupby(["part", "strategy", "band"])
        for place, ((_, strategy, band), own) in enumerate(groups):
            color = COLORS[place % len(COLORS)]
            means = _readings(own, measure, plot, 1)
            if not plot.curves and _draw_single_learners(ax, time, own, measure, color):
                captions["Bold: the mean. Faint: single learners."] = None
            elif measure != "favored" and _is_noisy(means):
                line(
                    ax, time.at(means.index), means, place, linewidth=0.6, alpha=0.3, linestyle="-"
                )
                pooled = max(len(means) // _SMOOTH_POINTS, 4)
                means = _readings(own, measure, plot, pooled)
                captions[f"Bold: means of {pooled:,} readings. Faint: single readings."] = None
            drawn.append(line(ax, time.at(means.index), means, place, linewidth=2))
            label = strategy.rpartition(":")[2]  # without a plug-in's file
            labels.append(f"{label}, band {band + 1}" if table["band"].any() else label)
        numbered(ax.yaxis, plot.unit)
        marks = time.draw(ax)
        legend(ax, [*drawn, *marks.values()], [*labels, *marks])
        label = plot.label(Units.of(results.info["scenario"]))
        title(ax, f"{label}: {population_name(population)}")
        caption(ax, *captions)
    return ax


def _readings(rows: pd.DataFrame, measure: str, plot: Plot, pooled: int) -> pd.Series:
    """The learners' measure over so many readings at a time, by their mean round."""
    reading, rounds = pd.factorize(rows["round"], sort=True)
    stretches = rows.groupby(np.minimum(reading // pooled, max(len(rounds) // pooled - 1, 0)))
    if plot.curves:
        values = plot.curves[0].values(stretches.sum(numeric_only=True))
    else:
        values = stretches[measure].mean()
    return values.set_axis(stretches["round"].mean())


def _draw_single_learners(
    ax: Axes, time: TimeAxis, rows: pd.DataFrame, measure: str, color: str
) -> bool:
    """Draw each if they are few, and tell whether they were."""
    if measure == "share" or not 1 < rows["agent"].nunique() <= _MOST_LEARNERS:
        return False
    for _, learner in rows.groupby("agent"):
        ax.plot(time.at(learner["round"]), learner[measure], color=color, alpha=0.3, linewidth=0.8)
    return True
