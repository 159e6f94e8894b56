"""Groups of buyers that can share a channel. No price plays a part."""

from __future__ import annotations

import numpy as np

from geography.arrays import Bools, Ints
from market.auction import Auction
from market.graph import Graph
from market.jit import borrowing, compiled
from market.mechanisms.kernels.rivals import new_rival

_RULES = {
    "mis": 0,
    "greedy": 1,
    "greedy-u": 2,
}  # by entry, by rivals in all, by rivals among the candidates


def independent_sets(
    auction: Auction, rule: str, members: Ints, sharing: bool = False
) -> list[list[int]]:
    """Maximal sets without rivals, peeled off one by one, in order of their earliest member.

    With `sharing`, all of a group can trade with some one lot.
    """
    left = np.zeros(len(auction.requests), dtype=bool)
    left[members] = True
    group = _peel(auction.graph, left, _RULES[rule], sharing)[members]
    ordered, ends = (
        members[np.argsort(group, kind="stable")].tolist(),
        np.bincount(group).cumsum().tolist(),
    )
    return sorted(ordered[start:end] for start, end in zip([0, *ends], ends, strict=False))


def density(auction: Auction) -> float:
    count = len(auction.requests)
    return float(
        _degrees(auction.graph, np.ones(count, dtype=bool)).sum() / max(count * (count - 1), 1)
    )


@compiled
def _degrees(graph: Graph, among: Bools) -> Ints:
    degrees = np.zeros(len(among), np.int64)
    for request in range(len(among)):
        if among[request]:
            for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
                degrees[request] += among[graph.rival[edge]] & new_rival(graph, request, edge)
    return degrees


@borrowing
def _discount(graph: Graph, degrees: Ints, request: int) -> None:
    for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
        degrees[graph.rival[edge]] -= new_rival(graph, request, edge)


@compiled
def _peel(graph: Graph, left: Bools, rule: int, sharing: bool) -> Ints:
    group_of, group = np.zeros(len(left), np.int64), 0
    degrees_left = _degrees(graph, left) if rule else np.zeros(len(left), np.int64)
    while left.any():
        candidate, degrees, size = left.copy(), degrees_left.copy(), 0
        takers = np.zeros(
            len(graph.lot_distance), np.int64
        )  # of each lot, among the group's members
        pool = np.flatnonzero(left)
        count = len(pool)
        while count:
            best = pool[0]
            for at in range(1, count):
                if degrees[pool[at]] < degrees[best]:
                    best = pool[at]
            joins = not sharing or size == 0
            for slot in range(graph.slot_start[best], graph.slot_start[best + 1]):
                joins |= takers[graph.slot_lot[slot]] == size
            candidate[best] = False
            if joins:
                left[best], group_of[best] = False, group
                size += 1
                for slot in range(graph.slot_start[best], graph.slot_start[best + 1]):
                    takers[graph.slot_lot[slot]] += 1
                for edge in range(graph.rival_start[best], graph.rival_start[best + 1]):
                    candidate[graph.rival[edge]] = False
                if rule == 2:
                    _discount(graph, degrees_left, best)
            kept = 0
            for at in range(count):  # those who stay move to the front, in order
                if candidate[pool[at]]:
                    pool[at], pool[kept] = pool[kept], pool[at]
                    kept += 1
            if rule == 2 and 2 * kept < count:
                degrees = _degrees(graph, candidate)
            elif rule == 2:
                for at in range(kept, count):
                    _discount(graph, degrees, pool[at])
            count = kept
        group += 1
    return group_of
