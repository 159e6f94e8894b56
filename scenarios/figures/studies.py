"""Figures of a sweep. An interval that may cover under 90% is drawn dotted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from geography.errors import InputError
from scenarios.amounts import SHARES
from scenarios.charts.chart import COLORS, LINE_WIDTH, short, wrapped
from scenarios.comparing.cells import NO_KEYS, label_words
from scenarios.comparing.sweep_results import SweepResults
from scenarios.figures.style import MARKERS, axes, caption, legend, line, numbered, title
from scenarios.figures.summary_rows import (
    axis_label,
    cautions,
    draw_intervals,
    is_doubtful,
    name_of,
    rows_of,
    varied,
)
from scenarios.setting_words import in_a_row, key_label, key_name, key_unit

MOST_ROWS = 40  # in a figure of differences
_MOST_ANNOTATED = 36  # squares of a heat map that show their numbers


def swept_keys(sweep: SweepResults) -> list[str]:
    """The scenario keys that the grid and the sample vary."""
    others = (*NO_KEYS, *sweep.info.get("own_keys", ()))
    return [label for label in sweep.info["labels"] if label not in others]


def own_keys(sweep: SweepResults) -> list[str]:
    """The scenario keys that the variants' own grids vary."""
    return [key for key in sweep.info.get("own_keys", ()) if sweep.summary[key].nunique() > 1]


def differences(
    sweep: SweepResults,
    metric: str = "welfare",
    ax: Axes | None = None,
    *,
    where: Mapping[str, object] | None = None,
) -> Axes:
    """Draw each cell's difference in a metric from the baseline, with its 95% interval.

    `where` picks cells by their labels, such as `{"world": "thin"}`. Returns the axes drawn on.
    """
    every = rows_of(sweep, metric, where).dropna(subset="difference")
    rows = every.head(MOST_ROWS)
    places = np.arange(len(rows))
    labels = [label for label in sweep.info["labels"] if label != "point"]
    described = sweep._presentation.metric(metric)
    unit = sweep._units.name(described.unit, of_change=True)
    warnings = cautions(sweep, metric, is_doubtful(rows, "difference"))
    with axes(ax) as ax:
        ax.axvline(0, color="#666666", linewidth=0.8)
        draw_intervals(ax, rows, "difference", places, "k", across=True)
        ax.scatter(rows["difference"].to_numpy(), places, 26, COLORS[0], zorder=3)
        keys = _name_rows(ax, sweep, rows, labels)
        ax.set_ylim(len(rows) - 0.4, -0.6)
        numbered(ax.xaxis, described.unit, of_change=True, most=4)
        heading = described.heading
        if sweep.info["baseline"] and len(rows) > 1 and rows["variant"].nunique() == 1:
            heading += f' under "{short(rows["variant"].iloc[0])}"'  # the rows do not name it
        title(ax, heading, _room(ax))
        across = f"difference from {short(sweep._baseline_name, 60)}"
        ax.set_xlabel(wrapped(f"{across} ({unit})" if unit else across, _room(ax)))
        caption(
            ax,
            "Bars are 95% intervals.",
            *keys,
            *_first_of(len(every)),
            *warnings,
            width=int(1.45 * _room(ax)),
        )
    return ax


