"""What all figures share. Colors are safe for color-blind readers, and lines differ in dash.

No text stands inside the axes, where it could cover data: legends go above, and captions below.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, MaxNLocator
from numpy.typing import ArrayLike

from scenarios.charts.chart import (
    CAPTION_WIDTH,
    COLORS,
    LINE_WIDTH,
    MOST_LABELS,
    short,
    tick_labels,
    wrapped,
)
from scenarios.metric_catalog import Unit

DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vPX*"
SIZE = (4.6, 3.0)  # inches; two fit side by side in the report, and one on a phone

_LEGEND_WIDTH = 62  # characters in a row of a legend, of which each entry's mark takes 6
_LEGEND_ROW = 13  # points
_PLOT_HEIGHT = 155  # points
_CAPTION = "caption"
_SETTINGS: Any = {
    "font.size": 10,
    "font.family": ["sans-serif"],
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial", "sans-serif"],
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.edgecolor": "#cccccc",
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # or matplotlib would measure every label to place the title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e8e8e8",
    "xtick.bottom": False,
    "ytick.left": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), "#262626"),
    "text.parse_math": False,  # a `$` in a user's name is a dollar sign
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "airmarket",
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Use our style inside the block, and leave the user's own as it was."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


@contextmanager
def axes(ax: Axes | None) -> Iterator[Axes]:
    """Yields the axes given, or new ones of pyplot's, with our style in force."""
    with styled():
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=(6.4, 3.9), layout="constrained")[1]
        yield ax


def blank(height: float = SIZE[1]) -> Axes:
    """Axes that pyplot does not know of, so that a report leaves no window open."""
    with styled():
        return Figure(figsize=(SIZE[0], height), layout="constrained").subplots()


def with_room(ax: Axes, points: float = _PLOT_HEIGHT) -> Axes:
    """Make the figure of `blank` axes tall enough for so many points of data, and for its text."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    figure.set_figheight((points + sum(_above_and_below(ax))) / 72)
    return ax


def _above_and_below(ax: Axes) -> tuple[float, float]:
    """The points that the text takes above the axes, and below them."""
    captions = [text for text in ax.texts if text.get_gid() == _CAPTION]
    above = 6 + _title_pad(ax) + 13 * _lines(ax.get_title("left"))
    small_print = sum(_lines(text.get_text()) for text in captions)
    return above, 26 + 13 * _lines(ax.get_xlabel()) + 10 * small_print


def _lines(text: str) -> int:
    return text.count("\n") + 1 if text else 0


def line(ax: Axes, x: ArrayLike, y: ArrayLike, place: int = 0, **look: object) -> Line2D:
    """Draw the line number `place` of a figure. `look` has matplotlib's own keywords."""
    usual: dict[str, Any] = {
        "color": COLORS[place % len(COLORS)],
        "linestyle": DASHES[place % len(DASHES)],
        "linewidth": 1.5,
        **look,
    }
    heights = np.asarray(y, dtype=float)
    is_known = ~np.isnan(heights)
    return ax.plot(np.asarray(x)[is_known], heights[is_known], **usual)[0]


class _PlainNumbers(Formatter):
    """Ticks with no exponent or offset set apart from them."""

    def __init__(self, unit: Unit, of_change: bool) -> None:
        self._unit = unit
        self._of_change = of_change

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        """The labels of all the ticks of an axis."""
        return tick_labels(values, self._unit, self._of_change)


def numbered(axis: Axis, unit: Unit = "number", of_change: bool = False, most: int = 6) -> None:
    """Put plain numbers on an axis. Shares are in percent, and their changes in points."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=unit == "round"))
    axis.set_major_formatter(_PlainNumbers(unit, of_change))


def legend(
    ax: Axes, handles: Sequence[Artist], labels: Sequence[object], width: int = _LEGEND_WIDTH
) -> None:
    """Name these things in rows of `width` characters above the axes. Call it before `title`."""
    if not handles:
        return
    if len(handles) > MOST_LABELS:
        named = MOST_LABELS - 1
        labels = [*labels[:named], f"and {len(handles) - named:,} more"]
        handles = [*handles[:named], Line2D([], [], linestyle="")]
    texts = [wrapped(short(label, 2 * width - 16), width - 6) for label in labels]
    longest = max(len(part) for text in texts for part in text.split("\n"))
    fits_one_row = sum(len(text) + 6 for text in texts) <= width
    entries = ax.legend(
        handles,
        ["-"] * len(texts),  # matplotlib would drop a name that starts with an underscore
        ncols=len(texts) if fits_one_row else max(width // (longest + 6), 1),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        fontsize=8,
        frameon=False,
        borderpad=0,
        borderaxespad=0.4,
        columnspacing=1,
        handletextpad=0.5,
    )
    for entry, text in zip(entries.get_texts(), texts, strict=True):
        entry.set_text(text)


def _title_pad(ax: Axes) -> float:
    """The points between the axes and their title, which leave room for the legend."""
    entries = ax.get_legend()
    if entries is None:
        return 6
    heights = [_lines(text.get_text()) for text in entries.get_texts()]
    rows = math.ceil(len(heights) / entries._ncols)  # type: ignore[attr-defined]
    return 7 + _LEGEND_ROW * sum(sorted(heights)[-rows:])


def title(ax: Axes, text: str, width: int = LINE_WIDTH) -> None:
    """Set the title, in lines of `width` characters, above any legend."""
    ax.set_title(wrapped(short(text, 3 * width), width), loc="left", y=1.0, pad=_title_pad(ax))


def caption(ax: Axes, *sentences: str, width: int = CAPTION_WIDTH) -> None:
    """Put small print under the axes, so that it travels with the figure."""
    if not sentences:
        return
    ax.annotate(
        "\n".join(wrapped(sentence, width) for sentence in sentences),
        (0.5, 0),
        xycoords=ax.xaxis.label,
        xytext=(0, -3),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=8,
        color="#555555",
        gid=_CAPTION,
    )
