"""Estimators: each turns weighted prices into a prior with strictly increasing virtual values."""

import warnings
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from agents.switching.outliers import Limit, LimitedPrior
from agents.switching.sketch import Sketch
from geography.arrays import Bools, Floats
from geography.errors import InputError, InputWarning
from market.distributions import Continuous, Distribution, Sample, Tabulated, Uniform
from market.plugins.registry import Registry
from market.priors import Prior, known_prior, mixed_prior, sampled_prior
from market.reading.distribution_schema import scipy_family
from market.validation import Positive

_SCIPY_NAMES = {"normal": "norm", "exponential": "expon", "lognormal": "lognorm"}
_FAMILIES = ("uniform", "normal", "exponential", "lognormal", "gamma", "weibull_min")
_FIT_POINTS = 256  # a family is fitted to at most this many quantiles
_KERNEL_BINS = 1024
_FEWEST_TO_SMOOTH = 5  # distinct prices
_MASS_SHARE = 0.02  # a point mass has more than this share of the weight,
_MASS_ORDERS = 5  # and more than this many orders
_STRAY_SHARE = 0.25  # the strays at one end have at most this share of the weight
_STRAY_GAP = 0.5  # the gap before them, over the distance from the median to that gap
_STRAY_POINTS = 32  # the quantiles that stand for the strays at one end


class Estimator(Protocol):
    """What a built-in estimator and a user's own have in common."""

    def fit(self, side: str, values: Floats, weights: Floats) -> Prior:
        """The prior of distinct increasing prices, each seen `weights` times."""


@dataclass
class Empirical:
    """The prices as they were seen."""

    def fit(self, side: str, values: Floats, weights: Floats) -> Prior:
        """The prior of distinct increasing prices, each seen `weights` times."""
        return sampled_prior(side, values, weights)

    def fit_within(self, limit: Limit, seen: Sketch) -> Prior:
        """The prior of the limit's side, with prices beyond the limit counted as the limit."""
        pooled = limit.pooled(seen)
        prior = sampled_prior(limit.side, pooled.values, pooled.weights)
        has_outliers = limit.is_passed(seen.values)
        return LimitedPrior.of(prior, limit, seen.cdf if has_outliers else prior.cdf)


class _Smoothing(Empirical):
    """Keeps point masses and strays as they are, and smooths the rest if there is enough of it.

    A stray is a price that a wide gap parts from the rest. A single one can ruin a smooth fit.
    """

    def smooth(self, seen: Sketch) -> Distribution | None:
        """A continuous distribution for these prices, or None if they allow none."""
        raise NotImplementedError

    def fit(self, side: str, values: Floats, weights: Floats) -> Prior:
        """The prior of distinct increasing prices, each seen `weights` times."""
        smoothed = self._smoothed_prior(side, Sketch(values, weights))
        return smoothed or super().fit(side, values, weights)

    def fit_within(self, limit: Limit, seen: Sketch) -> Prior:
        """The prior of the limit's side, with prices beyond the limit counted as the limit."""
        # The limit is applied after the fit, since a family would misfit a tail that was cut off.
        smoothed = self._smoothed_prior(limit.side, seen)
        if smoothed is None or limit.excess(smoothed.prices).all():
            return super().fit_within(limit, seen)
        return LimitedPrior.of(limit.cut(smoothed), limit, smoothed.cdf)

    def _smoothed_prior(self, side: str, seen: Sketch) -> Prior | None:
        is_mass = _point_masses(seen)
        spread_out = seen.only(~is_mass)
        if len(spread_out.values) < _FEWEST_TO_SMOOTH:
            return None
        is_low = _low_strays(spread_out)
        is_high = _high_strays(spread_out)
        body = spread_out.only(~is_low & ~is_high)
        smooth = self.smooth(body) if len(body.values) >= _FEWEST_TO_SMOOTH else None
        if smooth is None:
            return None

        parts: list[tuple[float, Distribution]] = [(body.total, smooth)]
        for value, weight in zip(seen.values[is_mass], seen.weights[is_mass], strict=True):
            parts.append((weight, Sample(np.array([value]))))
        for strays in (spread_out.only(is_low), spread_out.only(is_high)):
            if strays.total:
                points = strays.quantiles(np.linspace(0, 1, _STRAY_POINTS))
                parts.append((strays.total, Sample(points)))
        return mixed_prior(side, parts) if len(parts) > 1 else known_prior(side, smooth)


def _point_masses(seen: Sketch) -> Bools:
    one_order = min(seen.weights.min(), 1.0)  # less than 1 where old prices fade
    return seen.weights > max(_MASS_SHARE * seen.total, _MASS_ORDERS * one_order)


def _high_strays(seen: Sketch) -> Bools:
    """Which prices lie above the first wide gap near the top."""
    values = seen.values
    share_above = 1 - seen.cdf(values[:-1])
    from_median = values[:-1] - seen.median()
    wide = (share_above <= _STRAY_SHARE) & (np.diff(values) > _STRAY_GAP * from_median)
    return np.append(False, np.logical_or.accumulate(wide))


