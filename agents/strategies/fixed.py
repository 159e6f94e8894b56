"""Strategies that do not learn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from agents.columns import Columns
from agents.strategies.base import Situation, Strategy
from geography.errors import InputError
from market.orders import BUY
from market.validation import Finite, NonNegative


@dataclass
class Truthful(Strategy):
    """Reports the value or cost itself."""

    def price(self, orders: Columns, now: Situation) -> Columns:
        return {"price": orders["value"].copy()}


@dataclass
class Shade(Strategy):
    """Reports value x `factor` + `markup`, for the whole run or `until = "switch"`."""

    factor: NonNegative | None = None
    markup: Finite | None = None
    until: Literal["end", "switch"] = "end"

    def __post_init__(self) -> None:
        if self.factor is None and self.markup is None:
            raise InputError("give a `factor`, a `markup` or both")

    def price(self, orders: Columns, now: Situation) -> Columns:
        if now.switched and self.until == "switch":
            return {"price": orders["value"].copy()}
        factor = 1.0 if self.factor is None else self.factor
        return {"price": np.maximum(orders["value"] * factor + (self.markup or 0.0), 0.0)}


@dataclass
class ZeroIntelligence(Strategy):
    """Uniform within budget (Gode and Sunder, "Allocative Efficiency of Markets with Zero-Intelligence Traders").

    A buyer bids between `limit` (default 0) and its value; a seller asks between its cost and `limit` (default
    twice its cost).
    """

    limit: NonNegative | None = None

    def price(self, orders: Columns, now: Situation) -> Columns:
        value = orders["value"]
        if self.side == BUY:
            far = np.minimum(self.limit or 0.0, value)
        else:
            far = 2 * value if self.limit is None else np.maximum(self.limit, value)
        return {"price": value + (far - value) * self.rng.random(len(value))}
