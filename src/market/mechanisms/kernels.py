"""The compiled inner loops of the District mechanisms. They share helpers, so they share a file (see `market.jit`).

`tests/oracles/district.py` is the plain version of all of them. Slots are explained in `market.graph`.
"""

from typing import Any, NamedTuple

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.graph import Graph
from market.jit import borrowing, compiled

FIXED, LEAST_NEIGHBORS, DSATUR = 0, 1, 2
NOBODY = -1


@borrowing
def _victims(graph: Graph, slot: int, out: Ints, at: int) -> int:
    """Write the slots that a lease of `slot` rules out into `out` from `at` on, and return where they end."""
    request, lot, channel = graph.slot_request[slot], graph.slot_lot[slot], graph.slot_channel[slot]
    for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
        if graph.rival_frequency[edge] >= 0 and graph.rival_frequency[edge] != graph.lot_frequency[lot]:
            continue
        rival = graph.rival[edge]
        low, high = graph.slot_start[rival], graph.slot_start[rival + 1]
        end = high
        while low < high:
            middle = (low + high) >> 1
            if graph.slot_channel[middle] < channel:
                low = middle + 1
            else:
                high = middle
        if low < end and graph.slot_channel[low] == channel:
            reach = max(graph.lot_distance[lot], graph.lot_distance[graph.slot_lot[low]])
            if graph.rival_gap[edge] < reach:
                out[at] = low
                at += 1
    return at


@compiled
def _tournament(scores: Floats) -> Ints:
    """A tree whose node 1 names the highest score, the earliest among equals. Its length is a power of two."""
    size = len(scores)
    tree = np.empty(2 * size, np.int64)
    for leaf in range(size):
        tree[size + leaf] = leaf
    for node in range(size - 1, 0, -1):
        left, right = tree[2 * node], tree[2 * node + 1]
        tree[node] = left if scores[left] >= scores[right] else right
    return tree


@borrowing
def _rescore(tree: Ints, scores: Floats, entry: int, score: float) -> None:
    scores[entry] = score
    node = (len(scores) + entry) >> 1
    while node:
        left, right = tree[2 * node], tree[2 * node + 1]
        best = left if scores[left] >= scores[right] else right
        if best == tree[node] and best != entry:
            break
        tree[node] = best
        node >>= 1


@compiled
def _no_scores(count: int) -> Floats:
    size = 2
    while size < count:
        size *= 2
    return np.full(size, -np.inf)


@borrowing
def _new_rival(graph: Graph, request: int, edge: int) -> bool:
    """A pair has one edge for each frequency on which it conflicts. This is true of the first."""
    return edge == graph.rival_start[request] or graph.rival[edge] != graph.rival[edge - 1]


@compiled
def color(graph: Graph, demand: Ints, least: Ints, buyers: Bools, sellers: Bools, order: int) -> Ints:
    """Give each admitted buyer in turn its earliest free lots: `demand` of them, and no fewer than `least`."""
    count = len(demand)
    free = np.empty(len(graph.slot_lot), np.bool_)
    scores = _no_scores(count)
    for request in range(count):
        options = rivals = 0
        for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
            free[slot] = sellers[graph.slot_lot[slot]]
            options += free[slot]
        for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
            rivals += buyers[graph.rival[edge]] and _new_rival(graph, request, edge)
        if buyers[request]:
            scores[request] = -options if order == DSATUR else -rivals if order == LEAST_NEIGHBORS else 0
    tree = _tournament(scores)
    won, wins = np.empty(min(demand.sum(), len(free)), np.int64), 0
    victims = np.empty(len(graph.rival), np.int64)
    while scores[tree[1]] > -np.inf:
        request = tree[1]
        _rescore(tree, scores, request, -np.inf)
        if order == LEAST_NEIGHBORS:
            for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
                if _new_rival(graph, request, edge):
                    _rescore(tree, scores, graph.rival[edge], scores[graph.rival[edge]] + 1)
        first, last = graph.slot_start[request], graph.slot_start[request + 1]
        options = 0
        for slot in range(first, last):
            options += free[slot]
        if options < least[request]:
            continue
        for _ in range(min(options, demand[request])):
            best = NOBODY
            for slot in range(first, last):
                if free[slot] and (best == NOBODY or graph.slot_lot[slot] < graph.slot_lot[best]):
                    best = slot
            free[best], won[wins] = False, best
            wins += 1
            for at in range(_victims(graph, best, victims, 0)):
                victim = victims[at]
                if free[victim]:
                    free[victim] = False
                    if order == DSATUR:
                        rival = graph.slot_request[victim]
                        _rescore(tree, scores, rival, scores[rival] + 1)
    return won[:wins]


