"""The classes into which a map sorts its areas. Their colors suit color-blind readers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from geography.arrays import Bools, Floats, Ints
from scenarios.amounts import Units
from scenarios.groups.area_map import round_size
from scenarios.metric_catalog import Unit

Words = Callable[[float], str]  # a value with its unit

_RISING = ("#f0f6fa", "#c6dff0", "#94c3e2", "#5ba3d0", "#2878b4")
_HIGHER = ("#aed2ec", "#8cbfe3", "#69aad8", "#4894ca", "#2c7db9", "#1666a3")
_LOWER = ("#fbcd9e", "#f8b574", "#f19c4f", "#e5822f", "#d36a18", "#b95206")
_KINDS = ("#cc79a7", "#56b4e9", "#d55e00", "#009e73", "#f0d890", "#0072b2")
_WHITE = "#ffffff"
_NOTHING = "#e4e4e4"


@dataclass(frozen=True)
class Shade:
    """How one class of areas is filled, and what the key calls it."""

    text: str
    color: str
    stripes: str | None = None  # the color of its hatching


@dataclass(frozen=True)
class Coloring:
    """Classes, and the class of each area."""

    classes: list[Shade]
    members: Ints

    def but(self, chosen: Bools, shade: Shade) -> Coloring:
        """The same, with the chosen areas in one more class."""
        members = np.where(chosen, len(self.classes), self.members)
        return Coloring([*self.classes, shade], members)

    def but_blank(self, chosen: Bools, text: str) -> Coloring:
        """The same, with gray for the chosen areas, which have no value."""
        return self.but(chosen, Shade(text, _NOTHING))

    def but_hatched(self, chosen: Bools, text: str, stripes: str = "#9aa3ac") -> Coloring:
        """The same, with hatching for the chosen areas, whose values say little."""
        return self.but(chosen, Shade(text, _WHITE, stripes))


def by_size(values: Floats, words: Words) -> Coloring:
    """Up to five classes of a round width, from the least value to the greatest."""
    known = values[~np.isnan(values)]
    low = known.min(initial=np.inf)
    high = known.max(initial=-np.inf)
    if not high - low > 1e-9 * abs(high):
        text = words(high) if len(known) else ""
        return Coloring([Shade(text, _RISING[2])], np.zeros(len(values), dtype=np.int64))
    width = round_size((high - low) / len(_RISING))
    while len(edges := _edges(low, high, width)) > len(_RISING) + 1:
        width = round_size(1.5 * width)
    shades = np.linspace(0, len(_RISING) - 1, len(edges) - 1).round().astype(int)
    texts = [f"{words(lower)} to {words(upper)}" for lower, upper in pairwise(edges)]
    classes = [Shade(text, _RISING[shade]) for text, shade in zip(texts, shades, strict=True)]
    return Coloring(classes, _class_of(values, edges[1:-1]))


def _edges(low: float, high: float, width: float) -> Floats:
    steps = np.arange(math.floor(low / width + 1e-9), math.ceil(high / width - 1e-9) + 1)
    return steps.astype(float) * width


def _class_of(values: Floats, inner_edges: Floats) -> Ints:
    """A value on an edge is in the class above it, whatever the rounding."""
    return np.searchsorted(inner_edges - 1e-9 * np.abs(inner_edges), np.nan_to_num(values), "right")


def by_kind(kinds: Ints, texts: Sequence[str]) -> Coloring:
    """A class for each of these texts, of which there are six at most."""
    return Coloring([Shade(text, _KINDS[kind]) for kind, text in enumerate(texts)], kinds)


def by_difference(
    differences: Floats, clear: Bools, largest: float, unit: Unit, units: Units
) -> Coloring:
    """Solid blue for a clear rise and orange for a clear fall, and hatching for the rest.

    The classes reach to `largest` on each side, so that several maps can share them.
    """
    width = round_size(largest / len(_HIGHER) or 1.0)
    edges = width * np.arange(1, len(_HIGHER), dtype=float)
    words = [units.change(edge, unit).replace("percentage ", "") for edge in edges]
    between = [f"{lower.removesuffix(' points')} to {upper}" for lower, upper in pairwise(words)]
    sizes = [f"under {words[0]}", *between, f"{words[-1]} or more"]
    falls = [Shade(f"lower by {size}", color) for size, color in zip(sizes, _LOWER, strict=True)]
    rises = [Shade(f"higher by {size}", color) for size, color in zip(sizes, _HIGHER, strict=True)]
    size = _class_of(np.abs(differences), edges)
    members = np.where(differences < 0, len(falls) - 1 - size, len(falls) + size)
    coloring = Coloring([*reversed(falls), *rises], members)
    coloring = coloring.but_hatched(~clear & (differences < 0), "lower, not clearly", _LOWER[2])
    coloring = coloring.but_hatched(~clear & (differences > 0), "higher, not clearly", _HIGHER[2])
    coloring = coloring.but(differences == 0, Shade("no difference", _WHITE))
    return coloring.but_blank(np.isnan(differences), "nothing to compare")
