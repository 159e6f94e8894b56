"""What `airmarket check` says of a world."""

from collections.abc import Iterator

import numpy as np
import shapely

from agents.simulation import Simulation
from agents.specs import World
from scenarios.loading.coverage import covered_share, extent, sample_areas, sample_sites


def describe(world: World) -> Iterator[str]:
    """The map, its coverage and the load to expect."""
    areas, total = sample_areas(world), 0.0
    yield "map: " + (
        "longitude and latitude, with distances in meters" if world.surface.crs else "planar"
    )
    yield "licenses: " + (
        "some cover everywhere" if shapely.is_missing(areas).any() else extent(areas)
    )
    for buyers in world.buyers:
        xy = sample_sites(buyers)
        share = f"{covered_share(areas, xy):.1%} lie in a license"
        yield f"buyers.{buyers.name}: sites span {extent(shapely.points(xy))}; {share}"
    for population in Simulation(world, lambda table, rows: None).populations:
        times = np.linspace(world.period, world.rounds * world.period, 50)
        load = (
            np.mean([population.orders_per_round(time) for time in times])
            * population.pieces_per_agent()
        )
        total += load * world.rounds
        yield f"{population.side}ers.{population.spec.name}: about {load:,.4g} new order(s) a round"
    yield f"in all: {world.rounds:,} rounds and about {total:,.0f} orders"
