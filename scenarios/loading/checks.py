"""Checks of a whole world, made before it runs."""

import warnings

import numpy as np

from agents.clock import Calendar
from agents.populations.chance import whole
from agents.specs import BuyerSpec, World
from agents.strategies.base import Strategy
from geography.errors import InputError, InputWarning
from geography.surface import SCRAMBLED
from market.validation import Invalid
from scenarios.loading.coverage import check_coverage
from scenarios.loading.keys import at
from scenarios.loading.reletting import check_reletting
from scenarios.loading.rules import check_rules
from scenarios.loading.sizes import check_sizes

_MIDDLES = (np.arange(200) + 0.5) / 200  # shares that stand for a whole distribution
_ALMOST_ALL = np.array([1 - 1e-9])
_NEXT_TO_NONE = 1e-6  # of all requests


def check_world(world: World) -> None:
    """Refuse a world that cannot run, and warn of one that is unlikely to be what was meant."""
    check_sizes(world)
    _check_windows(world)
    check_reletting(world)
    _check_late_orders(world)
    check_coverage(world)
    check_rules(world)
    for buyers in world.buyers:
        _check_channels(world, buyers)
        _check_lies(world, buyers)
    if world.freeze_round is not None and world.freeze_round > world.rounds:
        message = f"learning.freeze_round comes after the last round, {world.rounds:,}"
        warnings.warn(message, InputWarning, 2)


def _check_late_orders(world: World) -> None:
    last_auction = Calendar(world.period).auction_time(world.rounds)
    for population in (*world.buyers, *world.sellers):
        if population.replayed is None:
            continue
        late = np.count_nonzero(population.replayed.time > last_auction)
        if late:
            message = f"{late:,} replayed order(s) come after the last auction"
            warnings.warn(message, InputWarning, 2)


def _check_channels(world: World, buyers: BuyerSpec) -> None:
    """Refuse requests for several channels where a mechanism or a yardstick takes only one."""
    most = _most_channels(buyers)
    with at("buyers", buyers.family, "channels"):
        _check_served(world, most, buyers.strict)
    if world.r2 and most > 1:
        cause = f"is for requests of one channel, and {buyers.name} wants more"
        raise Invalid(("yardsticks", "r2"), cause)


def _check_lies(world: World, buyers: BuyerSpec) -> None:
    """Refuse a built-in strategy that could ask for what the market cannot clear."""
    for part in buyers.strategy_spec.parts:
        strategy = part.make()
        if not isinstance(strategy, Strategy):
            continue
        reach = strategy.reach()
        with at("buyers", buyers.family, "strategy"):
            _check_served(world, _most_channels(buyers) + reach.extra_channels, buyers.strict)
            if reach.changes_area and world.surface is SCRAMBLED:
                raise InputError("a random conflict graph has no distances")


def _most_channels(buyers: BuyerSpec) -> int:
    return max(int(whole(stage.quantile(_ALMOST_ALL))[0]) for stage in buyers.channels.stages())


def _check_served(world: World, channels: int, strict: bool) -> None:
    for mechanism in (world.auctioneer.start, world.auctioneer.then):
        if mechanism is not None:
            mechanism.check_serves("this population", channels, strict)


def _check_windows(world: World) -> None:
    """Refuse a world in which no request fits a lot, and warn if some cannot."""
    fitting = {buyers.name: _fitting_shares(buyers, world.lease_cycle) for buyers in world.buyers}
    cause = f"lead and duration together pass lease_cycle = {world.lease_cycle:g}"
    if all(max(shares) < _NEXT_TO_NONE for shares in fitting.values()):
        first = world.buyers[0]
        with at("buyers", first.name, "duration" if first.duration else "lead"):
            raise InputError(f"no request can ever fit a lot: {cause}")
    for name, shares in fitting.items():
        unfit = 1 - min(shares)
        if unfit > _NEXT_TO_NONE:
            message = f"buyers.{name}: {100 * unfit:.3g}% of requests can never fit a lot: {cause}"
            warnings.warn(message, InputWarning, 2)


def _fitting_shares(buyers: BuyerSpec, cycle: float) -> list[float]:
    """The share of requests that fit a lot, under each lead and duration on the timeline."""
    shares = []
    for lead in buyers.lead.stages():
        if buyers.duration is None:
            shares.append(float(lead.cdf(np.array([cycle * (1 - 1e-9)]))[0]))
            continue
        room = cycle - lead.quantile(_MIDDLES) + 1e-9 * cycle
        for duration in buyers.duration.stages():
            shares.append(float(duration.cdf(room).mean()))
    return shares