def _low_strays(seen: Sketch) -> Bools:
    """Which prices lie below a wide gap near the bottom, in money or in orders of magnitude."""
    logarithms = np.log(np.maximum(seen.values, np.finfo(float).tiny))
    strays = np.zeros(len(seen.values), dtype=bool)
    for positions in (seen.values, logarithms):
        mirrored = Sketch(-positions[::-1], seen.weights[::-1])
        strays |= _high_strays(mirrored)[::-1]
    return strays


@dataclass
class Kernel(_Smoothing):
    """A Gaussian kernel, reflected at the extremes, of `bandwidth` times Silverman's width.

    It works on asinh(price / median), so that it widens in a heavy tail.
    """

    bandwidth: Positive = 1.0

    def smooth(self, seen: Sketch) -> Distribution | None:
        """The smoothed distribution, or None if the prices are all but equal."""
        from scipy.ndimage import gaussian_filter1d

        lowest = seen.values[0]
        highest = seen.values[-1]
        unit = seen.median() or highest
        scaled = Sketch(np.arcsinh(seen.values / unit), seen.weights)
        if np.ptp(scaled.values) < 1e-9:
            return None
        counts, edges = np.histogram(scaled.values, _KERNEL_BINS, weights=scaled.weights)
        width_in_bins = self.bandwidth * _silverman_width(scaled) / (edges[1] - edges[0])
        width_in_bins = np.clip(width_in_bins, 0.1, _KERNEL_BINS)
        density = gaussian_filter1d(counts, width_in_bins, mode="reflect")
        density += 1e-9 * counts.mean()  # a quantile needs a distribution that always rises
        prices = np.clip(unit * np.sinh(edges), lowest, highest)
        prices[0] = lowest
        prices[-1] = highest
        below = np.append(0, density.cumsum())
        return Tabulated(prices, below / below[-1])


def _silverman_width(seen: Sketch) -> float:
    deviation = float(np.sqrt(np.cov(seen.values, aweights=seen.weights, bias=True)))
    quartile_range = float(np.ptp(seen.quantiles(np.array([0.25, 0.75]))))
    spread = min(deviation, quartile_range / 1.34) if quartile_range else deviation
    return 0.9 * spread * seen.total**-0.2


@dataclass(frozen=True)
class _Fit:
    """One family, fitted by maximum likelihood."""

    distribution: Distribution
    parameters: int
    log_likelihood: float  # the mean for one order

    def aic(self, orders: float) -> float:
        """Akaike's information criterion: lower is better."""
        return 2 * self.parameters - 2 * orders * self.log_likelihood


@dataclass
class Parametric(_Smoothing):
    """The maximum-likelihood fit of a `scipy.stats` `family`.

    Without one it takes the best by AIC of uniform, normal, exponential, lognormal, gamma and
    weibull_min.
    """

    family: str | None = None

    def __post_init__(self) -> None:
        if self.family:
            scipy_family(_SCIPY_NAMES.get(self.family, self.family))  # refuses an unknown name

    def smooth(self, seen: Sketch) -> Distribution | None:
        """The best fit, or None with a warning if no family can hold the prices."""
        count = min(max(round(seen.total), len(seen.values)), _FIT_POINTS)
        points = seen.quantiles((np.arange(count) + 0.5) / count)
        fits = []
        for name in [self.family] if self.family else _FAMILIES:
            fit = _uniform_fit(seen) if name == "uniform" else _family_fit(name, points)
            if fit is not None:
                fits.append(fit)
        if not fits:
            message = (
                f"the family {self.family} could not be fitted to some prices, "
                "which were taken as they were seen"
            )
            warnings.warn(message, InputWarning, 2)
            return None
        best = min(fits, key=lambda fit: fit.aic(seen.total))
        return best.distribution


def _uniform_fit(seen: Sketch) -> _Fit:
    uniform = Uniform(seen.values[0], seen.values[-1])
    return _Fit(uniform, parameters=2, log_likelihood=-np.log(uniform.high - uniform.low))


def _family_fit(name: str, points: Floats) -> _Fit | None:
    """The fit of a `scipy.stats` family, or None if it cannot hold the prices."""
    family = scipy_family(_SCIPY_NAMES.get(name, name))
    unit = points.mean()  # so that the optimizer takes the same steps in any unit of money
    starts_at_zero = family.a == 0 and family.b == np.inf
    fixed = {"floc": 0} if starts_at_zero else {}
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            *shapes, location, scale = family.fit(points / unit, **fixed)
            distribution = Continuous(family(*shapes, location * unit, scale * unit), low=0)
            log_likelihood = float(np.log(distribution.density(points)).mean())
    except (InputError, ValueError, RuntimeError):
        return None
    if not np.isfinite(log_likelihood):
        return None
    return _Fit(distribution, len(shapes) + 2 - len(fixed), log_likelihood)


ESTIMATORS = Registry(
    "estimator", "fit", {"empirical": Empirical, "kernel": Kernel, "parametric": Parametric}
)
ORACLE = "oracle"  # no estimator at all: the priors are the scenario's own distributions
