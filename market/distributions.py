"""Distributions of prices and sizes.

Every draw is a quantile of a uniform number, so two variants of a scenario meet the same luck.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError

_TAILS = np.geomspace(1e-9, 0.02, 600, endpoint=False)
SHARES = np.concatenate(
    [[0], _TAILS, np.linspace(0.02, 0.98, 3001), 1 - _TAILS[::-1], [1]]
)  # a fine grid of them


class Distribution:
    low: float
    high: float

    def quantile(self, shares: Floats) -> Floats:
        raise NotImplementedError

    def cdf(self, values: Floats) -> Floats:
        raise NotImplementedError


class Sample(Distribution):
    """Equally likely listed values: a constant, or the column of a file."""

    def __init__(self, values: Floats) -> None:
        self.values = np.sort(values)
        self.low, self.high = float(self.values[0]), float(self.values[-1])

    def quantile(self, shares: Floats) -> Floats:
        return self.values[
            np.minimum((shares * len(self.values)).astype(np.int64), len(self.values) - 1)
        ]

    def cdf(self, values: Floats) -> Floats:
        return np.searchsorted(self.values, values, side="right") / len(self.values)


class Uniform(Distribution):
    def __init__(self, low: float, high: float) -> None:
        self.low, self.high = low, high

    def quantile(self, shares: Floats) -> Floats:
        return self.low + (self.high - self.low) * shares

    def cdf(self, values: Floats) -> Floats:
        return np.clip((values - self.low) / (self.high - self.low), 0, 1)


class Continuous(Distribution):
    """A frozen `scipy.stats` distribution, truncated to the range from `low` to `high`."""

    def __init__(self, frozen: Any, low: float = -math.inf, high: float = math.inf) -> None:
        self.frozen = frozen
        bottom, top = frozen.support()
        if math.isnan(bottom):
            raise InputError("these parameters are outside the distribution's range")
        self.low, self.high = float(max(low, bottom)), float(min(high, top))
        self._below, self._above = float(frozen.cdf(self.low)), float(frozen.sf(self.high))
        self.mass = 1 - self._below - self._above
        if self.low >= self.high or self.mass < 1e-6:
            raise InputError(
                f"next to nothing of the distribution lies between {low:g} and {high:g}"
            )

    def quantile(self, shares: Floats) -> Floats:
        return np.clip(self.frozen.ppf(self._below + self.mass * shares), self.low, self.high)

    def cdf(self, values: Floats) -> Floats:
        return np.clip((self.frozen.cdf(values) - self._below) / self.mass, 0, 1)

    def density(self, values: Floats) -> Floats:
        return self.frozen.pdf(values) / self.mass


@dataclass(frozen=True)
class Blend(Distribution):
    """Each quantile is the weighted sum of the parts' quantiles: a ramp's halfway point, or one part scaled."""

    parts: tuple[tuple[float, Distribution], ...]

    def __post_init__(self) -> None:
        for end in ("low", "high"):
            object.__setattr__(
                self, end, sum(weight * getattr(part, end) for weight, part in self.parts)
            )

    def quantile(self, shares: Floats) -> Floats:
        return np.sum([weight * part.quantile(shares) for weight, part in self.parts], axis=0)

    def cdf(self, values: Floats) -> Floats:
        if (
            len(self.parts) == 1
        ):  # the hair forgives rounding, so that a scaled point mass is not missed
            return self.parts[0][1].cdf(values / self.parts[0][0] * (1 + 1e-13))
        points = self.quantile(SHARES)
        finite = np.isfinite(points)
        return np.interp(values, points[finite], SHARES[finite], left=0, right=1)


class Tabulated(Distribution):
    """A distribution function that is linear between increasing `values`."""

    def __init__(self, values: Floats, shares: Floats) -> None:
        self.values, self.shares = values, shares
        self.low, self.high = float(values[0]), float(values[-1])

    def quantile(self, shares: Floats) -> Floats:
        return np.interp(shares, self.shares, self.values)

    def cdf(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.shares, left=0, right=1)
