"""The true distribution of the values in each book, and an estimate's distance from it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from agents.oracle.expected import Part, at_instant, expected_draws
from agents.oracle.lengths import ValuesOverTime
from agents.oracle.scaling import product, scaled
from agents.populations.population import AnyPopulation, Scales
from agents.records import Rows
from agents.regulator import Regulator
from agents.specs import BuyerSpec
from geography.arrays import Floats
from market.distributions import Distribution, Sample
from market.entered_bids import entered_bids
from market.orders import BUY, SELL
from market.priors import Prior, Priors, known_prior, mixed_prior, reaching

Mixture = tuple[Part, ...]  # the weights add up to 1
Group = tuple[str, str | None]  # a side, and one of its populations or else all of them

_SHARES = np.linspace(0, 1, 1001)[:-1]
_MOST_PARTS = 256  # whose entered bids are remembered
_NOTHING: Mixture = ((1.0, Sample(np.zeros(1))),)  # stands in where no order can enter


class TrueDistributions:
    """What the `oracle` estimator knows, and what every other estimate is measured against.

    Each population is weighted by the number of orders that it is expected to send. Under a
    `regulator`, the buyers' values are taken as the rules would let such bids enter.
    """

    def __init__(
        self,
        populations: Sequence[AnyPopulation],
        per_population: bool,
        regulator: Regulator | None = None,
    ) -> None:
        self._populations = populations
        self._per_population = per_population
        self._regulator = regulator
        self._over_time = {
            each: ValuesOverTime(each, each.spec)
            for each in populations
            if isinstance(each.spec, BuyerSpec) and each.spec.per_time
        }
        self._steady = all(population.steady for population in populations)
        self._steady &= all(values.steady for values in self._over_time.values())
        if regulator is not None and (regulator.spec.terms_change or regulator.spec.has_cap):
            self._steady = False
        room = 2 * len(populations) + 2
        self._entered = lru_cache(_MOST_PARTS)(entered_bids)
        self._mixtures_of = lru_cache(1)(self._work_out)
        self._scaled = lru_cache(room)(_scaled)
        self._prior = lru_cache(room)(_prior)
        self._table = lru_cache(room)(_table)

    def priors(self, round: int) -> Priors:
        """The oracle's priors for the auction of `round`."""
        found = {}
        for group, mixture in self._mixtures(round).items():
            prior = self._prior(group[0], mixture)
            found[group] = reaching(prior, self._unforeseen_top(group, round))
        own = {(side, name): prior for (side, name), prior in found.items() if name is not None}
        return Priors(found[BUY, None], found[SELL, None], own)

    def errors(self, priors: Priors, round: int) -> tuple[float, float]:
        """The Kolmogorov-Smirnov distances from the truth of the estimates of bids and of asks.

        With a prior for each population it is the largest of theirs, and with none it is NaN.
        """
        errors: dict[str, float] = {}
        for (side, _), estimate, mixture in self._estimated(priors, round):
            prices, shares = self._table(mixture)
            error = float(np.abs(estimate.cdf(prices) - shares).max())
            errors[side] = max(error, errors.get(side, 0.0))
        return errors.get(BUY, math.nan), errors.get(SELL, math.nan)

    def curves(self, priors: Priors, round: int) -> Iterator[Rows]:
        """Rows of the table `priors`: each estimate beside the truth, at prices that span both."""
        if not priors.complete:
            return
        for (side, name), estimate, mixture in self._estimated(priors, round):
            true = self._prior(side, mixture)
            ends = [_usual_range(estimate), _usual_range(true)]
            prices = np.linspace(np.min(ends), np.max(ends), 101)
            yield {
                "side": side,
                "population": name,
                "price": prices,
                "estimated": estimate.cdf(prices),
                "true": _cdf(mixture, prices),
                "estimated_virtual": estimate.virtual(prices),
                "true_virtual": true.virtual(prices),
            }

    def _estimated(self, priors: Priors, round: int) -> Iterator[tuple[Group, Prior, Mixture]]:
        """Each group that has both an estimate and a true distribution."""
        if priors.bids is None and priors.asks is None:
            return
        for (side, name), mixture in self._mixtures(round).items():
            pooled = priors.bids if side == BUY else priors.asks
            is_wanted = (name is not None) == self._per_population
            if pooled is not None and is_wanted and mixture is not _NOTHING:
                yield (side, name), priors.of(side, name or ""), mixture

    def _mixtures(self, round: int) -> dict[Group, Mixture]:
        return self._mixtures_of(1 if self._steady else round)

    def _members(self, group: Group) -> list[AnyPopulation]:
        side, name = group
        on_side = [each for each in self._populations if each.side == side]
        return [each for each in on_side if name in (None, each.spec.name)]

    def _work_out(self, round: int) -> dict[Group, Mixture]:
        expected = {
            population: self._met(population, self._values(population, round), round)
            for population in self._populations
        }
        groups: list[Group] = []
        for population in self._populations:
            groups.append((population.side, None))
            if self._per_population:
                groups.append((population.side, population.spec.name))
        mixtures = {}
        for group in dict.fromkeys(groups):
            members = self._members(group)
            parts = [part for population in members for part in expected[population]]
            mixtures[group] = _normalized(parts or self._if_any_came(members, round))
        return mixtures

    def _values(self, population: AnyPopulation, round: int) -> list[Part]:
        """The values or costs of a population's orders in the book of `round`."""
        if population in self._over_time:
            return self._over_time[population].expected(round)
        return self._orders(population, expected_draws(population, round), round)

    def _met(self, population: AnyPopulation, values: list[Part], round: int) -> list[Part]:
        """Those of them that the mechanism meets, as it meets them."""
        if self._regulator is None or population.side != BUY:
            return values
        name = population.spec.name
        terms = self._regulator.terms(round)[name]
        within_cap = self._regulator.share_within_cap(name)
        parts = []
        for count, distribution in values:
            share, entered = self._entered(distribution, terms)
            if share:
                parts.append((count * within_cap * share, entered))
        return parts

    def _orders(self, population: AnyPopulation, draws: list[Part], round: int) -> list[Part]:
        """From agents' draws to their orders' values. A seller may offer several pieces."""
        scales = population.scales(round)
        if not len(scales.values):
            return []
        return [
            (count * scales.orders_per_agent * chance, part)
            for count, distribution in draws
            for chance, part in self._scaled(distribution, scales, population.spec.per_time)
        ]

    def _if_any_came(self, members: list[AnyPopulation], round: int) -> list[Part]:
        """Where no order is expected, what one from each population would be worth."""
        parts = []
        for population in members:
            if population.spec.replayed is not None:
                continue
            time = population.clock.auction_time(round)
            draws = at_instant(population.spec.value, time)
            if population in self._over_time:
                values = self._over_time[population].of_one(draws, time)
            else:
                values = self._orders(population, [(1.0, draws)], round)
            parts += self._met(population, values, round)
        return parts

    def _unforeseen_top(self, group: Group, round: int) -> float:
        """The highest cost of a piece that is larger than all those in a sample of pieces."""
        top = 0.0
        for population in self._members(group):
            if population.scales(round).sampled:
                draws = expected_draws(population, round)
                length = population.world.lease_cycle if population.spec.per_time else 1.0
                top = max([top, *(distribution.high * length for _, distribution in draws)])
        return top


