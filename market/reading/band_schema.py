"""Bands as scenarios and auction files declare them, and their interference distances."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from geography.errors import InputError
from market.validation import Finite, Model, Name, Positive


def _as_list(names: object) -> object:
    return names if isinstance(names, list) else [names]


Bands = Annotated[list[Name], Field(min_length=1), BeforeValidator(_as_list)]


class PathLoss(Model):
    """The model of ITU-R P.1238: 20 log10(MHz) + 10 `exponent` log10(meters) - 28 decibels."""

    # A signal that has lost more than this no longer interferes.
    limit_db: Annotated[Finite, Field(ge=0, le=400)]
    exponent: Annotated[Finite, Field(ge=1, le=10)] = 3.0

    def reach(self, mhz: float) -> float:
        """The distance in meters at which a signal of this frequency has lost `limit_db`."""
        loss_over_distance = self.limit_db + 28 - 20 * math.log10(mhz)
        return 10 ** (loss_over_distance / (10 * self.exponent))


class Band(Model):
    """A range of frequencies, and how far its signals interfere."""

    mhz: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    path_loss: PathLoss | None = None
    interference_distance: Any = None

    def distance(
        self, measure: Callable[[object], float], meters: Callable[[float], float] = float
    ) -> float | None:
        """As given, or twice the reach of the band's lowest frequency, which reaches farthest.

        `measure` reads a written distance, and `meters` brings meters into the same unit.
        """
        if self.mhz and self.mhz[0] > self.mhz[1]:
            raise InputError("mhz: must be [lowest, highest]")
        if self.path_loss is not None:
            if self.mhz is None or self.interference_distance is not None:
                raise InputError(
                    "`path_loss` needs `mhz`, and takes the place of `interference_distance`"
                )
            return meters(2 * self.path_loss.reach(self.mhz[0]))
        if self.interference_distance is None:
            return None
        given = measure(self.interference_distance)
        if given < 0:
            raise InputError("interference_distance: must not be negative")
        return given
