"""District-D's critical prices: the pass without one winner, worked out only where it differs from the recorded one.

A request is *followed* from the moment that its state may differ from the record's. Only followed requests have a
state of their own. All others trade as recorded, so the next trade is the better of the record's next one and the
best followed one. A recorded trade that does not happen in its turn, and a trade that happens out of turn, each
make followers of those that they would affect. The margins are the very numbers that a whole new pass would give,
in the same order.
"""

from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from market.graph import Graph
from market.jit import borrowing, compiled
from market.mechanisms.kernels.history import History, recorded_pass
from market.mechanisms.kernels.tournament import rescore
from market.mechanisms.kernels.trades import (
    NOBODY,
    Book,
    Pass,
    choose,
    grant,
    least_outlay,
    new_book,
    new_pass,
    refresh,
    victims_of,
)


class _Rerun(NamedTuple):
    """A mark is the number of the rerun that set it, so that none needs clearing."""

    counts: Ints  # the number of this rerun, and how many requests it follows
    followers: Ints
    followed: Ints  # a mark for each request
    known: Ints  # for each lot: whether `Pass.used` holds for it
    felt: Ints  # for each recorded step: whether it may affect a followed request


@borrowing
def _follow(
    graph: Graph,
    book: Book,
    past: History,
    state: Pass,
    rerun: _Rerun,
    request: int,
    step: int,
    absent: int,
) -> None:
    """Give a request the state that the record has for it before `step`."""
    mark = rerun.counts[0]
    rerun.followed[request] = rerun.felt[past.won_at[request]] = mark
    rerun.followers[rerun.counts[1]] = request
    rerun.counts[1] += 1
    reusable = 0
    for slot in range(graph.slot_start[request], graph.slot_start[request + 1]):
        state.blocked[slot] = blocked = past.blocked_at[slot] < step
        lot = graph.slot_lot[slot]
        if rerun.known[lot] != mark:
            rerun.known[lot] = rerun.felt[past.used_at[lot]] = mark
            state.used[lot] = past.used_at[lot] < step
        reusable += state.used[lot] & (not blocked)
    for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
        rerun.felt[past.won_at[graph.rival[edge]]] = mark
    state.waiting[request], state.reusable[request], state.cursor[request] = (
        True,
        reusable,
        graph.slot_start[request],
    )
    refresh(graph, book, state, request, absent)


@borrowing
def _follow_holders(
    graph: Graph,
    book: Book,
    past: History,
    state: Pass,
    rerun: _Rerun,
    slots: Ints,
    step: int,
    absent: int,
) -> None:
    """Follow every waiting request that has one of these slots free."""
    for slot in slots:
        request = graph.slot_request[slot]
        if (
            rerun.followed[request] != rerun.counts[0]
            and min(past.won_at[request], past.blocked_at[slot]) >= step
        ):
            _follow(graph, book, past, state, rerun, request, step, absent)


@borrowing
def _follow_affected(
    graph: Graph,
    book: Book,
    past: History,
    state: Pass,
    rerun: _Rerun,
    slots: Ints,
    step: int,
    absent: int,
) -> None:
    """Follow those whose options a trade of these slots changes, before `step` in the record."""
    for slot in slots:
        begin, end = victims_of(graph, book, slot)
        _follow_holders(graph, book, past, state, rerun, book.victims[begin:end], step, absent)
        lot = graph.slot_lot[slot]
        if past.used_at[lot] >= step and not state.used[lot]:
            takers = book.takers[book.taker_start[lot] : book.taker_start[lot + 1]]
            _follow_holders(graph, book, past, state, rerun, takers, step, absent)


@borrowing
def _same(chosen: Ints, recorded: Ints) -> bool:
    same = True
    for place in range(len(recorded)):
        same &= chosen[place] == recorded[place]
    return same


@borrowing
def _room(
    graph: Graph, book: Book, state: Pass, lot: int, first: int, margin: float, best: float
) -> tuple[int, float]:
    """The highest cost at which a taker of the lot matches `margin`, if above `best`; and its first taker left."""
    for at in range(first, book.taker_start[lot + 1]):
        taker = graph.slot_request[book.takers[at]]
        if state.blocked[book.takers[at]] or not state.waiting[taker]:
            first += at == first
        elif book.worth[taker] - margin <= best:
            break
        else:
            rest = least_outlay(graph, book, state, taker, book.demand[taker] - 1, lot)
            best = max(best, book.worth[taker] - rest - margin)
    return first, best