def means(
    sweep: SweepResults,
    metric: str = "welfare",
    ax: Axes | None = None,
    *,
    where: Mapping[str, object] | None = None,
) -> Axes:
    """Draw each cell's mean of a metric with its 95% interval, and a game's equilibria beside it.

    The worlds of a variant share a row. `where` picks cells by their labels, and the first 40 rows
    are drawn. Returns the axes drawn on.
    """
    rows = rows_of(sweep, metric, where)
    has_worlds = "world" in rows
    rows = rows.assign(series=rows["world"] if has_worlds else "own strategies", is_firm=True)
    rows = pd.concat([rows, *_at_equilibria(sweep, metric, where)], ignore_index=True)
    labels = [label for label in sweep.info["labels"] if label != "world"]
    rows["row"] = rows.groupby(labels, sort=False, dropna=False).ngroup()
    named = rows.drop_duplicates("row")
    rows = rows[rows["row"] < MOST_ROWS].dropna(subset="mean")
    in_row = rows.groupby("row")["row"]
    rows["place"] = rows["row"] + 0.8 * ((in_row.cumcount() + 0.5) / in_row.transform("size") - 0.5)
    warnings = cautions(sweep, metric, is_doubtful(rows, "mean"))
    if sweep._game and sweep._game.warmup != sweep.info["warmup"]:
        warnings.append("Equilibria are of other rounds' draws.")
    if not rows["is_firm"].all():
        warnings.append("Open: too noisy to tell if it is an equilibrium.")
    with axes(ax) as ax:
        handles = []
        for number, (_, own) in enumerate(rows.groupby("series", sort=False)):
            color = COLORS[number % len(COLORS)]
            marker = MARKERS[number % len(MARKERS)]
            faces = [color if is_firm else "white" for is_firm in own["is_firm"]]
            draw_intervals(ax, own, "mean", own["place"].to_numpy(), color, across=True)
            ax.scatter(
                own["mean"], own["place"], 26, faces, marker=marker, edgecolor=color, zorder=3
            )
            handles.append(Line2D([], [], color=color, marker=marker, linestyle=""))
        keys = _name_rows(ax, sweep, named.head(MOST_ROWS), labels)
        shown = min(len(named), MOST_ROWS)
        ax.set_ylim(shown - 0.5, -0.5)
        ax.grid(False, axis="y")
        for edge in range(1, shown):
            ax.axhline(edge - 0.5, color="#cccccc", linewidth=0.6)
        numbered(ax.xaxis, sweep._presentation.metric(metric).unit, most=4)
        if has_worlds or len(handles) > 1:
            legend(ax, handles, list(rows["series"].unique()), int(1.45 * _room(ax)))
        title(ax, axis_label(sweep, metric), _room(ax))
        ax.set_xlabel("mean, with 95% interval")
        caption(ax, *keys, *_first_of(len(named)), *warnings, width=int(1.45 * _room(ax)))
    return ax


def _at_equilibria(
    sweep: SweepResults, metric: str, where: Mapping[str, object] | None
) -> list[pd.DataFrame]:
    """The rows that `means` draws for a game's equilibria, if there are any."""
    rows = sweep.equilibrium_summary
    if sweep._game_wording is None or rows.empty:
        return []
    series = pd.Series("equilibrium", rows.index)
    if "world" in rows and rows["world"].nunique() > 1:
        series = rows["world"] + ", equilibrium"
    stability = sweep.equilibria.groupby("equilibrium")["stability"].first()
    is_stable = rows["equilibrium"].map(stability) == "stable"
    series = series.where(is_stable, series + ", not stable")
    is_firm = {number: sweep._game_wording.is_firm(number) for number in sweep._equilibrium_numbers}
    rows = rows.assign(series=series, is_firm=rows["equilibrium"].map(is_firm))
    for label, value in {"metric": metric, **(where or {})}.items():
        rows = rows[rows[label] == value]
    return [rows]


def response(
    sweep: SweepResults,
    metric: str = "welfare",
    keys: list[str] | None = None,
    ax: Axes | None = None,
    *,
    where: Mapping[str, object] | None = None,
) -> Axes:
    """Draw a metric's mean over one swept key as curves, or over two as a heat map.

    `keys` is by default the first swept key, and `where` picks cells by their labels.
    Returns the axes drawn on.
    """
    known = [*swept_keys(sweep), *own_keys(sweep)]
    keys = keys or known[:1]
    rows = rows_of(sweep, metric, where)
    if not 1 <= len(keys) <= 2 or set(keys) - set(known):
        raise InputError(f"name one or two of the swept keys {known}")
    rows = rows.dropna(subset=keys)
    if rows.empty:
        raise InputError(f"none of these cells has {' and '.join(keys)} in its grid")
    is_sampled = "point" in sweep.info["labels"]
    # Every point of a sample has other values of its keys, so those cannot part the curves.
    parting = ["world", "variant", *own_keys(sweep)] if is_sampled else sweep.info["labels"]
    others = [name for name in parting if name in rows and name not in keys]
    others = [name for name in others if rows[name].nunique(dropna=False) > 1]
    with axes(ax) as ax:
        if len(keys) == 2:
            _draw_heat_map(ax, sweep, rows, keys)
            notes = ["Each square is a mean over whatever else varies."] if others else []
            notes += cautions(sweep, metric, [])
        else:
            _draw_curves(ax, sweep, rows, keys[0], others, joined=not is_sampled)
            notes = ["Bars are 95% intervals.", *_keys_shown("The lines' names", others)]
            notes += cautions(sweep, metric, is_doubtful(rows, "mean"))
        title(ax, axis_label(sweep, metric), 38)
        caption(ax, *notes, width=56)
    return ax


