"""The state of District-D's greedy pass, and one trade in it.

A request's *margin* is its virtual value less the virtual cost of the cheapest lots that would
serve it. A lot that is in use already costs nothing more. The pass keeps granting the request of
highest margin, which blocks some slots of its rivals and makes its lots free for everyone else.

Several helpers take an `absent` lot, which they treat as not on offer. It is NO_LOT unless the pass
is being repeated to find that lot's critical price.
"""

from typing import NamedTuple, cast

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.graph import Graph
from market.jit import borrowing, inlined
from market.mechanisms.kernels.rivals import write_clashes
from market.mechanisms.kernels.tournament import new_tournament, rescore

# For a plain int, numba would compile each helper that is given it a second time.
NO_LOT = cast(int, np.int64(-1))
_UNKNOWN = -1
_MOST_CLASHES_KEPT = 1 << 23


class VirtualMarket(NamedTuple):
    """An auction in virtual prices, with the indexes that every greedy pass over it shares."""

    demand: Ints  # the channels that each request wants
    worth: Floats  # each request's virtual value for all its channels
    cost: Floats  # each lot's virtual cost
    by_cost: Ints  # each request's slots, cheapest first, at the places of `slot_start`
    taker_start: Ints  # where each lot's slots begin in `takers`
    takers: Ints  # each lot's slots, the request of most worth first
    # The slots that each slot rules out are found when first needed, and kept while there is room.
    clashes: Ints
    clash_span: Ints  # a row (begin, end) in `clashes` for each slot
    clashes_kept: Ints  # one number: how much of `clashes` is filled


class PassState(NamedTuple):
    """The state of one greedy pass."""

    margin: Floats  # of each request's best trade; -inf if it has none or has won
    tree: Ints  # the tournament of the margins
    waiting: Bools  # for each request
    blocked: Bools  # for each slot: whether a granted lease rules it out
    used: Bools  # for each lot: whether anyone leases it
    reusable: Ints  # how many of each request's unblocked slots are on used lots
    cursor: Ints  # for each request: its slots before this place in `by_cost` are blocked or used


def new_market(graph: Graph, demand: Ints, worth: Floats, cost: Floats) -> VirtualMarket:
    """A market with room for the indexes that `index_market` fills in."""
    slots = len(graph.slot_lot)
    edges = len(graph.rival)
    return VirtualMarket(
        demand,
        worth,
        cost,
        by_cost=np.empty(slots, np.int64),
        taker_start=np.zeros(len(cost) + 1, np.int64),
        takers=np.empty(slots, np.int64),
        clashes=np.empty(max(edges, min(32 * edges, _MOST_CLASHES_KEPT)), np.int64),
        clash_span=np.empty((slots, 2), np.int64),
        clashes_kept=np.zeros(1, np.int64),
    )


def new_state(requests: int, slots: int, lots: int) -> PassState:
    """The state of a pass in which nobody waits yet."""
    tree, margin = new_tournament(requests)
    return PassState(
        margin,
        tree,
        waiting=np.zeros(requests, np.bool_),
        blocked=np.zeros(slots, np.bool_),
        used=np.zeros(lots, np.bool_),
        reusable=np.zeros(requests, np.int64),
        cursor=np.zeros(requests, np.int64),
    )


@inlined
def index_market(
    graph: Graph, market: VirtualMarket, by_worth: Ints, by_cost: Ints, next_place: Ints
) -> None:
    """`by_worth` has the best request first, and `by_cost` the cheapest lot.

    The slots are walked in those orders and dealt out, so nothing has to be sorted. `next_place` is
    room for a number for each request, or for each lot.
    """
    taker_start = market.taker_start
    for slot in range(len(graph.slot_lot)):
        taker_start[graph.slot_lot[slot] + 1] += 1
        market.clash_span[slot, 0] = _UNKNOWN
    for lot in range(len(by_cost)):
        taker_start[lot + 1] += taker_start[lot]
        next_place[lot] = taker_start[lot]
    for request in by_worth:
        for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
            lot = graph.slot_lot[slot]
            market.takers[next_place[lot]] = slot
            next_place[lot] += 1

    for request in range(len(by_worth)):
        next_place[request] = graph.slot_start[request]
    for lot in by_cost:
        for at in range(taker_start[lot], taker_start[lot + 1]):
            request = graph.slot_request[market.takers[at]]
            market.by_cost[next_place[request]] = market.takers[at]
            next_place[request] += 1


