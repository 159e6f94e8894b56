"""A rerun of District-D's pass without one winner, worked out only where it leaves the record.

A request is *followed* from the moment that its state may differ from the record's. Only followed
requests have a state of their own, and all others trade as recorded. A recorded trade that does not
happen in its turn, and a trade that happens out of turn, each make the rerun follow those that they
would affect.
"""

from typing import NamedTuple

import numpy as np

from geography.arrays import Ints
from market.graph import Graph
from market.jit import borrowing, inlined
from market.mechanisms.kernels.recording import Recording
from market.mechanisms.kernels.trades import PassState, VirtualMarket, clashes_of, update_margin

# The places in `Rerun.counts`.
MARK = 0
FOLLOWED = 1


class Rerun(NamedTuple):
    """What the present rerun follows.

    The last three fields hold marks. A mark is the number of the rerun that set it, so that none
    needs clearing.
    """

    counts: Ints  # the mark of this rerun, and how many requests it follows
    followed: Ints  # those requests
    is_followed: Ints  # for each request
    is_tracked: Ints  # for each lot: whether `PassState.used` holds for it
    is_felt: Ints  # for each recorded step: whether it may affect a followed request


def new_rerun(requests: int, lots: int) -> Rerun:
    """Before the first rerun."""
    return Rerun(
        counts=np.zeros(2, np.int64),
        followed=np.empty(requests, np.int64),
        is_followed=np.zeros(requests, np.int64),
        is_tracked=np.zeros(lots, np.int64),
        is_felt=np.zeros(requests + 1, np.int64),
    )


@inlined
def start_rerun(state: PassState, rerun: Rerun) -> int:
    """Let go of the requests that the last rerun followed, and return the new mark."""
    for at in range(rerun.counts[FOLLOWED]):
        request = rerun.followed[at]
        state.waiting[request] = False
        state.margin[request] = -np.inf
    rerun.counts[FOLLOWED] = 0
    rerun.counts[MARK] += 1
    return rerun.counts[MARK]


@borrowing
def follow(
    graph: Graph,
    market: VirtualMarket,
    record: Recording,
    state: PassState,
    rerun: Rerun,
    request: int,
    step: int,
    absent: int,
) -> None:
    """Give a request the state that the record has for it before `step`."""
    mark = rerun.counts[MARK]
    rerun.is_followed[request] = mark
    rerun.followed[rerun.counts[FOLLOWED]] = request
    rerun.counts[FOLLOWED] += 1

    # It feels its own recorded trade, the first lease of each of its lots, and its rivals' trades.
    rerun.is_felt[record.won_at[request]] = mark
    reusable = 0
    for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
        blocked = record.blocked_at[slot] < step
        state.blocked[slot] = blocked
        lot = graph.slot_lot[slot]
        if rerun.is_tracked[lot] != mark:
            rerun.is_tracked[lot] = mark
            rerun.is_felt[record.used_at[lot]] = mark
            state.used[lot] = record.used_at[lot] < step
        reusable += state.used[lot] & (not blocked)
    for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
        rerun.is_felt[record.won_at[graph.rival[edge]]] = mark

    state.waiting[request] = True
    state.reusable[request] = reusable
    state.cursor[request] = graph.slot_start[request]
    update_margin(graph, market, state, request, absent)


@borrowing
def follow_holders(
    graph: Graph,
    market: VirtualMarket,
    record: Recording,
    state: PassState,
    rerun: Rerun,
    slots: Ints,
    step: int,
    absent: int,
) -> None:
    """Follow every request that, before `step`, still waits with one of these slots unblocked."""
    for slot in slots:
        request = graph.slot_request[slot]
        if rerun.is_followed[request] == rerun.counts[MARK]:
            continue
        if min(record.won_at[request], record.blocked_at[slot]) >= step:
            follow(graph, market, record, state, rerun, request, step, absent)


@borrowing
def follow_affected(
    graph: Graph,
    market: VirtualMarket,
    record: Recording,
    state: PassState,
    rerun: Rerun,
    slots: Ints,
    step: int,
    absent: int,
) -> None:
    """Follow those whose options a trade of these slots changes, before `step` in the record."""
    for slot in slots:
        begin, end = clashes_of(graph, market, slot)
        clashes = market.clashes[begin:end]
        follow_holders(graph, market, record, state, rerun, clashes, step, absent)
        lot = graph.slot_lot[slot]
        if record.used_at[lot] >= step and not state.used[lot]:
            takers = market.takers[market.taker_start[lot] : market.taker_start[lot + 1]]
            follow_holders(graph, market, record, state, rerun, takers, step, absent)
