"""Figures of one run."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scenarios.charts import runs as charts
from scenarios.charts.chart import MARK_COLOR, Chart
from scenarios.figures.style import axes, caption, legend, numbered, title
from scenarios.results import Results


def timeline(results: Results, measure: str = "welfare", ax: Axes | None = None) -> Axes:
    """Draw a measure over time, with switches and events marked, and return the axes.

    `measure` is `welfare`, `served_share`, `price`, `treasury`, `efficiency` or
    `estimation_error`. Efficiency is to each round's own optimum, so it cannot rank variants
    where leases outlast a round. A long or noisy run is drawn as means over stretches of rounds.
    """
    return draw(charts.timeline(results, measure), ax)


def priors(results: Results, side: str = "buy", ax: Axes | None = None) -> Axes:
    """Draw the auctioneer's estimate beside the true distribution, and return the axes.

    The `side` `buy` sets bids against true values, and `sell` sets asks against true costs.
    """
    return draw(charts.priors(results, side), ax)


def learning(
    results: Results, population: str, measure: str = "favored", ax: Axes | None = None
) -> Axes:
    """Draw a column of `results.learning` over time, and return the axes.

    `population` is a name such as `sellers.holders`. Each strategy and band of values has a line
    for its mean, and a few learners are drawn faintly behind it.
    """
    return draw(charts.learning(results, population, measure), ax)


def draw(chart: Chart, ax: Axes | None) -> Axes:
    """Draw any chart, and return the axes."""
    with axes(ax) as ax:
        named: list[tuple[str, Line2D]] = []
        for line in chart.lines:
            (drawn,) = ax.plot(
                line.x,
                line.y,
                color=line.color,
                dashes=line.dashes,
                linewidth=line.width,
                alpha=line.opacity,
                marker="o" if line.has_dots else "",
            )
            if line.label:
                named.append((line.label, drawn))
        if chart.up.from_zero:
            ax.axhline(0, color="#666666", linewidth=0.8)
        marks = {
            mark.label: ax.axvline(mark.x, color=MARK_COLOR, dashes=mark.dashes, linewidth=1)
            for mark in chart.marks
        }
        named += marks.items()
        ax.set(xlabel=chart.across.label, ylabel=chart.up.label)
        if chart.up.limits:
            ax.set_ylim(chart.up.limits)
        numbered(ax.xaxis, chart.across.unit)
        numbered(ax.yaxis, chart.up.unit)
        legend(ax, [drawn for _, drawn in named], [label for label, _ in named])
        title(ax, chart.title)
        caption(ax, *chart.captions)
    return ax
