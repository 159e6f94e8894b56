"""District-D's greedy pass, recorded so that its state before any step can be looked up."""

from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from market.graph import Graph
from market.jit import inlined
from market.mechanisms.kernels.trades import (
    NO_LOT,
    PassState,
    VirtualMarket,
    choose,
    clashes_of,
    grant,
    update_margin,
)


class Recording(NamedTuple):
    """The pass as it would go on if no bound stopped it. Each step is one request's trade.

    A last step, at a margin of -inf, stands for never.
    """

    request: Ints  # of each step
    margin: Floats  # of each step
    slot_start: Ints  # where each step's slots begin in `slots`
    slots: Ints  # those leased, step after step
    won_at: Ints  # each request's step
    blocked_at: Ints  # the step that first rules out each slot
    used_at: Ints  # the step that first leases each lot


def new_recording(requests: int, slots: int, lots: int) -> Recording:
    """Room for a pass, which `record_pass` fills."""
    return Recording(
        request=np.empty(requests + 1, np.int64),
        margin=np.empty(requests + 1),
        slot_start=np.zeros(requests + 2, np.int64),
        slots=np.empty(slots, np.int64),
        won_at=np.empty(requests, np.int64),
        blocked_at=np.empty(slots, np.int64),
        used_at=np.empty(lots, np.int64),
    )


@inlined
def record_pass(
    graph: Graph, market: VirtualMarket, state: PassState, record: Recording, chosen: Ints
) -> None:
    """Make the trade of highest margin until there is none. Nobody is left waiting in `state`."""
    requests = len(market.demand)
    never = requests
    nobody = len(state.margin)  # later than every request, so it loses every tie
    for step in range(never + 1):
        record.request[step] = nobody
        record.margin[step] = -np.inf
    for slot in range(len(record.blocked_at)):
        record.blocked_at[slot] = never
    for lot in range(len(record.used_at)):
        record.used_at[lot] = never
    for request in range(requests):
        record.won_at[request] = never
        state.waiting[request] = True
        state.cursor[request] = graph.slot_start[request]
        update_margin(graph, market, state, request, NO_LOT)

    step = 0
    while state.margin[state.tree[1]] > -np.inf:
        request = state.tree[1]
        record.request[step] = request
        record.margin[step] = state.margin[request]
        record.won_at[request] = step
        record.slot_start[step + 1] = record.slot_start[step] + market.demand[request]
        choose(graph, market, state, request, NO_LOT, chosen)
        for place in range(market.demand[request]):
            slot = chosen[place]
            lot = graph.slot_lot[slot]
            record.slots[record.slot_start[step] + place] = slot
            record.used_at[lot] = min(record.used_at[lot], step)
            begin, end = clashes_of(graph, market, slot)
            for at in range(begin, end):
                lost = market.clashes[at]
                record.blocked_at[lost] = min(record.blocked_at[lost], step)
        grant(graph, market, state, request, NO_LOT, chosen)
        step += 1

    for request in range(requests):
        state.waiting[request] = False
