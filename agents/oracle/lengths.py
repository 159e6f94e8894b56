"""The values that buyers bring when each draws a value for a unit of time."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from agents.oracle.expected import Part, expected_amounts, expected_draws, replayed_rows
from agents.oracle.scaling import product
from agents.populations.population import AnyPopulation
from agents.specs import BuyerSpec, Replayed
from agents.windows import lengths
from geography.arrays import Floats
from market.distributions import SHARES, Distribution, PointMasses, Sample, Tabulated

_PRODUCTS_KEPT = 16


class ValuesOverTime:
    """One population's values: each a draw, times the length of the window that it needs."""

    def __init__(self, population: AnyPopulation, spec: BuyerSpec) -> None:
        self._population = population
        self._spec = spec
        self._timing = spec.duration or spec.lead  # whichever decides the length
        self._product = lru_cache(_PRODUCTS_KEPT)(self._work_out_product)

    @property
    def steady(self) -> bool:
        """Whether the same lengths are expected at every auction."""
        return not self._timing.changes

    def expected(self, round: int) -> list[Part]:
        """The values of the population's requests in the book of `round`."""
        real = self._spec.replayed
        if real is not None and real.duration is not None:
            return self._replayed(real, real.duration, round)
        timings = expected_amounts(self._population, self._timing, round)
        total = sum(count for count, _ in timings)
        parts = []
        for count, draws in expected_draws(self._population, round):
            for weight, timing in timings:
                for chance, values in self._product(draws, timing):
                    parts.append((count * weight / total * chance, values))
        return parts

    def of_one(self, draws: Distribution, time: float) -> list[Part]:
        """The value of one request with these draws, were it to arrive at this time."""
        return self._product(draws, self._timing.at(time))

    def _replayed(self, real: Replayed, durations: Floats, round: int) -> list[Part]:
        """A real order's value and duration go together."""
        rows, returning = replayed_rows(self._population, real, round)
        values = real.value[rows] * self._lengths(durations[rows])
        if returning:
            values = np.concatenate([values, returning.need.value])
        return [(float(len(values)), Sample(values))] if len(values) else []

    def _work_out_product(self, draws: Distribution, timing: Distribution) -> list[Part]:
        masses = timing.masses()
        if masses is not None:
            return product(draws, PointMasses(self._lengths(masses.values), masses.chances))
        if self._spec.duration is not None:
            return product(draws, timing)
        longest_lead_first = self._lengths(timing.quantiles[::-1])
        distinct, first = np.unique(longest_lead_first, return_index=True)
        if len(distinct) == 1:
            return product(draws, Sample(distinct))
        last = np.append(first[1:], len(SHARES)) - 1
        return product(draws, Tabulated(distinct, 1 - SHARES[::-1][last]))

    def _lengths(self, timings: Floats) -> Floats:
        """The lengths of the windows with these durations, or with these leads if there is none."""
        clock = self._population.clock
        if self._spec.duration is not None:
            return lengths(clock, 0.0, timings)
        return lengths(clock, timings, self._population.world.lease_cycle)
