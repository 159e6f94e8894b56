"""A test of whether the latest orders come from the same distribution as the earlier ones."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from agents.switching.sketch import Sketch, merged
from geography.arrays import Floats

DRIFT_WINDOW = 3  # rounds, by default


@dataclass(frozen=True)
class Drift:
    """How far recent prices are from earlier ones."""

    distance: float  # two-sample Kolmogorov-Smirnov, from 0 to 1
    p_value: float  # by the usual large-sample bound


class DriftTest:
    """Compares one side's prices in the last `window` rounds with all those before."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._earlier = Sketch()
        self._recent: deque[Sketch] = deque()

    def add(self, prices: Floats) -> None:
        """Take in the prices of one round's new orders."""
        self._recent.append(Sketch.of(prices))
        if len(self._recent) > self._window:
            self._earlier = merged([self._earlier, self._recent.popleft()])

    def keep_window(self) -> None:
        """Drop the rounds before the window."""
        self._earlier = Sketch()

    def keep_latest(self) -> None:
        """Drop all rounds but the last."""
        self._earlier = Sketch()
        self._recent = deque([self._recent[-1]])

    def result(self) -> Drift:
        """The drift so far. There is none until both samples hold a price."""
        earlier = self._earlier
        recent = merged(self._recent)
        if not earlier.total or not recent.total:
            return Drift(distance=0.0, p_value=1.0)
        prices = np.concatenate([earlier.values, recent.values])
        distance = float(np.abs(earlier.cdf(prices) - recent.cdf(prices)).max())
        size = earlier.total * recent.total / (earlier.total + recent.total)
        bound = 2 * math.exp(-2 * size * distance**2)
        return Drift(distance, p_value=min(bound, 1.0))
