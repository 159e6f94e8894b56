"""The list of actions from which a learner chooses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.array_table import ArrayTable


@dataclass(eq=False)
class Actions(ArrayTable):
    """One row for each action: all that it changes in a report."""

    level: Floats  # a factor or a markup on the value
    wait: Ints  # auctions for which the order is held back
    extra_channels: Ints
    duration_factor: Floats
    extra_radius: Floats
    placed: Bools  # false for the action of staying out

    @classmethod
    def combining(
        cls,
        levels: Floats,
        waits: Sequence[int],
        extra_channels: Sequence[int],
        duration_factors: Sequence[float],
        extra_radii: Sequence[float],
    ) -> Actions:
        """Every combination of these choices, of which the last changes fastest."""
        level, wait, channels, duration, radius = np.meshgrid(
            levels, waits, extra_channels, duration_factors, extra_radii, indexing="ij"
        )
        return cls(
            level=level.ravel(),
            wait=wait.ravel(),
            extra_channels=channels.ravel(),
            duration_factor=duration.ravel().astype(float),
            extra_radius=radius.ravel().astype(float),
            placed=np.ones(level.size, dtype=bool),
        )

    def with_staying_out(self, truthful_level: float) -> Actions:
        """These actions, and last that of placing no order."""
        out = Actions.combining(np.array([truthful_level]), [0], [0], [1.0], [0.0])
        out.placed[:] = False
        return Actions.stack([self, out])

    def most_truthful_first(self, truthful_level: float) -> Ints:
        """The actions in order of their distance from placing the true order at once."""
        least_important_first = (
            self.wait,
            np.abs(self.level - truthful_level),
            self.extra_radius,
            np.abs(self.duration_factor - 1),
            np.abs(self.extra_channels),
            ~self.placed,
        )
        return np.lexsort(least_important_first)
