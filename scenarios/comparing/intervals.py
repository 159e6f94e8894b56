"""Estimates with their 95% intervals. `docs/studies.md` gives their measured coverage."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from geography.arrays import Floats
from scenarios.amounts import SHARES, decimals_for
from scenarios.metric_catalog import Unit

TAIL = 0.025  # the chance of missing on each side
ROUNDING = 1e-9  # of a metric's values; a smaller difference is none
_TESTABLE = 8  # the fewest values whose skewness can be told from chance
_ENOUGH_EXCEPTIONS = 10  # values that differ from the usual one, for an interval to rest on
_RUNS_FOR_SKEW = 10  # values that an interval needs for each unit of squared skewness
_DIGITS = 9  # values that agree to so many digits of the largest are the same


@dataclass(frozen=True)
class Interval:
    """An estimate and the ends of its interval. Each is NaN where the data cannot give it."""

    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    doubtful: bool = False  # whether intervals of such samples may cover under 90%

    @property
    def kind(self) -> str:
        """What a sentence calls it."""
        return "rough 95% interval" if self.doubtful else "95% interval"

    def decimals(self, unit: Unit) -> int:
        """The decimals to show: three figures, or more to tell the ends apart. Fewer of a share."""
        scale = 100 if unit in SHARES else 1
        size = scale * float(np.fmax.reduce(np.abs([self.estimate, self.low, self.high])))
        width = scale * (self.high - self.low)
        decimals = decimals_for(size, 3)
        if unit in SHARES:
            decimals = max(decimals - 1, min(decimals, 1))
        if not width > ROUNDING * size:
            return decimals
        return min(max(decimals, decimals_for(width, 1)), decimals + 2)


def mean(values: Floats, *, skewed: bool = False, tail: float = TAIL) -> Interval:
    """Student's interval, stretched toward the long tail by Hall's transformation.

    It is stretched if the metric may be `skewed` by nature, or if the values show that it is.
    A small sample often misses the long tail altogether, so the values alone are a poor guide.
    See Hall, "On the removal of skewness by transformation", JRSS B 54 (1992).
    """
    count = len(values)
    if not count:
        return Interval()
    center = float(values.mean())
    if count < 2 or not np.isfinite(values).all():
        return Interval(center)
    error = float(values.std(ddof=1)) / math.sqrt(count)
    student = float(stdtrit(count - 1, 1 - tail))
    skewness = _skewness(values)
    is_clearly_skewed = _is_beyond_chance(skewness, count)
    below = student
    above = student
    if skewed or (is_clearly_skewed and count >= _TESTABLE):
        # Hall's interval is shorter on the other side, which a noisy skewness cannot justify.
        below = max(student, _hall_quantile(student, skewness, count))
        above = max(student, -_hall_quantile(-student, skewness, count))
    too_few_for_skew = is_clearly_skewed and count < _RUNS_FOR_SKEW * skewness**2
    doubtful = too_few_for_skew or _rests_on_exceptions(values)
    return Interval(center, center - below * error, center + above * error, doubtful)


def _skewness(values: Floats) -> float:
    """The adjusted Fisher-Pearson coefficient, or 0 where it is undefined."""
    count = len(values)
    deviation = float(values.std(ddof=1))
    if count < 3 or deviation <= 10.0**-_DIGITS * np.abs(values).max():
        return 0.0
    scores = (values - values.mean()) / deviation
    return float((scores**3).sum()) * count / ((count - 1) * (count - 2))


def _is_beyond_chance(skewness: float, count: int) -> bool:
    """Whether only about one normal sample in twenty is as skewed."""
    if count < 3:
        return False
    variance = 6 * count * (count - 1) / ((count - 2) * (count + 1) * (count + 3))
    return bool(abs(skewness) > ndtri(1 - TAIL) * math.sqrt(variance))


def _hall_quantile(quantile: float, skewness: float, count: int) -> float:
    """The t statistic that Hall's cubic takes to this quantile of a symmetric distribution."""
    bend = skewness / (3 * math.sqrt(count))
    if abs(bend) < 1e-6:
        return quantile
    return (math.cbrt(1 + 3 * bend * (quantile - bend / 2)) - 1) / bend


