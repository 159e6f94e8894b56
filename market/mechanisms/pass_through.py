"""The outcome of a one-sided mechanism, in which each charge passes to the channel's seller."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from market.auction import Auction
from market.outcome import Outcome


class Piece(NamedTuple):
    """A slot, and the stretch of time for which it is held."""

    slot: int
    start: float
    end: float


Held = dict[int, list[Piece]]  # each winning request's pieces, in order of time


def passed_on(
    auction: Auction, slots: Sequence[int] | Ints, prices: Floats, **notes: object
) -> Outcome:
    """Lease these slots whole. `prices` has money for each request, which only a winner pays."""
    won = np.asarray(slots, dtype=np.int64)
    request = auction.graph.slot_request[won]
    lot = auction.graph.slot_lot[won]
    charged = np.zeros(len(auction.requests))
    charged[request] = np.maximum(prices[request], 0)
    paid = _total_by_offer(auction, lot, charged[request])
    return Outcome(auction, request, lot, charged, paid, notes=notes)


def passed_on_pieces(auction: Auction, held: Held, prices: Floats) -> Outcome:
    """Like `passed_on`, but a split request's charge is shared among its sellers by duration."""
    pieces = [piece for request in sorted(held) for piece in held[request]]
    whole = passed_on(auction, [piece.slot for piece in pieces], prices)
    request = whole.lease_request
    is_split = np.bincount(request)[request] > 1
    if not is_split.any():
        return whole

    start = np.array([piece.start for piece in pieces], dtype=float)
    end = np.array([piece.end for piece in pieces], dtype=float)
    duration = end - start
    fraction = duration / np.bincount(request, duration)[request]
    paid = _total_by_offer(auction, whole.lease_lot, whole.charged[request] * fraction)

    # The first and last pieces take the request's own ends, which may be open.
    request_changes = request[1:] != request[:-1]
    is_first = np.append(True, request_changes)
    is_last = np.append(request_changes, True)
    start[is_first] = auction.requests.start[request[is_first]]
    end[is_last] = auction.requests.end[request[is_last]]
    windows = np.column_stack([start, end])
    windows[~is_split] = np.nan
    return Outcome(auction, request, whole.lease_lot, whole.charged, paid, windows)


def _total_by_offer(auction: Auction, lots: Ints, money: Floats) -> Floats:
    return np.bincount(auction.lots.offer[lots], money, len(auction.offers)).astype(float)
