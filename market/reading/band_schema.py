"""Bands as scenarios and auction files declare them, and their interference distances."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from geography.errors import InputError
from market.validation import Finite, Model, Name, Positive

Bands = Annotated[
    list[Name],
    Field(min_length=1),
    BeforeValidator(lambda it: it if isinstance(it, list) else [it]),
]


class PathLoss(Model):
    """The model of ITU-R P.1238: 20 log10(MHz) + 10 `exponent` log10(meters) - 28 decibels."""

    limit_db: Annotated[
        Finite, Field(ge=0, le=400)
    ]  # a signal that has lost more no longer interferes
    exponent: Annotated[Finite, Field(ge=1, le=10)] = 3.0


class Band(Model):
    mhz: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    path_loss: PathLoss | None = None
    interference_distance: Any = None

    def distance(
        self, measure: Callable[[Any], float], meters: Callable[[float], float] = float
    ) -> float | None:
        """As given, or twice the range at the band's lowest frequency, which reaches farthest."""
        if self.mhz and self.mhz[0] > self.mhz[1]:
            raise InputError("mhz: must be [lowest, highest]")
        if self.path_loss is None:
            if (
                self.interference_distance is not None
                and (given := measure(self.interference_distance)) < 0
            ):
                raise InputError("interference_distance: must not be negative")
            return None if self.interference_distance is None else given
        if self.mhz is None or self.interference_distance is not None:
            raise InputError(
                "`path_loss` needs `mhz`, and takes the place of `interference_distance`"
            )
        loss = self.path_loss
        return meters(
            2 * 10 ** ((loss.limit_db + 28 - 20 * math.log10(self.mhz[0])) / (10 * loss.exponent))
        )
