"""What an outcome is worth to an agent, and to all of them together.

Worth follows what an agent needs, whatever it reported. Only agents, yardsticks and the audit use
true values: a mechanism never does.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.array_table import ArrayTable
from market.orders import BUY

Money = TypeVar("Money", float, Floats)


def profit(side: str, worth: Money, transfer: Money) -> Money:
    """A buyer's value less what it paid, or a seller's payment less its cost."""
    gain = worth - transfer
    return gain if side == BUY else -gain


def welfare(values: Floats, bought: Ints, costs: Floats, sold: Ints) -> float:
    """The value of the channels bought, less the cost of those sold. Each is for one channel."""
    return float((values * bought).sum() - (costs * sold).sum())


@dataclass(eq=False)
class Valuations(ArrayTable):
    """How orders value the channels that they might trade, one row for each order."""

    value: Floats  # of one channel; for a seller, its cost
    most: Ints  # channels beyond this many are of no use
    least: Ints  # fewer channels than this are of no use

    @classmethod
    def of_requests(
        cls, value: Floats, channels: Ints, strict: Bools, meets_need: Bools
    ) -> Valuations:
        """For requests that need `channels`, and if `strict` all of them.

        `meets_need` tells whether the window and the area that each asked for hold its true ones.
        """
        return cls(value, channels * meets_need, channels * strict)

    @classmethod
    def of_offers(cls, cost: Floats, channels: Ints) -> Valuations:
        """For offers. A seller bears the cost of each channel that it sells, and of no other."""
        return cls(cost, channels, np.zeros(len(cost), dtype=np.int64))

    def counted(self, traded: Ints) -> Ints:
        """Of the channels that each order traded, those whose value or cost counts."""
        return np.minimum(traded, self.most) * (traded >= self.least)

    def worth(self, traded: Ints) -> Floats:
        """What the channels that each order traded are worth to it, or cost it."""
        return self.value * self.counted(traded)
