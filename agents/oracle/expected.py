"""The values that one population brings to an auction, in expectation.

An order's value is drawn when it arrives. So while a distribution changes, the book of an auction
holds a mixture of all that it has been since the auction before.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from agents.orders import Needs, Orders
from agents.populations.population import AnyPopulation
from agents.schedule import Schedule
from agents.specs import Replayed
from geography.arrays import Floats
from market.distributions import Distribution, PointMasses, Sample, Uniform

Part = tuple[float, Distribution]  # an expected number of orders, and the distribution of each

_STEPS = 8  # into which a stretch of time is cut, if anything moves in it
_FEW_MASSES = 16  # up to this many, each point mass is followed exactly as it moves


def expected_draws(population: AnyPopulation, round: int) -> list[Part]:
    """The draws of value or cost behind a population's orders in the book of `round`.

    It depends on nothing later than that auction, nor on the length of the run.
    """
    real = population.spec.replayed
    if real is None:
        return expected_amounts(population, population.spec.value, round)
    # Real orders have no distribution but their own: those of this auction, as they are.
    rows, returning = replayed_rows(population, real, round)
    values = real.value[rows]
    if returning:
        values = np.concatenate([values, returning.need.draw.value])
    return [(float(len(values)), Sample(values))] if len(values) else []


def expected_amounts(population: AnyPopulation, value: Schedule, round: int) -> list[Part]:
    """The same for anything that each order draws from a schedule when it arrives."""
    spec = population.spec
    time = population.clock.auction_time(round)
    previous = population.clock.auction_time(round - 1)
    stay = spec.presence.since(time)
    if stay > time:
        return []
    if spec.replayed is not None:
        rows, _ = replayed_rows(population, spec.replayed, round)
        parts = _drawn_at(value, spec.replayed.time[rows])
    elif spec.rate is None:
        count = spec.per_round or len(population.residents)
        parts = [(float(count), at_instant(value, time))]
    else:
        start = max(previous, stay)
        parts = _poisson(population, value, spec.rate, start, time, whole=stay <= previous)
    return parts + _still_waiting(population, value, parts, stay)


def at_instant(schedule: Schedule, time: float) -> Distribution:
    """The distribution at one time. Point masses lie exactly where that time's draws do."""
    stages = [stage for _, stage in schedule.parts_at(time)]
    masses = _masses(stages)
    if len(stages) == 1 or masses is None:
        return schedule.at(time)
    shares, chances = masses
    return PointMasses(schedule.draw(time, shares), chances)


def _masses(stages: list[Distribution]) -> tuple[Floats, Floats] | None:
    """If every stage is a list: a share that draws each mass of their blend, and its chance."""
    lists = [stage for stage in stages if isinstance(stage, Sample)]
    if len(lists) < len(stages):
        return None
    edges = np.unique(np.concatenate([[0.0], *(each.cdf(each.values) for each in lists)]))
    return (edges[:-1] + edges[1:]) / 2, np.diff(edges)


def replayed_rows(
    population: AnyPopulation, real: Replayed, round: int
) -> tuple[slice, Orders[Needs] | None]:
    """The rows of the real orders that are new in the book of `round`, and those that return."""
    time = population.clock.auction_time(round)
    previous = population.clock.auction_time(round - 1) if round > 1 else -math.inf
    stay = population.spec.presence.since(time)
    first = max(np.searchsorted(real.time, previous, "right"), np.searchsorted(real.time, stay))
    last = np.searchsorted(real.time, time, "right")
    return slice(first, last), population.returning(stay)


def _poisson(
    population: AnyPopulation,
    value: Schedule,
    rate: Schedule,
    start: float,
    end: float,
    whole: bool,
) -> list[Part]:
    """The arrivals between two times, a `whole` period apart unless it has just entered."""
    edges = sorted({start, end, *value.turns(start, end), *rate.turns(start, end)})
    counts: dict[Distribution, float] = {}
    for opens, closes in pairwise(edges):
        # The period itself is free of the rounding in a difference of two times.
        length = population.world.period if whole and len(edges) == 2 else closes - opens
        for count, distribution in _stretch(value, rate, opens, closes, length):
            counts[distribution] = counts.get(distribution, 0.0) + count
    return [(count, distribution) for distribution, count in counts.items() if count > 0]


