"""Charts of one run. The functions of `scenarios.figures` say what each takes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geography.errors import InputError, suggest
from scenarios import cautions
from scenarios.amounts import SHARES, Units
from scenarios.charts.chart import COLORS, Chart, Line, Scale, short
from scenarios.charts.time_axis import TimeAxis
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


def timeline(results: Results, measure: str) -> Chart:
    """One of `TIMELINES` over time."""
    if measure not in TIMELINES:
        raise InputError(f"there is no timeline {measure!r}; {suggest(measure, TIMELINES)}")
    plot = TIMELINES[measure]
    time = TimeAxis(results)
    rounds = results.rounds
    if measure == "efficiency":
        # An auction is not to blame for what a reclaim took from earlier leases.
        rounds = rounds.assign(welfare_granted=rounds["welfare"] + rounds["value_lost"])
    curves = _distinct(plot.curves, rounds)
    pooling = _lowest if measure == "treasury" else _means
    lines, captions = pooling(time, _columns(rounds, curves), curves)
    if [curve.label for curve in curves] in (["as run"], ["treasury"], ["efficiency"]):
        lines = [replace(line, label=None) for line in lines]  # the title says as much
    if measure == "efficiency":
        captions.append("It cannot rank variants where leases outlast a round.")
    elif measure in ("welfare", "served_share", "price") and cautions.switched(results):
        captions.append("Rounds before and after a switch are not comparable.")
    limits = (0, 1.02) if measure == "served_share" else None
    up = Scale(unit=plot.unit, limits=limits, from_zero=True)
    title = plot.label(Units.of(results.info["scenario"]))
    return Chart(title, time.scale, up, lines, time.marks(), captions)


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


Pooled = tuple[list[Line], list[str]]  # the lines, and what a caption must say of them


def _lowest(time: TimeAxis, table: pd.DataFrame, curves: list[Curve]) -> Pooled:
    """A mean could hide a debt."""
    length = time.stretch_length(_MOST_POINTS)
    points = table.groupby(time.stretches(length)).min()
    captions = [f"Each point is the lowest of {length:,} rounds."] if length > 1 else []
    return _lines(time, points, curves), captions


def _means(time: TimeAxis, table: pd.DataFrame, curves: list[Curve]) -> Pooled:
    """Noisy curves are faint, behind their means over longer stretches."""
    length = time.stretch_length(_MOST_POINTS)
    points = table.groupby(time.stretches(length)).mean()
    lines = _lines(time, points, curves)
    fine = f"means of {length:,} rounds" if length > 1 else "single rounds"
    if not any(map(_is_noisy, lines)):
        return lines, [f"The points are {fine}."] if length > 1 else []
    length = time.stretch_length(_SMOOTH_POINTS)
    smooth = _lines(time, table.groupby(time.stretches(length)).mean(), curves)
    caption = f"Bold: means of {length:,} rounds. Faint: {fine}."
    return [*(line.faint() for line in lines), *smooth], [caption]


def _is_noisy(line: Line) -> bool:
    """Whether a long line moves more from one point to the next than it drifts."""
    heights = line.y
    return len(heights) >= 2 * _SMOOTH_POINTS and np.diff(heights).std() > 0.5 * heights.std() > 0


def _lines(time: TimeAxis, points: pd.DataFrame, curves: list[Curve]) -> list[Line]:
    x = time.at(points["round"])
    return [
        Line.through(x, curve.values(points), place, curve.label)
        for place, curve in enumerate(curves)
    ]


def priors(results: Results, side: str) -> Chart:
    """The auctioneer's estimate beside the true distribution."""
    curves = results.priors[results.priors["side"] == side]
    if curves.empty:
        raise InputError(f"this run holds no estimate for the side {side!r}")
    lines = []
    for place, (name, own) in enumerate(curves.groupby("population", dropna=False, sort=False)):
        pooled = not isinstance(name, str)
        for kind, (label, shares) in enumerate(_prior_curves(own, pooled).items()):
            line = Line.through(shares.index, shares, kind, label)
            if not pooled:
                color = COLORS[place % len(COLORS)]
                line = replace(line, color=color, label=f"{short(name, 20)}: {label}")
            lines.append(line)
    money = short(Units.of(results.info["scenario"]).name("money"))
    title = "Bids against true values" if side == "buy" else "Asks against true costs"
    return Chart(title, Scale(f"price ({money})"), Scale("share at or below", "share"), lines)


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


def learning(results: Results, population: str, measure: str) -> Chart:
    """A column of the learning table over time, for each strategy and band of values."""
    side, _, name = population.partition(".")
    table = results._frame("learning", only=("population", [name]))
    table = table[table["side"] + "ers" == side]
    if table.empty or measure not in table.select_dtypes("number"):
        raise InputError(
            f"there is no measure {measure!r} of a population {population!r} that learns or shades"
        )
    plot = LEARNING.get(measure) or Plot(capitalized(measure.replace("_", " ")), "number", "")
    time = TimeAxis(results)
    lines = []
    captions = []
    for place, ((_, strategy, band), own) in enumerate(table.groupby(["part", "strategy", "band"])):
        label = strategy.rpartition(":")[2]  # without a plug-in's file
        if table["band"].any():
            label = f"{label}, band {band + 1}"
        means = _readings(own, measure, plot, 1)
        bold = Line.through(time.at(means.index), means, place, label)
        singles = [] if plot.curves else _single_learners(time, own, measure, place)
        if singles:
            lines += singles
            captions.append("Bold: the mean. Faint: single learners.")
        elif measure != "favored" and _is_noisy(bold):
            lines.append(bold.faint())
            pooled = max(len(means) // _SMOOTH_POINTS, 4)
            means = _readings(own, measure, plot, pooled)
            bold = Line.through(time.at(means.index), means, place, label)
            captions.append(f"Bold: means of {pooled:,} readings. Faint: single readings.")
        lines.append(replace(bold, width=2))
    title = f"{plot.label(Units.of(results.info['scenario']))}: {population_name(population)}"
    up = Scale(unit=plot.unit)
    return Chart(title, time.scale, up, lines, time.marks(), list(dict.fromkeys(captions)))


def _readings(rows: pd.DataFrame, measure: str, plot: Plot, pooled: int) -> pd.Series:
    """The learners' measure over so many readings at a time, by their mean round."""
    reading, rounds = pd.factorize(rows["round"], sort=True)
    stretches = rows.groupby(np.minimum(reading // pooled, max(len(rounds) // pooled - 1, 0)))
    if plot.curves:
        values = plot.curves[0].values(stretches.sum(numeric_only=True))
    else:
        values = stretches[measure].mean()
    return values.set_axis(stretches["round"].mean())


def _single_learners(time: TimeAxis, rows: pd.DataFrame, measure: str, place: int) -> list[Line]:
    """A faint line for each, if they are few."""
    if measure == "share" or not 1 < rows["agent"].nunique() <= _MOST_LEARNERS:
        return []
    learners = [learner for _, learner in rows.groupby("agent")]
    return [Line.through(time.at(each["round"]), each[measure], place).faint() for each in learners]
