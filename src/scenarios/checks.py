"""Checks of a whole world, made before it runs."""

import warnings
from collections.abc import Iterator

import numpy as np
import shapely

from agents.population import whole
from agents.simulation import Simulation
from agents.specs import BuyerSpec, World
from agents.streams import stream
from geography.arrays import Floats, Objects, objects
from geography.errors import InputError, InputWarning
from geography.shapes import outlines
from geography.sites import Sites, coverage
from market.validation import Invalid
from scenarios.documents import at

_MIDDLES = (np.arange(200) + 0.5) / 200
_PROBE = 2000  # sites drawn to see whether licenses cover them


def check_world(world: World) -> None:
    _check_windows(world)
    for population in (*world.buyers, *world.sellers):
        if late := np.count_nonzero(population.script.get("time", 0) > world.rounds * world.period * (1 + 1e-9)):
            warnings.warn(f"{late:,} replayed order(s) come after the last auction", InputWarning, 2)
    _check_coverage(world)
    for buyers in world.buyers:
        most = max(whole(stage.quantile(np.array([1 - 1e-9])))[0] for stage in buyers.channels.stages())
        for mechanism in filter(None, (world.auctioneer.start, world.auctioneer.then)):
            with at("buyers", buyers.family, "channels"):
                mechanism.check_serves("this population", int(most), buyers.strict)
        if world.r2 and most > 1:
            raise Invalid(("yardsticks", "r2"), f"is for requests of one channel, and {buyers.name} wants more")


def _fitting(buyers: BuyerSpec, cycle: float) -> list[float]:
    """The share of requests that fit a lot, under each lead and duration that the timeline gives."""
    shares = []
    for lead in buyers.lead.stages():
        room = cycle - lead.quantile(_MIDDLES)
        if buyers.duration is None:
            shares.append(float(lead.cdf(np.array([cycle * (1 - 1e-9)]))[0]))
        else:
            shares += [float(each.cdf(room + 1e-9 * cycle).mean()) for each in buyers.duration.stages()]
    return shares


def _check_windows(world: World) -> None:
    fitting = {buyers.name: _fitting(buyers, world.lease_cycle) for buyers in world.buyers}
    why = f"lead and duration together pass lease_cycle = {world.lease_cycle:g}"
    if max(map(max, fitting.values())) < 1e-6:
        with at("buyers", world.buyers[0].name, "duration" if world.buyers[0].duration else "lead"):
            raise InputError(f"no request can ever fit a lot: {why}")
    for name, shares in fitting.items():
        if min(shares) < 1 - 1e-6:
            share = f"{100 * (1 - min(shares)):.3g}%"
            warnings.warn(f"buyers.{name}: {share} of requests can never fit a lot: {why}", InputWarning, 2)


def _areas(world: World) -> Objects:
    """The listed license areas, and some of those that are drawn. None is everywhere."""
    rng = stream(0, "coverage")  # not the run's own seed: whether a scenario is accepted must not depend on it
    parts = [
        each.listed.shapes
        if each.listed
        else outlines(world.surface, *each.shapes(rng, 200))
        if each.shapes
        else objects([None])
        for each in world.sellers
    ]
    return np.concatenate(parts)


def _sites(buyers: BuyerSpec) -> Floats:
    xy = buyers.sites(stream(0, "coverage", "sites"), _PROBE)
    return xy[:: max(len(xy) // _PROBE, 1)]


def _covered(areas: Objects, xy: Floats) -> float:
    return len(np.unique(coverage(areas, Sites(xy))[0])) / len(xy)


def _likely_cause(areas: Objects, xy: Floats, share: float) -> str:
    mistakes = {
        "latitude and longitude look swapped; name the columns with `lat` and `lon`": xy[:, ::-1].copy(),
        "west longitudes look positive; set west_positive = true": xy * [-1, 1],
    }
    for cause, mended in mistakes.items():
        if _covered(areas, mended) > max(2 * share, 0.005):
            return cause
    spans = f"the sites span {_extent(shapely.points(xy))} and the licenses {_extent(areas)}"
    return f"{spans}; check each file's `crs` and `where`"


def _extent(shapes: Objects) -> str:
    return "x {:.6g} to {:.6g}, y {:.6g} to {:.6g}".format(*shapely.total_bounds(shapes)[[0, 2, 1, 3]])


def _check_coverage(world: World) -> None:
    if shapely.is_missing(areas := _areas(world)).any():
        return
    listed, sites = (
        all(each.listed for each in world.sellers),
        {buyers.family: _sites(buyers) for buyers in world.buyers},
    )
    covered = {name: _covered(areas, xy) for name, xy in sites.items()}
    for name, share in covered.items():
        if share < (0.25 if listed else 1 / _PROBE):
            cause = _likely_cause(areas, sites[name], share)
            if listed and not any(covered.values()):
                raise Invalid(
                    ("buyers", name, "sites"),
                    f"none of {len(sites[name]):,} sites drawn lies in a license area: {cause}",
                )
            warnings.warn(f"buyers.{name}: only {share:.1%} of sites lie in a license area: {cause}", InputWarning, 2)


def describe(world: World) -> Iterator[str]:
    """The map, its coverage and the load to expect."""
    areas, total = _areas(world), 0.0
    yield "map: " + ("longitude and latitude, with distances in meters" if world.surface.crs else "planar")
    yield "licenses: " + ("some cover everywhere" if shapely.is_missing(areas).any() else _extent(areas))
    for buyers in world.buyers:
        xy = _sites(buyers)
        share = f"{_covered(areas, xy):.1%} lie in a license"
        yield f"buyers.{buyers.name}: sites span {_extent(shapely.points(xy))}; {share}"
    for population in Simulation(world, lambda table, rows: None).populations:
        times = np.linspace(world.period, world.rounds * world.period, 50)
        load = np.mean([population.orders_per_round(time) for time in times]) * population.pieces_per_agent()
        total += load * world.rounds
        yield f"{population.side}ers.{population.spec.name}: about {load:,.4g} new order(s) a round"
    yield f"in all: {world.rounds:,} rounds and about {total:,.0f} orders"
