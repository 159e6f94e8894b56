"""District-D's greedy pass over a whole auction, recorded so that its state before any step can be looked up."""

from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from market.graph import Graph
from market.jit import compiled
from market.mechanisms.kernels.trades import NOBODY, Book, Pass, choose, grant, refresh, victims_of


class History(NamedTuple):
    """The pass as it would go on if no bound stopped it. A last step, at a margin of -inf, stands for never."""

    request: Ints  # of each step
    margin: Floats
    first: Ints  # where the step's slots begin in `slots`
    slots: Ints
    won_at: Ints  # each request's step
    blocked_at: Ints  # the step that first rules out each slot
    used_at: Ints  # the step that first leases each lot


@compiled
def recorded_pass(graph: Graph, book: Book, state: Pass, chosen: Ints) -> History:
    """Make the trade of highest margin until there is none. This leaves nobody in `state` with a margin."""
    never, slots = len(book.demand), len(graph.slot_lot)
    past = History(
        np.full(never + 1, len(state.margin), np.int64),
        np.full(never + 1, -np.inf),
        np.zeros(never + 2, np.int64),
        np.empty(slots, np.int64),
        np.full(never, never, np.int64),
        np.full(slots, never, np.int64),
        np.full(len(book.cost), never, np.int64),
    )
    for request in range(never):
        state.waiting[request], state.cursor[request] = True, graph.slot_start[request]
        refresh(graph, book, state, request, NOBODY)
    step = 0
    while state.margin[state.tree[1]] > -np.inf:
        request = state.tree[1]
        past.request[step], past.margin[step], past.won_at[request] = (
            request,
            state.margin[request],
            step,
        )
        past.first[step + 1] = past.first[step] + book.demand[request]
        choose(graph, book, state, request, NOBODY, chosen)
        for place in range(book.demand[request]):
            past.slots[past.first[step] + place] = slot = chosen[place]
            past.used_at[graph.slot_lot[slot]] = min(past.used_at[graph.slot_lot[slot]], step)
            begin, end = victims_of(graph, book, slot)
            for at in range(begin, end):
                past.blocked_at[book.victims[at]] = min(past.blocked_at[book.victims[at]], step)
        grant(graph, book, state, request, NOBODY, chosen)
        step += 1
    return past
