"""What the auctioneer believes about bids and asks, as Myerson's virtual values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import isotonic_regression

from geography.arrays import Floats, objects
from geography.errors import InputError
from market.distributions import SHARES, Continuous, Distribution, Sample, Uniform
from market.orders import BUY

_IDENTITY = 1e-3  # this much of the price itself makes an ironed virtual value strictly increasing


@dataclass(frozen=True, eq=False)
class Prior:
    """One side's virtual values: strictly increasing, and linear between `prices`.

    A bid below the support, or an ask above it, cannot trade: its virtual value is infinitely bad.
    Beyond the support's other end, a price is its own virtual value.
    """

    side: str
    prices: Floats
    virtuals: Floats
    shares: Floats  # the distribution function at `prices`

    def virtual(self, prices: Floats) -> Floats:
        low, high = self.prices[0], self.prices[-1]
        inside = self._inside(prices)
        if self.side == BUY:
            return np.where(prices < low, -np.inf, np.where(prices > high, prices, inside))
        return np.where(prices > high, np.inf, np.where(prices < low, prices, inside))

    def price(self, virtuals: Floats) -> Floats:
        """The inverse of `virtual`: the least bid, or the greatest ask, whose virtual value is this good."""
        inside = np.interp(virtuals, self.virtuals, self.prices)
        own = virtuals > self.prices[-1] if self.side == BUY else virtuals < self.prices[0]
        return np.where(own, virtuals, inside)

    def cdf(self, prices: Floats) -> Floats:
        return np.interp(prices, self.prices, self.shares, left=0, right=1)

    def mean(self) -> float:
        return float(self.prices[0] + np.trapezoid(1 - self.shares, self.prices))

    def _inside(self, prices: Floats) -> Floats:
        return np.interp(prices, self.prices, self.virtuals)


class _UniformPrior(Prior):
    def _inside(self, prices: Floats) -> Floats:
        """In closed form, so that round prices that tie on paper also tie here."""
        return 2 * prices - self.prices[-1 if self.side == BUY else 0]


def known_prior(side: str, distribution: Distribution) -> Prior:
    """The prior of one who knows the distribution. An irregular one is ironed."""
    if isinstance(distribution, Uniform):
        ends = np.array([distribution.low, distribution.high])
        return _UniformPrior(
            side, ends, 2 * ends - ends[-1 if side == BUY else 0], np.array([0.0, 1.0])
        )
    if isinstance(distribution, Sample):
        values, counts = np.unique(distribution.values, return_counts=True)
        return sampled_prior(side, values, counts.astype(float), all_masses=True)
    if not isinstance(distribution, Continuous):
        return mixed_prior(side, [(1.0, distribution)])
    prices = np.unique(distribution.quantile(SHARES))
    prices = prices[np.isfinite(prices)]
    shares = distribution.cdf(prices)
    with np.errstate(all="ignore"):
        beyond = shares - 1 if side == BUY else shares
        virtuals = prices + np.where(beyond == 0, 0, beyond / distribution.density(prices))
    if np.isnan(virtuals).any() or (np.diff(virtuals[np.isfinite(virtuals)]) <= 0).any():
        return tabulated_prior(side, prices, shares)
    sound = np.isfinite(
        virtuals
    )  # where the density is zero, the support's end could never trade anyway
    return Prior(side, prices[sound], virtuals[sound], shares[sound])


def mixed_prior(side: str, parts: Sequence[tuple[float, Distribution]]) -> Prior:
    """The ironed prior of a mixture of weighted distributions, which may have point masses."""
    grid = np.append(SHARES[: -1 : max(len(parts) // 2, 1)], 1.0)
    points, repeats = np.unique(
        np.concatenate([part.quantile(grid) for _, part in parts]), return_counts=True
    )
    # Points hard by each mass and each part's ends make the virtual value step there, and not slope across a gap.
    edges = np.concatenate([points[repeats > 1], *([part.low, part.high] for _, part in parts)])
    masses = edges[:, None] * np.array([1 - 2e-9, 1 - 1e-9, 1 + 1e-9])
    points = points[np.isfinite(points)]
    prices = np.union1d(
        points,
        masses[(masses < points[-1]) & (masses > points[0] * (1 - 1.5e-9 * (repeats[0] > 1)))],
    )
    shares = sum(weight * part.cdf(prices) for weight, part in parts) / sum(
        weight for weight, _ in parts
    )
    return tabulated_prior(side, prices, np.maximum.accumulate(shares))


def tabulated_prior(side: str, prices: Floats, shares: Floats) -> Prior:
    """The ironed prior of a continuous distribution function, given at increasing prices."""
    weights = np.diff(shares, append=1.0) if side == BUY else np.diff(shares, prepend=0.0)
    if side == BUY:
        weights[0] += shares[0]
    weights = np.maximum(weights, 1e-15)
    return Prior(side, prices, _strictly(prices, _ironed(side, prices, weights)), shares)


def sampled_prior(side: str, values: Floats, weights: Floats, all_masses: bool = False) -> Prior:
    """The ironed prior of distinct increasing values, each seen `weights` times.

    Between values the virtual value is interpolated, as suits samples of a continuous distribution. Next to
    a point mass it steps instead: a price inside the gap would give away revenue that the budget counts on.
    """
    below = weights.cumsum()
    shares, virtuals = below / below[-1], _ironed(side, values, weights)
    mass = weights > (0 if all_masses else max(1.5, below[-1] / 200))
    if not mass.any():
        return Prior(side, values, _strictly(values, virtuals), shares)
    gaps = np.flatnonzero(mass[1:] if side == BUY else mass[:-1])
    below, above = values[gaps], values[gaps + 1]
    steps = above - 1e-6 * (above - below) if side == BUY else below + 1e-6 * (above - below)
    apart = (below < steps) & (steps < above)
    gaps, steps = gaps[apart], steps[apart]
    values = np.insert(values, gaps + 1, steps)
    virtuals = np.insert(virtuals, gaps + 1, virtuals[gaps if side == BUY else gaps + 1])
    shares = np.insert(shares, gaps + 1, shares[gaps])
    return Prior(side, values, _strictly(values, virtuals), shares)


def _ironed(side: str, values: Floats, weights: Floats) -> Floats:
    """Isotonic regression on the slopes of the revenue curve, or for sellers of the cost curve."""
    slopes, steps = values.copy(), values[1:] - values[:-1]
    if side == BUY:
        slopes[:-1] -= steps * weights[::-1].cumsum()[-2::-1] / weights[:-1]
    else:
        slopes[1:] += steps * weights.cumsum()[:-1] / weights[1:]
    return isotonic_regression(slopes, weights=weights).x


def _strictly(prices: Floats, virtuals: Floats) -> Floats:
    return virtuals + _IDENTITY * (prices - virtuals)


@dataclass(frozen=True, eq=False)
class Priors:
    """A prior for each side, and for any population that has its own, under (side, name)."""

    bids: Prior | None = None
    asks: Prior | None = None
    populations: Mapping[tuple[str, str], Prior] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        return self.bids is not None and self.asks is not None

    def of(self, side: str, population: str) -> Prior:
        prior = self.populations.get((side, population), self.bids if side == BUY else self.asks)
        if prior is None:
            which = f" of the population {population!r}" if population else ""
            raise InputError(
                f"priors: there is no prior for the {'bids' if side == BUY else 'asks'}{which}; "
                "give one, or use a mechanism that needs none, such as district-u-repaired"
            )
        return prior

    def virtual(self, side: str, populations: Sequence[str], prices: Floats) -> Floats:
        return self._each("virtual", side, populations, prices)

    def price(self, side: str, populations: Sequence[str], virtuals: Floats) -> Floats:
        return self._each("price", side, populations, virtuals)

    def _each(self, method: str, side: str, populations: Sequence[str], values: Floats) -> Floats:
        if not self.populations and len(values):
            return getattr(self.of(side, ""), method)(values)
        names, result = objects(populations), np.empty(len(values))
        for name in dict.fromkeys(populations):
            rows = names == name
            result[rows] = getattr(self.of(side, name), method)(values[rows])
        return result
