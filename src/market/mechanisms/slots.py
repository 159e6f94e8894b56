"""What the one-sided mechanisms share: conflicts between slots, and an outcome whose charges pass to the sellers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from geography.errors import InputError
from market.auction import Auction
from market.graph import MOST_PAIRS, Graph
from market.jit import compiled
from market.outcome import Outcome

Piece = tuple[int, float, float]  # a slot, and the stretch of time for which it is held
Held = dict[int, list[Piece]]


class Slots(NamedTuple):
    """A slot is a request and a lot that it can trade with: see `market.graph`."""

    request: Ints
    start: Ints  # request r has the places start[r] to start[r + 1] of `by_entry`
    by_entry: Ints  # its slots, the earliest lot first
    clash_start: Ints
    clash: Ints

    def of(self, request: int) -> list[int]:
        return self.by_entry[self.start[request] : self.start[request + 1]].tolist()

    def rivals(self, slot: int) -> Ints:
        """The slots that a lease of this one rules out."""
        return self.clash[self.clash_start[slot] : self.clash_start[slot + 1]]


def slots_of(auction: Auction) -> Slots:
    if "slots" not in auction.memo:
        graph = auction.graph
        if np.diff(graph.rival_start) @ np.diff(graph.slot_start) > MOST_PAIRS:
            raise InputError(f"over {MOST_PAIRS:,} pairs of leases could conflict; a District mechanism clears that")
        by_entry = np.lexsort((graph.slot_lot, graph.slot_request))
        auction.memo["slots"] = Slots(
            graph.slot_request,
            graph.slot_start,
            by_entry,
            *_clashes(graph, np.argsort(graph.slot_channel, kind="stable")),
        )
    return auction.memo["slots"]


@compiled
def _clashes(graph: Graph, by_channel: Ints) -> tuple[Ints, Ints]:
    """Sparse rows: for each slot, the slots that it rules out. Channel by channel, a rival's slot is one lookup."""
    count = len(by_channel)
    room = np.zeros(count + 1, np.int64)
    for slot in range(count):
        request = graph.slot_request[slot]
        room[slot + 1] = room[slot] + graph.rival_start[request + 1] - graph.rival_start[request]
    others, found = np.empty(room[-1], np.int32), np.zeros(count, np.int64)
    slot_of, distance = np.zeros(len(graph.slot_start), np.int32), np.zeros(len(graph.slot_start))
    channel_of, marked = np.full(len(graph.slot_start), -1, np.int64), 0
    for slot in by_channel:
        channel, request, lot = graph.slot_channel[slot], graph.slot_request[slot], graph.slot_lot[slot]
        while marked < count and graph.slot_channel[by_channel[marked]] == channel:
            other = by_channel[marked]
            holder = graph.slot_request[other]
            slot_of[holder], distance[holder], channel_of[holder] = (
                other,
                graph.lot_distance[graph.slot_lot[other]],
                channel,
            )
            marked += 1
        end, last, own, frequency = room[slot], -1, graph.lot_distance[lot], graph.lot_frequency[lot]
        for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
            rival, limited = graph.rival[edge], graph.rival_frequency[edge]
            clash = (channel_of[rival] == channel) & (graph.rival_gap[edge] < max(own, distance[rival]))
            clash &= ((limited < 0) | (limited == frequency)) & (rival != last)
            others[end], last = slot_of[rival], rival if clash else last
            end += clash
        found[slot] = end - room[slot]
    start = np.zeros(count + 1, np.int64)
    for slot in range(count):
        start[slot + 1] = start[slot] + found[slot]
        for at in range(found[slot]):
            others[start[slot] + at] = others[room[slot] + at]
    return start, others[: start[-1]]


def passed_on(auction: Auction, slots: Sequence[int] | Ints, charged: Floats, **notes: Any) -> Outcome:
    """Whole leases. `charged` has a price for each request, which a winner pays to its seller."""
    won = np.asarray(slots, dtype=np.int64)
    request, lot = auction.graph.slot_request[won], auction.graph.slot_lot[won]
    charges = np.zeros(len(auction.requests))
    charges[request] = np.maximum(charged[request], 0)
    paid = np.bincount(auction.lots.offer[lot], charges[request], len(auction.offers)).astype(float)
    return Outcome(auction, request, lot, charges, paid, notes=notes)


def passed_on_pieces(auction: Auction, held: Mapping[int, list[Piece]], charged: Floats) -> Outcome:
    """A split request's charge is shared among its sellers by duration."""
    pieces = np.array([piece for request in sorted(held) for piece in held[request]], dtype=float).reshape(-1, 3)
    whole = passed_on(auction, pieces[:, 0].astype(np.int64), charged)
    request, lot, windows = whole.lease_request, whole.lease_lot, pieces[:, 1:]
    if not (split := np.bincount(request)[request] > 1).any():
        return whole
    length = windows[:, 1] - windows[:, 0]
    share = length / np.bincount(request, length)[request]
    paid = np.bincount(auction.lots.offer[lot], whole.charged[request] * share, len(auction.offers)).astype(float)
    # The first and last pieces take the request's own ends, which may be open.
    first, last = np.append(True, request[1:] != request[:-1]), np.append(request[1:] != request[:-1], True)
    windows[first, 0], windows[last, 1] = auction.requests.start[request[first]], auction.requests.end[request[last]]
    windows[~split] = np.nan
    return Outcome(auction, request, lot, whole.charged, paid, windows)
