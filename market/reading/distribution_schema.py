"""Distributions as users write them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from geography.errors import InputError, InputWarning, located, suggest
from market.distributions import Continuous, Distribution, Sample, Uniform
from market.validation import number

_NAMED = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "exponential": ("rate",),
    "lognormal": ("median", "sigma"),
}
_POSITIVE = ("sd", "rate", "median", "sigma")
_AMOUNTS = ("low", "high", "mean", "sd", "median", "loc", "scale")  # these may have a unit
# scipy's vonmises repeats without end along the line. This is its one turn around `loc`.
_ON_A_LINE = {"vonmises": "vonmises_line"}


def parse_distribution(
    spec: object, locate: Callable[[str], Path] = Path, measure: Callable[[object], float] = number
) -> Distribution:
    """A distribution that is never negative.

    `locate` finds a named file, and `measure` reads an amount, which may have a unit.
    """
    if not isinstance(spec, Mapping):
        value = measure(spec)
        if value < 0:
            raise InputError(f"must not be negative, but is {value:g}")
        return Sample(np.array([value]))
    if "file" in spec:
        from market.reading.price_columns import column_sample  # it needs pyarrow

        return column_sample(spec, locate, measure)
    if not isinstance(spec.get("dist"), str):
        raise InputError(
            'must be a number, { dist = "...", ... } or { file = "...", column = "..." }'
        )
    return _named(spec, measure)


def _named(spec: Mapping[str, Any], measure: Callable[[object], float]) -> Distribution:
    name = spec["dist"]
    _check_keys(spec, name)
    given = {key: _parameter(key, spec[key], measure) for key in spec if key != "dist"}
    low = given.pop("low", None)
    high = given.pop("high", math.inf)
    if low is not None and low < 0:
        raise InputError(f"low: must not be negative, but is {low:g}")
    if low is not None and low > high:
        raise InputError(f"low ({low:g}) is above high ({high:g})")
    if name == "uniform":
        assert low is not None
        return Uniform(low, number(high)) if low < high else Sample(np.array([low]))
    frozen = _frozen(name, given)
    if low is None:
        _check_negative_share(spec, float(frozen.cdf(0)))
    distribution = Continuous(frozen, low or 0.0, high)
    if math.isnan(distribution.mass):
        raise InputError(f"scipy cannot compute {name!r} with these parameters")
    return distribution


def _parameter(key: str, written: object, measure: Callable[[object], float]) -> float:
    if key == "high" and written == math.inf:
        return math.inf
    with located(key):
        value = measure(written) if key in _AMOUNTS else number(written)
        if key in _POSITIVE and value <= 0:
            raise InputError(f"must be positive, not {value:g}")
    return value


def _check_negative_share(spec: Mapping[str, object], share: float) -> None:
    if share > 0.5:
        raise InputError(
            f"{share:.0%} of this distribution is negative; set low = 0 to truncate it"
        )
    if share > 1e-3:
        warnings.warn(
            f"{share:.1%} of {dict(spec)} is negative, so it was truncated at 0; "
            "set low = 0 to confirm",
            InputWarning,
            2,
        )


def scipy_family(name: str) -> Any:
    """The continuous distribution of `scipy.stats` that has this name."""
    from scipy import stats

    family = getattr(stats, _ON_A_LINE.get(name, name), None)
    if not isinstance(family, stats.rv_continuous):
        others = [key for key, each in vars(stats).items() if isinstance(each, stats.rv_continuous)]
        raise InputError(f"unknown distribution {name!r}; {suggest(name, [*_NAMED, *others])}")
    return family


def _frozen(name: str, given: dict[str, float]) -> Any:
    match name:
        case "normal":
            return scipy_family("norm")(given["mean"], given["sd"])
        case "exponential":
            return scipy_family("expon")(scale=1 / given["rate"])
        case "lognormal":
            return scipy_family("lognorm")(given["sigma"], scale=given["median"])
    return scipy_family(name)(**given)


def _lognormal_advice(mean: object, sd: object) -> str:
    """How to write a lognormal of this mean and standard deviation. Renaming them would not do."""
    try:
        spread = math.hypot(1, number(sd) / number(mean))
        median = number(mean) / spread
    except (InputError, ZeroDivisionError):
        median = spread = 0.0
    if median > 0:
        sigma = math.sqrt(2 * math.log(spread))
        keys = f"median = {median:.6g}, sigma = {sigma:.6g}"
    else:
        keys = "sigma = sqrt(ln(1 + (sd / mean)^2)) and median = mean / exp(sigma^2 / 2)"
    return (
        "a lognormal takes `median` and `sigma`, not `mean` or `sd`. "
        f"If yours are of the values themselves, write {keys}. "
        "If they are of the logarithm, the median is exp(mean) and sigma is sd"
    )


def _check_keys(spec: Mapping[str, object], name: str) -> None:
    optional = ["low", "high"]
    if name in _NAMED:
        required = list(_NAMED[name])
    else:
        shapes = scipy_family(name).shapes or ""
        required = shapes.replace(",", " ").split()
        optional += ["loc", "scale"]
    known = ["dist", *required, *optional]
    if name == "lognormal" and ("mean" in spec or "sd" in spec):
        raise InputError(_lognormal_advice(spec.get("mean"), spec.get("sd")))
    for key in spec:
        if key not in known:
            raise InputError(f"unknown key {key!r}; {suggest(key, known)}")
    for key in required:
        if key not in spec:
            raise InputError(f"the key {key!r} is missing")
