"""Hata's "Empirical Formula for Propagation Loss in Land Mobile Radio Services", with COST-231."""

from __future__ import annotations

from dataclasses import dataclass
from math import log10
from typing import Literal

import numpy as np

from geography.arrays import Floats
from market.radio.loss_model import LossModel, ValidRange

_COST_231_ABOVE = 1500  # MHz


@dataclass(frozen=True)
class Hata(LossModel):
    """Hata's formula up to 1,500 MHz, and its extension COST-231 above."""

    environment: Literal["small-city", "large-city", "suburban", "open"] = "small-city"

    def loss_db(
        self, distance: Floats, height: Floats, receiver_height: float, mhz: float
    ) -> Floats:
        """The median loss. Far below its range the formula would give a gain, which becomes 0."""
        log_height = np.log10(height)
        of_path = (44.9 - 6.55 * log_height) * np.log10(distance / 1000) - 13.82 * log_height
        of_setting = self._of_frequency(mhz) - self._receiver_gain(receiver_height, mhz)
        return np.maximum(of_setting + of_path, 0)

    def _of_frequency(self, mhz: float) -> float:
        if mhz <= _COST_231_ABOVE:
            urban = 69.55 + 26.16 * log10(mhz)
        else:
            urban = 46.3 + 33.9 * log10(mhz) + (3 if self.environment == "large-city" else 0)
        if self.environment == "suburban":
            return urban - 2 * log10(mhz / 28) ** 2 - 5.4
        if self.environment == "open":
            return urban - 4.78 * log10(mhz) ** 2 + 18.33 * log10(mhz) - 40.94
        return urban

    def _receiver_gain(self, height: float, mhz: float) -> float:
        if self.environment != "large-city":
            return (1.1 * log10(mhz) - 0.7) * height - 1.56 * log10(mhz) + 0.8
        if mhz <= 200:
            return 8.29 * log10(1.54 * height) ** 2 - 1.1
        return 3.2 * log10(11.75 * height) ** 2 - 4.97

    def valid_range(self) -> ValidRange:
        """Those of the two formulas together."""
        return ValidRange(
            mhz=(150, 2_000), distance=(1_000, 20_000), height=(30, 200), receiver_height=(1, 10)
        )
