"""What all figures share. Colors are safe for color-blind readers, and lines differ in dash."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

# From Okabe and Ito, "Color Universal Design".
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vPX*"
SIZE = (4.6, 3.0)  # inches; two fit side by side in the report, and one on a phone

_MOST_LABELS = 12  # in a legend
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
    """Use our style inside the block, and leave the user's own as it was."""
    with sns.axes_style("whitegrid"), matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


@contextmanager
def axes(ax: Axes | None) -> Iterator[Axes]:
    """Yields the axes given, or new ones of pyplot's, with our style in force."""
    with styled():
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")[1]
        yield ax


def blank(height: float = SIZE[1]) -> Axes:
    """Axes that pyplot does not know of, so that a report leaves no window open."""
    with styled():
        return Figure(figsize=(SIZE[0], height), layout="constrained").subplots()


def line(ax: Axes, x: ArrayLike, y: ArrayLike, place: int = 0, **look: object) -> Line2D:
    """Draw the line number `place` of a figure. `look` has matplotlib's own keywords."""
    usual: dict[str, Any] = {
        "color": COLORS[place % len(COLORS)],
        "linestyle": DASHES[place % len(DASHES)],
        "linewidth": 1.5,
    }
    lines_before = len(ax.lines)
    sns.lineplot(x=x, y=y, ax=ax, estimator=None, sort=False, **usual | look)
    # Seaborn draws nothing for no data, and a legend needs a line.
    if len(ax.lines) == lines_before:
        ax.plot([], [], **usual)
    return ax.lines[-1]


def legend(
    ax: Axes, handles: Sequence[Artist], labels: Sequence[object], where: Any = "best"
) -> None:
    """Add a legend at matplotlib's location `where`, unless there is only one thing to name."""
    if len(handles) > 1:
        texts = [short(label) for label in labels[:_MOST_LABELS]]
        ax.legend(handles[:_MOST_LABELS], texts, fontsize=8, loc=where)


def caption(ax: Axes, text: str) -> None:
    """Put a line of small print under the axes, so that it travels with the figure."""
    ax.annotate(
        text,
        (0.5, 0),
        xycoords=ax.xaxis.label,
        xytext=(0, -3),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=8,
        color="#555555",
    )


def short(name: object, most: int = 32) -> str:
    """A name or a number as a label of at most `most` printable characters."""
    text = f"{name:.4g}" if isinstance(name, float) else str(name)
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else text[: most - 1] + "…"
