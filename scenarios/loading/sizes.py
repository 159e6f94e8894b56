"""Refusing a world whose auctions would pass the limits, before any memory is spent on it.

What cannot be foreseen, such as a book that grows as orders wait, is refused in its round.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from agents.populations.chance import whole
from agents.specs import BuyerSpec, PopulationSpec, SellerSpec, World
from agents.streams import stream
from geography.arrays import Floats, Objects
from geography.limits import MOST_CONFLICTS, MOST_TRADES, check_conflicts, check_trades
from geography.shapes import MOST_PIECES, outlines
from geography.sites import Sites, close_pairs, coverage
from market.limits import MOST_AREA_REQUESTS, MOST_ORDERS, check_lots, check_size
from scenarios.loading.keys import Key, at

_SAMPLE = 2000  # sites
_LICENSES = 200  # drawn as a sample
_MARGIN = 1.5  # an estimate from a sample must pass a limit by this factor
_SHARES = (np.arange(64) + 0.5) / 64


def check_sizes(world: World) -> None:
    """Refuse too many requests, offers, lots, conflicts or possible trades, at the key to blame."""
    _check_requests(world)
    _check_offers(world)
    _check_pairs(world)


def _key(population: PopulationSpec) -> Key:
    """The key that sets how many orders a population sends."""
    if population.replayed is not None:
        return ("replay",)
    table = ("sellers", population.name)
    if isinstance(population, BuyerSpec):
        table = ("buyers", population.family)
    if population.rate is not None:
        return (*table, "rate")
    return (*table, "members" if population.members else "per_round")


def _most_orders(world: World, population: PopulationSpec) -> float:
    """The new orders to expect in the population's busiest round, before any is cut in pieces."""
    if population.replayed is not None:
        rounds = np.ceil(population.replayed.time / world.period)
        counts = np.unique(rounds[rounds <= world.rounds], return_counts=True)[1]
        return float(counts.max(initial=0))
    if population.rate is not None:
        return max(stage.high for stage in population.rate.stages()) * world.period
    return population.per_round or population.members or 0


def _first_orders(world: World, population: PopulationSpec) -> float:
    """The orders to expect in the first auction."""
    if population.presence.since(0.0) > 0 or population.presence.since(world.period) > 0:
        return 0.0
    if population.replayed is not None:
        return float(np.count_nonzero(population.replayed.time <= world.period))
    if population.rate is not None:
        return min(population.rate.level(0.0), population.rate.level(world.period)) * world.period
    return _most_orders(world, population)


def _mean_channels(sellers: SellerSpec) -> list[float]:
    """The mean number of channels in an offer, at each stage of the timeline."""
    return [
        stage.low if stage.low == stage.high else float(whole(stage.quantile(_SHARES)).mean())
        for stage in sellers.channels.stages()
    ]


def _check_requests(world: World) -> None:
    requests = 0.0
    with_areas = 0.0
    for buyers in world.buyers:
        count = _most_orders(world, buyers)
        requests += count
        with at(*_key(buyers)):
            check_size(requests, MOST_ORDERS, "requests in all", "use fewer buyers")
        if buyers.radius is not None:
            with_areas += count
            with at("buyers", buyers.family, "radius"):
                remedy = "use fewer buyers, or points"
                check_size(with_areas, MOST_AREA_REQUESTS, "requests for an area", remedy)


def _check_offers(world: World) -> None:
    counts = [_most_orders(world, sellers) for sellers in world.sellers]
    orders = sum(_most_orders(world, buyers) for buyers in world.buyers)
    lots = 0.0
    for sellers, count in zip(world.sellers, counts, strict=True):
        channels = max(_mean_channels(sellers))
        key = _key(sellers)
        # Cutting is slow, so a few sellers of one channel are let through without it.
        if sellers.cut and sum(counts) * channels * MOST_PIECES > MOST_ORDERS:
            key = ("sellers", sellers.name, "pieces")
            with at(*key):
                count *= _pieces_per_license(world, sellers)
        orders += count
        lots += count * channels
        with at(*key):
            check_size(orders, MOST_ORDERS, "requests and offers", "use fewer sellers or `pieces`")
        with at("sellers", sellers.name, "channels"):
            check_lots(lots)


def _licenses(sellers: SellerSpec) -> tuple[Objects, Floats | None]:
    """The listed license areas, or some drawn ones with their radii. None is everywhere."""
    if sellers.listed:
        return sellers.listed.shapes, None
    if sellers.shapes:
        # Not the run's own seed: whether a scenario is accepted must not depend on it.
        areas, radii = sellers.shapes(stream(0, "sizes", "licenses"), _LICENSES)
        return areas[:_LICENSES], radii[:_LICENSES]
    return np.array([None]), None


def _pieces_per_license(world: World, sellers: SellerSpec) -> float:
    """An estimate, from the pieces of one large license."""
    assert sellers.cut is not None
    areas = outlines(world.surface, *_licenses(sellers))
    sizes = world.surface.area(areas)
    large = np.argsort(sizes)[len(sizes) * 3 // 4]
    pieces, _ = sellers.cut(areas[large])
    return max(len(pieces) * float(sizes.mean() / sizes[large]), 1.0)


def _sample_sites(buyers: BuyerSpec, count: float) -> Floats:
    rng = stream(0, "sizes", "sites", buyers.family)
    xy = buyers.sites(rng, math.ceil(count))
    return rng.permutation(xy)[: math.ceil(count)]


def _check_pairs(world: World) -> None:
    """Estimate the first auction's conflicts and possible trades, from a sample of its sites."""
    sending = [buyers for buyers in world.buyers if _first_orders(world, buyers) >= 1]
    offering = [sellers for sellers in world.sellers if _first_orders(world, sellers) >= 1]
    requests = sum(_first_orders(world, buyers) for buyers in sending)
    lots = [_first_orders(world, sellers) * min(_mean_channels(sellers)) for sellers in offering]
    if not lots or (requests**2 / 2 <= MOST_CONFLICTS and requests * sum(lots) <= MOST_TRADES):
        return
    share = min(_SAMPLE / requests, 1.0)
    samples = [_sample_sites(buyers, share * _first_orders(world, buyers)) for buyers in sending]
    busiest = max(sending, key=lambda buyers: _first_orders(world, buyers))

    distance = max(_interference_distance(world, sellers) for sellers in offering)
    found = len(close_pairs(world.surface, distance, Sites(np.concatenate(samples)))[0])
    surely = found - 4 * math.sqrt(found)
    with at(*_key(busiest)):
        check_conflicts(surely / share**2 / _MARGIN)

    trades = 0.0
    for sellers, count in zip(offering, lots, strict=True):
        areas, radii = _licenses(sellers)
        with at(*_key(sellers)):
            for buyers, xy in zip(sending, samples, strict=True):
                if not buyers.bands or sellers.band in buyers.bands:
                    covered = len(coverage(areas, Sites(xy), radii, world.surface)[0])
                    trades += covered / share * count / len(areas)
            check_trades(trades / _MARGIN)


def _interference_distance(world: World, sellers: SellerSpec) -> float:
    """The largest of the population's, at the first auction."""
    given = sellers.interference_distance
    schedules = given.values() if isinstance(given, Mapping) else [given]
    return max(schedule.level(world.period) for schedule in schedules)
