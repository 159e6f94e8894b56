"""A test of whether the latest orders come from the same distribution as the earlier ones."""

import math
from collections import deque

import numpy as np

from agents.switching.sketch import Sketch, merged
from geography.arrays import Floats

DRIFT_WINDOW = 3  # rounds, by default


class DriftTest:
    def __init__(self, window: int) -> None:
        self._window, self._earlier = window, Sketch()
        self._recent: deque[Sketch] = deque()

    def add(self, prices: Floats) -> None:
        self._recent.append(Sketch.of(prices))
        if len(self._recent) > self._window:
            self._earlier = merged([self._earlier, self._recent.popleft()])

    def restart(self) -> None:
        self._earlier, self._recent = Sketch(), deque([self._recent[-1]])

    def result(self) -> tuple[float, float]:
        """The two-sample Kolmogorov-Smirnov distance, and the usual large-sample bound on its p-value."""
        earlier, recent = self._earlier, merged(self._recent)
        if not earlier.total or not recent.total:
            return 0.0, 1.0
        prices = np.concatenate([earlier.values, recent.values])
        distance = float(np.abs(earlier.cdf(prices) - recent.cdf(prices)).max())
        size = earlier.total * recent.total / (earlier.total + recent.total)
        return distance, min(2 * math.exp(-2 * size * distance**2), 1.0)
