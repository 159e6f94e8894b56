"""95% intervals. Each function returns an estimate and its two ends, which are NaN where the data cannot give them."""

import math

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from geography.arrays import Floats

Interval = tuple[float, float, float]

UNKNOWN: Interval = (math.nan, math.nan, math.nan)
_TAIL = 0.025


def mean(values: Floats) -> Interval:
    """Student's t."""
    if len(values) < 2 or not np.isfinite(values).all():
        return (float(values.mean()), math.nan, math.nan) if len(values) else UNKNOWN
    center, error = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))
    reach = stdtrit(len(values) - 1, 1 - _TAIL) * error
    return center, center - reach, center + reach


def share(flags: Floats) -> Interval:
    """Clopper and Pearson's exact binomial interval."""
    hits, count = int(flags.sum()), len(flags)
    if not count:
        return UNKNOWN
    low = betaincinv(hits, count - hits + 1, _TAIL) if hits else 0.0
    return hits / count, low, betaincinv(hits + 1, count - hits, 1 - _TAIL) if hits < count else 1.0


def paired_shares(flags: Floats, baseline: Floats) -> Interval:
    """Bonett and Price's adjusted Wald interval, which does not shrink to a point when no pair differs."""
    if not len(flags):
        return UNKNOWN
    count = len(flags) + 2
    up, down = ((flags > baseline).sum() + 1) / count, ((flags < baseline).sum() + 1) / count
    reach = ndtri(1 - _TAIL) * math.sqrt((up + down - (up - down) ** 2) / count)
    return (
        float((flags - baseline).mean()),
        max(up - down - reach, -1.0),
        min(up - down + reach, 1.0),
    )


def paired_ratio(values: Floats, baseline: Floats) -> Interval:
    """The ratio of the means, by the delta method. Only where the baseline is clearly above 0 does it mean much."""
    if not mean(baseline)[1] > 0:
        return UNKNOWN
    ratio = float(values.mean() / baseline.mean())
    _, low, high = mean((values - ratio * baseline) / baseline.mean())
    return ratio, ratio + low, ratio + high


def unpaired_means(values: Floats, baseline: Floats) -> Interval:
    """Welch's interval."""
    if min(len(values), len(baseline)) < 2:
        return (
            (float(values.mean() - baseline.mean()), math.nan, math.nan)
            if len(values) * len(baseline)
            else UNKNOWN
        )
    center, reach = float(values.mean() - baseline.mean()), 0.0
    one, other = (float(sample.var(ddof=1)) / len(sample) for sample in (values, baseline))
    if one + other:
        freedom = (one + other) ** 2 / (one**2 / (len(values) - 1) + other**2 / (len(baseline) - 1))
        reach = stdtrit(freedom, 1 - _TAIL) * math.sqrt(one + other)
    return center, center - reach, center + reach


def unpaired_shares(flags: Floats, baseline: Floats) -> Interval:
    """Newcombe's combination of the two shares' own intervals."""
    (one, low, high), (other, below, above) = share(flags), share(baseline)
    center = one - other
    return (
        center,
        center - math.hypot(one - low, above - other),
        center + math.hypot(high - one, other - below),
    )
