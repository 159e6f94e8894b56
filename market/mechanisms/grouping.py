"""Groups of buyers that can share a channel. No price plays a part.

A request's *degree* is the number of its rivals among some set of requests.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from geography.arrays import Bools, Ints
from market.auction import Auction
from market.graph import Graph
from market.jit import borrowing, compiled
from market.mechanisms.kernels.rivals import is_first_edge

# Who joins a group next.
_BY_ENTRY = 0
_BY_FIRST_DEGREE = 1  # the lowest degree among all the members
_BY_UPDATED_DEGREE = 2  # the lowest degree among those who could still join
_RULES = {"mis": _BY_ENTRY, "greedy": _BY_FIRST_DEGREE, "greedy-u": _BY_UPDATED_DEGREE}


def independent_sets(
    auction: Auction, rule: str, members: Ints, sharing: bool = False
) -> list[list[int]]:
    """Maximal sets without rivals, peeled off one by one, in order of their earliest member.

    The `rule` is "mis", "greedy" or "greedy-u". With `sharing`, all of a group can trade with some
    one lot.
    """
    ungrouped = np.zeros(len(auction.requests), dtype=bool)
    ungrouped[members] = True
    group_of = _peel_groups(auction.graph, ungrouped, _RULES[rule], sharing)[members]
    by_group = members[np.argsort(group_of, kind="stable")].tolist()
    ends = np.bincount(group_of).cumsum().tolist()
    return sorted(by_group[start:end] for start, end in pairwise([0, *ends]))


def density(auction: Auction) -> float:
    """The share of all pairs of requests that are rivals."""
    count = len(auction.requests)
    degrees = _degrees(auction.graph, np.ones(count, dtype=bool))
    return float(degrees.sum() / max(count * (count - 1), 1))


@compiled
def _degrees(graph: Graph, among: Bools) -> Ints:
    degrees = np.zeros(len(among), np.int64)
    for request in range(len(among)):
        if among[request]:
            for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
                degrees[request] += among[graph.rival[edge]] & is_first_edge(graph, request, edge)
    return degrees


@compiled
def _peel_groups(graph: Graph, ungrouped: Bools, rule: int, sharing: bool) -> Ints:
    """The number of each request's group. This empties `ungrouped`."""
    group_of = np.zeros(len(ungrouped), np.int64)
    if rule == _BY_ENTRY:
        first_degrees = np.zeros(len(ungrouped), np.int64)
    else:
        first_degrees = _degrees(graph, ungrouped)
    group = 0
    while ungrouped.any():
        is_candidate = ungrouped.copy()
        candidates = np.flatnonzero(ungrouped)  # the first `count` of these are candidates still
        count = len(candidates)
        degrees = first_degrees.copy()
        size = 0
        takers = np.zeros(len(graph.lot_frequency), np.int64)  # of each lot, within the group
        while count:
            best = candidates[0]
            for at in range(1, count):
                if degrees[candidates[at]] < degrees[best]:
                    best = candidates[at]
            is_candidate[best] = False

            joins = not sharing or size == 0
            for slot in range(graph.slot_start[best], graph.slot_start[best + 1]):
                joins |= takers[graph.slot_lot[slot]] == size
            if joins:
                ungrouped[best] = False
                group_of[best] = group
                size += 1
                for slot in range(graph.slot_start[best], graph.slot_start[best + 1]):
                    takers[graph.slot_lot[slot]] += 1
                for edge in range(graph.rival_start[best], graph.rival_start[best + 1]):
                    is_candidate[graph.rival[edge]] = False
                if rule == _BY_UPDATED_DEGREE:
                    _lower_rivals_degrees(graph, first_degrees, best)

            kept = _move_to_front(candidates, count, is_candidate)
            if rule == _BY_UPDATED_DEGREE:
                if 2 * kept < count:  # most have gone, so counting afresh is quicker
                    degrees = _degrees(graph, is_candidate)
                else:
                    for at in range(kept, count):
                        _lower_rivals_degrees(graph, degrees, candidates[at])
            count = kept
        group += 1
    return group_of


@borrowing
def _lower_rivals_degrees(graph: Graph, degrees: Ints, request: int) -> None:
    for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
        degrees[graph.rival[edge]] -= is_first_edge(graph, request, edge)


@borrowing
def _move_to_front(requests: Ints, count: int, stays: Bools) -> int:
    """Of the first `count` requests, put those that stay first, in order. Returns how many."""
    kept = 0
    for at in range(count):
        request = requests[at]
        if stays[request]:
            requests[at] = requests[kept]
            requests[kept] = request
            kept += 1
    return kept
