"""The rural and urban macro-cell models of 3GPP TR 38.901, Table 7.4.1-1, without fading.

The transmitter is the base station, and the receiver is the user terminal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from geography.arrays import Floats
from market.radio.loss_model import LossModel, ValidRange, slant_distance
from market.reading.units import meters

_Built = Annotated[float, Field(ge=5, le=50), BeforeValidator(meters)]  # the standard's range
_LIGHT = 0.3  # meters in a nanosecond
# Meters. From 13 m up, the standard draws this for each path. This value gives the least loss.
_ENVIRONMENT_HEIGHT = 1.0


@dataclass(frozen=True)
class RuralMacro(LossModel):
    """RMa: tall masts over open country with low buildings."""

    line_of_sight: bool = False
    building_height: _Built = 5.0
    street_width: _Built = 20.0

    def loss_db(
        self, distance: Floats, height: Floats, receiver_height: float, mhz: float
    ) -> Floats:
        """The loss with or without a line of sight. The second is never the smaller."""
        ghz = mhz / 1000
        slant = slant_distance(distance, height, receiver_height)
        break_point = 2 * math.pi * height * receiver_height * ghz / _LIGHT
        first_leg = np.where(distance <= break_point, slant, break_point)
        in_sight = self._before_break_point(first_leg, ghz) + 40 * np.log10(slant / first_leg)
        if self.line_of_sight:
            return in_sight
        return np.maximum(in_sight, self._out_of_sight(slant, height, receiver_height, ghz))

    def _before_break_point(self, length: Floats, ghz: float) -> Floats:
        clutter = self.building_height**1.72
        return (
            20 * math.log10(40 * math.pi * ghz / 3)
            + (20 + min(0.03 * clutter, 10)) * np.log10(length)
            - min(0.044 * clutter, 14.77)
            + 0.002 * math.log10(self.building_height) * length
        )

    def _out_of_sight(
        self, slant: Floats, height: Floats, receiver_height: float, ghz: float
    ) -> Floats:
        log_height = np.log10(height)
        return (
            161.04
            - 7.1 * math.log10(self.street_width)
            + 7.5 * math.log10(self.building_height)
            + 20 * math.log10(ghz)
            - (3.2 * math.log10(11.75 * receiver_height) ** 2 - 4.97)
            - (24.37 - 3.7 * (self.building_height / height) ** 2) * log_height
            + (43.42 - 3.1 * log_height) * (np.log10(slant) - 3)
        )

    def valid_range(self) -> ValidRange:
        """Up to 10 km with a line of sight, and 5 km without."""
        farthest = 10_000 if self.line_of_sight else 5_000
        return ValidRange(
            mhz=(500, 30_000), distance=(10, farthest), height=(10, 150), receiver_height=(1, 10)
        )


@dataclass(frozen=True)
class UrbanMacro(LossModel):
    """UMa: masts above the roofs of a city."""

    line_of_sight: bool = False

    def loss_db(
        self, distance: Floats, height: Floats, receiver_height: float, mhz: float
    ) -> Floats:
        """The loss with or without a line of sight. The second is never the smaller."""
        ghz = mhz / 1000
        of_frequency = 20 * math.log10(ghz)
        log_slant = np.log10(slant_distance(distance, height, receiver_height))
        clearances = (height - _ENVIRONMENT_HEIGHT) * (receiver_height - _ENVIRONMENT_HEIGHT)
        # An antenna below the environment would leave no break point at all.
        break_point = np.maximum(4 * clearances * ghz / _LIGHT, 1.0)
        at_break_point = np.log10(slant_distance(break_point, height, receiver_height))
        beyond = np.maximum(log_slant - at_break_point, 0)
        in_sight = 28 + 22 * log_slant + 18 * beyond + of_frequency
        if self.line_of_sight:
            return in_sight
        out_of_sight = 13.54 + 39.08 * log_slant + of_frequency - 0.6 * (receiver_height - 1.5)
        return np.maximum(in_sight, out_of_sight)

    def valid_range(self) -> ValidRange:
        """The standard has only one height of mast."""
        return ValidRange(
            mhz=(500, 100_000), distance=(10, 5_000), height=(25, 25), receiver_height=(1.5, 22.5)
        )