def _stretch(
    value: Schedule, rate: Schedule, opens: float, closes: float, length: float
) -> list[Part]:
    """The arrivals in a stretch of time in which no change begins, ends or turns back."""
    middle = (opens + closes) / 2
    stages = [stage for _, stage in value.parts_at(middle)]
    value_moves = len(stages) > 1
    rate_moves = len(rate.parts_at(middle)) > 1
    if not value_moves and not rate_moves:
        return [(rate.level(middle) * length, stages[0])]
    # A step at the very end of the stretch reaches none of its arrivals.
    times = np.linspace(opens, math.nextafter(closes, opens), _STEPS + 1)
    counts = rate.draw((times[:-1] + times[1:]) / 2, np.zeros(_STEPS)) * length / _STEPS
    if not value_moves:
        return [(float(counts.sum()), stages[0])]
    masses = _masses(stages)
    if masses is not None and len(masses[0]) <= _FEW_MASSES:
        return _swept(value, times, counts, *masses)
    # The trapezoid rule takes in both ends of the stretch, and so the whole range of the values.
    weights = (np.append(counts, 0) + np.append(0, counts)) / 2
    distributions = [at_instant(value, time) for time in times.tolist()]
    return list(zip(weights.tolist(), distributions, strict=True))


def _swept(
    value: Schedule, times: Floats, counts: Floats, shares: Floats, chances: Floats
) -> list[Part]:
    """In each step of time, a moving point mass spreads its arrivals over the range swept."""
    parts: list[Part] = []
    for share, chance in zip(shares.tolist(), chances.tolist(), strict=True):
        path = value.draw(times, np.full(len(times), share)).tolist()
        for count, ends in zip(counts.tolist(), pairwise(path), strict=True):
            low, high = sorted(ends)
            swept = Uniform(low, high) if low < high else Sample(np.array([low]))
            parts.append((count * chance, swept))
    return parts


def _still_waiting(
    population: AnyPopulation, value: Schedule, current: list[Part], stay: float
) -> list[Part]:
    """The orders from earlier auctions whose distribution is no longer among the `current` ones.

    The others are taken to be like new orders: which of them are left is the market's doing.
    """
    if not value.changes and current:
        return []
    returning = population.returning(stay)
    if not returning:
        return []
    known = {distribution for _, distribution in current}
    waiting = _drawn_at(value, returning.arrival.submitted)
    return [(count, distribution) for count, distribution in waiting if distribution not in known]


def _drawn_at(value: Schedule, times: Floats) -> list[Part]:
    """The draws of orders that arrived at these times."""
    counts: dict[Distribution, float] = {}
    for time, count in _representatives(value, times):
        distribution = at_instant(value, time)
        counts[distribution] = counts.get(distribution, 0.0) + count
    return [(count, distribution) for distribution, count in counts.items()]


def _representatives(value: Schedule, times: Floats) -> list[tuple[float, int]]:
    """A few of these times, each with how many it stands for. Those of extreme values are kept."""
    distinct, counts = np.unique(times, return_counts=True)
    kept = np.arange(len(distinct))
    if len(distinct) > _STEPS:
        shares = (0.0, 0.5, 1 - 1e-9)
        quantiles = np.array([value.draw(distinct, np.full(len(kept), share)) for share in shares])
        by_median = np.argsort(quantiles[1], kind="stable")
        spaced = by_median[np.linspace(0, len(kept) - 1, _STEPS).astype(int)]
        kept = np.union1d(spaced, [quantiles[0].argmin(), quantiles[2].argmax()])
        gaps = np.abs(quantiles[:, :, None] - quantiles[:, None, kept]).sum(axis=0)
        counts = np.bincount(gaps.argmin(axis=1), counts, len(kept))
    pairs = zip(distinct[kept].tolist(), counts.tolist(), strict=True)
    return [(time, count) for time, count in pairs if count]
