"""The Longley-Rice Irregular Terrain Model in area mode, tabulated from the package itmlogic."""

from __future__ import annotations

import importlib.util
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field

from geography.arrays import Floats, Ints
from geography.errors import InputError
from market.radio.loss_model import LossModel, ValidRange
from market.radio.power_laws import free_space_db
from market.reading.units import meters
from market.validation import Finite, Level, NonNegative, Positive

# The model numbers each of these choices in the order listed.
Climate = Literal[
    "equatorial",
    "continental-subtropical",
    "maritime-subtropical",
    "desert",
    "continental-temperate",
    "maritime-temperate-land",
    "maritime-temperate-sea",
]
Polarization = Literal["horizontal", "vertical"]
Siting = Literal["random", "careful", "very-careful"]
Variability = Literal["single-message", "accidental", "mobile", "broadcast"]

# The table's distances are closest around the horizon, where the loss bends sharply.
_DISTANCES = np.concatenate(
    [
        np.geomspace(1, 4e3, 96, endpoint=False),
        np.geomspace(4e3, 512e3, 448, endpoint=False),
        np.geomspace(512e3, 21e6, 64),
    ]
)
# The model jumps at some heights. Whole meters have rows of their own, so that they are exact.
_HEIGHTS = np.union1d(
    np.outer(2.0 ** np.arange(-7, 17), np.arange(16, 32) / 16), np.linspace(1, 100, 100)
)


@dataclass(frozen=True)
class IrregularTerrain(LossModel):
    """Longley-Rice over terrain that is known only by its roughness.

    The loss is not exceeded for the fractions `time`, `location` and `situation`. So lower
    fractions give less loss, and more caution about interference.
    """

    roughness: Annotated[NonNegative, BeforeValidator(meters)] = 90.0  # of the middle 80% of land
    climate: Climate = "continental-temperate"
    refractivity: Annotated[Finite, Field(ge=250, le=400)] = 301.0  # at the surface, in N-units
    permittivity: Annotated[Finite, Field(gt=1)] = 15.0  # of the ground, relative
    conductivity: Positive = 0.005  # of the ground, in siemens a meter
    polarization: Polarization = "vertical"
    siting: Siting = "random"
    receiver_siting: Siting = "random"
    variability: Variability = "broadcast"
    time: Level = 0.5
    location: Level = 0.5
    situation: Level = 0.5

    def __post_init__(self) -> None:
        if importlib.util.find_spec("itmlogic") is None:
            raise InputError("it needs the package itmlogic; install the extra airmarket[itm]")

    def loss_db(
        self, distance: Floats, height: Floats, receiver_height: float, mhz: float
    ) -> Floats:
        """The loss, interpolated between the four nearest entries of the table."""
        row, upward = _place(_HEIGHTS, height)
        column, outward = _place(_DISTANCES, distance)
        used = np.flatnonzero(np.bincount(row))
        row -= used[0]
        table = np.zeros((row.max() + 2, len(_DISTANCES)))
        for needed in np.union1d(used, used + 1):
            table[needed - used[0]] = _table_row(self, _HEIGHTS[needed], receiver_height, mhz)
        below = _between(table[row, column], table[row, column + 1], outward)
        above = _between(table[row + 1, column], table[row + 1, column + 1], outward)
        return free_space_db(distance, mhz) + _between(below, above, upward)

    def beyond_free_space_db(
        self, distances: Floats, height: float, receiver_height: float, mhz: float
    ) -> Floats:
        """What itmlogic adds to the loss of free space at each distance, with no table."""
        from itmlogic.lrprop import lrprop
        from itmlogic.misc.qerfi import qerfi
        from itmlogic.statistics.avar import avar

        deviates = qerfi([self.time, self.location, self.situation])
        path = self._path(height, receiver_height, mhz)
        added = []
        for distance in distances.tolist():
            # Without these two resets, itmlogic would answer for the distance before.
            path["wlos"] = 0
            path["lvar"] = max(path["lvar"], 1)
            attenuation, _ = avar(*deviates, lrprop(distance, path))
            added.append(attenuation)
        return np.array(added)

    def _path(self, height: float, receiver_height: float, mhz: float) -> dict[str, Any]:
        """All but the distance, under itmlogic's own names."""
        from itmlogic.preparatory_subroutines.qlra import qlra
        from itmlogic.preparatory_subroutines.qlrps import qlrps

        polarization = get_args(Polarization).index(self.polarization)
        ground = (self.permittivity, self.conductivity)
        constants = qlrps(mhz, 0, self.refractivity, polarization, *ground)
        path = {
            **dict(zip(("wn", "gme", "ens", "zgnd"), constants, strict=True)),
            "hg": [height, receiver_height],
            "dh": self.roughness,
            "klimx": get_args(Climate).index(self.climate) + 1,
            "mdvarx": get_args(Variability).index(self.variability),
            "lvar": 5,
            "kwx": 0,
        }
        sitings = [get_args(Siting).index(each) for each in (self.siting, self.receiver_siting)]
        return qlra(sitings, path)

    def valid_range(self) -> ValidRange:
        """Where the model itself reports no parameter as out of range."""
        heights = (0.5, 3_000)
        return ValidRange(
            mhz=(20, 20_000), distance=(1e3, 2e6), height=heights, receiver_height=heights
        )


@lru_cache(maxsize=4096)
def _table_row(
    model: IrregularTerrain, height: float, receiver_height: float, mhz: float
) -> Floats:
    """One height's row, made when it is first needed. A study's runs share it."""
    return model.beyond_free_space_db(_DISTANCES, float(height), receiver_height, mhz)


def _place(entries: Floats, values: Floats) -> tuple[Ints, Floats]:
    """The entry below each value, and how much of the way to the next one it lies."""
    below = np.clip(entries.searchsorted(values, side="right") - 1, 0, len(entries) - 2)
    return below, (values - entries[below]) / (entries[below + 1] - entries[below])


def _between(first: Floats, second: Floats, share: Floats) -> Floats:
    return first + share * (second - first)
