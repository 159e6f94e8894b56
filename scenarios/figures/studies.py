"""Figures of a sweep."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from geography.errors import InputError, suggest
from scenarios.comparing.sweep_results import SweepResults
from scenarios.figures.style import COLORS, MARKERS, axes, legend, line, short

MOST_ROWS = 40  # in a figure of differences


def swept_keys(sweep: SweepResults) -> list[str]:
    return [label for label in sweep.info["labels"] if label not in ("world", "variant", "point")]


def _rows(sweep: SweepResults, metric: str, where: dict[str, Any] | None) -> pd.DataFrame:
    rows = sweep.summary[sweep.summary["metric"] == metric]
    if rows.empty:
        raise InputError(
            f"there is no metric {metric!r}; {suggest(metric, sweep.summary['metric'].unique())}"
        )
    for label, value in (where or {}).items():
        if label not in sweep.info["labels"] or (rows := rows[rows[label] == value]).empty:
            raise InputError(f"no cell of the study has {label} = {value!r}")
    return rows


def _names(rows: pd.DataFrame, labels: list[str]) -> list[str]:
    varied = [label for label in labels if rows[label].nunique() > 1] or labels[:1]
    return [", ".join(short(row[label], 20) for label in varied) for row in rows.to_dict("records")]


def _reach(rows: pd.DataFrame, middle: str, prefix: str) -> Any:
    return np.abs(rows[[f"{prefix}low", f"{prefix}high"]].to_numpy().T - rows[middle].to_numpy())


def differences(
    sweep: SweepResults,
    metric: str = "welfare",
    ax: Axes | None = None,
    *,
    where: dict[str, Any] | None = None,
) -> Axes:
    """Each cell's paired difference from the baseline, with its 95% interval. `where` picks cells by label."""
    every = _rows(sweep, metric, where).dropna(subset="difference")
    rows = every.head(MOST_ROWS)
    with axes(ax) as ax:
        places = np.arange(len(rows))
        ax.axvline(0, color="#666666", linewidth=0.8)
        ax.errorbar(
            rows["difference"],
            places,
            xerr=_reach(rows, "difference", "difference_"),
            fmt="none",
            color="k",
        )
        sns.scatterplot(x=rows["difference"].to_numpy(), y=places, color=COLORS[0], ax=ax, zorder=3)
        ax.set_yticks(
            places, _names(rows, [label for label in sweep.info["labels"] if label != "point"])
        )
        part = f" (first {MOST_ROWS} of {len(every)})" if len(every) > MOST_ROWS else ""
        baseline = short(sweep.info["baseline"] or "the first point", 20)
        ax.set(
            title=short(metric) + part,
            xlabel=f"difference from {baseline}",
            ylim=(len(rows) - 0.5, -0.6),
        )
        ax.locator_params(axis="x", nbins=4)
    return ax


def response(
    sweep: SweepResults,
    metric: str = "welfare",
    keys: list[str] | None = None,
    ax: Axes | None = None,
    *,
    where: dict[str, Any] | None = None,
) -> Axes:
    """A metric over one swept key as curves, or over two as a heat map."""
    keys, rows = keys or swept_keys(sweep)[:1], _rows(sweep, metric, where)
    if not 1 <= len(keys) <= 2 or set(keys) - set(swept_keys(sweep)):
        raise InputError(f"name one or two of the swept keys {swept_keys(sweep)}")
    sampled = "point" in sweep.info["labels"]
    others = [
        name
        for name in sweep.info["labels"]
        if name not in (*keys, "point") and rows[name].nunique() > 1
    ]
    others = [name for name in others if name in ("world", "variant") or not sampled]
    with axes(ax) as ax:
        if len(keys) == 2:
            grid = rows.pivot_table(
                "mean", index=keys[1], columns=keys[0], sort=False, dropna=False
            ).iloc[::-1]
            grid = grid.rename(index=short, columns=short)
            sns.heatmap(
                grid, ax=ax, cmap="cividis", annot=grid.size <= 36, fmt=".3g", annot_kws={"size": 8}
            )
            ax.set(
                title=short(metric) + (" (mean over the rest)" if others else ""),
                ylabel=short(keys[1]),
            )
        else:
            handles, labels = [], []
            for place, (_, own) in enumerate(
                rows.groupby(others, sort=False) if others else [(None, rows)]
            ):
                own = (
                    own.sort_values(keys[0]) if pd.api.types.is_numeric_dtype(own[keys[0]]) else own
                )
                x = (
                    own[keys[0]]
                    .map(lambda value: short(value, 14) if isinstance(value, str) else value)
                    .to_numpy()
                )
                look = {"marker": MARKERS[place % len(MARKERS)]} | (
                    {"linestyle": ""} if sampled else {}
                )
                handles.append(line(ax, x, own["mean"].to_numpy(), place, **look))
                ax.errorbar(
                    x,
                    own["mean"],
                    _reach(own, "mean", ""),
                    fmt="none",
                    color=handles[-1].get_color(),
                    alpha=0.5,
                )
                labels.append(", ".join(short(own[name].iloc[0], 16) for name in others))
            ax.set(title=short(metric), ylabel="mean, with 95% interval")
            legend(ax, handles, labels)
        ax.set_xlabel(short(keys[0], 44))
    return ax


def risk(
    sweep: SweepResults, ax: Axes | None = None, *, where: dict[str, Any] | None = None
) -> Axes:
    """Welfare against the chance of ever being in debt, with 95% intervals."""
    welfare, debt = (_rows(sweep, metric, where).head(12) for metric in ("welfare", "ever_in_debt"))
    with axes(ax) as ax:
        handles = []
        for place in range(len(welfare)):
            x, y, color = debt.iloc[[place]], welfare.iloc[[place]], COLORS[place % len(COLORS)]
            ax.errorbar(
                x["mean"],
                y["mean"],
                _reach(y, "mean", ""),
                _reach(x, "mean", ""),
                fmt="none",
                color=color,
            )
            marker = MARKERS[(place + place // len(COLORS)) % len(MARKERS)]
            handles.append(
                line(
                    ax,
                    x["mean"].to_numpy(),
                    y["mean"].to_numpy(),
                    color=color,
                    marker=marker,
                    linestyle="",
                )
            )
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        title = (
            ", ".join(short(value) for value in (where or {}).values())
            or "Welfare against risk of debt"
        )
        ax.set(title=title, xlabel="runs ever in debt", ylabel="welfare", xlim=(-0.04, 1.04))
        legend(ax, handles, _names(welfare, sweep.info["labels"]), "lower right")
    return ax
