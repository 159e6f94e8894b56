"""Figures of a sweep. An interval that may cover under 90% is drawn dotted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from matplotlib.typing import ColorType

from geography.errors import InputError, suggest
from scenarios.comparing.summary import ENDS
from scenarios.comparing.sweep_results import SweepResults
from scenarios.comparing.warmup import DEBT_METRICS
from scenarios.figures.style import COLORS, MARKERS, axes, legend, line, short

MOST_ROWS = 40  # in a figure of differences
_MOST_POINTS = 12  # in a figure of risk
_MOST_ANNOTATED = 36  # squares of a heat map that show their numbers


def swept_keys(sweep: SweepResults) -> list[str]:
    """The scenario keys that the grid and the sample vary."""
    others = ("world", "variant", "point", *sweep.info.get("own_keys", ()))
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
    every = _rows(sweep, metric, where).dropna(subset="difference")
    rows = every.head(MOST_ROWS)
    places = np.arange(len(rows))
    labels = [label for label in sweep.info["labels"] if label != "point"]
    part = f" (first {MOST_ROWS} of {len(every)})" if len(every) > MOST_ROWS else ""
    baseline = short(sweep.info["baseline"] or "the first point", 20)
    if sweep.info["baseline"] not in (None, sweep._baseline_name):
        baseline += ", first point"
    cautions = _cautions(sweep, metric, _is_doubtful(rows, "difference"))
    with axes(ax) as ax:
        ax.axvline(0, color="#666666", linewidth=0.8)
        _draw_intervals(ax, rows, "difference", places, "k", across=True)
        sns.scatterplot(x=rows["difference"].to_numpy(), y=places, color=COLORS[0], ax=ax, zorder=3)
        ax.set_yticks(places, _names(rows, labels))
        ax.set_ylim(len(rows) - 0.5, -0.6)
        ax.set_title(short(metric) + part)
        ax.set_xlabel("\n".join([f"difference from {baseline}", *cautions]))
        ax.locator_params(axis="x", nbins=4)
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
    rows = _rows(sweep, metric, where)
    has_worlds = "world" in rows
    rows = rows.assign(series=rows["world"] if has_worlds else "own strategies", is_firm=True)
    rows = pd.concat([rows, *_at_equilibria(sweep, metric, where)], ignore_index=True)
    labels = [label for label in sweep.info["labels"] if label != "world"]
    rows["row"] = rows.groupby(labels, sort=False, dropna=False).ngroup()
    names = _names(rows.drop_duplicates("row"), labels)
    part = f" (first {MOST_ROWS} of {len(names)})" if len(names) > MOST_ROWS else ""
    rows = rows[rows["row"] < MOST_ROWS].dropna(subset="mean")
    in_row = rows.groupby("row")["row"]
    rows["place"] = rows["row"] + 0.8 * ((in_row.cumcount() + 0.5) / in_row.transform("size") - 0.5)
    cautions = _cautions(sweep, metric, _is_doubtful(rows, "mean"))
    if sweep._game and sweep._game.warmup != sweep.info["warmup"]:
        cautions.append("(equilibria are of other rounds' draws)")
    if not rows["is_firm"].all():
        cautions.append("(open: too noisy to tell if it is an equilibrium)")
    with axes(ax) as ax:
        handles = []
        for number, (_, own) in enumerate(rows.groupby("series", sort=False)):
            color = COLORS[number % len(COLORS)]
            marker = MARKERS[number % len(MARKERS)]
            faces = [color if is_firm else "white" for is_firm in own["is_firm"]]
            _draw_intervals(ax, own, "mean", own["place"].to_numpy(), color, across=True)
            ax.scatter(
                own["mean"], own["place"], 26, faces, marker=marker, edgecolor=color, zorder=3
            )
            handles.append(Line2D([], [], color=color, marker=marker, linestyle=""))
        shown = names[:MOST_ROWS]
        ax.set_yticks(range(len(shown)), shown)
        ax.set_ylim(len(shown) - 0.5, -0.5)
        ax.grid(False, axis="y")
        for edge in range(1, len(shown)):
            ax.axhline(edge - 0.5, color="#cccccc", linewidth=0.6)
        ax.set_title(short(metric, 40) + part)
        ax.set_xlabel("\n".join(["mean, with 95% interval", *cautions]))
        ax.locator_params(axis="x", nbins=4)
        if has_worlds or len(handles) > 1:
            texts = [short(name) for name in rows["series"].unique()]
            ax.legend(handles, texts, fontsize=8, ncols=2, loc="upper center", columnspacing=0.5)
            # Matplotlib would place a legend over the bars, so it gets a strip of its own.
            ax.set_ylim(top=-0.5 - max(0.9, 0.16 * len(shown)))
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
    rows = _rows(sweep, metric, where)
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
            _draw_heat_map(ax, rows, keys)
            ax.set_title(short(metric) + (" (mean over the rest)" if others else ""))
            cautions = _cautions(sweep, metric, [])
        else:
            _draw_curves(ax, rows, keys[0], others, joined=not is_sampled)
            ax.set_title(short(metric))
            cautions = _cautions(sweep, metric, _is_doubtful(rows, "mean"))
        ax.set_xlabel("\n".join([short(keys[0], 44), *cautions]))
    return ax


def _draw_heat_map(ax: Axes, rows: pd.DataFrame, keys: Sequence[str]) -> None:
    grid = rows.pivot_table("mean", index=keys[1], columns=keys[0], sort=False, dropna=False)
    grid = grid.iloc[::-1].rename(index=short, columns=short)
    annotated = grid.size <= _MOST_ANNOTATED
    sns.heatmap(grid, ax=ax, cmap="cividis", annot=annotated, fmt=".3g", annot_kws={"size": 8})
    ax.set_ylabel(short(keys[1]))


def _draw_curves(ax: Axes, rows: pd.DataFrame, key: str, others: list[str], joined: bool) -> None:
    """One curve over `key` for each combination of the other labels."""
    curves = [rows]
    if others:
        curves = [curve for _, curve in rows.groupby(others, sort=False, dropna=False)]
    is_numeric = pd.api.types.is_numeric_dtype(rows[key])
    handles = []
    names = []
    for place, curve in enumerate(curves):
        if is_numeric:
            curve = curve.sort_values(key)
        x = (curve[key] if is_numeric else curve[key].map(lambda text: short(text, 14))).to_numpy()
        look = {"marker": MARKERS[place % len(MARKERS)]}
        if not joined:
            look["linestyle"] = ""
        handle = line(ax, x, curve["mean"].to_numpy(), place, **look)
        _draw_intervals(ax, curve, "mean", x, handle.get_color())
        handles.append(handle)
        names.append(_joined([curve[name].iloc[0] for name in others], 16))
    ax.set_ylabel("mean, with 95% interval")
    legend(ax, handles, names)


def risk(
    sweep: SweepResults, ax: Axes | None = None, *, where: Mapping[str, object] | None = None
) -> Axes:
    """Draw each cell's welfare against its chance of ever being in debt, with 95% intervals.

    `where` picks cells by their labels, and the first 12 are drawn. Returns the axes drawn on.
    """
    welfare = _rows(sweep, "welfare", where).head(_MOST_POINTS)
    debt = _rows(sweep, "ever_in_debt", where).head(_MOST_POINTS)
    picked = ", ".join(short(value) for value in (where or {}).values())
    cautions = _cautions(sweep, "ever_in_debt", _is_doubtful(welfare, "mean"))
    with axes(ax) as ax:
        handles = []
        for place in range(len(welfare)):
            own_debt = debt.iloc[[place]]
            own_welfare = welfare.iloc[[place]]
            x = own_debt["mean"].to_numpy()
            y = own_welfare["mean"].to_numpy()
            color = COLORS[place % len(COLORS)]
            marker = MARKERS[(place + place // len(COLORS)) % len(MARKERS)]
            _draw_intervals(ax, own_debt, "mean", y, color, across=True)
            _draw_intervals(ax, own_welfare, "mean", x, color)
            handles.append(line(ax, x, y, color=color, marker=marker, linestyle=""))
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.set_xlim(-0.04, 1.04)
        ax.set_title(picked or "Welfare against risk of debt")
        ax.set_xlabel("\n".join(["runs ever in debt", *cautions]))
        ax.set_ylabel("welfare")
        legend(ax, handles, _names(welfare, sweep.info["labels"]), "lower right")
    return ax


def _rows(sweep: SweepResults, metric: str, where: Mapping[str, object] | None) -> pd.DataFrame:
    """The summary's rows for a metric, in the cells that have these labels."""
    metrics = sweep.summary["metric"]
    rows = sweep.summary[metrics == metric]
    if rows.empty:
        raise InputError(f"there is no metric {metric!r}; {suggest(metric, metrics.unique())}")
    for label, value in (where or {}).items():
        if label not in sweep.info["labels"] or not (rows[label] == value).any():
            raise InputError(f"no cell of the study has {label} = {value!r}")
        rows = rows[rows[label] == value]
    return rows


