"""The outcome of a one-sided mechanism, in which each charge passes to the channel's seller."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geography.arrays import Floats, Ints
from market.auction import Auction
from market.outcome import Outcome

Piece = tuple[int, float, float]  # a slot, and the stretch of time for which it is held
Held = dict[int, list[Piece]]


def passed_on(
    auction: Auction, slots: Sequence[int] | Ints, charged: Floats, **notes: Any
) -> Outcome:
    """Whole leases. `charged` has a price for each request, which a winner pays to its seller."""
    won = np.asarray(slots, dtype=np.int64)
    request, lot = auction.graph.slot_request[won], auction.graph.slot_lot[won]
    charges = np.zeros(len(auction.requests))
    charges[request] = np.maximum(charged[request], 0)
    paid = np.bincount(auction.lots.offer[lot], charges[request], len(auction.offers)).astype(float)
    return Outcome(auction, request, lot, charges, paid, notes=notes)


def passed_on_pieces(auction: Auction, held: Mapping[int, list[Piece]], charged: Floats) -> Outcome:
    """A split request's charge is shared among its sellers by duration."""
    pieces = np.array(
        [piece for request in sorted(held) for piece in held[request]], dtype=float
    ).reshape(-1, 3)
    whole = passed_on(auction, pieces[:, 0].astype(np.int64), charged)
    request, lot, windows = whole.lease_request, whole.lease_lot, pieces[:, 1:]
    if not (split := np.bincount(request)[request] > 1).any():
        return whole
    length = windows[:, 1] - windows[:, 0]
    share = length / np.bincount(request, length)[request]
    paid = np.bincount(
        auction.lots.offer[lot], whole.charged[request] * share, len(auction.offers)
    ).astype(float)
    # The first and last pieces take the request's own ends, which may be open.
    first, last = (
        np.append(True, request[1:] != request[:-1]),
        np.append(request[1:] != request[:-1], True),
    )
    windows[first, 0], windows[last, 1] = (
        auction.requests.start[request[first]],
        auction.requests.end[request[last]],
    )
    windows[~split] = np.nan
    return Outcome(auction, request, lot, whole.charged, paid, windows)
