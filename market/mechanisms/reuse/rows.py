"""The rows of the paper's IP(1) and LP(2)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from geography.arrays import Ints
from market.graph import ANY_FREQUENCY
from market.mechanisms.cliques import check_fits_solver
from market.mechanisms.program import Program, Row
from market.mechanisms.reuse.book import Book


def paper_rows(book: Book) -> tuple[list[Row], Ints]:
    """At any time, at most one of a buyer and its rivals may hold a channel, even one that the buyer cannot use.

    So the rows also keep a buyer's rivals from sharing with each other. Each comes with the last turn in the queue
    of a buyer that it belongs to, and a row that a longer-lived one contains is left out.
    """
    key = "paper rows", book.live.tobytes()
    if key not in book.auction.memo:
        check_fits_solver(book.auction)
        turns = {
            row: turn for turn, buyer in enumerate(book.queue) for row in _rows_of(book, buyer)
        }
        kept: dict[Row, int] = {}
        holding: dict[int, list[tuple[frozenset[int], int]]] = defaultdict(list)
        for row in sorted(turns, key=len, reverse=True):
            members, others = frozenset(row), min((holding[slot] for slot in row), key=len)
            if not any(turn >= turns[row] and members <= other for other, turn in others):
                kept[row] = turns[row]
                for slot in row:
                    holding[slot].append((members, turns[row]))
        book.auction.memo[key] = list(kept), np.array(list(kept.values()), dtype=np.int64)
    return book.auction.memo[key]


def _rows_of(book: Book, buyer: int) -> Iterator[Row]:
    graph = book.auction.graph
    channel, lot, request = graph.slot_channel, graph.slot_lot, graph.slot_request
    own = {channel[slot]: slot for slot in book.slots.of(buyer)}
    near: dict[int, set[int]] = defaultdict(set, {each: {slot} for each, slot in own.items()})
    for edge in range(graph.rival_start[buyer], graph.rival_start[buyer + 1]):
        for slot in book.slots.of(graph.rival[edge]) if book.live[graph.rival[edge]] else ():
            reach = max(
                graph.lot_distance[lot[slot]], graph.lot_distance[lot[own.get(channel[slot], slot)]]
            )
            if graph.rival_gap[edge] < reach and graph.rival_frequency[edge] in (
                ANY_FREQUENCY,
                graph.lot_frequency[lot[slot]],
            ):
                near[channel[slot]].add(slot)
    for slots in near.values():
        times = [
            (time[request[slot]], opens, slot)
            for slot in slots
            for opens, time in enumerate((book.end, book.start))
        ]
        active: set[int] = set()
        grew = False
        for _, opens, slot in sorted(times):
            if grew and not opens and len(active) > 1:
                yield tuple(sorted(active))
            grew = bool(opens)
            active ^= {slot}


def paper_program(book: Book, integer: bool = False) -> Program:
    return Program(book.slots.request, len(book.weights), paper_rows(book)[0], integer)
