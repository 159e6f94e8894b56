"""What all figures share. Colors are safe for color-blind readers, and lines differ in dash as well."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From Okabe and Ito, "Color Universal Design".
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vPX*"
SIZE = (4.6, 3.0)  # inches; two fit side by side in the report, and one on a phone

_SETTINGS: Any = {
    "font.size": 10,
    "font.family": ["sans-serif"],
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial", "sans-serif"],
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "text.parse_math": False,  # a `$` in a user's name is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "airmarket",
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    with sns.axes_style("whitegrid"), matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


@contextmanager
def axes(ax: Axes | None) -> Iterator[Axes]:
    with styled():
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")[1]
        yield ax


def blank(height: float = SIZE[1]) -> Axes:
    """Axes that pyplot does not know of, so that a report leaves no window open."""
    with styled():
        return Figure(figsize=(SIZE[0], height), layout="constrained").subplots()


def line(ax: Axes, x: Any, y: Any, place: int = 0, **more: Any) -> Any:
    before = len(ax.lines)
    look: Any = {
        "color": COLORS[place % len(COLORS)],
        "linestyle": DASHES[place % len(DASHES)],
        "linewidth": 1.5,
    }
    sns.lineplot(x=x, y=y, ax=ax, estimator=None, sort=False, **look | more)
    return ax.lines[-1] if len(ax.lines) > before else ax.plot([], [], **look)[0]


def legend(ax: Axes, handles: Sequence[Any], labels: Sequence[Any], where: Any = "best") -> None:
    if len(handles) > 1:
        ax.legend(handles[:12], [short(label) for label in labels[:12]], fontsize=8, loc=where)


def short(name: Any, most: int = 32) -> str:
    text = (
        f"{name:.4g}"
        if isinstance(name, float)
        else "".join(c if c.isprintable() else " " for c in str(name))
    )
    return text if len(text) <= most else text[: most - 1] + "…"
