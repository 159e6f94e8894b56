"""The rows of the paper's programs, IP(1) and LP(2).

At any time, at most one of a buyer and its rivals may hold a channel, even a channel that the buyer
cannot use. That is stricter than the market's rule, for it also keeps a buyer's rivals from sharing
with each other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geography.arrays import Ints
from market.mechanisms.cliques import check_fits_solver
from market.mechanisms.program import Program, Row
from market.mechanisms.reuse.weighted import WeightedAuction

_CLOSES = 0  # sorts first, so that a window that ends has left before the next one starts
_OPENS = 1


class PaperRows(NamedTuple):
    """The rows, and for each the last turn in the queue of a buyer that it belongs to."""

    rows: list[Row]
    last_turns: Ints


def paper_program(weighted: WeightedAuction, integer: bool = False) -> Program:
    """LP(2), or with `integer` IP(1)."""
    rows = paper_rows(weighted).rows
    return Program(weighted.slots.request, len(weighted.weights), rows, integer)


def paper_rows(weighted: WeightedAuction) -> PaperRows:
    """The rows of all eligible buyers, without those that another row implies."""
    memo = weighted.auction.memo
    key = "paper rows", weighted.eligible.tobytes()
    if key not in memo:
        check_fits_solver(weighted.auction)
        last_turn: dict[Row, int] = {}
        for turn, buyer in enumerate(weighted.queue):
            for slots in _neighborhoods(weighted, buyer):
                for row in _simultaneous(weighted, slots):
                    last_turn[row] = turn
        rows = _not_implied(last_turn)
        memo[key] = PaperRows(rows, np.array([last_turn[row] for row in rows], dtype=np.int64))
    return memo[key]


def _not_implied(last_turn: dict[Row, int]) -> list[Row]:
    """The rows, longest first, but for those inside another that lasts at least as many turns."""
    kept = []
    kept_with: dict[int, list[tuple[frozenset[int], int]]] = defaultdict(list)
    for row in sorted(last_turn, key=len, reverse=True):
        members = frozenset(row)
        turn = last_turn[row]
        # A row that contains this one is in the list of each of its slots, so the shortest will do.
        others = min((kept_with[slot] for slot in row), key=len)
        if any(other_turn >= turn and members <= other for other, other_turn in others):
            continue
        kept.append(row)
        for slot in row:
            kept_with[slot].append((members, turn))
    return kept


def _neighborhoods(weighted: WeightedAuction, buyer: int) -> list[set[int]]:
    """For each channel, the slots of the buyer and of the eligible rivals that it has there."""
    graph = weighted.auction.graph
    own_lots = {}
    near: dict[int, set[int]] = defaultdict(set)
    for slot in weighted.slots.of(buyer):
        channel = graph.slot_channel[slot]
        own_lots[channel] = graph.slot_lot[slot]
        near[channel].add(slot)
    for edge in range(graph.rival_start[buyer], graph.rival_start[buyer + 1]):
        rival = graph.rival[edge]
        if not weighted.eligible[rival]:
            continue
        for slot in weighted.slots.of(rival):
            channel = graph.slot_channel[slot]
            lot = graph.slot_lot[slot]
            # On a channel that the buyer cannot use, it is treated as holding the rival's lot.
            if graph.edge_holds(edge, lot, own_lots.get(channel, lot)):
                near[channel].add(slot)
    return list(near.values())


def _simultaneous(weighted: WeightedAuction, slots: set[int]) -> Iterator[Row]:
    """Each largest set of two or more of these slots whose windows share a moment."""
    events = []
    for slot in slots:
        request = weighted.slots.request[slot]
        events.append((weighted.start[request], _OPENS, slot))
        events.append((weighted.end[request], _CLOSES, slot))
    active: set[int] = set()
    previous = _CLOSES
    for _, event, slot in sorted(events):
        if previous == _OPENS and event == _CLOSES and len(active) > 1:
            yield tuple(sorted(active))
        previous = event
        active ^= {slot}
