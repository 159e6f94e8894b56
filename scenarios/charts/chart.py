"""A chart of lines, and the colors and labels that every figure shares."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from geography.arrays import Floats
from scenarios.amounts import SHARES, amount
from scenarios.metric_catalog import Unit

# From Okabe and Ito, "Color Universal Design".
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
# The lengths of dashes and gaps, in widths of the line.
DASHES = ((), (3.7, 1.6), (6.4, 1.6, 1, 1.6), (1, 1.65), (6, 1, 1, 1, 1, 1))
MARK_COLOR = "#555555"
LINE_WIDTH = 44  # characters of a title or a label that fit across a figure
CAPTION_WIDTH = 66  # and of small print
MOST_LABELS = 12  # in a legend

_MULTIPLES = {1e12: "T", 1e9: "B", 1e6: "M"}


@dataclass(frozen=True, eq=False)
class Line:
    """A line through points. A legend names it if it has a `label`."""

    x: Floats
    y: Floats
    color: str
    dashes: tuple[float, ...] = ()
    width: float = 1.5  # points
    opacity: float = 1.0
    label: str | None = None

    @classmethod
    def through(cls, x: ArrayLike, y: ArrayLike, place: int = 0, label: str | None = None) -> Line:
        """The line number `place` of a chart, through those points that have a height."""
        heights = np.asarray(y, dtype=float)
        is_known = np.isfinite(heights)
        color = COLORS[place % len(COLORS)]
        dashes = DASHES[place % len(DASHES)]
        return cls(
            np.asarray(x, dtype=float)[is_known], heights[is_known], color, dashes, label=label
        )

    def faint(self) -> Line:
        """The same line, thin and unnamed, to lie behind another."""
        return Line(self.x, self.y, self.color, width=0.7, opacity=0.3)

    @property
    def has_dots(self) -> bool:
        """Whether its points are marked, since so few would hardly show."""
        return len(self.x) < 3


@dataclass(frozen=True)
class Mark:
    """An upright line at `x`. Marks of one `label` share an entry in the legend."""

    x: float
    dashes: tuple[float, ...]
    label: str


@dataclass(frozen=True)
class Scale:
    """An axis, with its `label` and the `unit` of its ticks. It can have fixed `limits`."""

    label: str = ""
    unit: Unit = "number"
    limits: tuple[float, float] | None = None
    from_zero: bool = False  # whether it reaches 0, and has a line there


@dataclass(frozen=True)
class Chart:
    """Lines over two axes. The `captions` go under it, wherever it is shown."""

    title: str
    across: Scale
    up: Scale
    lines: list[Line]
    marks: list[Mark] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)


def tick_labels(values: Sequence[float], unit: Unit, of_change: bool = False) -> list[str]:
    """Such as `12,500`, `1.5M` or `40%`, with the fewest decimals that show each as it is."""
    ticks = np.array(values, dtype=float) * (100 if unit in SHARES else 1)
    largest = np.abs(ticks).max(initial=0)
    multiple = next((each for each in _MULTIPLES if largest >= each), 1.0)
    ticks /= multiple
    exactness = 1e-3 * np.abs(np.diff(ticks)).min(initial=largest / multiple)
    fitting = (d for d in range(20) if (np.abs(ticks.round(d) - ticks) <= exactness).all())
    decimals = next(fitting, 20)
    letter = _MULTIPLES.get(multiple, "")
    texts = [f"{tick:,.{decimals}f}{letter}" if tick else "0" for tick in ticks.round(decimals)]
    return [f"{text}%" for text in texts] if unit in SHARES and not of_change else texts


def wrapped(text: str, width: int = LINE_WIDTH) -> str:
    """The text in lines of at most `width` characters."""
    return "\n".join(textwrap.wrap(printable(text), width))


def printable(text: str) -> str:
    """The text with a space for each character that a figure's file could not hold."""
    return "".join(character if character.isprintable() else " " for character in text)


def short(name: object, most: int = 32) -> str:
    """A name or a number as a label of at most `most` printable characters."""
    text = printable(amount(name) if isinstance(name, float) else str(name))
    return text if len(text) <= most else text[: most - 1] + "…"
