"""What `airmarket check` says of a world."""

from collections.abc import Iterator

import numpy as np
import shapely

from agents.simulation import Simulation
from agents.specs import World
from scenarios.loading.coverage import covered_share, extent, sample_areas, sample_sites

_SAMPLED_TIMES = 50


def describe(world: World) -> Iterator[str]:
    """Lines on the map, its coverage and the load to expect."""
    yield from _map(world)
    yield from _load(world)


def _map(world: World) -> Iterator[str]:
    if world.surface.crs:
        yield "map: longitude and latitude, with distances in meters"
    else:
        yield "map: planar"
    areas = sample_areas(world)
    if shapely.is_missing(areas).any():
        yield "licenses: some cover everywhere"
    else:
        yield f"licenses: {extent(areas)}"
    for buyers in world.buyers:
        xy = sample_sites(buyers)
        span = extent(shapely.points(xy))
        share = covered_share(areas, xy, world.surface)
        yield f"buyers.{buyers.name}: sites span {span}; {share:.1%} lie in a license"


def _load(world: World) -> Iterator[str]:
    loads = orders_a_round(world, 1, world.rounds)
    for population, load in loads.items():
        yield f"{population}: about {load:,.4g} new order(s) a round"
    total = sum(loads.values()) * world.rounds
    yield f"in all: {world.rounds:,} rounds and about {total:,.0f} orders"


def orders_a_round(world: World, first: int, last: int) -> dict[str, float]:
    """The new orders to expect of each population, on average from one round to another."""
    sampled = np.linspace(first, last, _SAMPLED_TIMES).round().astype(int).tolist()
    means = {}
    for population in Simulation(world, lambda table, rows: None).populations:
        loads = []
        for round in sampled:
            agents = population.orders_per_round(population.clock.auction_time(round))
            loads.append(agents * population.scales(round).orders_per_agent)
        means[f"{population.side}ers.{population.spec.name}"] = float(np.mean(loads))
    return means
