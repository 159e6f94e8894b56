"""The actions of agents under outside control, and how they become reports."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from agents.orders import BuyerNeeds, Needs, Orders
from agents.specs import BuyerSpec, World
from agents.strategies.lies import stretch_window, widen_area
from geography.arrays import Floats
from geography.errors import InputError, located, suggest
from geography.surface import SCRAMBLED
from market.orders import MOST_CHANNELS

_LIES = ("channels", "duration", "radius")


def action_limits(highest_factor: float, lies: Mapping[str, float]) -> dict[str, float]:
    """The highest value of each entry of an action, in order."""
    if not isinstance(lies, Mapping):
        raise InputError(
            f"lies: give each kind with its highest value, as in {{'channels': 2}}, not {lies!r}"
        )
    limits = {"price": _limit("highest_factor", highest_factor)}
    for kind, highest in lies.items():
        if kind not in _LIES:
            raise InputError(f"lies: there is no kind {kind!r}; {suggest(str(kind), _LIES)}")
        limits[kind] = _limit(f"lies: the highest {kind}", highest)
    return limits


def _limit(name: str, highest: object) -> float:
    if isinstance(highest, int | float | np.integer | np.floating) and 0 < highest < math.inf:
        return float(highest)
    raise InputError(f"{name} must be a number above 0, not {highest!r}")


def check_reach(world: World, buyers: BuyerSpec, limits: Mapping[str, float]) -> None:
    """Refuse actions with which these buyers could ask for what the market cannot clear."""
    if "radius" in limits and world.surface is SCRAMBLED:
        raise InputError("lies: a random conflict graph has no distances, so it has no radius")
    # A mechanism takes one channel or any number, and the needs were checked on loading.
    in_place_of_one = math.floor(limits.get("channels", 1) + 0.5)
    for mechanism in (world.auctioneer.start, world.auctioneer.then):
        if mechanism is not None:
            with located("lies"):
                mechanism.check_serves(f"buyers.{buyers.family}", in_place_of_one, buyers.strict)


def overrule(orders: Orders[Needs], actions: Mapping[str, Floats]) -> None:
    """Replace what the new orders' own strategies chose, for the learners that have an action.

    Each of the `actions` has an entry for every learner, which is NaN if it plays its own.
    """
    rows = (orders.age == 0) & ~np.isnan(actions["price"][orders.arrival.learner])
    own = orders[rows].as_needed()
    chosen = {kind: entries[own.arrival.learner] for kind, entries in actions.items()}
    is_buyer = isinstance(own.need, BuyerNeeds)
    own.report.price = own.need.value * chosen["price"]
    if "channels" in chosen:
        most = MOST_CHANNELS if is_buyer else own.need.channels
        channels = np.minimum(np.floor(own.need.channels * chosen["channels"] + 0.5), most)
        own.report.placed = channels > 0
        own.report.channels[own.report.placed] = channels[own.report.placed]
    if is_buyer and "duration" in chosen:
        stretch_window(own, chosen["duration"])
    if is_buyer and "radius" in chosen:
        widen_area(own, chosen["radius"])
    orders.report[rows] = own.report
