"""Checks of a whole world, made before it runs."""

import warnings

import numpy as np

from agents.clock import Calendar
from agents.populations.chance import whole
from agents.specs import BuyerSpec, World
from geography.errors import InputError, InputWarning
from market.validation import Invalid
from scenarios.loading.coverage import check_coverage
from scenarios.loading.keys import at
from scenarios.loading.sizes import check_sizes

_MIDDLES = (np.arange(200) + 0.5) / 200


def check_world(world: World) -> None:
    check_sizes(world)
    _check_windows(world)
    for population in (*world.buyers, *world.sellers):
        if population.replayed is None:
            continue
        last_auction = Calendar(world.period).auction_time(world.rounds)
        late = np.count_nonzero(population.replayed.time > last_auction)
        if late:
            warnings.warn(
                f"{late:,} replayed order(s) come after the last auction", InputWarning, 2
            )
    check_coverage(world)
    for buyers in world.buyers:
        most = max(
            whole(stage.quantile(np.array([1 - 1e-9])))[0] for stage in buyers.channels.stages()
        )
        for mechanism in filter(None, (world.auctioneer.start, world.auctioneer.then)):
            with at("buyers", buyers.family, "channels"):
                mechanism.check_serves("this population", int(most), buyers.strict)
        if world.r2 and most > 1:
            raise Invalid(
                ("yardsticks", "r2"),
                f"is for requests of one channel, and {buyers.name} wants more",
            )


def _fitting(buyers: BuyerSpec, cycle: float) -> list[float]:
    """The share of requests that fit a lot, under each lead and duration that the timeline gives."""
    shares = []
    for lead in buyers.lead.stages():
        room = cycle - lead.quantile(_MIDDLES)
        if buyers.duration is None:
            shares.append(float(lead.cdf(np.array([cycle * (1 - 1e-9)]))[0]))
        else:
            shares += [
                float(each.cdf(room + 1e-9 * cycle).mean()) for each in buyers.duration.stages()
            ]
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
            warnings.warn(
                f"buyers.{name}: {share} of requests can never fit a lot: {why}", InputWarning, 2
            )
