"""Drawing a population's orders ahead of their arrival.

No draw depends on what the market did, so the orders of many rounds can be drawn at once. That
is much quicker than drawing a few in each round, and gives the same orders.
"""

from collections.abc import Callable
from typing import Generic

from agents.orders import Need, Orders

_BLOCK = 2048  # orders that are drawn at once


class Stock(Generic[Need]):
    """Hands out a population's new orders, in order of arrival and as yet truthful.

    `draw` makes the orders of the next so many arrivals, or of all that are still to come. Only
    if it makes one order for each arrival, however they are grouped, may it be asked `ahead`.
    """

    def __init__(self, draw: Callable[[int], Orders[Need]], ahead: bool = True) -> None:
        self._draw = draw
        self._ahead = ahead
        self._orders: Orders[Need] | None = None
        self._taken = 0

    def take(self, count: int) -> Orders[Need]:
        """The orders of the next `count` arrivals."""
        if not self._ahead:
            return self._draw(count)
        if self._orders is None or self._taken + count > len(self._orders):
            self._orders = self._restocked(count)
            self._taken = 0
        rows = slice(self._taken, self._taken + count)
        self._taken += count
        return self._orders[rows]

    def _restocked(self, count: int) -> Orders[Need]:
        """Those that are left, and enough new ones to make at least `count`."""
        if self._orders is None or self._taken == len(self._orders):
            return self._draw(max(count, _BLOCK))
        left = self._orders[self._taken :]
        return Orders.stack([left, self._draw(max(count - len(left), _BLOCK))])
