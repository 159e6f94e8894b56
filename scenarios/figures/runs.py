"""Figures of one run."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from geography.errors import InputError, suggest
from scenarios.figures.style import COLORS, axes, legend, line, short
from scenarios.results import Results

_POINTS = 250  # a longer run is drawn as means over equal stretches
_LEARNERS = 12  # drawn one by one, up to this many

# Each line is a column, or one column over another.
TIMELINES: dict[str, tuple[str, dict[str, tuple[str, str | None]]]] = {
    "welfare": (
        "Welfare a round",
        {"as played": ("welfare", None), "truthful play": ("truthful_welfare", None)},
    ),
    "served_share": (
        "Served share",
        {
            "requests": ("served", "buyers"),
            "channels wanted": ("channels_leased", "channels_wanted"),
        },
    ),
    "price": (
        "Price a channel",
        {
            "a buyer pays": ("charges", "channels_leased"),
            "a seller gets": ("payments", "channels_sold"),
        },
    ),
    "treasury": ("Treasury", {"treasury": ("treasury", None)}),
    "efficiency": ("Welfare over the optimum", {"efficiency": ("welfare", "optimum_bound")}),
    "estimation_error": (
        "Error of the estimate",
        {"bids": ("bid_error", None), "asks": ("ask_error", None)},
    ),
}


def timeline(results: Results, measure: str = "welfare", ax: Axes | None = None) -> Axes:
    """`welfare`, `served_share`, `price`, `treasury`, `efficiency` or `estimation_error`, with events marked."""
    if measure not in TIMELINES:
        raise InputError(f"there is no timeline {measure!r}; {suggest(measure, TIMELINES)}")
    (title, lines), rounds = TIMELINES[measure], results.rounds
    step = -(-len(rounds) // _POINTS)
    stretches = rounds.select_dtypes("number").groupby(np.arange(len(rounds)) // step)
    means = (
        stretches.min() if measure == "treasury" else stretches.mean()
    )  # a mean could hide a debt
    with axes(ax) as ax:
        drawn: dict[str, Any] = {}
        last = None
        for label, (top, bottom) in lines.items():
            values = (
                means[top] / means[bottom].where(means[bottom] > 0) if bottom else means[top]
            ).to_numpy()
            if not np.isnan(values).all() and not (
                last is not None and np.array_equal(values, last, equal_nan=True)
            ):
                dot = "o" if np.count_nonzero(~np.isnan(values)) < 3 else None
                drawn[label], last = (
                    line(ax, means["round"].to_numpy(), values, len(drawn), marker=dot),
                    values,
                )
        ax.axhline(0, color="#666666", linewidth=0.8)
        if measure == "served_share":
            ax.set_ylim(0, 1.02)
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        pooled = (
            f" ({'lowest' if measure == 'treasury' else 'mean'} of every {step})"
            if step > 1
            else ""
        )
        ax.set(title=title, xlabel="round" + pooled, ylabel="")
        legend(ax, list(drawn.values()), list(drawn))
        _mark_events(ax, results)
    return ax


def _mark_events(ax: Axes, results: Results) -> None:
    settings = results.info["scenario"]
    marks = [
        (row.round, row.kind if row.kind == "refresh" else row.after, "--")
        for row in results.switches.itertuples()
    ]
    for event in settings["timeline"]:
        kind = next(key for key in ("reclaim", "enter", "leave", "set") if key in event)
        marks.append((event["at"] / results.info["period"], {"set": "change"}.get(kind, kind), ":"))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    labeled = -np.inf
    for round, label, dash in sorted(mark for mark in marks if mark[0] <= settings["rounds"])[:60]:
        ax.axvline(round, color="#555555", linestyle=dash, linewidth=1)
        if round - labeled > settings["rounds"] / 20:
            where: Any = {
                "xycoords": ax.get_xaxis_transform(),
                "xytext": (3, 0),
                "textcoords": "offset points",
            }
            ax.annotate(
                short(label, 24),
                (round, 0.06),
                **where,
                rotation=90,
                fontsize=8,
                color="#444444",
                zorder=1,
            )
            labeled = round


def priors(results: Results, side: str = "buy", ax: Axes | None = None) -> Axes:
    """The estimated distribution of bids (`buy`) or asks (`sell`) beside the true one of values or costs."""
    curves = results.priors[results.priors["side"] == side]
    if curves.empty:
        raise InputError(f"this run holds no estimate for the side {side!r}")
    with axes(ax) as ax:
        handles, labels = [], []
        for place, (name, own) in enumerate(curves.groupby("population", dropna=False, sort=False)):
            whose, first, last = (
                f"{name}: " if isinstance(name, str) else "",
                own["round"].min(),
                own["round"].max(),
            )
            shown = [("true", last, "true"), ("estimated", last, f"estimate, round {last}")]
            shown += [("estimated", first, f"estimate, round {first}")] * bool(
                first < last and not whose
            )
            for kind, (column, round, label) in enumerate(shown):
                rows, color = (
                    own[own["round"] == round],
                    COLORS[place % len(COLORS) if whose else kind],
                )
                handles.append(
                    line(ax, rows["price"].to_numpy(), rows[column].to_numpy(), kind, color=color)
                )
                labels.append(whose + label)
        title = "Bids against true values" if side == "buy" else "Asks against true costs"
        ax.set(title=title, xlabel="price", ylabel="share at or below")
        legend(ax, handles, labels)
    return ax


def learning(
    results: Results, population: str, measure: str = "favored", ax: Axes | None = None
) -> Axes:
    """A column of `results.learning` over time for one population, such as `sellers.holders`.

    Each strategy and band has a line for its mean, and a few learners are drawn faintly behind it.
    """
    table = results._frame("learning", only=("population", [population.partition(".")[2]]))
    table = table[table["side"] + "ers" == population.partition(".")[0]]
    if table.empty or measure not in table.select_dtypes("number"):
        raise InputError(
            f"there is no measure {measure!r} of a population {population!r} that learns or shades"
        )
    with axes(ax) as ax:
        handles, labels = [], []
        for place, ((_, strategy, band), own) in enumerate(
            table.groupby(["part", "strategy", "band"])
        ):
            means = own.groupby("round")[measure].mean()
            if measure in ("price_ratio", "profit"):
                top, bottom = (
                    ("price", "value") if measure == "price_ratio" else ("profit", "orders")
                )
                sums = own.groupby("round")[[top, bottom]].sum()
                means = sums[top] / sums[bottom].where(sums[bottom] > 0)
            elif 1 < own["agent"].nunique() <= _LEARNERS and measure != "share":
                for _, one in own.groupby("agent"):
                    ax.plot(
                        one["round"],
                        one[measure],
                        color=COLORS[place % len(COLORS)],
                        alpha=0.3,
                        linewidth=0.8,
                    )
            handles.append(line(ax, means.index.to_numpy(), means.to_numpy(), place, linewidth=2))
            labels.append(
                strategy.rpartition(":")[2] + (f", band {band + 1}" if table["band"].any() else "")
            )
        names = {
            "favored": "favored action",
            "price_ratio": "price over value",
            "profit": "profit an order",
        }
        ax.set(
            title=short(population),
            xlabel="round",
            ylabel=names.get(measure, measure.replace("_", " ")),
        )
        legend(ax, handles, labels)
        _mark_events(ax, results)
    return ax
