"""Distributions of prices and sizes.

Every draw is a quantile of a uniform number, so two variants of a scenario meet the same draws.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError

# A fine grid of shares from 0 to 1, which is finest in the tails.
_TAILS = np.geomspace(1e-9, 0.02, 600, endpoint=False)
SHARES = np.concatenate([[0], _TAILS, np.linspace(0.02, 0.98, 3001), 1 - _TAILS[::-1], [1]])


class Distribution:
    """A distribution of numbers from `low` to `high`."""

    low: float
    high: float

    def quantile(self, shares: Floats) -> Floats:
        """The values below which these shares of the distribution lie."""
        raise NotImplementedError

    def cdf(self, values: Floats) -> Floats:
        """The shares of the distribution that lie at or below these values."""
        raise NotImplementedError

    def masses(self) -> PointMasses | None:
        """Its values with their chances, if it consists of point masses alone."""
        return None

    @cached_property
    def mass_values(self) -> Floats:
        """Where its point masses lie."""
        masses = self.masses()
        if masses is not None:
            return masses.values
        inner = self.quantiles[len(_TAILS) : -len(_TAILS)]  # in the tails rounding repeats values
        return np.unique(inner[1:][inner[1:] == inner[:-1]])

    @cached_property
    def quantiles(self) -> Floats:
        """The quantiles at `SHARES`."""
        return self.quantile(SHARES)


class PointMasses(Distribution):
    """Weighted values. `values` are distinct and increasing, and each has one of `chances`."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        self.values, position = np.unique(values, return_inverse=True)
        self.chances = np.bincount(position, weights) / weights.sum()
        self.low = float(self.values[0])
        self.high = float(self.values[-1])
        self._below = np.append(0, self.chances.cumsum())
        self._below[-1] = 1.0

    def quantile(self, shares: Floats) -> Floats:
        """The mass in which each share falls."""
        return self.values[np.searchsorted(self._below[1:-1], shares, side="right")]

    def cdf(self, values: Floats) -> Floats:
        """The chance of the masses up to each value."""
        return self._below[np.searchsorted(self.values, values, side="right")]

    def masses(self) -> PointMasses:
        """Itself."""
        return self


class Sample(Distribution):
    """Equally likely listed values: a constant, or the column of a file."""

    def __init__(self, values: Floats) -> None:
        self.values = np.sort(values)
        self.low = float(self.values[0])
        self.high = float(self.values[-1])

    def quantile(self, shares: Floats) -> Floats:
        """The listed value in whose place each share falls."""
        count = len(self.values)
        return self.values[np.minimum((shares * count).astype(np.int64), count - 1)]

    def cdf(self, values: Floats) -> Floats:
        """The share of the list up to each value."""
        return np.searchsorted(self.values, values, side="right") / len(self.values)

    def masses(self) -> PointMasses:
        """The distinct listed values, weighted by their repeats."""
        return self._masses

    @cached_property
    def _masses(self) -> PointMasses:
        return PointMasses(self.values, np.ones(len(self.values)))


class Uniform(Distribution):
    """Every value from `low` to `high` is equally likely."""

    def __init__(self, low: float, high: float) -> None:
        self.low = low
        self.high = high

    def quantile(self, shares: Floats) -> Floats:
        """Each share of the way from `low` to `high`."""
        return self.low + (self.high - self.low) * shares

    def cdf(self, values: Floats) -> Floats:
        """How far each value lies from `low` toward `high`."""
        return np.clip((values - self.low) / (self.high - self.low), 0, 1)


class Continuous(Distribution):
    """A frozen `scipy.stats` distribution, truncated to the range from `low` to `high`."""

    def __init__(self, frozen: Any, low: float = -math.inf, high: float = math.inf) -> None:
        self.frozen = frozen
        bottom, top = frozen.support()
        if math.isnan(bottom):
            raise InputError("these parameters are outside the distribution's range")
        self.low = float(max(low, bottom))
        self.high = float(min(high, top))
        self._below = float(frozen.cdf(self.low))
        self.mass = 1 - self._below - float(frozen.sf(self.high))
        if self.low >= self.high or self.mass < 1e-6:
            raise InputError(
                f"next to nothing of the distribution lies between {low:g} and {high:g}"
            )

    def quantile(self, shares: Floats) -> Floats:
        """The quantiles of the part that lies inside the range."""
        return np.clip(self.frozen.ppf(self._below + self.mass * shares), self.low, self.high)

    def cdf(self, values: Floats) -> Floats:
        """The shares of the part that lies inside the range."""
        return np.clip((self.frozen.cdf(values) - self._below) / self.mass, 0, 1)

    def density(self, values: Floats) -> Floats:
        """The probability density at values inside the range."""
        return self.frozen.pdf(values) / self.mass


@dataclass(frozen=True)
class Blend(Distribution):
    """Each quantile is the weighted sum of the parts': a point on a ramp, or one part scaled."""

    parts: tuple[tuple[float, Distribution], ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", sum(weight * part.low for weight, part in self.parts))
        object.__setattr__(self, "high", sum(weight * part.high for weight, part in self.parts))

    def quantile(self, shares: Floats) -> Floats:
        """The weighted sum of the parts' quantiles."""
        return np.sum([weight * part.quantile(shares) for weight, part in self.parts], axis=0)

    @cached_property
    def quantiles(self) -> Floats:
        """The same at `SHARES`, from the tables that the parts keep."""
        return np.sum([weight * part.quantiles for weight, part in self.parts], axis=0)

    def cdf(self, values: Floats) -> Floats:
        """Exact for one scaled part, and else read from the table of quantiles."""
        if len(self.parts) == 1:
            scale, part = self.parts[0]
            # The hair forgives rounding, so that a scaled point mass is not missed.
            return part.cdf(values / scale * (1 + 1e-13))
        finite = np.isfinite(self.quantiles)
        return np.interp(values, self.quantiles[finite], SHARES[finite], left=0, right=1)


class Tabulated(Distribution):
    """A distribution function that is linear between increasing `values`."""

    def __init__(self, values: Floats, shares: Floats) -> None:
        self.values = values
        self.shares = shares
        self.low = float(values[0])
        self.high = float(values[-1])

    def quantile(self, shares: Floats) -> Floats:
        """Interpolated in the table."""
        return np.interp(shares, self.shares, self.values)

    def cdf(self, values: Floats) -> Floats:
        """Interpolated in the table."""
        return np.interp(values, self.values, self.shares, left=0, right=1)
