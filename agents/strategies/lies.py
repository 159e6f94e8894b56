"""Reports that differ from the need in something other than the price."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from agents.orders import BuyerNeeds, Needs, Orders
from geography.arrays import Floats, Ints
from geography.errors import InputError
from market.orders import BUY, MOST_CHANNELS

ChannelChange = Annotated[int, Field(strict=True, ge=-MOST_CHANNELS, le=MOST_CHANNELS)]


@dataclass(frozen=True)
class Reach:
    """How far a strategy may go beyond the need, for the checks before a run."""

    extra_channels: int = 0
    changes_window: bool = False
    changes_area: bool = False

    def check_side(self, side: str) -> None:
        """Refuse what only a buyer can do."""
        if side == BUY:
            return
        if self.extra_channels > 0:
            raise InputError("a seller cannot offer channels that it does not have; use 0 or less")
        if self.changes_window or self.changes_area:
            raise InputError("only a buyer can ask for another window or area")


def change_channels(orders: Orders[Needs], extra: Ints | int) -> None:
    """Ask for, or offer, this many channels more than are needed, and never fewer than one."""
    orders.report.channels = np.clip(orders.need.channels + extra, 1, MOST_CHANNELS)


def stretch_window(orders: Orders[Needs], factor: Floats | float) -> None:
    """Ask for a window that opens as needed, and is this many times as long."""
    need = orders.need
    assert isinstance(need, BuyerNeeds) and orders.report.use is not None
    duration = need.use.closes - need.use.opens
    # In this form a factor of 1 gives the true window exactly.
    orders.report.use.closes = need.use.closes + (factor - 1) * duration


def widen_area(orders: Orders[Needs], extra: Floats | float) -> None:
    """Ask for a disc around the site whose radius is this much larger than is needed."""
    need = orders.need
    assert isinstance(need, BuyerNeeds) and orders.report.use is not None
    orders.report.use.radius = need.use.radius + extra
