"""A summary of any number of prices in bounded memory."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from geography.arrays import Floats

KNOTS = 768  # up to twice as many distinct prices are kept exactly
_MASS = 1 / 256  # a price with this share of the weight is never merged with its neighbors


class Sketch(NamedTuple):
    values: Floats = np.zeros(0)  # distinct and increasing
    weights: Floats = np.zeros(0)

    @classmethod
    def of(cls, prices: Floats) -> Sketch:
        return merged([cls(prices, np.ones(len(prices)))])

    @property
    def total(self) -> float:
        return float(self.weights.sum())

    def faded(self, factor: float) -> Sketch:
        weights = self.weights * factor
        kept = weights > 1e-6
        return Sketch(self.values[kept], weights[kept])

    def cdf(self, prices: Floats) -> Floats:
        return (
            np.append(0, np.cumsum(self.weights))[
                np.searchsorted(self.values, prices, side="right")
            ]
            / self.total
        )


def merged(sketches: Iterable[Sketch]) -> Sketch:
    values, weights = map(np.concatenate, zip(Sketch(), *sketches, strict=True))
    order = values.argsort(kind="stable")  # quick, since most of it is in order already
    values, weights = values[order], weights[order]
    if (repeats := values[1:] == values[:-1]).any():
        firsts = np.flatnonzero(np.append(True, ~repeats))
        values, weights = values[firsts], np.add.reduceat(weights, firsts)
    if len(values) <= 2 * KNOTS:
        return Sketch(values, weights)
    # Neighbors are pooled at their mean, in bins that are narrower in the tails. The extremes stay as they are.
    shares = weights / weights.sum()
    middles = np.clip(2 * np.cumsum(shares) - shares - 1, -1, 1)
    bins = np.floor(np.arcsin(middles) / np.pi * KNOTS)
    alone = shares > _MASS
    alone[[0, -1]] = True
    starts = np.flatnonzero(np.append(True, (np.diff(bins) != 0) | alone[1:] | alone[:-1]))
    pooled = np.add.reduceat(weights, starts)
    means = np.add.reduceat(values * weights, starts) / pooled
    return Sketch(np.clip(means, values[starts], values[np.append(starts[1:], 0) - 1]), pooled)
