"""Numbers with their units, in a scenario's own money and time."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from market.reading.units import count_and_seconds
from scenarios.metric_catalog import Metric, Unit

SHARES = ("share", "share of runs")  # the units that are shown in percent
_TIME_NAMES = {
    0.001: "millisecond",
    1: "second",
    60: "minute",
    3600: "hour",
    86_400: "day",
    604_800: "week",
}
_SMALLEST = 1e-9  # a number nearer to 0 needs an exponent, as does one from _LARGEST on
_LARGEST = 1e15


def amount(value: float, sign: str = "") -> str:
    """Four figures at least, and no exponent in the usual range. A `sign` of "+" always shows."""
    if math.isnan(value):
        return "-"
    without_negative_zero = value + 0.0
    if not _SMALLEST <= abs(value) < _LARGEST:
        return f"{without_negative_zero:{sign}.4g}"
    text = f"{value:{sign},.{max(decimals_for(value, 4), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimals_for(size: float, figures: int) -> int:
    """The decimals that show so many figures of a number of this size. Negative for hundreds."""
    if not size or not math.isfinite(size):
        return 0
    shown = float(f"{size:.{figures}g}")  # 0.09999 is shown as 0.10
    return figures - 1 - math.floor(math.log10(abs(shown)))


def _rounded(value: float, sign: str, decimals: int | None) -> str:
    if decimals is None or not math.isfinite(value):
        return amount(value, sign)
    return f"{round(value, decimals) + 0.0:{sign},.{max(decimals, 0)}f}"


def percent(share: float) -> str:
    """A share in percent, to two figures or to a whole percent."""
    decimals = max(decimals_for(100 * share, 2), 0)
    if 0.995 <= abs(share) < 1 - _SMALLEST:  # it would pass for the whole
        decimals = decimals_for(100 * (1 - abs(share)), 1)
    return _rounded(100 * share, "", decimals) + "%"


def counted(count: float, noun: str) -> str:
    """A number of things, such as `1 run` or `1,200 runs`."""
    return f"{amount(count)} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Units:
    """A scenario's `currency` and its unit of `time`, such as `hour`. Either may be unknown."""

    currency: str | None = None
    time: str | None = None
    period: float | None = 1.0  # the time between auctions, or None if scenarios differ in it

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Units:
        """The units of the scenario that has these keys."""
        period = settings.get("period", 1.0)
        if not isinstance(period, str):
            return cls(settings.get("currency"), None, period)
        count, seconds = count_and_seconds(period)
        return cls(settings.get("currency"), _TIME_NAMES[seconds], count)

    @classmethod
    def shared(cls, scenarios: Iterable[Mapping[str, Any]]) -> Units:
        """The units on which all these scenarios agree."""
        every = {cls.of(settings) for settings in scenarios}
        currencies = {each.currency for each in every}
        times = {each.time for each in every}
        periods = {(each.period, each.time) for each in every}
        return cls(
            currencies.pop() if len(currencies) == 1 else None,
            times.pop() if len(times) == 1 else None,
            periods.pop()[0] if len(periods) == 1 else None,
        )

    def number(self, value: float, unit: Unit, sign: str = "", decimals: int | None = None) -> str:
        """A value without its unit, a share in percent. By default it has four figures."""
        return _rounded(100 * value if unit in SHARES else value, sign, decimals)

    def text(self, value: float, unit: Unit, sign: str = "", decimals: int | None = None) -> str:
        """A value with its unit, such as `$1,234`, `41.2%` or `3 hours`."""
        number = self.number(value, unit, sign, decimals)
        if math.isnan(value):
            return number
        if unit in SHARES:
            return f"{number}%"
        if unit == "money" and decimals is not None and decimals <= -4:
            power, word = (9, "billion") if decimals <= -7 else (6, "million")
            number = f"{_rounded(value / 10**power, sign, decimals + power)} {word}"
        if unit == "money":
            return self._with_currency(number)
        if unit == "time" and self.time:
            return f"{number} {self.time}{'' if number == '1' else 's'}"
        return number

    def change(self, value: float, unit: Unit, sign: str = "", decimals: int | None = None) -> str:
        """A difference with its unit. That of two shares is in percentage points."""
        if math.isnan(value) or unit not in (*SHARES, "round"):
            return self.text(value, unit, sign, decimals)
        number = self.number(value, unit, sign, decimals)
        return f"{number} {'rounds' if unit == 'round' else 'percentage points'}"

    def money(self, value: float, sign: str = "") -> str:
        """An amount of money."""
        return self.text(value, "money", sign)

    def _with_currency(self, number: str) -> str:
        """A symbol such as `$` stands before the digits, and a name such as `USD` after them."""
        currency = self.currency
        if not currency:
            return number
        if unicodedata.category(currency[-1]) != "Sc" or " " in currency:
            return f"{number} {currency}"
        digits = number.lstrip("+-")
        return f"{number.removesuffix(digits)}{currency}{digits}"

    def name(self, unit: Unit, of_change: bool = False) -> str:
        """What to call a unit in a heading or on an axis. Empty for a plain number."""
        if unit in SHARES:
            return "percentage points" if of_change else "%"
        if unit == "money":
            return self.currency or "units of money"
        if unit == "time":
            return f"{self.time}s" if self.time else "units of time"
        return "rounds" if unit == "round" and of_change else ""

    def label(self, metric: Metric) -> str:
        """A metric's heading with its unit, such as `Welfare (USD)`."""
        unit = self.name(metric.unit)
        return f"{metric.heading} ({unit})" if unit else metric.heading

    def clock(self, rounds: float) -> tuple[str, float] | None:
        """A unit of time that suits so many rounds, and the length of one round in it."""
        if self.time is None or self.period is None:
            return None
        own = next(seconds for seconds, name in _TIME_NAMES.items() if name == self.time)
        span = rounds * self.period * own
        # Weeks are used only by a scenario that counts in them.
        longer = [each for each in _TIME_NAMES if own < each <= 86_400 and span >= 4 * each]
        seconds = max(longer, default=own)
        return _TIME_NAMES[seconds], self.period * own / seconds

    def span(self, rounds: int) -> str:
        """So many rounds, with their time if it has a unit, as in `96 rounds (4 days)`."""
        clock = self.clock(rounds)
        if clock is None:
            return counted(rounds, "round")
        name, length = clock
        return f"{counted(rounds, 'round')} ({counted(rounds * length, name)})"


NO_UNITS = Units()