@borrowing
def _critical(
    graph: Graph,
    book: Book,
    past: History,
    state: Pass,
    rerun: _Rerun,
    step: int,
    surplus: float,
    keep: float,
    lot: int,
    chosen: Ints,
) -> float:
    """The worst virtual price at which the step's buyer, or else the `lot` that it is first to lease, would still win.

    Nothing before the step depends on that winner. At each step from there on, it would have had to match the
    margin of the trade made without it, or at the end the bound.
    """
    for at in range(rerun.counts[1]):
        state.waiting[rerun.followers[at]], state.margin[rerun.followers[at]] = False, -np.inf
    rerun.counts[0] = mark = rerun.counts[0] + 1
    rerun.counts[1], buyer = 0, past.request[step]
    if lot == NOBODY:
        best, first = np.inf, 0
        _follow(graph, book, past, state, rerun, buyer, step, lot)
        state.waiting[buyer] = False
        rescore(state.tree, state.margin, buyer, -np.inf)
    else:
        best, first = -np.inf, book.taker_start[lot]
        _follow_holders(
            graph,
            book,
            past,
            state,
            rerun,
            book.takers[first : book.taker_start[lot + 1]],
            step,
            lot,
        )

    lowest = np.inf  # the margin since the followed requests' state last changed
    while True:
        ours = state.tree[1]
        margin = state.margin[ours]
        while (
            rerun.felt[step] != mark
            and past.margin[step] > margin
            and past.margin[step] >= min(0.0, keep - surplus)
        ):
            lowest, surplus, step = (
                min(lowest, past.margin[step]),
                surplus + past.margin[step],
                step + 1,
            )
        theirs = past.request[step]
        leads = margin > past.margin[step] or (margin == past.margin[step] and ours <= theirs)
        recorded = past.slots[past.first[step] : past.first[step + 1]]
        if not leads and rerun.followed[theirs] == mark:
            _follow_affected(graph, book, past, state, rerun, recorded, step, lot)
            step += 1
            continue

        margin, bound = max(margin, past.margin[step]), min(0.0, keep - surplus)
        lowest = min(lowest, max(margin, bound))
        if lot == NOBODY:
            outlay = least_outlay(graph, book, state, buyer, book.demand[buyer], lot)
            best, over = min(best, (lowest + outlay) / book.demand[buyer]), outlay == np.inf
        else:
            first, best = _room(graph, book, state, lot, first, lowest, best)
            over = first == book.taker_start[lot + 1]
        if over or margin < bound or margin == -np.inf:
            return best

        if leads:
            choose(graph, book, state, ours, lot, chosen)
            slots = chosen[: book.demand[ours]]
            if ours == theirs and _same(slots, recorded):
                step += 1
            else:
                _follow_affected(graph, book, past, state, rerun, slots, step, lot)
        else:
            ours, slots, step = theirs, recorded, step + 1
            for (
                slot
            ) in slots:  # where no follower can take the lot, nobody needs telling that it is used
                state.used[graph.slot_lot[slot]] |= rerun.known[graph.slot_lot[slot]] != mark
        grant(graph, book, state, ours, lot, slots)
        lowest, surplus = np.inf, surplus + margin


@compiled
def greedy(
    graph: Graph,
    demand: Ints,
    worth: Floats,
    cost: Floats,
    by_worth: Ints,
    by_cost: Ints,
    keep: float,
    share: Ints,
) -> tuple[Ints, Floats, Floats]:
    """Make the trade of highest margin while it is at least min(0, keep - surplus so far).

    Returns the slots won, each winner's critical virtual bid and each sold lot's critical virtual ask. `share` is
    (k, n): only the winners of every n-th step from the k-th are priced, and with k = -1 none.
    """
    requests, lots = len(demand), len(cost)
    book = new_book(graph, demand, worth, cost, by_worth, by_cost)
    state, chosen = new_pass(requests, len(graph.slot_lot), lots), np.empty(lots, np.int64)
    past = recorded_pass(graph, book, state, chosen)
    for request in range(requests):
        state.waiting[request] = False
    rerun = _Rerun(
        np.zeros(2, np.int64),
        np.zeros(requests, np.int64),
        np.zeros(requests, np.int64),
        np.zeros(lots, np.int64),
        np.zeros(requests + 1, np.int64),
    )
    need, room, step, surplus = np.zeros(requests), np.zeros(lots), np.int64(0), 0.0
    while past.margin[step] > -np.inf and past.margin[step] >= min(0.0, keep - surplus):
        if step % share[1] == share[0]:
            for at in range(
                past.first[step] - 1, past.first[step + 1]
            ):  # the buyer, and then each of its lots
                lot = NOBODY if at < past.first[step] else graph.slot_lot[past.slots[at]]
                if lot == NOBODY or past.used_at[lot] == step:
                    prices, winner = (need, past.request[step]) if lot == NOBODY else (room, lot)
                    prices[winner] = _critical(
                        graph, book, past, state, rerun, step, surplus, keep, lot, chosen
                    )
        surplus, step = surplus + past.margin[step], step + 1
    return past.slots[: past.first[step]], need, room
