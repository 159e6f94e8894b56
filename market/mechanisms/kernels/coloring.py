"""District-U's assignment of channels to the admitted buyers.

Buyers are served one at a time, the highest score first and the earliest among equals. No score
depends on a price.
"""

from typing import cast

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.graph import Graph
from market.jit import borrowing, filling, inlined
from market.mechanisms.kernels.rivals import is_first_edge, write_clashes
from market.mechanisms.kernels.tournament import new_tournament, rescore

# The orders of service.
FIXED = 0  # by entry
LEAST_NEIGHBORS = 1  # the buyer with the fewest rivals still waiting
DSATUR = 2  # the buyer with the fewest free slots

_START = cast(int, np.int64(0))  # for a plain int, numba would compile a helper a second time


def color(
    graph: Graph, demand: Ints, least: Ints, admitted: Bools, admitted_lots: Bools, order: int
) -> Ints:
    """Give each admitted request in turn its earliest free lots, and return the slots won.

    A request gets up to its `demand`, and nothing if fewer than its `least` are free.
    """
    free = admitted_lots[graph.slot_lot]
    tree, scores = new_tournament(len(demand))  # -inf stays -inf, for those who are not waiting
    clashes = np.empty(len(graph.rival), np.int64)
    won = np.empty(len(free), np.int64)
    wins = _color(graph, demand, least, admitted, order, free, tree, scores, clashes, won)
    return won[:wins]


@filling
def _color(
    graph: Graph,
    demand: Ints,
    least: Ints,
    admitted: Bools,
    order: int,
    free: Bools,
    tree: Ints,
    scores: Floats,
    clashes: Ints,
    won: Ints,
) -> int:
    """Write the slots won into `won`, and count them. `free` marks the slots not yet ruled out."""
    for request in range(len(demand)):
        if admitted[request]:
            rescore(tree, scores, request, _first_score(graph, request, admitted, free, order))
    wins = 0
    while scores[tree[1]] > -np.inf:
        request = tree[1]
        rescore(tree, scores, request, -np.inf)
        if order == LEAST_NEIGHBORS:
            _promote_rivals(graph, request, tree, scores)
        options = _count_free(graph, request, free)
        if options < least[request]:
            continue
        for _ in range(min(options, demand[request])):
            slot = _earliest_free(graph, request, free)
            free[slot] = False
            won[wins] = slot
            wins += 1
            for at in range(write_clashes(graph, slot, clashes, _START)):
                lost = clashes[at]
                if free[lost] and order == DSATUR:
                    rival = graph.slot_request[lost]
                    rescore(tree, scores, rival, scores[rival] + 1)
                free[lost] = False
    return wins


@inlined
def _first_score(graph: Graph, request: int, admitted: Bools, free: Bools, order: int) -> float:
    if order == DSATUR:
        return -float(_count_free(graph, request, free))
    rivals = 0
    if order == LEAST_NEIGHBORS:
        for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
            rivals += admitted[graph.rival[edge]] and is_first_edge(graph, request, edge)
    return -float(rivals)


@inlined
def _promote_rivals(graph: Graph, request: int, tree: Ints, scores: Floats) -> None:
    """A request has had its turn, so each of its rivals has one fewer waiting."""
    for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
        if is_first_edge(graph, request, edge):
            rival = graph.rival[edge]
            rescore(tree, scores, rival, scores[rival] + 1)


@borrowing
def _count_free(graph: Graph, request: int, free: Bools) -> int:
    count = 0
    for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
        count += free[slot]
    return count


@borrowing
def _earliest_free(graph: Graph, request: int, free: Bools) -> int:
    """The request's free slot whose lot was entered first."""
    best = -1
    for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
        if free[slot] and (best < 0 or graph.slot_lot[slot] < graph.slot_lot[best]):
            best = slot
    return best
