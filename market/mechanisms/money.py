"""Comparing amounts of money, so that three bids of 0.1 tie with one of 0.3 in any currency."""

import math
from typing import overload

import numpy as np

from geography.arrays import Bools, Floats

_DIGITS = 13  # what a few sums and products leave of a float's 16
_NOISE = 1e-13  # as a part of an amount


@overload
def reaches(amount: float, target: float) -> bool: ...
@overload
def reaches(amount: Floats, target: Floats | float) -> Bools: ...
@overload
def reaches(amount: float, target: Floats) -> Bools: ...
def reaches(amount: Floats | float, target: Floats | float) -> Bools | bool:
    """Whether an amount is at least the target, but for rounding. Either may be an array."""
    return amount >= target * (1 - _NOISE)


def comparable(amount: float) -> float:
    """An amount without the digits that rounding decides. It is for ranking, not for paying."""
    return float(f"{amount:.{_DIGITS}g}")


def all_comparable(amounts: Floats) -> Floats:
    """`comparable` for each amount."""
    return np.array([comparable(amount) for amount in amounts.tolist()], dtype=float)


def in_whole_steps(bids: Floats, asks: Floats) -> tuple[Floats, Floats]:
    """Prices as whole numbers of a tiny decimal step, so that their differences are exact.

    The step follows the lowest positive bid, so that one huge price does not blur the others.
    """
    lowest = float(bids[bids > 0].min(initial=math.inf))
    highest = max(bids.max(initial=0), asks.max(initial=0))
    if not 1e-100 < lowest < 1e100 or highest > 1e100:
        return bids, asks
    steps_per_unit = 10.0 ** (_DIGITS - 1 - math.floor(math.log10(lowest)))
    return np.rint(bids * steps_per_unit), np.rint(asks * steps_per_unit)
