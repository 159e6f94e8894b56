"""Quantities as a scenario writes them: a number, a list, a column of a file or a distribution."""

from __future__ import annotations

from functools import partial

import numpy as np

from geography.errors import InputError
from market.distributions import Distribution, Sample
from market.orders import MOST_CHANNELS
from market.reading.distribution_schema import parse_distribution
from market.reading.price_columns import ColumnSample
from market.validation import number
from scenarios.loading.inputs import Inputs
from scenarios.loading.units import TimeUnit
from scenarios.loading.value_kinds import MOST_ORDERS

_MOST_PATIENCE = 10**9
_ALMOST_ALL = np.array([1 - 1e-9])


class Quantities:
    """Turns what is written into a distribution, with the checks that each kind of key needs."""

    def __init__(self, inputs: Inputs, time_unit: TimeUnit, period: float) -> None:
        self._inputs = inputs
        self._time_unit = time_unit
        self._period = period

    def money(self, written: object) -> Distribution:
        """A value or a cost."""
        return self._parse(written, is_time=False)

    def delay(self, written: object) -> Distribution:
        """A length of time, which may be 0."""
        return self._parse(written, is_time=True)

    def duration(self, written: object) -> Distribution:
        """A length of time that is more than 0."""
        durations = self.delay(written)
        if not durations.high:
            raise InputError("must be more than 0")
        return durations

    def channels(self, written: object) -> Distribution:
        """A number of channels."""
        return self._count(written, MOST_CHANNELS)

    def patience(self, written: object) -> Distribution:
        """A number of auctions."""
        return self._count(written, _MOST_PATIENCE)

    def rate(self, written: object) -> Distribution:
        """A number of arrivals in a unit of time."""
        rate = parse_distribution(number(written))
        if rate.high * self._period > MOST_ORDERS:
            raise InputError(f"that is over {MOST_ORDERS:,} orders a round")
        return rate

    def _count(self, written: object, most: int) -> Distribution:
        counts = self._parse(written, is_time=False)
        if isinstance(counts, Sample) and ((counts.values < 1) | (counts.values % 1 != 0)).any():
            raise InputError(f"must be a whole number from 1 up, not {written!r:.60}")
        if counts.quantile(_ALMOST_ALL)[0] > most:
            raise InputError(f"must be at most {most:,}")
        return counts

    def _parse(self, written: object, is_time: bool) -> Distribution:
        measure = self._time_unit if is_time else number
        if isinstance(written, list) and written:
            return Sample(np.array([parse_distribution(measure(item)).low for item in written]))
        parse = partial(parse_distribution, written, self._inputs.locate, measure)
        key = repr(written), is_time, self._time_unit.seconds
        if not (isinstance(written, dict) and "file" in written):
            return self._inputs.remembered(key, parse)
        path = self._inputs.locate(str(written["file"]))
        column = self._inputs.remembered((key, path), parse)
        assert isinstance(column, ColumnSample)
        for fact in (_summary(column), *column.facts):
            self._inputs.facts.append(f"{written['file']}: {fact}")
        return column


def _summary(column: Sample) -> str:
    values = column.values
    return (
        f"{len(values):,} value(s), {column.low:g} to {column.high:g}, "
        f"median {np.median(values):g}, sum {values.sum():,.10g}"
    )
