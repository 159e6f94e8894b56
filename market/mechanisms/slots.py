"""The conflicts between slots, listed once for each auction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geography.arrays import Ints
from market.auction import Auction
from market.graph import Graph
from market.interference import holds_on, too_close
from market.jit import compiled
from market.limits import MOST_CLASHES, check_size


class Slots(NamedTuple):
    """A slot is a request and a lot that it can trade with: see `market.graph`.

    Two slots *clash* if their leases would conflict. Each lists the other, once.
    """

    request: Ints  # of each slot
    start: Ints  # request r has the places from start[r] up to start[r + 1] of `by_entry`
    by_entry: Ints  # each request's slots, the earliest lot first
    clash_start: Ints  # likewise, where each slot's clashes begin in `clash`
    clash: Ints

    def of(self, request: int) -> list[int]:
        """A request's slots, the earliest lot first."""
        return self.by_entry[self.start[request] : self.start[request + 1]].tolist()

    def rivals(self, slot: int) -> Ints:
        """The slots that a lease of this one rules out."""
        return self.clash[self.clash_start[slot] : self.clash_start[slot + 1]]


def slots_of(auction: Auction) -> Slots:
    """An auction's slots and their clashes. An auction with too many is refused."""
    if "slots" not in auction.memo:
        graph = auction.graph
        most_clashes = int(np.diff(graph.rival_start) @ np.diff(graph.slot_start))
        remedy = "use fewer `buyers` or `channels`, or a District mechanism"
        check_size(most_clashes, MOST_CLASHES, "pairs of leases that could conflict", remedy)
        by_entry = np.lexsort((graph.slot_lot, graph.slot_request))
        by_channel = np.argsort(graph.slot_channel, kind="stable")
        clash_start, clash = _list_clashes(graph, by_channel)
        slots = Slots(graph.slot_request, graph.slot_start, by_entry, clash_start, clash)
        auction.memo["slots"] = slots
    return auction.memo["slots"]


@compiled
def _list_clashes(graph: Graph, by_channel: Ints) -> tuple[Ints, Ints]:
    """Sparse rows: for each slot, the slots that it rules out.

    It goes channel by channel, so that a rival's slot on the channel is one lookup.
    """
    count = len(by_channel)
    room_start = np.zeros(count + 1, np.int64)  # each slot has room for a clash at every edge
    for slot in range(count):
        request = graph.slot_request[slot]
        edges = graph.rival_start[request + 1] - graph.rival_start[request]
        room_start[slot + 1] = room_start[slot] + edges
    clashes = np.empty(room_start[-1], np.int32)
    found = np.zeros(count, np.int64)

    # For each request: the latest channel on which it has a slot, that slot, and its distance.
    requests = len(graph.slot_start) - 1
    channel_of = np.full(requests, -1, np.int64)
    slot_of = np.zeros(requests, np.int32)
    distance_of = np.zeros(requests)
    noted = 0
    for slot in by_channel:
        channel = graph.slot_channel[slot]
        while noted < count and graph.slot_channel[by_channel[noted]] == channel:
            other = by_channel[noted]
            holder = graph.slot_request[other]
            channel_of[holder] = channel
            slot_of[holder] = other
            distance_of[holder] = graph.lot_distance[graph.slot_lot[other]]
            noted += 1

        request = graph.slot_request[slot]
        distance = graph.lot_distance[graph.slot_lot[slot]]
        frequency = graph.lot_frequency[graph.slot_lot[slot]]
        end = room_start[slot]
        last_listed = -1
        for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
            rival = graph.rival[edge]
            is_clash = (channel_of[rival] == channel) & (rival != last_listed)
            is_clash &= too_close(graph.rival_gap[edge], distance, distance_of[rival])
            is_clash &= holds_on(graph.rival_frequency[edge], frequency)
            # Writing every rival and keeping only the clashes is faster than a branch.
            clashes[end] = slot_of[rival]
            end += is_clash
            last_listed = rival if is_clash else last_listed
        found[slot] = end - room_start[slot]

    start = np.zeros(count + 1, np.int64)  # of each row, once the unused room is closed up
    for slot in range(count):
        start[slot + 1] = start[slot] + found[slot]
        for at in range(found[slot]):
            clashes[start[slot] + at] = clashes[room_start[slot] + at]
    return start, clashes[: start[-1]]
