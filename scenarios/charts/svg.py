"""A chart as SVG. Lengths are in points, and no text stands where it could cover a line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geography.arrays import Floats
from scenarios.charts.chart import (
    CAPTION_WIDTH,
    LINE_WIDTH,
    MARK_COLOR,
    MOST_LABELS,
    Chart,
    Line,
    Scale,
    short,
    tick_labels,
    wrapped,
)
from scenarios.markup import Markup, tag

_WIDTH = 331
_PLOT_HEIGHT = 155
_RIGHT = 18  # the margin, into which the last tick's label reaches
_CHARACTER = 0.64  # the most that one is wide on average, in sizes of its font
_SAMPLE = 18  # the length of a line's sample in the legend
_MOST_STEPS = 6  # between ticks


def to_svg(chart: Chart) -> str:
    """A whole SVG document."""
    across = _Axis.of(chart.across, [*(line.x for line in chart.lines), [m.x for m in chart.marks]])
    up = _Axis.of(chart.up, [line.y for line in chart.lines])
    left = 10 + 10 * _CHARACTER * max(map(len, up.labels)) + (15 if chart.up.label else 0)
    sheet = _Sheet()
    for part in wrapped(short(chart.title, 3 * LINE_WIDTH)).split("\n"):
        sheet.write(part, min(left, 24), 11)
    _write_legend(sheet, chart, min(left, 24))
    plot = _Plot(across, up, left, sheet.bottom + 10)
    sheet.parts += plot.frame(chart)
    sheet.parts += map(plot.line, chart.lines)
    sheet.bottom = plot.top + _PLOT_HEIGHT + 19
    sheet.write(chart.across.label, (left + _WIDTH - _RIGHT) / 2, 10, "middle")
    for sentence in chart.captions:
        for part in wrapped(sentence, CAPTION_WIDTH).split("\n"):
            sheet.write(part, _WIDTH / 2, 8, "middle", "#555555")
    height = math.ceil(sheet.bottom + 6)
    return tag(
        "svg",
        *sheet.parts,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {_WIDTH} {height}",
        width=f"{_WIDTH}pt",
        height=f"{height}pt",
        font_family="DejaVu Sans, Verdana, Arial, sans-serif",
    )


class _Sheet:
    """The elements so far, which fill the figure from its top down to `bottom`."""

    def __init__(self) -> None:
        self.parts: list[Markup] = []
        self.bottom = 0.0

    def write(
        self, text: str, x: float, size: int, anchor: str = "start", color: str = "#262626"
    ) -> None:
        """Add a line of text below the rest."""
        self.bottom += size + 3
        self.parts.append(_text(text, x, self.bottom, size, anchor, color))


def _text(
    text: str, x: float, y: float, size: int, anchor: str = "start", color: str = "#262626"
) -> Markup:
    return tag(
        "text", text, x=f"{x:.1f}", y=f"{y:.1f}", font_size=size, text_anchor=anchor, fill=color
    )


def _stroke(xs: Sequence[float] | Floats, ys: Sequence[float] | Floats, look: Line) -> Markup:
    """A line through these places on the sheet, in the color, width and dashes of `look`."""
    return tag(
        "polyline",
        points=" ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True)),
        fill="none",
        stroke=look.color,
        stroke_width=look.width,
        stroke_opacity=look.opacity,
        stroke_linejoin="round",
        stroke_dasharray=" ".join(f"{each * look.width:g}" for each in look.dashes) or "none",
    )


def _look(color: str, width: float, dashes: tuple[float, ...] = ()) -> Line:
    return Line(np.empty(0), np.empty(0), color, dashes, width)


def _write_legend(sheet: _Sheet, chart: Chart, left: float) -> None:
    """Entries follow one another in rows, like words."""
    entries = [(line.label, line) for line in chart.lines if line.label]
    entries += {mark.label: _look(MARK_COLOR, 1, mark.dashes) for mark in chart.marks}.items()
    if len(entries) > MOST_LABELS:
        rest = f"and {len(entries) - MOST_LABELS + 1:,} more"
        entries = [*entries[: MOST_LABELS - 1], (rest, _look("none", 1))]
    x = math.inf
    for label, look in entries:
        text = short(label, 52)
        width = _SAMPLE + 4 + 8 * _CHARACTER * len(text)
        if x + width > _WIDTH:
            x = left
            sheet.bottom += 12
        middle = sheet.bottom - 3
        sheet.parts.append(_stroke([x, x + _SAMPLE], [middle, middle], look))
        sheet.parts.append(_text(text, x + _SAMPLE + 4, sheet.bottom, 8))
        x += width + 6


@dataclass(frozen=True, eq=False)
class _Axis:
    """The range of an axis, and its ticks with their labels."""

    low: float
    high: float
    ticks: Floats
    labels: list[str]

    @classmethod
    def of(cls, scale: Scale, series: Sequence[Floats | list[float]]) -> _Axis:
        """An axis that holds all these values, with ticks at round numbers."""
        values = np.concatenate([*series, [0.0] if scale.from_zero else []])
        low, high = scale.limits or _padded(values)
        least = (high - low) / _MOST_STEPS
        power = 10.0 ** math.floor(math.log10(least))
        step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
        if scale.unit == "round":
            step = max(step, 1)
        ticks = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1, dtype=float)
        return cls(low, high, ticks, tick_labels(ticks.tolist(), scale.unit))

    def share(self, values: Floats) -> Floats:
        """How far along the axis these values lie, from 0 to 1."""
        return (values - self.low) / (self.high - self.low)


def _padded(values: Floats) -> tuple[float, float]:
    """A range a little wider than these values, even if they are all the same."""
    if not len(values):
        return 0.0, 1.0
    low = float(values.min())
    high = float(values.max())
    size = max(abs(low), abs(high))
    pad = 0.05 * (high - low if high - low > 1e-6 * size else size or 1)
    return low - pad, high + pad


@dataclass(frozen=True)
class _Plot:
    """The rectangle that holds the lines."""

    across: _Axis
    up: _Axis
    left: float
    top: float

    def _x(self, values: Floats) -> Floats:
        return self.left + (_WIDTH - _RIGHT - self.left) * self.across.share(values)

    def _y(self, values: Floats) -> Floats:
        return self.top + _PLOT_HEIGHT * (1 - self.up.share(values))

    def frame(self, chart: Chart) -> Iterator[Markup]:
        """The grid with its labels, the edges, and the marks."""
        sides = [self.left, _WIDTH - _RIGHT]
        ends = [self.top, self.top + _PLOT_HEIGHT]
        width = sides[1] - sides[0]
        corner = {"x": f"{self.left:.1f}", "y": self.top}
        yield tag(
            "rect", class_="data", **corner, width=f"{width:.1f}", height=_PLOT_HEIGHT, fill="none"
        )
        grid = _look("#e8e8e8", 0.8)
        for x, label in zip(self._x(self.across.ticks), self.across.labels, strict=True):
            yield _stroke([x, x], ends, grid)
            yield _text(label, x, ends[1] + 15, 10, "middle")
        for y, label in zip(self._y(self.up.ticks), self.up.labels, strict=True):
            yield _stroke(sides, [y, y], grid)
            yield _text(label, self.left - 6, y + 3.5, 10, "end")
        yield _stroke([sides[0], *sides], [*ends, ends[1]], _look("#cccccc", 0.8))
        if chart.up.from_zero:
            yield _stroke(sides, self._y(np.zeros(2)), _look("#666666", 0.8))
        if chart.up.label:
            name = _text(chart.up.label, -sum(ends) / 2, 12, 10, "middle")
            yield tag("g", name, transform="rotate(-90)")
        for mark in chart.marks:
            yield _stroke(self._x(np.full(2, mark.x)), ends, _look(MARK_COLOR, 1, mark.dashes))

    def line(self, line: Line) -> Markup:
        """One of the chart's lines."""
        xs = self._x(line.x)
        ys = self._y(line.y)
        places = zip(xs, ys, strict=True) if line.has_dots else ()
        dots = [tag("circle", cx=f"{x:.1f}", cy=f"{y:.1f}", r=3) for x, y in places]
        return tag("g", _stroke(xs, ys, line), *dots, fill=line.color, fill_opacity=line.opacity)