def _draw_heat_map(ax: Axes, sweep: SweepResults, rows: pd.DataFrame, keys: Sequence[str]) -> None:
    import seaborn as sns  # slow to import, and no other figure needs it

    across, up = keys
    unit = sweep._presentation.metric(rows["metric"].iloc[0]).unit
    grid = rows.pivot_table("mean", index=up, columns=across, sort=False, dropna=False).iloc[::-1]
    grid.index = [_tick(sweep, up, value) for value in grid.index]
    grid.columns = [_tick(sweep, across, value) for value in grid.columns]
    numbers = grid.map(lambda mean: sweep._units.number(mean, unit) + "%" * (unit in SHARES))
    annotations = numbers if grid.size <= _MOST_ANNOTATED else False
    sns.heatmap(grid, ax=ax, cmap="cividis", annot=annotations, fmt="", annot_kws={"size": 7})
    scale = ax.collections[0].colorbar
    assert scale is not None
    numbered(scale.ax.yaxis, unit)
    ax.grid(False)
    ax.tick_params(labelsize=8.5)
    ax.tick_params("y", labelrotation=0)
    ax.set(xlabel=wrapped(key_name(across), 34), ylabel=wrapped(key_name(up), 24))


def _tick(sweep: SweepResults, key: str, value: object) -> str:
    return wrapped(short(label_words(key, value, sweep._units), 42), 14)


def _draw_curves(
    ax: Axes, sweep: SweepResults, rows: pd.DataFrame, key: str, others: list[str], joined: bool
) -> None:
    """One curve over `key` for each combination of the other labels."""
    is_numeric = pd.api.types.is_any_real_numeric_dtype(rows[key])
    if is_numeric and not np.isinf(rows[key]).any():  # an axis has no place for a cap of inf
        rows = rows.assign(x=rows[key]).sort_values("x", kind="stable")
        numbered(ax.xaxis, key_unit(key), most=4)
        label = key_name(key) if key_unit(key) in SHARES else key_label(key, sweep._units)
    else:
        places, values = pd.factorize(rows[key])
        rows = rows.assign(x=places)
        ticks = [_tick(sweep, key, value) for value in values]
        ax.set_xticks(range(len(values)), ticks, fontsize=8.5, rotation=90 * (len(values) > 4))
        label = key_name(key)
    curves = [rows]
    if others:
        curves = [curve for _, curve in rows.groupby(others, sort=False, dropna=False)]
    handles = []
    for place, curve in enumerate(curves):
        look = {"marker": MARKERS[place % len(MARKERS)]}
        if not joined:
            look["linestyle"] = ""
        handles.append(line(ax, curve["x"], curve["mean"], place, **look))
        draw_intervals(ax, curve, "mean", curve["x"].to_numpy(), handles[-1].get_color())
    numbered(ax.yaxis, sweep._presentation.metric(rows["metric"].iloc[0]).unit)
    ax.set_xlabel(wrapped(label))
    if others:
        legend(ax, handles, [name_of(sweep, each.iloc[0].to_dict(), others) for each in curves], 54)


def _name_rows(ax: Axes, sweep: SweepResults, rows: pd.DataFrame, labels: list[str]) -> list[str]:
    """Write the rows' names up the axis. Returns a sentence on any keys whose values they show."""
    labels = varied(rows, labels)
    names = [name_of(sweep, row, labels) for row in rows.to_dict("records")]
    ax.set_yticks(range(len(names)), [wrapped(short(name, 80), 23) for name in names], fontsize=8.5)
    return _keys_shown("Rows", labels)


def _room(ax: Axes) -> int:
    """The characters of a title that fit beside the names of the rows."""
    lines = [part for name in ax.get_yticklabels() for part in name.get_text().split("\n")]
    return LINE_WIDTH - int(0.8 * max(map(len, lines), default=0))


def _keys_shown(what: str, labels: Sequence[str]) -> list[str]:
    keys = [f"the {key_name(label)}" for label in labels if label not in NO_KEYS]
    return [f"{what} show {in_a_row(keys)}."] if keys else []


def _first_of(count: int) -> list[str]:
    return [f"These are the first {MOST_ROWS} of {count:,}."] if count > MOST_ROWS else []
