"""The intervals of `intervals.py` for many samples at once, since a map has many areas.

Each sample is a column of an array, with NaN in the runs that do not define it. The tests hold
these functions to the plain ones.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from geography.arrays import Bools, Floats
from scenarios.comparing import intervals
from scenarios.comparing.intervals import TAIL


@dataclass(frozen=True)
class Intervals:
    """The fields of an `Interval` for each column."""

    estimate: Floats
    low: Floats
    high: Floats
    doubtful: Bools


def undefined(count: int) -> Intervals:
    """So many intervals that the data cannot give."""
    nothing = np.full(count, np.nan)
    return Intervals(nothing, nothing, nothing, np.zeros(count, dtype=bool))


def _centers(values: Floats) -> Floats:
    return np.nansum(values, axis=0) / np.count_nonzero(~np.isnan(values), axis=0)


def _largest(values: Floats) -> Floats:
    return np.nan_to_num(np.abs(values)).max(axis=0, initial=0.0)


@np.errstate(divide="ignore", invalid="ignore")
def means(values: Floats, skewed: bool, tail: float = TAIL) -> Intervals:
    """As `intervals.mean`."""
    count = np.count_nonzero(~np.isnan(values), axis=0)
    center = _centers(values)
    deviation = np.sqrt(np.nansum((values - center) ** 2, axis=0) / (count - 1))
    cubes = np.nansum(((values - center) / deviation) ** 3, axis=0)
    varies = deviation > 10.0**-intervals._DIGITS * _largest(values)
    skewness = np.where((count >= 3) & varies, cubes * count / ((count - 1) * (count - 2)), 0.0)
    variance = 6 * count * (count - 1) / ((count - 2) * (count + 1) * (count + 3))
    is_clearly_skewed = (count >= 3) & (np.abs(skewness) > ndtri(1 - TAIL) * np.sqrt(variance))

    student = np.where(count >= 2, stdtrit(np.maximum(count - 1, 1), 1 - tail), np.nan)
    bend = skewness / (3 * np.sqrt(count))
    is_stretched = skewed | (is_clearly_skewed & (count >= intervals._TESTABLE))
    is_stretched &= np.abs(bend) >= 1e-6
    below = np.where(is_stretched, np.maximum(student, _hall(student, bend)), student)
    above = np.where(is_stretched, np.maximum(student, -_hall(-student, bend)), student)
    error = deviation / np.sqrt(count)
    too_few_for_skew = is_clearly_skewed & (count < intervals._RUNS_FOR_SKEW * skewness**2)
    doubtful = too_few_for_skew | rest_on_exceptions(values)
    return Intervals(center, center - below * error, center + above * error, doubtful)


def _hall(quantile: Floats, bend: Floats) -> Floats:
    return (np.cbrt(1 + 3 * bend * (quantile - bend / 2)) - 1) / bend


def rest_on_exceptions(values: Floats) -> Bools:
    """Which columns are mostly of one value, with only a few others."""
    largest = _largest(values)
    scaled = values / np.where(largest > 0, largest, 1.0)
    ordered = np.sort(np.round(scaled, intervals._DIGITS), axis=0)
    rows = np.arange(len(values))[:, None]
    is_new = np.ones(values.shape, dtype=bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    first_of_equals = np.maximum.accumulate(rows * is_new, axis=0)
    usual = (rows - first_of_equals + 1).max(axis=0, initial=0)
    exceptions = np.count_nonzero(~np.isnan(values), axis=0) - usual
    return (usual > 1) & (exceptions <= usual) & (exceptions < intervals._ENOUGH_EXCEPTIONS)


@np.errstate(divide="ignore", invalid="ignore")
def paired_ratios(values: Floats, baseline: Floats, skewed: bool) -> Intervals:
    """As `intervals.paired_ratio`. The two must be NaN in the same places."""
    base = means(baseline, skewed=False)
    is_defined = base.low > 0
    ratio = np.where(is_defined, _centers(values) / base.estimate, np.nan)
    residual = means((values - ratio * baseline) / base.estimate, skewed)
    doubtful = is_defined & (residual.doubtful | rest_on_exceptions(values - baseline))
    return replace(
        residual,
        estimate=ratio,
        low=ratio + residual.low,
        high=ratio + residual.high,
        doubtful=doubtful,
    )


def unpaired_differences(
    values: Floats, baseline: Floats, skewed: bool, tail: float = TAIL
) -> Intervals:
    """`intervals.unpaired_means` of each column."""
    found = []
    for one, other in zip(values.T, baseline.T, strict=True):
        samples = (one[~np.isnan(one)], other[~np.isnan(other)])
        found.append(intervals.unpaired_means(*samples, skewed=skewed, tail=tail))
    return Intervals(
        estimate=np.array([each.estimate for each in found]),
        low=np.array([each.low for each in found]),
        high=np.array([each.high for each in found]),
        doubtful=np.array([each.doubtful for each in found]),
    )
