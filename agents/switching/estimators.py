"""Estimators: each turns weighted prices into a prior with strictly increasing, ironed virtual values."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError, InputWarning
from market.distributions import Continuous, Distribution, Sample, Tabulated, Uniform
from market.plugins.registry import Registry
from market.priors import Prior, known_prior, mixed_prior, sampled_prior
from market.reading.distribution_schema import scipy_family
from market.validation import Positive

_ALIASES = {"normal": "norm", "exponential": "expon", "lognormal": "lognorm"}
_CANDIDATES = ("uniform", "normal", "exponential", "lognormal", "gamma", "weibull_min")
_POINTS = 256  # a family is fitted to at most this many quantiles
_BINS = 1024


@dataclass
class Empirical:
    """The prices as they were seen."""

    def fit(self, side: str, values: Floats, weights: Floats) -> Prior:
        return sampled_prior(side, values, weights)


class _Smoothing:
    """Point masses are kept as they are, and the rest is smoothed if there is enough of it."""

    def smooth(self, values: Floats, weights: Floats) -> Distribution | None:
        raise NotImplementedError

    def fit(self, side: str, values: Floats, weights: Floats) -> Prior:
        mass = weights > max(0.02 * weights.sum(), 5 * min(weights.min(), 1.0))
        smooth = (
            self.smooth(values[~mass], weights[~mass]) if np.count_nonzero(~mass) >= 5 else None
        )
        if smooth is None:
            return sampled_prior(side, values, weights)
        masses = [
            (weight, Sample(np.array([value])))
            for value, weight in zip(values[mass], weights[mass], strict=True)
        ]
        return (
            mixed_prior(side, [(weights[~mass].sum(), smooth), *masses])
            if masses
            else known_prior(side, smooth)
        )


def _quantiles(values: Floats, weights: Floats, shares: Any) -> Floats:
    return values[
        np.minimum(np.searchsorted(np.cumsum(weights), shares * weights.sum()), len(values) - 1)
    ]


@dataclass
class Kernel(_Smoothing):
    """A Gaussian kernel, reflected at the extremes, of `bandwidth` times Silverman's width.

    It works on asinh(price / median), so that it widens in a heavy tail.
    """

    bandwidth: Positive = 1.0

    def smooth(self, values: Floats, weights: Floats) -> Distribution | None:
        from scipy.ndimage import gaussian_filter1d

        unit = float(_quantiles(values, weights, np.array(0.5))) or float(values[-1])
        scaled = np.arcsinh(values / unit)
        if np.ptp(scaled) < 1e-9:
            return None
        deviation = np.sqrt(np.cov(scaled, aweights=weights, bias=True))
        spread = min(
            deviation,
            np.ptp(_quantiles(scaled, weights, np.array([0.25, 0.75]))) / 1.34 or deviation,
        )
        counts, edges = np.histogram(scaled, _BINS, weights=weights)
        width = self.bandwidth * 0.9 * spread * weights.sum() ** -0.2 / (edges[1] - edges[0])
        density = (
            gaussian_filter1d(counts, np.clip(width, 0.1, _BINS), mode="reflect")
            + 1e-9 * counts.mean()
        )
        prices = np.clip(unit * np.sinh(edges), values[0], values[-1])
        prices[[0, -1]] = values[[0, -1]]
        below = np.append(0, density.cumsum())
        return Tabulated(prices, below / below[-1])


@dataclass
class Parametric(_Smoothing):
    """The maximum-likelihood fit of a `scipy.stats` `family`.

    Without one it takes the best by AIC of uniform, normal, exponential, lognormal, gamma and weibull_min.
    """

    family: str | None = None

    def __post_init__(self) -> None:
        if self.family:
            scipy_family(_ALIASES.get(self.family, self.family))

    def smooth(self, values: Floats, weights: Floats) -> Distribution | None:
        count = min(max(round(weights.sum()), len(values)), _POINTS)
        points = _quantiles(values, weights, (np.arange(count) + 0.5) / count)
        fits = [
            _fitted(name, points, values)
            for name in ([self.family] if self.family else _CANDIDATES)
        ]
        scored = [
            (2 * size - 2 * weights.sum() * likelihood, fit)
            for fit, size, likelihood in filter(None, fits)
        ]
        if not scored:
            message = f"the family {self.family} could not be fitted to some prices, which were taken as they were seen"
            warnings.warn(message, InputWarning, 2)
            return None
        return min(scored, key=lambda entry: entry[0])[1]


def _fitted(name: str, points: Floats, values: Floats) -> tuple[Distribution, int, float] | None:
    """The fit, its number of parameters and its mean log likelihood; None if the family cannot hold the prices."""
    if name == "uniform":
        return Uniform(values[0], values[-1]), 2, -np.log(np.ptp(values))
    family, unit = scipy_family(_ALIASES.get(name, name)), points.mean()
    fixed = {"floc": 0} if (family.a, family.b) == (0, np.inf) else {}
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            *shapes, loc, scale = family.fit(points / unit, **fixed)
            fit = Continuous(family(*shapes, loc * unit, scale * unit), low=0)
            likelihood = float(np.log(fit.density(points)).mean())
    except (InputError, ValueError, RuntimeError):
        return None
    return (fit, len(shapes) + 2 - len(fixed), likelihood) if np.isfinite(likelihood) else None


ESTIMATORS = Registry(
    "estimator", "fit", {"empirical": Empirical, "kernel": Kernel, "parametric": Parametric}
)
ORACLE = "oracle"  # no estimator at all: see `agents.truth`
