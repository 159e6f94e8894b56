"""Bands: their interference distances, and clearing one after another."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from geography.errors import InputError
from market.auction import Auction
from market.outcome import Outcome, joined
from market.validation import Finite, Model, Name, Positive

Bands = Annotated[list[Name], Field(min_length=1), BeforeValidator(lambda it: it if isinstance(it, list) else [it])]


class PathLoss(Model):
    """The model of ITU-R P.1238: 20 log10(MHz) + 10 `exponent` log10(meters) - 28 decibels."""

    limit_db: Annotated[Finite, Field(ge=0, le=400)]  # a signal that has lost more no longer interferes
    exponent: Annotated[Finite, Field(ge=1, le=10)] = 3.0


class Band(Model):
    mhz: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    path_loss: PathLoss | None = None
    interference_distance: Any = None

    def distance(self, measure: Callable[[Any], float], meters: Callable[[float], float] = float) -> float | None:
        """As given, or twice the range at the band's lowest frequency, which reaches farthest."""
        if self.mhz and self.mhz[0] > self.mhz[1]:
            raise InputError("mhz: must be [lowest, highest]")
        if self.path_loss is None:
            if self.interference_distance is not None and (given := measure(self.interference_distance)) < 0:
                raise InputError("interference_distance: must not be negative")
            return None if self.interference_distance is None else given
        if self.mhz is None or self.interference_distance is not None:
            raise InputError("`path_loss` needs `mhz`, and takes the place of `interference_distance`")
        loss = self.path_loss
        return meters(2 * 10 ** ((loss.limit_db + 28 - 20 * math.log10(self.mhz[0])) / (10 * loss.exponent)))


def bands_of(auction: Auction) -> list[str]:
    """Those on offer, in the order in which they clear."""
    offered = dict.fromkeys(auction.offers.bands or ())
    return [band for band in dict.fromkeys([*auction.offers.band_order, *offered]) if band in offered]


def bands_for(auction: Auction, request: int) -> list[str]:
    wanted = auction.requests.bands[request] if auction.requests.bands else ()
    return [band for band in bands_of(auction) if not wanted or band in wanted]


def band_by_band(auction: Auction, clear: Callable[[Auction], Outcome]) -> Outcome:
    """A request that several bands would serve goes on to the next only while it has won nothing."""
    wanted = auction.requests.bands or [()] * len(auction.requests)
    won, parts = np.zeros(len(wanted), dtype=bool), []
    notes: dict[str, Any] = {}
    for band in bands_of(auction):
        rows = np.flatnonzero(np.array([not own or band in own for own in wanted], dtype=bool) & ~won)
        offers = np.flatnonzero(np.array(auction.offers.bands) == band)
        part, lot_of = auction.part(rows, offers)
        outcome = clear(part)
        request, lot = outcome.lease_request, outcome.lease_lot
        if ((request < 0) | (request >= len(rows)) | (lot < 0) | (lot >= len(lot_of))).any():
            raise InputError(f"a lease names a request or a lot that is not in the band {band!r}")
        parts.append((rows, offers, lot_of, outcome))
        won[rows[request]] = True
        notes |= {band: outcome.notes} if outcome.notes else {}
    return replace(joined(auction, parts), notes=notes and {"bands": notes})
