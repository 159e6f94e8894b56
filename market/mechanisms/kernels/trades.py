"""The state of District-D's greedy pass, and one trade in it."""

from typing import Any, NamedTuple

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.graph import Graph
from market.jit import borrowing, compiled
from market.mechanisms.kernels.rivals import write_victims
from market.mechanisms.kernels.tournament import no_scores, rescore, tournament

NOBODY: Any = np.int64(
    -1
)  # for a plain int, numba would compile each helper that is given it a second time


class Book(NamedTuple):
    """What every greedy pass over one auction shares."""

    demand: Ints
    worth: Floats  # each request's virtual value for all its channels
    cost: Floats  # each lot's virtual cost
    by_cost: Ints  # each request's slots, cheapest first, at the places of `slot_start`
    taker_start: Ints  # each lot's slots, the request of most worth first
    takers: Ints
    victim_span: Ints  # each slot's stretch of `victims`, found when first needed; its last entry is the fill level
    victims: Ints


class Pass(NamedTuple):
    """The state of one greedy pass."""

    margin: Floats  # of each request's best trade; -inf if it has none or has won
    tree: Ints
    waiting: Bools
    blocked: Bools  # for each slot
    used: Bools  # for each lot
    reusable: Ints  # each request's free slots on lots already used, which cost nothing more
    cursor: Ints  # no slot before this place in `by_cost` is both free and unused


@compiled
def new_book(
    graph: Graph, demand: Ints, worth: Floats, cost: Floats, by_worth: Ints, by_cost: Ints
) -> Book:
    slots, taker_start = len(graph.slot_lot), np.zeros(len(cost) + 1, np.int64)
    for lot in graph.slot_lot:
        taker_start[lot + 1] += 1
    for lot in range(len(cost)):
        taker_start[lot + 1] += taker_start[lot]
    takers = _grouped(by_worth, graph.slot_start, np.arange(slots), graph.slot_lot, taker_start)
    cheapest = _grouped(by_cost, taker_start, takers, graph.slot_request, graph.slot_start)
    victim_span = np.full(2 * slots + 1, NOBODY, np.int64)
    victim_span[-1] = 0
    victims = np.empty(max(len(graph.rival), min(32 * len(graph.rival), 1 << 23)), np.int64)
    return Book(demand, worth, cost, cheapest, taker_start, takers, victim_span, victims)


@compiled
def _grouped(order: Ints, start: Ints, members: Ints, group_of: Ints, group_start: Ints) -> Ints:
    """Regroup slots: walk the rows of (`start`, `members`) in `order`, and deal each slot to its `group_of`."""
    dealt, fill = np.empty(len(members), np.int64), group_start[:-1].copy()
    for row in order:
        for at in range(start[row], start[row + 1]):
            group = group_of[members[at]]
            dealt[fill[group]] = members[at]
            fill[group] += 1
    return dealt


@compiled
def new_pass(requests: int, slots: int, lots: int) -> Pass:
    """Nobody waits in it yet."""
    margin = no_scores(requests)
    return Pass(
        margin,
        tournament(margin),
        np.zeros(requests, np.bool_),
        np.zeros(slots, np.bool_),
        np.zeros(lots, np.bool_),
        np.zeros(requests, np.int64),
        np.zeros(requests, np.int64),
    )


@borrowing
def least_outlay(
    graph: Graph, book: Book, state: Pass, request: int, wanted: int, absent: int
) -> float:
    """The least virtual cost of `wanted` free lots other than `absent`."""
    wanted -= state.reusable[request]
    total, at, end = 0.0, state.cursor[request], graph.slot_start[request + 1]
    leading = True
    while wanted > 0 and at < end:
        slot = book.by_cost[at]
        lot = graph.slot_lot[slot]
        at += 1
        if not (state.blocked[slot] or state.used[lot] or lot == absent):
            total += book.cost[lot]
            wanted -= 1
            leading = False
        elif leading:
            state.cursor[request] = at
    return total if wanted <= 0 else np.inf


@borrowing
def refresh(graph: Graph, book: Book, state: Pass, request: int, absent: int) -> None:
    margin = book.worth[request] - least_outlay(
        graph, book, state, request, book.demand[request], absent
    )
    if margin != state.margin[request]:
        rescore(state.tree, state.margin, request, margin)


@borrowing
def choose(graph: Graph, book: Book, state: Pass, request: int, absent: int, chosen: Ints) -> None:
    """Fill `chosen` with the request's cheapest free slots, the earlier entry among equals."""
    for place in range(book.demand[request]):
        best, best_lot, best_cost = NOBODY, NOBODY, np.inf
        for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
            lot = graph.slot_lot[slot]
            cost = 0.0 if state.used[lot] else book.cost[lot]
            if (
                (cost < best_cost or (cost == best_cost and lot < best_lot))
                and not state.blocked[slot]
                and lot != absent
            ):
                best, best_lot, best_cost = slot, lot, cost
        chosen[place] = best
        state.blocked[best] = True
    for place in range(book.demand[request]):
        state.blocked[chosen[place]] = False


@borrowing
def victims_of(graph: Graph, book: Book, slot: int) -> tuple[int, int]:
    """The stretch of `book.victims` that a lease of `slot` rules out. It holds until the next call."""
    span, request = book.victim_span, graph.slot_request[slot]
    if span[2 * slot] == NOBODY:
        if span[-1] + graph.rival_start[request + 1] - graph.rival_start[request] > len(
            book.victims
        ):
            for at in range(len(span)):
                span[at] = NOBODY
            span[-1] = 0
        span[2 * slot] = span[-1]
        span[2 * slot + 1] = span[-1] = write_victims(graph, slot, book.victims, span[-1])
    return span[2 * slot], span[2 * slot + 1]


@borrowing
def grant(graph: Graph, book: Book, state: Pass, request: int, absent: int, chosen: Ints) -> None:
    state.waiting[request] = False
    rescore(state.tree, state.margin, request, -np.inf)
    for place in range(book.demand[request]):
        slot = chosen[place]
        lot = graph.slot_lot[slot]
        begin, end = victims_of(graph, book, slot)
        for at in range(begin, end):
            victim = book.victims[at]
            if not state.blocked[victim]:
                state.blocked[victim] = True
                rival = graph.slot_request[victim]
                state.reusable[rival] -= state.used[graph.slot_lot[victim]]
                if state.waiting[rival] and state.reusable[rival] < book.demand[rival]:
                    refresh(graph, book, state, rival, absent)
        if not state.used[lot]:
            state.used[lot] = True
            for at in range(book.taker_start[lot], book.taker_start[lot + 1]):
                if not state.blocked[book.takers[at]]:
                    taker = graph.slot_request[book.takers[at]]
                    state.reusable[taker] += 1
                    if state.waiting[taker] and state.reusable[taker] <= book.demand[taker]:
                        refresh(graph, book, state, taker, absent)