def _names(rows: pd.DataFrame, labels: list[str]) -> list[str]:
    """A name for each row, from the labels that tell the rows apart."""
    varied = [label for label in labels if rows[label].nunique(dropna=False) > 1] or labels[:1]
    return [_joined([row[label] for label in varied], 20) for row in rows.to_dict("records")]


def _joined(labels: Sequence[Any], most: int) -> str:
    """Labels of at most `most` characters each, but for those of another variant's grid."""
    return ", ".join(short(label, most) for label in labels if not pd.isna(label))


def _is_doubtful(rows: pd.DataFrame, estimate: str) -> list[bool]:
    return [estimate in names.split() for names in rows["doubtful"]]


def _draw_intervals(
    ax: Axes,
    rows: pd.DataFrame,
    estimate: str,
    at: np.ndarray,
    color: ColorType,
    across: bool = False,
) -> None:
    """Each row's interval of an estimate, as an upright bar or as one that lies `across`."""
    if rows.empty:
        return
    low, high = ENDS[estimate]
    styles = [":" if doubtful else "-" for doubtful in _is_doubtful(rows, estimate)]
    draw = ax.hlines if across else ax.vlines
    bars = draw(at, rows[low].to_numpy(), rows[high].to_numpy(), colors=color)
    bars.set_linestyle(styles)  # type: ignore[arg-type]


def _cautions(sweep: SweepResults, metric: str, is_doubtful: Sequence[bool]) -> list[str]:
    """Lines for under the axis, since a figure is often shown without the study's notes."""
    lines = []
    if metric == "efficiency":
        lines.append("to each round's own optimum: no ranking\nwhere leases outlast a round")
    if sweep.info["warmup"] and metric in (*DEBT_METRICS, "fallbacks"):
        lines.append("(the warm-up is left out)")
    if any(is_doubtful):
        lines.append("(dotted or no bar: may cover under 90%)")
    return lines
