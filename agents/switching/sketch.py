"""A summary of any number of prices in bounded memory."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from geography.arrays import Bools, Floats

KNOTS = 768  # up to twice as many distinct prices are kept exactly
_MASS_SHARE = 1 / 256  # a price with this share of the weight is never merged with its neighbors
_LEAST_WEIGHT = 1e-6  # a price that has faded below this is dropped


def _nothing() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Sketch:
    """Distinct increasing prices, and how often each was seen."""

    values: Floats = field(default_factory=_nothing)
    weights: Floats = field(default_factory=_nothing)  # in orders; a faded one counts for less

    @classmethod
    def of(cls, prices: Floats) -> Sketch:
        """The sketch of prices in any order, each seen once."""
        return cls().adding(prices)

    @property
    def total(self) -> float:
        """The weight of all prices."""
        return float(self.weights.sum())

    def adding(self, prices: Floats) -> Sketch:
        """This sketch with more prices, in any order, each seen once."""
        values = np.concatenate([self.values, prices])
        weights = np.concatenate([self.weights, np.ones(len(prices))])
        return _summarized(values, weights)

    def faded(self, factor: float) -> Sketch:
        """This sketch with every weight multiplied by `factor`."""
        weights = self.weights * factor
        return Sketch(self.values, weights).only(weights > _LEAST_WEIGHT)

    def only(self, rows: Bools) -> Sketch:
        """The prices for which `rows` is true."""
        return Sketch(self.values[rows], self.weights[rows])

    def at_most(self, high: float) -> Sketch:
        """This sketch with every price above `high` counted as that."""
        first = int(self.values.searchsorted(high))
        if first == len(self.values):
            return self
        values = self.values[: first + 1].copy()
        weights = self.weights[: first + 1].copy()
        values[first] = high
        weights[first] += self.weights[first + 1 :].sum()
        return Sketch(values, weights)

    def at_least(self, low: float) -> Sketch:
        """This sketch with every price below `low` counted as that."""
        last = int(self.values.searchsorted(low, side="right")) - 1
        if last < 0:
            return self
        values = self.values[last:].copy()
        weights = self.weights[last:].copy()
        values[0] = low
        weights[0] = self.weights[0] + self.weights[1 : last + 1].sum()
        return Sketch(values, weights)

    def cdf(self, prices: Floats) -> Floats:
        """The share of the weight at or below each price."""
        weight_below = np.append(0, np.cumsum(self.weights))
        places = np.searchsorted(self.values, prices, side="right")
        return weight_below[places] / self.total

    def quantiles(self, shares: Floats) -> Floats:
        """For each share, the lowest price with that much of the weight at or below it."""
        places = np.searchsorted(np.cumsum(self.weights), shares * self.total)
        return self.values[np.minimum(places, len(self.values) - 1)]

    def median(self) -> float:
        """The lowest price with half of the weight at or below it."""
        return float(self.quantiles(np.array([0.5]))[0])


def merged(sketches: Iterable[Sketch]) -> Sketch:
    """One sketch of all the prices of several."""
    parts = [Sketch(), *sketches]
    values = np.concatenate([part.values for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    return _summarized(values, weights)


def _summarized(values: Floats, weights: Floats) -> Sketch:
    order = values.argsort(kind="stable")  # quick, since most of it is in order already
    exact = _without_repeats(values[order], weights[order])
    return exact if len(exact.values) <= 2 * KNOTS else _compressed(exact)


def _without_repeats(sorted_values: Floats, weights: Floats) -> Sketch:
    repeats = sorted_values[1:] == sorted_values[:-1]
    if not np.count_nonzero(repeats):
        return Sketch(sorted_values, weights)
    firsts = np.flatnonzero(np.append(True, ~repeats))
    return Sketch(sorted_values[firsts], np.add.reduceat(weights, firsts))


def _compressed(sketch: Sketch) -> Sketch:
    """Merge neighbors at their mean, in bins that are narrower in the tails.

    Point masses and the two extremes stay as they are.
    """
    values = sketch.values
    shares = sketch.weights / sketch.total
    ranks = np.clip(2 * np.cumsum(shares) - shares - 1, -1, 1)  # -1 is the lowest, 1 the highest
    bins = np.floor(np.arcsin(ranks) / np.pi * KNOTS)
    alone = shares > _MASS_SHARE
    alone[[0, -1]] = True
    starts_a_bin = (np.diff(bins) != 0) | alone[1:] | alone[:-1]
    firsts = np.flatnonzero(np.append(True, starts_a_bin))
    lasts = np.append(firsts[1:], len(values)) - 1
    weights = np.add.reduceat(sketch.weights, firsts)
    means = np.add.reduceat(values * sketch.weights, firsts) / weights
    # Rounding must not carry a mean out of its bin.
    return Sketch(np.clip(means, values[firsts], values[lasts]), weights)
