"""Fitting a request around the leases so far, on several channels in turn if need be."""

from __future__ import annotations

import itertools

from market.interference import windows_overlap
from market.mechanisms.pass_through import Held, Piece
from market.mechanisms.reuse.weighted import WeightedAuction


def fit(weighted: WeightedAuction, request: int, held: Held) -> list[Piece]:
    """The pieces that would serve a request beside those `held`, or none if it cannot be served.

    It takes the first channel that is free for its whole window. Failing that, it takes the first
    free one in each slice of the window.
    """
    slots = weighted.slots
    start = weighted.start[request]
    end = weighted.end[request]
    obstacles: dict[int, list[Piece]] = {}  # for each of its slots, the rivals' pieces in the way
    for slot in slots.of(request):
        rival_slots = slots.rivals(slot)
        rivals = slots.request[rival_slots]
        in_the_way = []
        for rival_slot, rival in zip(rival_slots.tolist(), rivals.tolist(), strict=True):
            if rival not in held:
                continue
            for piece in held[rival]:
                if piece.slot == rival_slot and windows_overlap(piece.start, piece.end, start, end):
                    in_the_way.append(piece)
        if not in_the_way:
            return [Piece(slot, start, end)]
        obstacles[slot] = in_the_way
    return _slice_by_slice(obstacles, start, end)


def _slice_by_slice(obstacles: dict[int, list[Piece]], start: float, end: float) -> list[Piece]:
    """Cut the window wherever an obstacle starts or ends, and find a slot for every slice."""
    cuts = {start, end}
    for piece in itertools.chain.from_iterable(obstacles.values()):
        if start < piece.start < end:
            cuts.add(piece.start)
        if start < piece.end < end:
            cuts.add(piece.end)
    pieces = []
    for slice_start, slice_end in itertools.pairwise(sorted(cuts)):
        slot = _first_free(obstacles, slice_start, slice_end)
        if slot is None:
            return []
        pieces.append(Piece(slot, slice_start, slice_end))
    return pieces


def _first_free(obstacles: dict[int, list[Piece]], start: float, end: float) -> int | None:
    for slot, pieces in obstacles.items():
        if not any(windows_overlap(piece.start, piece.end, start, end) for piece in pieces):
            return slot
    return None
