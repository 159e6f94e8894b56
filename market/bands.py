"""Clearing one band after another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geography.errors import InputError
from market.auction import Auction
from market.outcome import ClearedPart, Outcome, joined
from market.reach import suited

# It is given one band's auction, and the money that the earlier bands have lost.
ClearBand = Callable[[Auction, float], Outcome]


def bands_of(auction: Auction) -> list[str]:
    """The bands on offer, in the order in which they clear."""
    offered = dict.fromkeys(auction.offers.bands or ())
    in_order = dict.fromkeys([*auction.offers.band_order, *offered])
    return [band for band in in_order if band in offered]


def bands_for(auction: Auction, request: int) -> list[str]:
    """The bands on offer that suit a request. If it names none, all do."""
    wanted = auction.requests.bands[request] if auction.requests.bands else ()
    return [band for band in bands_of(auction) if not wanted or band in wanted]


def band_by_band(auction: Auction, clear: ClearBand) -> Outcome:
    """Clear each band in turn. A request goes on to the next only while it has won nothing."""
    has_won = np.zeros(len(auction.requests), dtype=bool)
    lost = 0.0
    parts = []
    notes = {}
    for band in bands_of(auction):
        requests = np.flatnonzero(suited(auction.requests, band) & ~has_won)
        offers = np.flatnonzero(np.array(auction.offers.bands) == band)
        part, lots = auction.part(requests, offers)
        outcome = clear(part, lost)
        _check_positions(outcome, part, band)
        parts.append(ClearedPart(requests, offers, lots, outcome))
        has_won[requests[outcome.lease_request]] = True
        lost += max(0.0, -outcome.revenue)
        if outcome.notes:
            notes[band] = outcome.notes
    whole = joined(auction, parts)
    return replace(whole, notes={"bands": notes} if notes else {})


def _check_positions(outcome: Outcome, part: Auction, band: str) -> None:
    """Refuse a plug-in's lease that points outside the band, before it is used as an index."""
    no_request = (outcome.lease_request < 0) | (outcome.lease_request >= len(part.requests))
    no_lot = (outcome.lease_lot < 0) | (outcome.lease_lot >= len(part.lots))
    if (no_request | no_lot).any():
        raise InputError(f"a lease names a request or a lot that is not in the band {band!r}")
