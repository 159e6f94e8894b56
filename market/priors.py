"""What the auctioneer believes about bids and asks, as Myerson's virtual values.

A bid's virtual value is the revenue that serving it brings in expectation, and an ask's is the
payment that buying from it costs. Ironing flattens the stretches in which these would fall.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import isotonic_regression

from geography.arrays import Bools, Floats, objects
from geography.errors import InputError
from market.distributions import SHARES, Continuous, Distribution, PointMasses, Sample, Uniform
from market.orders import BUY

_IDENTITY = 1e-3  # this much of the price itself makes an ironed virtual value strictly increasing
_STEP = 1e-6  # the share of the gap between two values over which a step rises
_AROUND = np.array([1 - 2e-9, 1 - 1e-9, 1 + 1e-9])  # factors that give knots hard by a price


@dataclass(frozen=True, eq=False)
class Prior:
    """The virtual values of one `side`, "buy" or "sell". They rise strictly with the price.

    They are `virtuals` at `prices`, and linear between. A bid below these prices, or an ask above
    them, cannot trade: its virtual value is infinitely bad. Beyond their other end, a price is its
    own virtual value. `shares` is the distribution function at `prices`.
    """

    side: str
    prices: Floats
    virtuals: Floats
    shares: Floats

    def virtual(self, prices: Floats) -> Floats:
        """The virtual value of each price, in the same unit of money."""
        below = prices < self.prices[0]
        above = prices > self.prices[-1]
        inside = self._inside(prices)
        if self.side == BUY:
            return np.where(below, -np.inf, np.where(above, prices, inside))
        return np.where(above, np.inf, np.where(below, prices, inside))

    def price(self, virtuals: Floats) -> Floats:
        """The inverse of `virtual`: the least bid, or the greatest ask, that is this good."""
        inside = np.interp(virtuals, self.virtuals, self.prices)
        beyond = virtuals > self.prices[-1] if self.side == BUY else virtuals < self.prices[0]
        return np.where(beyond, virtuals, inside)

    def cdf(self, prices: Floats) -> Floats:
        """The share of this side's orders that are believed to be at or below each price."""
        return np.interp(prices, self.prices, self.shares, left=0, right=1)

    def mean(self) -> float:
        """The mean bid or ask that is expected, for one channel."""
        return float(self.prices[0] + np.trapezoid(1 - self.shares, self.prices))

    def _inside(self, prices: Floats) -> Floats:
        return np.interp(prices, self.prices, self.virtuals)


class _UniformPrior(Prior):
    """In closed form, so that round prices that tie on paper also tie here."""

    def _inside(self, prices: Floats) -> Floats:
        return 2 * prices - self.prices[-1 if self.side == BUY else 0]


def known_prior(side: str, distribution: Distribution) -> Prior:
    """The prior of one who knows the distribution. An irregular one is ironed."""
    if isinstance(distribution, Uniform):
        ends = np.array([distribution.low, distribution.high])
        virtuals = 2 * ends - ends[-1 if side == BUY else 0]
        return _UniformPrior(side, ends, virtuals, np.array([0.0, 1.0]))
    if isinstance(distribution, Sample):
        values, counts = np.unique(distribution.values, return_counts=True)
        return sampled_prior(side, values, counts.astype(float), all_masses=True)
    if isinstance(distribution, PointMasses):
        return sampled_prior(side, distribution.values, distribution.chances, all_masses=True)
    if isinstance(distribution, Continuous):
        return _continuous_prior(side, distribution)
    return mixed_prior(side, [(1.0, distribution)])


def _continuous_prior(side: str, distribution: Continuous) -> Prior:
    prices = np.unique(distribution.quantiles)
    prices = prices[np.isfinite(prices)]
    shares = distribution.cdf(prices)
    keener = shares - 1 if side == BUY else shares
    with np.errstate(all="ignore"):
        virtuals = prices + np.where(keener == 0, 0, keener / distribution.density(prices))
    finite = np.isfinite(virtuals)  # at an end where the density is zero, no one could trade anyway
    if np.isnan(virtuals).any() or (np.diff(virtuals[finite]) <= 0).any():
        return tabulated_prior(side, prices, shares)
    return Prior(side, prices[finite], virtuals[finite], shares[finite])


def mixed_prior(side: str, parts: Sequence[tuple[float, Distribution]]) -> Prior:
    """The ironed prior of a mixture of weighted distributions, which may have point masses."""
    prices = _knots([part for _, part in parts])
    total = sum(weight for weight, _ in parts)
    shares = sum(weight * part.cdf(prices) for weight, part in parts) / total
    return tabulated_prior(side, prices, np.maximum.accumulate(shares))


