"""The two simplest loss models, in which loss follows a power of the distance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from geography.arrays import Floats
from market.radio.loss_model import LossModel, ValidRange, slant_distance
from market.reading.units import meters
from market.validation import Finite, Positive

Length = Annotated[Positive, BeforeValidator(meters)]  # meters, or text such as "1 km"


def free_space_db(length: Floats | float, mhz: float) -> Floats:
    """The loss in dB over `length` meters of empty space, by Friis's formula."""
    return 20 * np.log10(length * mhz) - 27.552


@dataclass(frozen=True)
class FreeSpace(LossModel):
    """Nothing is in the way, not even the Earth. Few real paths lose less."""

    def loss_db(
        self, distance: Floats, height: Floats, receiver_height: float, mhz: float
    ) -> Floats:
        """The loss along the straight line between the antennas."""
        return free_space_db(slant_distance(distance, height, receiver_height), mhz)


@dataclass(frozen=True)
class LogDistance(LossModel):
    """Free space up to `reference`, and then 10 * `exponent` dB for each tenfold distance."""

    exponent: Positive
    reference: Length = 1.0
    reference_loss_db: Finite | None = None  # a measured loss there, in place of free space's

    def loss_db(
        self, distance: Floats, height: Floats, receiver_height: float, mhz: float
    ) -> Floats:
        """The loss along the straight line between the antennas."""
        decades = np.log10(slant_distance(distance, height, receiver_height) / self.reference)
        beyond = 10 * np.where(decades > 0, self.exponent, 2.0) * decades
        if self.reference_loss_db is None:
            return free_space_db(self.reference, mhz) + beyond
        return self.reference_loss_db + beyond

    def valid_range(self) -> ValidRange:
        """From the reference distance on."""
        return ValidRange(distance=(self.reference, np.inf))
