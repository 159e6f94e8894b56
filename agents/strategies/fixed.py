"""Strategies that do not learn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from agents.announcements import Situation
from agents.orders import Needs, Orders
from agents.strategies.base import Strategy
from geography.errors import InputError
from market.orders import BUY
from market.validation import Finite, NonNegative


@dataclass
class Truthful(Strategy):
    """Reports the value or cost itself."""

    truthful = True

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        """Every report starts as the truth, so there is nothing to change."""


@dataclass
class Shade(Strategy):
    """Reports value x `factor` + `markup`, for the whole run or `until = "switch"`."""

    factor: NonNegative | None = None
    markup: Finite | None = None
    until: Literal["end", "switch"] = "end"

    def __post_init__(self) -> None:
        if self.factor is None and self.markup is None:
            raise InputError("give a `factor`, a `markup` or both")

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        if now.switched and self.until == "switch":
            return
        factor = 1.0 if self.factor is None else self.factor
        orders.report.price = np.maximum(orders.need.value * factor + (self.markup or 0.0), 0.0)


@dataclass
class ZeroIntelligence(Strategy):
    """Reports a uniform price that risks no loss.

    From Gode and Sunder, "Allocative Efficiency of Markets with Zero-Intelligence Traders". A
    buyer bids between `limit` (default 0) and its value. A seller asks between its cost and
    `limit` (default twice its cost).
    """

    limit: NonNegative | None = None

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        value = orders.need.value
        if self.side == BUY:
            far_end = np.minimum(self.limit or 0.0, value)
        elif self.limit is None:
            far_end = 2 * value
        else:
            far_end = np.maximum(self.limit, value)
        orders.report.price = value + (far_end - value) * self.rng.random(len(value))
