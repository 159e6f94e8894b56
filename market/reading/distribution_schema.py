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
        raise InputError(
            'must be a number, { dist = "...", ... } or { file = "...", column = "..." }'
        )
    name, given = spec["dist"], {}
    required, optional = _parameters(name)
    _check_keys(spec, ("dist", *required), (*optional, "low", "high"))
    for key in spec.keys() - {"dist"}:
        with located(key):
            amount = key in ("low", "high", "mean", "sd", "median", "loc", "scale")
            given[key] = (
                math.inf
                if key == "high" and spec[key] == math.inf
                else (measure if amount else number)(spec[key])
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
            raise InputError(
                f"{negative:.0%} of this distribution is negative; set low = 0 to truncate it"
            )
        message = f"{negative:.1%} of {dict(spec)} is negative, so it was truncated at 0; set low = 0 to confirm"
        warnings.warn(message, InputWarning, 2)
    return Continuous(frozen, low or 0.0, high)


def scipy_family(name: str) -> Any:
    from scipy import stats

    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous):
        known = [
            *_NAMED,
            *(key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)),
        ]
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


def _check_keys(
    spec: Mapping[str, Any], required: tuple[str, ...], optional: tuple[str, ...]
) -> None:
    for key in spec:
        if key not in required + optional:
            raise InputError(f"unknown key {key!r}; {suggest(key, required + optional)}")
    for key in required:
        if key not in spec:
            raise InputError(f"the key {key!r} is missing")


def _column(spec: Mapping[str, Any], locate: Callable[[str], Path]) -> Sample:
    from geography.reading.table_files import read_table

    _check_keys(spec, ("file",), ("column", "where", "decimal", "sheet"))
    if not isinstance(spec.get("where", {}), Mapping) or spec.get("decimal") not in (
        None,
        ".",
        ",",
    ):
        raise InputError('`where` must be a table, and `decimal` either "." or ","')
    table = read_table(
        locate(str(spec["file"])),
        where=spec.get("where"),
        decimal=spec.get("decimal"),
        sheet=spec.get("sheet"),
    )
    with located(table.path):
        if "column" not in spec and len(table.names) > 1:
            raise InputError(f"name one of its columns {table.names[:30]} with `column`")
        return Sample(table.numbers(str(spec.get("column", "#1")), least=0)[table.readable()])