def _scaled(draws: Distribution, scales: Scales, per_time: bool) -> list[Part]:
    return product(draws, Sample(scales.values)) if per_time else scaled(draws, scales.values)


def _normalized(parts: list[Part]) -> Mixture:
    total = sum(count for count, _ in parts)
    return tuple((count / total, part) for count, part in parts) or _NOTHING


def _prior(side: str, mixture: Mixture) -> Prior:
    return known_prior(side, mixture[0][1]) if len(mixture) == 1 else mixed_prior(side, mixture)


def _usual_range(prior: Prior) -> Floats:
    """The prices between which nearly all of a prior lies, with any point mass at its ends."""
    ends = np.interp([0.002, 0.998], prior.shares, prior.prices)
    next_knots = prior.prices[np.searchsorted(prior.prices, ends)]
    return np.where(next_knots <= ends * (1 + 1e-5), next_knots, ends)


def _cdf(mixture: Mixture, prices: Floats) -> Floats:
    return np.sum([weight * part.cdf(prices) for weight, part in mixture], axis=0)


def _table(mixture: Mixture) -> tuple[Floats, Floats]:
    """Prices at which to compare distribution functions, and the true one at each."""
    shares = _SHARES[:: max(len(mixture) // 4, 1)]
    quantiles = np.concatenate([part.quantile(shares) for _, part in mixture])
    masses = np.concatenate([part.mass_values for _, part in mixture])
    prices = np.union1d(masses * (1 - 1e-5), quantiles * (1 + 1e-8))
    return prices, _cdf(mixture, prices)
