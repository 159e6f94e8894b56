"""Where a replayed order's value stands among those that have arrived so far."""

import numpy as np

from geography.arrays import Floats


class RunningRanks:
    """Ranks values against the past and the present only, so that later rows change no round."""

    def __init__(self) -> None:
        # Sorted blocks, each under half as long as the one before. One sorted array would be
        # copied whole in every round of a long replay.
        self._blocks: list[Floats] = []

    def add(self, values: Floats) -> Floats:
        """Take one round's values. Give for each the share of all so far that are below it."""
        if not len(values):
            return np.zeros(0)
        block = np.sort(values)
        while self._blocks and len(self._blocks[-1]) <= 2 * len(block):
            joined = np.concatenate([self._blocks.pop(), block])
            block = np.sort(joined, kind="stable")
        self._blocks.append(block)

        below = np.zeros(len(values))
        seen = 0
        for block in self._blocks:
            below += np.searchsorted(block, values, side="left")
            seen += len(block)
        return below / seen