def _knots(parts: Sequence[Distribution]) -> Floats:
    """Prices that trace every part.

    Those hard by each point mass and each part's ends make the virtual value step there, and not
    slope across a gap.
    """
    shares = np.append(SHARES[: -1 : max(len(parts) // 2, 1)], 1.0)
    points = np.concatenate([part.quantile(shares) for part in parts])
    masses = np.concatenate([part.mass_values for part in parts])
    edges = np.concatenate([masses, *([part.low, part.high] for part in parts)])
    points = np.union1d(points, masses)
    points = points[np.isfinite(points)]
    near = np.outer(edges, _AROUND)
    lowest = points[0] * (1 - 1.5e-9) if points[0] in masses else points[0]
    return np.union1d(points, near[(lowest < near) & (near < points[-1])])


def tabulated_prior(side: str, prices: Floats, shares: Floats) -> Prior:
    """The ironed prior of a continuous distribution function, given at increasing prices."""
    if side == BUY:
        weights = np.diff(shares, append=1.0)
        weights[0] += shares[0]
    else:
        weights = np.diff(shares, prepend=0.0)
    virtuals = _ironed(side, prices, np.maximum(weights, 1e-15))
    return Prior(side, prices, _strictly_rising(prices, virtuals), shares)


def sampled_prior(side: str, values: Floats, weights: Floats, all_masses: bool = False) -> Prior:
    """The ironed prior of distinct increasing values, each seen `weights` times.

    Between values the virtual value is interpolated, as suits samples of a continuous distribution.
    Next to a point mass it steps instead: a price inside the gap would give away revenue that the
    budget counts on. A value is a point mass if it was seen often, or with `all_masses`.
    """
    below = weights.cumsum()
    shares = below / below[-1]
    virtuals = _ironed(side, values, weights)
    is_mass = weights > (0 if all_masses else max(1.5, below[-1] / 200))
    if np.count_nonzero(is_mass):
        values, virtuals, shares = _with_steps(side, values, virtuals, shares, is_mass)
    return Prior(side, values, _strictly_rising(values, virtuals), shares)


def _with_steps(
    side: str, values: Floats, virtuals: Floats, shares: Floats, is_mass: Bools
) -> tuple[Floats, Floats, Floats]:
    """Add the knots that make the prior step at point masses.

    The distribution function steps just below a mass, and so does a bid's virtual value. An ask's
    steps just above it.
    """
    lower = values[:-1]
    upper = values[1:]
    rise = _STEP * (upper - lower)
    before = upper - rise
    after = lower + rise
    has_room = (lower < after) & (before < upper)
    steps_before = is_mass[1:] & has_room
    steps_after = is_mass[:-1] & has_room & (side != BUY)
    if side == BUY:
        virtuals_before = virtuals[:-1]
    else:
        on_the_line = virtuals[1:] - _STEP * np.diff(virtuals)
        virtuals_before = np.where(steps_after, virtuals[1:], on_the_line)
    values = np.concatenate([values, before[steps_before], after[steps_after]])
    virtuals = np.concatenate([virtuals, virtuals_before[steps_before], virtuals[1:][steps_after]])
    shares = np.concatenate([shares, shares[:-1][steps_before], shares[:-1][steps_after]])
    order = values.argsort(kind="stable")
    return values[order], virtuals[order], shares[order]


def reaching(prior: Prior, top: float) -> Prior:
    """A sellers' prior under which asks up to `top`, though not expected, can still trade."""
    gap = top - prior.prices[-1]
    if not 0 < gap < math.inf:
        return prior
    prices = np.append(prior.prices, top)
    virtuals = np.append(prior.virtuals, prior.virtuals[-1] + 2 * gap)  # as for a uniform prior
    return Prior(prior.side, prices, virtuals, np.append(prior.shares, 1.0))


def _ironed(side: str, values: Floats, weights: Floats) -> Floats:
    """Isotonic regression on the slopes of the revenue curve, or for sellers of the cost curve."""
    slopes = values.copy()
    steps = values[1:] - values[:-1]
    if side == BUY:
        weight_above = weights[::-1].cumsum()[-2::-1]
        slopes[:-1] -= steps * weight_above / weights[:-1]
    else:
        weight_below = weights.cumsum()[:-1]
        slopes[1:] += steps * weight_below / weights[1:]
    return isotonic_regression(slopes, weights=weights).x


def _strictly_rising(prices: Floats, virtuals: Floats) -> Floats:
    return virtuals + _IDENTITY * (prices - virtuals)


@dataclass(frozen=True, eq=False)
class Priors:
    """What is believed of an auction's orders: a prior, or None, for `bids` and for `asks`.

    `populations` has the prior of any population that has its own, under (side, name).
    """

    bids: Prior | None = None
    asks: Prior | None = None
    populations: Mapping[tuple[str, str], Prior] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        """Whether both sides have a prior."""
        return self.bids is not None and self.asks is not None

    def of(self, side: str, population: str) -> Prior:
        """The prior that holds for a population: its own, or else that of its side."""
        pooled = self.bids if side == BUY else self.asks
        prior = self.populations.get((side, population), pooled)
        if prior is None:
            prices = "bids" if side == BUY else "asks"
            whose = f" of the population {population!r}" if population else ""
            raise InputError(
                f"priors: there is no prior for the {prices}{whose}; "
                "give one, or use a mechanism that needs none, such as district-u-repaired"
            )
        return prior

    def virtual(self, side: str, populations: Sequence[str], prices: Floats) -> Floats:
        """Each order's virtual value, under the prior of its population."""
        return self._by_population("virtual", side, populations, prices)

    def price(self, side: str, populations: Sequence[str], virtuals: Floats) -> Floats:
        """The inverse of `virtual`."""
        return self._by_population("price", side, populations, virtuals)

    def _by_population(
        self, method: str, side: str, populations: Sequence[str], values: Floats
    ) -> Floats:
        if not self.populations and len(values):
            return getattr(self.of(side, ""), method)(values)
        names = objects(populations)
        result = np.empty(len(values))
        for name in dict.fromkeys(populations):
            rows = names == name
            result[rows] = getattr(self.of(side, name), method)(values[rows])
        return result