class _Book(NamedTuple):
    """What every greedy pass over one auction shares."""

    demand: Ints
    worth: Floats  # each request's virtual value for all its channels
    cost: Floats  # each lot's virtual cost
    by_cost: Ints  # each request's slots, cheapest first, at the places of `slot_start`
    taker_start: Ints  # each lot's slots, the request of most worth first
    takers: Ints
    victim_span: Ints  # each slot's stretch of `victims`, found when first needed; its last entry is the fill level
    victims: Ints


class _Pass(NamedTuple):
    """The state of one greedy pass."""

    margin: Floats  # of each request's best trade; -inf if it has none or has won
    tree: Ints
    waiting: Bools
    blocked: Bools  # for each slot
    used: Bools  # for each lot
    reusable: Ints  # each request's free slots on lots already used, which cost nothing more
    cursor: Ints  # no slot before this place in `by_cost` is both free and unused


@borrowing
def _outlay(graph: Graph, book: _Book, state: _Pass, request: int, wanted: int, absent: int) -> float:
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
def _refresh(graph: Graph, book: _Book, state: _Pass, request: int, absent: int) -> None:
    margin = book.worth[request] - _outlay(graph, book, state, request, book.demand[request], absent)
    if margin != state.margin[request]:
        _rescore(state.tree, state.margin, request, margin)


@borrowing
def _choose(graph: Graph, book: _Book, state: _Pass, request: int, absent: int, chosen: Ints) -> None:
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
def _grant(graph: Graph, book: _Book, state: _Pass, request: int, absent: int, chosen: Ints) -> None:
    state.waiting[request] = False
    _rescore(state.tree, state.margin, request, -np.inf)
    span = book.victim_span
    for place in range(book.demand[request]):
        slot = chosen[place]
        lot = graph.slot_lot[slot]
        if span[2 * slot] == NOBODY:
            if span[-1] + graph.rival_start[request + 1] - graph.rival_start[request] > len(book.victims):
                span[:] = NOBODY
                span[-1] = 0
            span[2 * slot] = span[-1]
            span[2 * slot + 1] = span[-1] = _victims(graph, slot, book.victims, span[-1])
        for at in range(span[2 * slot], span[2 * slot + 1]):
            victim = book.victims[at]
            if not state.blocked[victim]:
                state.blocked[victim] = True
                rival = graph.slot_request[victim]
                state.reusable[rival] -= state.used[graph.slot_lot[victim]]
                if state.waiting[rival] and state.reusable[rival] < book.demand[rival]:
                    _refresh(graph, book, state, rival, absent)
        if not state.used[lot]:
            state.used[lot] = True
            for at in range(book.taker_start[lot], book.taker_start[lot + 1]):
                if not state.blocked[book.takers[at]]:
                    taker = graph.slot_request[book.takers[at]]
                    state.reusable[taker] += 1
                    if state.waiting[taker] and state.reusable[taker] <= book.demand[taker]:
                        _refresh(graph, book, state, taker, absent)


@borrowing
def _critical(
    graph: Graph, book: _Book, state: _Pass, surplus: float, keep: float, buyer: int, lot: int, chosen: Ints
) -> float:
    """Finish a pass without one winner, a `buyer` or a `lot`, and return the worst virtual price that would still win.

    At each step the winner would have had to match the margin of the trade made, or at the end the bound.
    """
    best, first = np.inf, 0
    if buyer != NOBODY:
        state.waiting[buyer] = False
        _rescore(state.tree, state.margin, buyer, -np.inf)
    else:
        best, first = -np.inf, book.taker_start[lot]
        for at in range(first, book.taker_start[lot + 1]):
            if state.waiting[graph.slot_request[book.takers[at]]]:
                _refresh(graph, book, state, graph.slot_request[book.takers[at]], lot)
    while True:
        request, bound = state.tree[1], min(0.0, keep - surplus)
        margin = max(state.margin[request], bound)
        if buyer != NOBODY:
            outlay = _outlay(graph, book, state, buyer, book.demand[buyer], lot)
            if outlay == np.inf:
                return best
            best = min(best, (margin + outlay) / book.demand[buyer])
        else:
            for at in range(first, book.taker_start[lot + 1]):
                taker = graph.slot_request[book.takers[at]]
                if state.blocked[book.takers[at]] or not state.waiting[taker]:
                    first += at == first
                elif book.worth[taker] - margin <= best:
                    break
                else:
                    rest = _outlay(graph, book, state, taker, book.demand[taker] - 1, lot)
                    best = max(best, book.worth[taker] - rest - margin)
            if first == book.taker_start[lot + 1]:
                return best
        if state.margin[request] < bound:
            return best
        _choose(graph, book, state, request, lot, chosen)
        _grant(graph, book, state, request, lot, chosen)
        surplus += margin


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


