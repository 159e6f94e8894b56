"""The prices that the auctioneer remembers of one side or population."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from agents.specs import BeliefSpec
from agents.switching.outliers import RecentPrices, UsualPrices
from agents.switching.sketch import Sketch, merged
from geography.arrays import Bools, Floats


@dataclass(frozen=True)
class _Stretch:
    """The prices of one or more rounds."""

    sketch: Sketch
    distinct_orders: float

    def faded(self, factor: float) -> "_Stretch":
        return _Stretch(self.sketch.faded(factor), self.distinct_orders * factor)


class PastPrices:
    """All prices so far, or those of a window of rounds. Either may fade."""

    def __init__(self, side: str, spec: BeliefSpec) -> None:
        self._side = side
        self._spec = spec
        # With a window each round is a stretch. Without one, a single stretch holds them all.
        self._stretches: deque[_Stretch] = deque(maxlen=spec.window or 1)
        self._recent = RecentPrices(side)
        self._latest_prices: Floats = np.zeros(0)
        self._latest_is_new: Bools = np.zeros(0, dtype=bool)

    def add(self, prices: Floats, is_new: Bools) -> None:
        """Take in one round's prices. `is_new` marks the orders in their first auction."""
        self._latest_prices = prices
        self._latest_is_new = is_new
        new_prices = prices[is_new]
        self._recent.add(new_prices)
        if self._spec.forget:
            faded = [stretch.faded(1 - self._spec.forget) for stretch in self._stretches]
            self._stretches = deque(faded, maxlen=self._stretches.maxlen)
        earlier = _Stretch(Sketch(), 0.0)
        if self._stretches and not self._spec.window:
            earlier = self._stretches[0]
        sketch = earlier.sketch.adding(new_prices if self._spec.count_once else prices)
        self._stretches.append(_Stretch(sketch, earlier.distinct_orders + len(new_prices)))

    def keep_latest(self) -> None:
        """Drop all prices but those of the last round."""
        self._stretches.clear()
        self._recent = RecentPrices(self._side)
        self.add(self._latest_prices, self._latest_is_new)

    @property
    def distinct_orders(self) -> float:
        """How many orders the prices come from. A faded one counts for less."""
        return sum(stretch.distinct_orders for stretch in self._stretches)

    def usual(self) -> UsualPrices | None:
        """What new orders have usually reported of late, or None if there were none."""
        return self._recent.usual()

    def sketch(self) -> Sketch:
        """The prices, with their weights."""
        if len(self._stretches) == 1:
            return self._stretches[0].sketch
        return merged(stretch.sketch for stretch in self._stretches)
