"""From a scenario's `[rules]` and its buyers' credits to their courses over time."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np

from agents.clock import Calendar
from agents.regulator import RuleSpec, highest
from agents.schedule import Schedule
from agents.specs import BuyerSpec, World
from geography.errors import InputError, InputWarning
from market.distributions import Distribution, Sample
from market.validation import Invalid, number
from scenarios.loading import schema
from scenarios.loading.keys import at
from scenarios.loading.timeline import Timeline


def rule_spec(
    file: schema.ScenarioFile, timeline: Timeline, buyers: Sequence[BuyerSpec]
) -> RuleSpec | None:
    """The scenario's rules, or None if it has none at any time."""
    credits = {
        name: timeline.schedule(("buyers", name, "credit"), table.credit, _credit)
        for name, table in file.buyers.items()
    }
    spec = RuleSpec(
        reserve=timeline.schedule(("rules", "reserve"), file.rules.reserve, _money),
        fee=timeline.schedule(("rules", "fee"), file.rules.fee, _money),
        cap=timeline.schedule(("rules", "cap"), file.rules.cap or math.inf, _cap),
        credits={each.name: credits[each.family] for each in buyers},
    )
    _check_cap_moves(spec.cap)
    has_any = highest(spec.reserve) or highest(spec.fee) or spec.has_credits or spec.has_cap
    return spec if has_any else None


def _level(amount: float) -> Distribution:
    return Sample(np.array([amount], dtype=float))


def _money(written: object) -> Distribution:
    if number(written) < 0:
        raise InputError(f"must not be negative, but is {written!r}")
    return _level(number(written))


def _credit(written: object) -> Distribution:
    if not 0 <= number(written) < 1:
        raise InputError(f"must be a share from 0 up to but not including 1, not {written!r}")
    return _level(number(written))


def _cap(written: object) -> Distribution:
    if written == math.inf:
        return _level(math.inf)
    if number(written) < 1 or number(written) % 1:
        raise InputError(f"must be a whole number from 1 up, or inf for no cap, not {written!r}")
    return _level(number(written))


def _check_cap_moves(cap: Schedule) -> None:
    """No number lies part of the way between a cap and none."""
    for turn, change in enumerate(cap.changes):
        timing = change.timing
        before = Schedule(cap.base, cap.changes[:turn]).level(timing.at)
        if timing.end > timing.at and math.inf in (before, highest(change.target)):
            cause = f"the ramp or cycle of rules.cap at {timing.at:g} needs a cap at both ends"
            raise Invalid(("timeline",), cause)


def check_rules(world: World) -> None:
    """Refuse rules that a mechanism cannot take, and warn of a population that they shut out."""
    rules = world.rules
    if rules is None:
        return
    last_auction = Calendar(world.period).auction_time(world.rounds)
    times = np.linspace(world.period, last_auction, min(world.rounds, 200)).tolist()
    if highest(rules.reserve) > min(stage.low for stage in rules.fee.stages()):
        with at("rules", "reserve"):
            for mechanism in filter(None, (world.auctioneer.start, world.auctioneer.then)):
                mechanism.check_takes_reserve()
    least_bid = min(max(rules.reserve.level(time), rules.fee.level(time)) for time in times)
    for buyers in world.buyers:
        if _highest_value(buyers, world.lease_cycle) < least_bid * (1 - 1e-9):
            _warn(buyers, f"no value reaches the reserve and the fee, at least {least_bid:g}")
        fewest = min(stage.low for stage in buyers.channels.stages())
        if math.floor(fewest + 0.5) > highest(rules.cap):
            _warn(buyers, f"every request needs more channels than the cap, {highest(rules.cap):g}")


def _highest_value(buyers: BuyerSpec, lease_cycle: float) -> float:
    """That of a request that can fit a lot."""
    return highest(buyers.value) * (lease_cycle if buyers.per_time else 1.0)


def _warn(buyers: BuyerSpec, cause: str) -> None:
    message = f"buyers.{buyers.name}: {cause}, so the rules keep out all its truthful requests"
    warnings.warn(message, InputWarning, 2)