@borrowing
def _copy(source: Any, target: Any) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@compiled
def _new_pass(requests: int, slots: int, lots: int) -> _Pass:
    margin = _no_scores(requests)
    return _Pass(
        margin,
        _tournament(margin),
        np.ones(requests, np.bool_),
        np.zeros(slots, np.bool_),
        np.zeros(lots, np.bool_),
        np.zeros(requests, np.int64),
        np.zeros(requests, np.int64),
    )


@borrowing
def _branch(state: _Pass, spare: _Pass) -> None:
    _copy(state.margin, spare.margin)
    _copy(state.tree, spare.tree)
    _copy(state.waiting, spare.waiting)
    _copy(state.blocked, spare.blocked)
    _copy(state.used, spare.used)
    _copy(state.reusable, spare.reusable)
    _copy(state.cursor, spare.cursor)


@compiled
def greedy(
    graph: Graph, demand: Ints, worth: Floats, cost: Floats, by_worth: Ints, by_cost: Ints, keep: float, share: Ints
) -> tuple[Ints, Floats, Floats]:
    """Make the trade of highest margin while it is at least min(0, keep - surplus so far).

    Returns the slots won, each winner's critical virtual bid and each sold lot's critical virtual ask. Nothing
    before a winner's own step depends on it, so its pass without it resumes from there. `share` is (k, n): only
    the winners of every n-th step from the k-th are priced, and with k = -1 none.
    """
    requests, slots, lots = len(demand), len(graph.slot_lot), len(cost)
    taker_start = np.zeros(lots + 1, np.int64)
    for lot in graph.slot_lot:
        taker_start[lot + 1] += 1
    for lot in range(lots):
        taker_start[lot + 1] += taker_start[lot]
    takers = _grouped(by_worth, graph.slot_start, np.arange(slots), graph.slot_lot, taker_start)
    victim_span = np.full(2 * slots + 1, NOBODY, np.int64)
    victim_span[-1] = 0
    book = _Book(
        demand,
        worth,
        cost,
        _grouped(by_cost, taker_start, takers, graph.slot_request, graph.slot_start),
        taker_start,
        takers,
        victim_span,
        np.empty(max(len(graph.rival), min(32 * len(graph.rival), 1 << 23)), np.int64),
    )
    state, spare = _new_pass(requests, slots, lots), _new_pass(requests, slots, lots)
    most = 0
    for request in range(requests):
        most = max(most, demand[request])
        state.cursor[request] = graph.slot_start[request]
        _refresh(graph, book, state, request, NOBODY)

    chosen, scratch = np.empty(most, np.int64), np.empty(most, np.int64)
    need, room, steps = np.zeros(requests), np.zeros(lots), 0
    won, wins, surplus = np.empty(min(demand.sum(), slots), np.int64), 0, 0.0
    while state.margin[state.tree[1]] >= min(0.0, keep - surplus):
        request = state.tree[1]
        margin = state.margin[request]
        _choose(graph, book, state, request, NOBODY, chosen)
        price, steps = steps % share[1] == share[0], steps + 1
        if price:
            _branch(state, spare)
            need[request] = _critical(graph, book, spare, surplus, keep, request, np.int64(NOBODY), scratch)
        for place in range(demand[request]):
            won[wins], lot = chosen[place], graph.slot_lot[chosen[place]]
            wins += 1
            if price and not state.used[lot]:
                _branch(state, spare)
                room[lot] = _critical(graph, book, spare, surplus, keep, np.int64(NOBODY), lot, scratch)
        _grant(graph, book, state, request, NOBODY, chosen)
        surplus += margin
    return won[:wins], need, room
