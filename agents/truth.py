"""The scenario's own distributions: the oracle's priors, and the yardstick for every estimate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from agents.populations.population import Population
from geography.arrays import Floats
from market.distributions import Blend, Distribution
from market.orders import BUY, SELL
from market.priors import Prior, Priors, known_prior, mixed_prior

Mixture = tuple[tuple[float, Distribution], ...]

_MOST_SCALES = 32
_SHARES = np.linspace(0, 1, 1001)[:-1]


class Truth:
    """New orders' values, each population weighted by the number of orders that it is expected to send."""

    def __init__(self, populations: Sequence[Population], per_population: bool) -> None:
        self._populations, self._per_population = populations, per_population
        self._scales = {population: _grouped(population.scales()) for population in populations}
        specs = [population.spec for population in populations]
        self._steady = not any(
            s.value.changes or s.presence.moves or (s.rate and s.rate.changes) for s in specs
        )
        self._at = lru_cache(1)(self._mixtures_at)
        room = 2 * len(populations) + 2
        self._prior, self._table = lru_cache(room)(_prior), lru_cache(room)(_table)

    def _mixture(self, populations: Sequence[Population], time: float) -> Mixture:
        weights = np.array(
            [each.orders_per_round(time) * each.pieces_per_agent() for each in populations]
        )
        shares = (
            weights / weights.sum() if weights.any() else np.full(len(weights), 1 / len(weights))
        )
        return tuple(
            (share * chance, value if scale == 1 else Blend(((scale, value),)))
            for share, population in zip(shares.tolist(), populations, strict=True)
            for value in [population.spec.value.at(time)]
            for scale, chance in self._scales[population]
            if share > 0
        )

    def _mixtures(self, time: float) -> dict[tuple[str, str | None], Mixture]:
        return self._at(0.0 if self._steady else time)

    def _mixtures_at(self, time: float) -> dict[tuple[str, str | None], Mixture]:
        groups: dict[tuple[str, str | None], list[Population]] = {}
        for population in self._populations:
            groups.setdefault((population.side, None), []).append(population)
            if self._per_population:
                groups[population.side, population.spec.name] = [population]
        return {key: self._mixture(members, time) for key, members in groups.items()}

    def priors(self, time: float) -> Priors:
        found = {key: self._prior(key[0], mixture) for key, mixture in self._mixtures(time).items()}
        own = {(side, name): prior for (side, name), prior in found.items() if name is not None}
        return Priors(found[BUY, None], found[SELL, None], own)

    def curves(self, priors: Priors, time: float) -> Iterator[dict[str, Any]]:
        """Each estimate beside the truth, at prices that span both."""
        for (side, name), mixture in self._mixtures(time).items():
            if priors.complete and (name is not None) == self._per_population:
                estimate, true = priors.of(side, name or ""), self._prior(side, mixture)
                ends = [
                    np.interp([0.002, 0.998], each.shares, each.prices) for each in (estimate, true)
                ]
                prices = np.linspace(np.min(ends), np.max(ends), 101)
                yield {
                    "side": side,
                    "population": name,
                    "price": prices,
                    "estimated": estimate.cdf(prices),
                    "true": np.sum([weight * part.cdf(prices) for weight, part in mixture], axis=0),
                    "estimated_virtual": estimate.virtual(prices),
                    "true_virtual": true.virtual(prices),
                }

    def errors(self, priors: Priors, time: float) -> dict[str, float]:
        """The Kolmogorov-Smirnov distance from each side's estimate to the truth; per population, the largest."""
        errors: dict[str, float] = {}
        if priors.bids is None and priors.asks is None:
            return errors
        for (side, name), mixture in self._mixtures(time).items():
            pooled = priors.bids if side == BUY else priors.asks
            if pooled is not None and (name is not None) == self._per_population:
                prices, shares = self._table(mixture)
                error = float(np.abs(priors.of(side, name or "").cdf(prices) - shares).max())
                key = "bid_error" if side == BUY else "ask_error"
                errors[key] = max(error, errors.get(key, 0.0))
        return errors


def _grouped(scales: Floats) -> list[tuple[float, float]]:
    """A few scales, with their chances, that stand for all."""
    values, counts = np.unique(np.round(scales, 12), return_counts=True)
    if len(values) > _MOST_SCALES:
        groups = np.array_split(np.sort(scales), _MOST_SCALES)
        values, counts = (
            np.array([group.mean() for group in groups]),
            np.array([len(group) for group in groups]),
        )
    return list(zip(values.tolist(), (counts / counts.sum()).tolist(), strict=True))


def _prior(side: str, mixture: Mixture) -> Prior:
    return known_prior(side, mixture[0][1]) if len(mixture) == 1 else mixed_prior(side, mixture)


def _table(mixture: Mixture) -> tuple[Floats, Floats]:
    grid = _SHARES[:: max(len(mixture) // 4, 1)]
    prices, repeats = np.unique(
        np.concatenate([part.quantile(grid) for _, part in mixture]), return_counts=True
    )
    prices = np.union1d(
        prices[repeats > 1] * (1 - 1e-5), prices * (1 + 1e-8)
    )  # either side of any point mass
    return prices, np.sum([weight * part.cdf(prices) for weight, part in mixture], axis=0)
