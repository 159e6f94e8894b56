"""Figures of what a sweep's cells give up in one metric to gain in another."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scenarios.charts.chart import COLORS, short, wrapped
from scenarios.comparing.cells import NO_KEYS
from scenarios.comparing.sweep_results import SweepResults
from scenarios.figures import summary_rows
from scenarios.figures.style import MARKERS, axes, caption, legend, line, numbered, title
from scenarios.figures.summary_rows import axis_label, draw_intervals, is_doubtful, rows_of
from scenarios.setting_words import in_a_row, key_name

_MOST_NAMED = 12  # cells that each get a mark of their own; more get their variant's


def tradeoff(
    sweep: SweepResults,
    metric: str = "welfare",
    against: str = "revenue",
    ax: Axes | None = None,
    *,
    where: Mapping[str, object] | None = None,
) -> Axes:
    """Draw each cell's mean of one `metric` upward, `against` that of another, with 95% intervals.

    The points of one swept number are joined in its order. `where` picks cells by their labels.
    Returns the axes drawn on.
    """
    up = rows_of(sweep, metric, where).reset_index(drop=True)
    across = rows_of(sweep, against, where).reset_index(drop=True)
    labels = summary_rows.varied(up, [each for each in sweep.info["labels"] if each != "point"])
    keys = [label for label in labels if label not in NO_KEYS]
    naming = labels if len(up) <= _MOST_NAMED else ["variant"]
    doubts = [*is_doubtful(up, "mean"), *is_doubtful(across, "mean")]
    with axes(ax) as ax:
        if len(keys) == 1 and pd.api.types.is_numeric_dtype(up[keys[0]]):
            _join(ax, up, across, keys[0], [label for label in labels if label not in keys])
        handles = []
        names = []
        for place, (_, own) in enumerate(up.groupby(naming, sort=False, dropna=False)):
            handles.append(_draw_points(ax, own, across.loc[own.index], place))
            names.append(summary_rows.name_of(sweep, own.iloc[0].to_dict(), naming))
        for axis, key in ((ax.yaxis, metric), (ax.xaxis, against)):
            numbered(axis, sweep._presentation.metric(key).unit, most=5)
            axis.set_label_text(wrapped(axis_label(sweep, key), 30 if key == metric else 40))
        if len(handles) > 1:
            legend(ax, handles, names, 52)
        picked = ", ".join(short(value) for value in (where or {}).values())
        varying = in_a_row([key_name(key) for key in keys])
        heading = f"The trade-off, by {varying}" if keys else "The trade-off"
        title(ax, f"{heading}: {picked}" if picked else heading, 38)
        warnings = summary_rows.cautions(sweep, metric, []) + summary_rows.cautions(
            sweep, against, doubts
        )
        caption(ax, _reading(sweep, metric, against), *dict.fromkeys(warnings), width=58)
    return ax


def _join(ax: Axes, up: pd.DataFrame, across: pd.DataFrame, key: str, others: list[str]) -> None:
    curves = [rows for _, rows in up.groupby(others, dropna=False)] if others else [up]
    for rows in curves:
        order = rows.dropna(subset=key).sort_values(key).index
        ax.plot(across["mean"][order], up["mean"][order], color="#bbbbbb", linewidth=1, zorder=1)


def _draw_points(ax: Axes, up: pd.DataFrame, across: pd.DataFrame, place: int) -> Line2D:
    x = across["mean"].to_numpy()
    y = up["mean"].to_numpy()
    color = COLORS[place % len(COLORS)]
    marker = MARKERS[(place + place // len(COLORS)) % len(MARKERS)]
    draw_intervals(ax, across, "mean", y, color, across=True)
    draw_intervals(ax, up, "mean", x, color)
    return line(ax, x, y, color=color, marker=marker, linestyle="")


def _reading(sweep: SweepResults, metric: str, against: str) -> str:
    up = sweep._presentation.metric(metric).better
    across = sweep._presentation.metric(against).better
    bars = "Bars are 95% intervals."
    if up is None or across is None:
        return bars
    side = "right" if across == "higher" else "left"
    return f"{'Up' if up == 'higher' else 'Down'} and to the {side} is better. {bars}"


def risk(
    sweep: SweepResults, ax: Axes | None = None, *, where: Mapping[str, object] | None = None
) -> Axes:
    """Draw each cell's welfare against its chance of ever being in debt, with 95% intervals.

    `where` picks cells by their labels. Returns the axes drawn on.
    """
    return tradeoff(sweep, "welfare", "ever_in_debt", ax, where=where)
