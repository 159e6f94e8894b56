"""Fitting a request around the leases so far, on several channels in turn if need be."""

from __future__ import annotations

import itertools

from market.mechanisms.pass_through import Held, Piece
from market.mechanisms.reuse.book import Book


def fit(book: Book, request: int, held: Held) -> list[Piece]:
    """The first channel that is free for the whole window; failing that, the first free one in each slice of it."""
    slots, start, end = book.slots, book.start[request], book.end[request]
    taken: dict[int, list[tuple[float, float]]] = {slot: [] for slot in slots.of(request)}
    for slot, times in taken.items():
        rivals = slots.rivals(slot)
        for rival, other in zip(rivals.tolist(), slots.request[rivals].tolist(), strict=True):
            if other in held:
                times += [
                    (low, high)
                    for own, low, high in held[other]
                    if own == rival and low < end and start < high
                ]
        if not times:
            return book.whole(slot)
    cuts = sorted(
        {
            start,
            end,
            *(t for times in taken.values() for pair in times for t in pair if start < t < end),
        }
    )
    pieces = []
    for low, high in itertools.pairwise(cuts):
        free = (
            slot for slot, times in taken.items() if not any(a < high and low < b for a, b in times)
        )
        if (first := next(free, None)) is None:
            return []
        pieces.append((first, low, high))
    return pieces
