"""Clearing one band after another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from geography.errors import InputError
from market.auction import Auction
from market.outcome import Outcome, joined


def bands_of(auction: Auction) -> list[str]:
    """Those on offer, in the order in which they clear."""
    offered = dict.fromkeys(auction.offers.bands or ())
    return [
        band for band in dict.fromkeys([*auction.offers.band_order, *offered]) if band in offered
    ]


def bands_for(auction: Auction, request: int) -> list[str]:
    wanted = auction.requests.bands[request] if auction.requests.bands else ()
    return [band for band in bands_of(auction) if not wanted or band in wanted]


def band_by_band(auction: Auction, clear: Callable[[Auction], Outcome]) -> Outcome:
    """A request that several bands would serve goes on to the next only while it has won nothing."""
    wanted = auction.requests.bands or [()] * len(auction.requests)
    won, parts = np.zeros(len(wanted), dtype=bool), []
    notes: dict[str, Any] = {}
    for band in bands_of(auction):
        rows = np.flatnonzero(
            np.array([not own or band in own for own in wanted], dtype=bool) & ~won
        )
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
