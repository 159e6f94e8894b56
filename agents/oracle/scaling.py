"""The distribution of a draw times a scale: a piece's share, a listed cost or a length."""

from __future__ import annotations

import numpy as np

from agents.oracle.expected import Part
from geography.arrays import Floats
from market.distributions import (
    SHARES,
    Blend,
    Continuous,
    Distribution,
    PointMasses,
    Sample,
    Tabulated,
    Uniform,
)

_FEW_SCALES = 32  # up to this many, each is a part of its own
_MOST_SCALES = 256  # that stand for all in one table
_MOST_MASSES = 200_000
_KNOTS = 2000


def scaled(draws: Distribution, scales: Floats) -> list[Part]:
    """The parts, with their chances, of a draw times one of the equally likely `scales`."""
    distinct, counts = np.unique(scales, return_counts=True)
    return _scaled(draws, distinct, counts / counts.sum())


def product(one: Distribution, other: Distribution) -> list[Part]:
    """The parts, with their chances, of the product of two independent draws from 0 up."""
    for draws, scales in ((one, other.masses()), (other, one.masses())):
        if scales is not None and len(scales.values) == 1 and scales.low > 0:
            return _stretched(draws, scales.low)
        if scales is not None:
            return _scaled(draws, scales.values, scales.chances)
    usable = np.isfinite(other.quantiles) & (other.quantiles > 0)
    grid = PointMasses(other.quantiles[usable], np.gradient(SHARES)[usable])
    return [(1.0, _tabulated(one, grid.values, grid.chances))]


def _stretched(draws: Distribution, scale: float) -> list[Part]:
    """A draw times one scale. Virtual values that were exact stay so, in any unit of time."""
    if isinstance(draws, Uniform) and scale * draws.low < scale * draws.high:
        return [(1.0, Uniform(scale * draws.low, scale * draws.high))]
    if isinstance(draws, Continuous):
        return [(1.0, _StretchedContinuous(draws, scale))]
    return _scaled(draws, np.array([scale]), np.ones(1))


class _StretchedContinuous(Continuous):
    """A continuous draw times a scale above 0."""

    def __init__(self, draws: Continuous, scale: float) -> None:
        self._draws = draws
        self._scale = scale
        self.low = scale * draws.low
        self.high = scale * draws.high

    def quantile(self, shares: Floats) -> Floats:
        """The draw's quantiles, times the scale."""
        return self._scale * self._draws.quantile(shares)

    def cdf(self, values: Floats) -> Floats:
        """The shares of the draws that the scale takes to these values or below."""
        return self._draws.cdf(values / self._scale)

    def density(self, values: Floats) -> Floats:
        """The probability density at values inside the range."""
        inside = np.clip(values / self._scale, self._draws.low, self._draws.high)
        return self._draws.density(inside) / self._scale


def _scaled(draws: Distribution, distinct: Floats, chances: Floats) -> list[Part]:
    """The same for increasing scales, each with its chance."""
    if distinct.tolist() == [1.0]:
        return [(1.0, draws)]
    masses = draws.masses()
    if masses is not None and len(masses.values) * len(distinct) <= _MOST_MASSES:
        products = np.outer(masses.values, distinct).ravel()
        return [(1.0, PointMasses(products, np.outer(masses.chances, chances).ravel()))]
    parts: list[Part] = []
    if distinct[0] == 0:
        parts.append((float(chances[0]), Sample(np.zeros(1))))
        distinct = distinct[1:]
        chances = chances[1:]
    if len(distinct) > _FEW_SCALES:
        return [*parts, (float(chances.sum()), _tabulated(draws, distinct, chances))]
    for scale, chance in zip(distinct.tolist(), chances.tolist(), strict=True):
        parts.append((chance, draws if scale == 1 else Blend(((scale, draws),))))
    return parts


def _tabulated(draws: Distribution, scales: Floats, chances: Floats) -> Tabulated:
    """One table for many scales, which reaches from the least product to the greatest."""
    finite = np.isfinite(draws.quantiles)
    quantiles = draws.quantiles[finite]
    shares = SHARES[finite]
    standing, weights = _pooled(scales, chances)
    products = np.unique(np.outer(standing, quantiles[::16]))
    knots = products[np.linspace(0, len(products) - 1, _KNOTS).astype(int)]
    knots = np.union1d(knots, [scales[0] * quantiles[0], scales[-1] * quantiles[-1]])
    below = weights @ np.interp(knots / standing[:, None], quantiles, shares, left=0, right=1)
    below = np.maximum.accumulate(below)
    return Tabulated(knots, below / below[-1])


def _pooled(scales: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Fewer increasing scales: neighbors are pooled at their mean, and the extremes stay."""
    if len(scales) <= _MOST_SCALES:
        return scales, chances
    inner = np.linspace(1, len(scales) - 1, _MOST_SCALES - 1).astype(int)
    starts = np.union1d([0], inner)
    weights = np.add.reduceat(chances, starts)
    return np.add.reduceat(scales * chances, starts) / weights, weights
