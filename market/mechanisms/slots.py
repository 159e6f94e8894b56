"""The conflicts between slots, listed once for each auction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geography.arrays import Ints
from market.auction import Auction
from market.graph import Graph
from market.jit import compiled
from market.limits import MOST_CLASHES, check_size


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
        clashes = int(np.diff(graph.rival_start) @ np.diff(graph.slot_start))
        remedy = "use fewer `buyers` or `channels`, or a District mechanism"
        check_size(clashes, MOST_CLASHES, "pairs of leases that could conflict", remedy)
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
        channel, request, lot = (
            graph.slot_channel[slot],
            graph.slot_request[slot],
            graph.slot_lot[slot],
        )
        while marked < count and graph.slot_channel[by_channel[marked]] == channel:
            other = by_channel[marked]
            holder = graph.slot_request[other]
            slot_of[holder], distance[holder], channel_of[holder] = (
                other,
                graph.lot_distance[graph.slot_lot[other]],
                channel,
            )
            marked += 1
        end, last, own, frequency = (
            room[slot],
            -1,
            graph.lot_distance[lot],
            graph.lot_frequency[lot],
        )
        for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
            rival, limited = graph.rival[edge], graph.rival_frequency[edge]
            clash = (channel_of[rival] == channel) & (
                graph.rival_gap[edge] < max(own, distance[rival])
            )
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
