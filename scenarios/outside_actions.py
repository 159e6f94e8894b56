"""The actions of agents under outside control, and how they become reports."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from agents.orders import BuyerNeeds, Needs, Orders
from agents.strategies.lies import stretch_window, widen_area
from geography.arrays import Floats
from geography.errors import InputError, suggest
from market.orders import MOST_CHANNELS

_LIES = ("channels", "duration", "radius")


def action_limits(highest_factor: float, lies: Mapping[str, float]) -> dict[str, float]:
    """The highest value of each entry of an action, in order."""
    for kind, highest in lies.items():
        if kind not in _LIES:
            raise InputError(f"lies: there is no kind {kind!r}; {suggest(kind, _LIES)}")
        if not isinstance(highest, int | float) or not 0 < highest < math.inf:
            raise InputError(f"lies: the highest {kind} must be above 0, not {highest!r}")
    return {"price": float(highest_factor), **lies}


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
