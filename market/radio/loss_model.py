"""What a loss model is: a formula, and the range in which it is valid."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from geography.arrays import Floats

Span = tuple[float, float]  # the lowest and the highest, both included

ANY: Span = (0.0, math.inf)


@dataclass(frozen=True)
class ValidRange:
    """The inputs for which a model was made. Lengths are in meters."""

    mhz: Span = ANY
    distance: Span = ANY
    height: Span = ANY
    receiver_height: Span = ANY


class LossModel(ABC):
    """How much weaker a signal gets on its way. A user's class needs only `loss_db`."""

    @abstractmethod
    def loss_db(
        self, distance: Floats, height: Floats, receiver_height: float, mhz: float
    ) -> Floats:
        """The loss on each path, in dB. The same path must always have the same loss.

        `distance` is along the ground, and at least 1. `height` is the transmitter's, above the
        ground. Both have one entry a path. Lengths are in meters.
        """

    def valid_range(self) -> ValidRange:
        """Where the model can be trusted. A run that goes outside it warns."""
        return ValidRange()


def slant_distance(distance: Floats, height: Floats, receiver_height: float) -> Floats:
    """The straight line between two antennas over flat ground, in meters."""
    return np.sqrt(distance**2 + (height - receiver_height) ** 2)