def _rests_on_exceptions(values: Floats) -> bool:
    """Whether half of the values or more are the same, such as 0, and only a few are not.

    A sample with no exception at all counts too: its interval is a point, whatever it missed.
    """
    largest = float(np.abs(values).max()) or 1.0
    _, repeats = np.unique(np.round(values / largest, _DIGITS), return_counts=True)
    usual = int(repeats.max())
    exceptions = len(values) - usual
    return usual > 1 and exceptions <= usual and exceptions < _ENOUGH_EXCEPTIONS


def paired_ratio(values: Floats, baseline: Floats, *, skewed: bool = False) -> Interval:
    """The ratio of the means, by the delta method, where the baseline is clearly above 0."""
    if not mean(baseline).low > 0:
        return Interval()
    ratio = float(values.mean() / baseline.mean())
    residual = mean((values - ratio * baseline) / baseline.mean(), skewed=skewed)
    # Pairs that are equal leave residuals that are not.
    doubtful = residual.doubtful or _rests_on_exceptions(values - baseline)
    return Interval(ratio, ratio + residual.low, ratio + residual.high, doubtful)


def unpaired_means(
    values: Floats, baseline: Floats, *, skewed: bool = False, tail: float = TAIL
) -> Interval:
    """Welch's interval for a difference, stretched as far as the two means' own intervals are."""
    one = mean(values, skewed=skewed, tail=tail)
    other = mean(baseline, skewed=skewed, tail=tail)
    combined = _combined(one, other)
    if math.isnan(combined.low):
        return combined
    counts = np.array([len(values), len(baseline)])
    variances = np.array([values.var(ddof=1), baseline.var(ddof=1)]) / counts
    if not variances.any():
        return combined
    weights = variances / variances.sum()
    freedom = 1 / (weights**2 / (counts - 1)).sum()
    welch = stdtrit(freedom, 1 - tail) * math.sqrt(variances.sum())
    unstretched = math.hypot(*(stdtrit(counts - 1, 1 - tail) * np.sqrt(variances)))
    below = welch * (combined.estimate - combined.low) / unstretched
    above = welch * (combined.high - combined.estimate) / unstretched
    center = combined.estimate
    return Interval(center, center - below, center + above, combined.doubtful)


def _combined(one: Interval, other: Interval) -> Interval:
    """Newcombe's interval for the difference of two independent estimates."""
    center = one.estimate - other.estimate
    below = math.hypot(one.estimate - one.low, other.high - other.estimate)
    above = math.hypot(one.high - one.estimate, other.estimate - other.low)
    has_ends = not math.isnan(below)
    doubtful = has_ends and (one.doubtful or other.doubtful)
    return Interval(center, center - below, center + above, doubtful)


def share(flags: Floats) -> Interval:
    """Clopper and Pearson's exact interval for the share of ones among zeros and ones."""
    count = len(flags)
    if not count:
        return Interval()
    hits = int(flags.sum())
    misses = count - hits
    low = betaincinv(hits, misses + 1, TAIL) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - TAIL) if misses else 1.0
    return Interval(hits / count, low, high)


def paired_shares(flags: Floats, baseline: Floats, *, tail: float = TAIL) -> Interval:
    """Bonett and Price's interval for a difference, which is no point when no pair differs."""
    if not len(flags):
        return Interval()
    count = len(flags) + 2
    up = ((flags > baseline).sum() + 1) / count
    down = ((flags < baseline).sum() + 1) / count
    center = up - down
    reach = ndtri(1 - tail) * math.sqrt((up + down - center**2) / count)
    difference = float((flags - baseline).mean())
    return Interval(difference, max(center - reach, -1.0), min(center + reach, 1.0))


def unpaired_shares(flags: Floats, baseline: Floats) -> Interval:
    """Newcombe's interval for a difference, from the two shares' exact ones."""
    return _combined(share(flags), share(baseline))
