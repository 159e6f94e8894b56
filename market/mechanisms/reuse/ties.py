"""Choosing among equally good allocations: earlier requests win, and then get the earlier lots.

A `deadline` is a reading of `time.monotonic`, after which ties are left as they are.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from geography.arrays import Bools
from market.mechanisms.money import all_comparable
from market.mechanisms.program import Row
from market.mechanisms.reuse.welfare_model import Rule, WelfareModel
from market.mechanisms.slots import Slots

_MOST_STEPS = 20_000  # of the search for the earliest lots


def earliest_winners(model: WelfareModel, won: list[int], deadline: float) -> list[int]:
    """The slots of the allocation that is as good as `won` and serves the earliest requests."""
    request_of = model.auction.graph.slot_request
    best = model.scaled_welfare(won)
    losers = model.contenders() - set(request_of[won].tolist())
    if not losers or time.monotonic() > deadline:
        return won
    if model.as_good(best, deadline, [model.must_serve_any(losers)]) is None:
        return won
    settled: list[Rule] = []
    for request in sorted(model.contenders()):
        if request not in request_of[won] and time.monotonic() < deadline:
            won = model.as_good(best, deadline, [*settled, model.must_serve(request)]) or won
        if request in request_of[won]:
            settled.append(model.must_serve(request))
    return won


def earliest_sellers(model: WelfareModel, won: list[int], deadline: float) -> list[int]:
    """The same winners at the same welfare, on the earliest of the lots that ask the same."""
    graph = model.auction.graph
    best = model.scaled_welfare(won)
    costs = all_comparable(model.costs)
    winners = np.unique(graph.slot_request[won]).tolist()
    settled = [model.must_serve(winner) for winner in winners]
    for lot in model.costly_lots():
        sold = graph.slot_lot[won]
        sold_from_here = sold[sold >= lot]
        if costs[lot] not in costs[sold_from_here] or time.monotonic() > deadline:
            continue
        must_lease = model.must_lease(lot)
        if lot not in sold:
            won = model.as_good(best, deadline, [*settled, must_lease]) or won
        if lot in graph.slot_lot[won]:
            settled.append(must_lease)
    return won


def earliest_lots(
    slots: Slots, rows: Sequence[Row], won: Sequence[int], allowed: Bools
) -> list[int]:
    """The same winners on the earliest `allowed` slots that the rows permit.

    It searches by backtracking, with a turn for each lease. If that takes long, `won` stands.
    """
    leases_of = Counter(slots.request[list(won)].tolist())
    turns = sorted(leases_of.elements())
    candidates = {}
    for winner in leases_of:
        candidates[winner] = [slot for slot in slots.of(winner) if allowed[slot]]
    rows_of = _rows_by_slot(rows, set().union(*candidates.values()))

    chosen: list[int] = []  # a slot for each turn so far
    places: list[int] = []  # where each of those stands among its request's candidates
    full_rows: set[int] = set()
    place = 0
    for _ in range(_MOST_STEPS):
        turn = len(chosen)
        if turn == len(turns):
            return chosen
        own = candidates[turns[turn]]
        if place == len(own):
            full_rows -= rows_of[chosen.pop()]
            place = places.pop() + 1
        elif full_rows.isdisjoint(rows_of[own[place]]):
            full_rows |= rows_of[own[place]]
            chosen.append(own[place])
            places.append(place)
            same_request_next = turn + 1 < len(turns) and turns[turn + 1] == turns[turn]
            place = place + 1 if same_request_next else 0
        else:
            place += 1
    return np.asarray(won).tolist()


def _rows_by_slot(rows: Sequence[Row], slots: set[int]) -> dict[int, set[int]]:
    """For each of these slots, the positions of the rows that hold it."""
    rows_of: dict[int, set[int]] = defaultdict(set)
    for number, row in enumerate(rows):
        for slot in slots.intersection(row):
            rows_of[slot].add(number)
    return rows_of