@borrowing
def least_outlay(
    graph: Graph, market: VirtualMarket, state: PassState, request: int, wanted: int, absent: int
) -> float:
    """The least virtual cost of `wanted` lots for a request; infinity if too few are left."""
    wanted -= state.reusable[request]
    total = 0.0
    at = state.cursor[request]
    end = graph.slot_start[request + 1]
    none_found = True
    while wanted > 0 and at < end:
        slot = market.by_cost[at]
        lot = graph.slot_lot[slot]
        at += 1
        if not (state.blocked[slot] or state.used[lot] or lot == absent):
            total += market.cost[lot]
            wanted -= 1
            none_found = False
        elif none_found:
            state.cursor[request] = at
    return total if wanted <= 0 else np.inf


@borrowing
def update_margin(
    graph: Graph, market: VirtualMarket, state: PassState, request: int, absent: int
) -> None:
    """Work out a waiting request's margin again."""
    outlay = least_outlay(graph, market, state, request, market.demand[request], absent)
    margin = market.worth[request] - outlay
    if margin != state.margin[request]:
        rescore(state.tree, state.margin, request, margin)


@borrowing
def choose(
    graph: Graph, market: VirtualMarket, state: PassState, request: int, absent: int, chosen: Ints
) -> None:
    """Fill `chosen` with the request's cheapest unblocked slots, the earlier lot among equals."""
    for place in range(market.demand[request]):
        best = -1
        best_lot = NO_LOT
        best_cost = np.inf
        for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
            lot = graph.slot_lot[slot]
            cost = 0.0 if state.used[lot] else market.cost[lot]
            better = cost < best_cost or (cost == best_cost and lot < best_lot)
            if better and not state.blocked[slot] and lot != absent:
                best = slot
                best_lot = lot
                best_cost = cost
        chosen[place] = best
        state.blocked[best] = True  # so that it is not chosen twice
    for place in range(market.demand[request]):
        state.blocked[chosen[place]] = False


@borrowing
def clashes_of(graph: Graph, market: VirtualMarket, slot: int) -> tuple[int, int]:
    """The stretch of `market.clashes` that a lease of `slot` rules out, until the next call."""
    span = market.clash_span
    if span[slot, 0] == _UNKNOWN:
        request = graph.slot_request[slot]
        edges = graph.rival_start[request + 1] - graph.rival_start[request]
        begin = market.clashes_kept[0]
        if begin + edges > len(market.clashes):  # there may be no room, so forget them all
            for other in range(len(span)):
                span[other, 0] = _UNKNOWN
            begin = 0
        end = write_clashes(graph, slot, market.clashes, begin)
        span[slot, 0] = begin
        span[slot, 1] = end
        market.clashes_kept[0] = end
    return span[slot, 0], span[slot, 1]


@borrowing
def grant(
    graph: Graph, market: VirtualMarket, state: PassState, request: int, absent: int, chosen: Ints
) -> None:
    """Lease the `chosen` slots to a request, and update the margins that this changes."""
    state.waiting[request] = False
    rescore(state.tree, state.margin, request, -np.inf)
    for place in range(market.demand[request]):
        slot = chosen[place]
        begin, end = clashes_of(graph, market, slot)
        for at in range(begin, end):
            lost = market.clashes[at]
            if not state.blocked[lost]:
                state.blocked[lost] = True
                rival = graph.slot_request[lost]
                state.reusable[rival] -= state.used[graph.slot_lot[lost]]
                # With enough reusable slots left, its outlay is still nothing.
                if state.waiting[rival] and state.reusable[rival] < market.demand[rival]:
                    update_margin(graph, market, state, rival, absent)

        lot = graph.slot_lot[slot]
        if state.used[lot]:
            continue
        state.used[lot] = True
        for at in range(market.taker_start[lot], market.taker_start[lot + 1]):
            if not state.blocked[market.takers[at]]:
                taker = graph.slot_request[market.takers[at]]
                state.reusable[taker] += 1
                if state.waiting[taker] and state.reusable[taker] <= market.demand[taker]:
                    update_margin(graph, market, state, taker, absent)
