"""The key `rules.relet`: when it is in force, and whether the scenario can make use of it."""

import warnings

import numpy as np

from agents.schedule import Schedule
from agents.specs import BuyerSpec, World
from geography.errors import InputError, InputWarning
from market.distributions import Distribution, Sample
from scenarios.loading import schema
from scenarios.loading.keys import at
from scenarios.loading.timeline import Timeline

_KEY = ("rules", "relet")
_NEXT_TO_NONE = np.array([1e-6])  # a share of all requests


def relet_schedule(file: schema.ScenarioFile, timeline: Timeline) -> Schedule | None:
    """1 while sold lots stay on offer, and 0 otherwise. It is None if they never do."""
    schedule = timeline.schedule(_KEY, file.rules.relet, _on_or_off)
    if any(change.timing.end > change.timing.at for change in schedule.changes):
        with at(*_KEY):
            raise InputError("is on or off, so its events take no `until` or `cycle`")
    return schedule if any(stage.low for stage in schedule.stages()) else None


def _on_or_off(written: object) -> Distribution:
    if not isinstance(written, bool):
        raise InputError(f"must be true or false, but is {written!r:.60}")
    return Sample(np.array([float(written)]))


def check_reletting(world: World) -> None:
    """Refuse a mechanism that cannot relet, and warn if no request could fit a relet lot."""
    if world.relet is None:
        return
    for mechanism in filter(None, (world.auctioneer.start, world.auctioneer.then)):
        with at(*_KEY):
            mechanism.check_takes_prepaid()
    left = world.lease_cycle - world.period
    if left <= 0:
        cause = f"lease_cycle = {world.lease_cycle:g}, so a lot ends by the next auction"
        remedy = "make the cycle longer than the period"
    elif not any(_could_fit(buyers, left) for buyers in world.buyers):
        cause = (
            f"at most {left:g} is left of a lot at the next auction, and no request fits in that"
        )
        remedy = "give buyers a shorter `duration`, which by default is the whole lease cycle"
    else:
        return
    warnings.warn(f"rules.relet will change nothing: {cause}; {remedy}", InputWarning, 2)


def _could_fit(buyers: BuyerSpec, left: float) -> bool:
    """Whether any of these requests could end within so much time of its auction."""
    if buyers.duration is None:
        return False
    return _least(buyers.lead) + _least(buyers.duration) <= left * (1 + 1e-9)


def _least(schedule: Schedule) -> float:
    return min(float(stage.quantile(_NEXT_TO_NONE)[0]) for stage in schedule.stages())
