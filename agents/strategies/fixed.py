"""Strategies that do not learn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from agents.announcements import Situation
from agents.orders import Needs, Orders
from agents.strategies.base import Strategy
from agents.strategies.lies import ChannelChange, Reach, change_channels, stretch_window, widen_area
from geography.errors import InputError
from market.orders import BUY
from market.validation import Finite, NonNegative, Positive


@dataclass
class Truthful(Strategy):
    """Reports the value or cost itself."""

    truthful = True

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        """Every report starts as the truth, so there is nothing to change."""


@dataclass
class Shade(Strategy):
    """Reports value x `factor` + `markup`, for the whole run or `until = "switch"`.

    It can also add `extra_channels` to those needed, multiply its window's length by
    `duration_factor`, add `extra_radius` to its radius, or `stay_out` of the market.
    """

    factor: NonNegative | None = None
    markup: Finite | None = None
    until: Literal["end", "switch"] = "end"
    extra_channels: ChannelChange | None = None
    duration_factor: Positive | None = None
    extra_radius: NonNegative | None = None
    stay_out: bool = False

    distance_options = frozenset({"extra_radius"})

    def __post_init__(self) -> None:
        lies = [self.extra_channels, self.duration_factor, self.extra_radius]
        if not self.stay_out and all(each is None for each in [self.factor, self.markup, *lies]):
            raise InputError(
                "give a `factor`, a `markup` or both, or one of `extra_channels`, "
                "`duration_factor`, `extra_radius` and `stay_out`"
            )

    def reach(self) -> Reach:
        """As far as its options say."""
        extra = self.extra_channels or 0
        return Reach(extra, self.duration_factor is not None, self.extra_radius is not None)

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        """Change every report in the same way, unless it has stopped at the switch."""
        if now.switched and self.until == "switch":
            return
        factor = 1.0 if self.factor is None else self.factor
        orders.report.price = np.maximum(orders.need.value * factor + (self.markup or 0.0), 0.0)
        if self.extra_channels is not None:
            change_channels(orders, self.extra_channels)
        if self.duration_factor is not None:
            stretch_window(orders, self.duration_factor)
        if self.extra_radius is not None:
            widen_area(orders, self.extra_radius)
        if self.stay_out:
            orders.report.placed[:] = False


@dataclass
class ZeroIntelligence(Strategy):
    """Reports a uniform price that risks no loss.

    From Gode and Sunder, "Allocative Efficiency of Markets with Zero-Intelligence Traders". A
    buyer bids between `limit` (default 0) and its value. A seller asks between its cost and
    `limit` (default twice its cost).
    """

    limit: NonNegative | None = None

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        """Draw each price between the value and the far end."""
        value = orders.need.value
        if self.side == BUY:
            far_end = np.minimum(self.limit or 0.0, value)
        elif self.limit is None:
            far_end = 2 * value
        else:
            far_end = np.maximum(self.limit, value)
        orders.report.price = value + (far_end - value) * self.rng.random(len(value))
