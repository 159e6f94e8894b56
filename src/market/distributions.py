"""Distributions of prices and sizes, as users write them.

Every draw is a quantile of a uniform number, so two variants of a scenario meet the same luck.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError, InputWarning, located, suggest

_NAMED = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "exponential": ("rate",),
    "lognormal": ("median", "sigma"),
}
_POSITIVE = ("sd", "rate", "median", "sigma")
_TAILS = np.geomspace(1e-9, 0.02, 600, endpoint=False)
SHARES = np.concatenate([[0], _TAILS, np.linspace(0.02, 0.98, 3001), 1 - _TAILS[::-1], [1]])  # a fine grid of them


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
        return self.values[np.minimum((shares * len(self.values)).astype(np.int64), len(self.values) - 1)]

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
            raise InputError(f"next to nothing of the distribution lies between {low:g} and {high:g}")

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
            object.__setattr__(self, end, sum(weight * getattr(part, end) for weight, part in self.parts))

    def quantile(self, shares: Floats) -> Floats:
        return np.sum([weight * part.quantile(shares) for weight, part in self.parts], axis=0)

    def cdf(self, values: Floats) -> Floats:
        if len(self.parts) == 1:  # the hair forgives rounding, so that a scaled point mass is not missed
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


def number(value: Any) -> float:
    try:
        if isinstance(value, int | float | np.number) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise InputError(f"must be a finite number, not {value!r:.60}")


def parse_distribution(
    spec: Any, locate: Callable[[str], Path] = Path, measure: Callable[[Any], float] = number
) -> Distribution:
    """A distribution that is never negative. `locate` finds a named file, and `measure` reads an amount."""
    if not isinstance(spec, Mapping):
        if (value := measure(spec)) < 0:
            raise InputError(f"must not be negative, but is {value:g}")
        return Sample(np.array([value]))
    if "file" in spec:
        return _column(spec, locate)
    if not isinstance(spec.get("dist"), str):
        raise InputError('must be a number, { dist = "...", ... } or { file = "...", column = "..." }')
    name, given = spec["dist"], {}
    required, optional = _parameters(name)
    _check_keys(spec, ("dist", *required), (*optional, "low", "high"))
    for key in spec.keys() - {"dist"}:
        with located(key):
            amount = key in ("low", "high", "mean", "sd", "median", "loc", "scale")
            given[key] = (
                math.inf if key == "high" and spec[key] == math.inf else (measure if amount else number)(spec[key])
            )
            if key in _POSITIVE and given[key] <= 0:
                raise InputError(f"must be positive, not {given[key]:g}")
    low, high = given.pop("low", None), given.pop("high", math.inf)
    if low is not None and low < 0:
        raise InputError(f"low: must not be negative, but is {low:g}")
    if low is not None and low > high:
        raise InputError(f"low ({low:g}) is above high ({high:g})")
    if name == "uniform":
        assert low is not None
        return Uniform(low, number(high)) if low < high else Sample(np.array([low]))
    frozen = _frozen(name, given)
    if low is None and (negative := float(frozen.cdf(0))) > 1e-3:
        if negative > 0.5:
            raise InputError(f"{negative:.0%} of this distribution is negative; set low = 0 to truncate it")
        message = f"{negative:.1%} of {dict(spec)} is negative, so it was truncated at 0; set low = 0 to confirm"
        warnings.warn(message, InputWarning, 2)
    return Continuous(frozen, low or 0.0, high)


def scipy_family(name: str) -> Any:
    from scipy import stats

    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous):
        known = [*_NAMED, *(key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous))]
        raise InputError(f"unknown distribution {name!r}; {suggest(name, known)}")
    return family


def _parameters(name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if name in _NAMED:
        return _NAMED[name], ()
    return tuple((scipy_family(name).shapes or "").replace(",", " ").split()), ("loc", "scale")


def _frozen(name: str, given: dict[str, float]) -> Any:
    match name:
        case "normal":
            return scipy_family("norm")(given["mean"], given["sd"])
        case "exponential":
            return scipy_family("expon")(scale=1 / given["rate"])
        case "lognormal":
            return scipy_family("lognorm")(given["sigma"], scale=given["median"])
    return scipy_family(name)(**given)


def _check_keys(spec: Mapping[str, Any], required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    for key in spec:
        if key not in required + optional:
            raise InputError(f"unknown key {key!r}; {suggest(key, required + optional)}")
    for key in required:
        if key not in spec:
            raise InputError(f"the key {key!r} is missing")


def _column(spec: Mapping[str, Any], locate: Callable[[str], Path]) -> Sample:
    from geography.reading.tables import read_table

    _check_keys(spec, ("file",), ("column", "where", "decimal", "sheet"))
    if not isinstance(spec.get("where", {}), Mapping) or spec.get("decimal") not in (None, ".", ","):
        raise InputError('`where` must be a table, and `decimal` either "." or ","')
    table = read_table(locate(str(spec["file"])), spec.get("where"), spec.get("decimal"), spec.get("sheet"))
    with located(table.path):
        if "column" not in spec and len(table.names) > 1:
            raise InputError(f"name one of its columns {table.names[:30]} with `column`")
        return Sample(table.numbers(str(spec.get("column", "#1")), least=0)[table.readable()])
