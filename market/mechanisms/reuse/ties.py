"""Choosing among equally good allocations: earlier requests win, and then get the earlier lots."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from geography.arrays import Bools
from market.mechanisms.program import Row
from market.mechanisms.slots import Slots

_TRIES = 20_000


def earliest_lots(
    slots: Slots, rows: Sequence[Row], won: Sequence[int], allowed: Bools
) -> list[int]:
    """The same winners on the earliest `allowed` slots that the rows permit; `won` itself if the search is long."""
    wanted = Counter(slots.request[list(won)].tolist())
    options = {request: [slot for slot in slots.of(request) if allowed[slot]] for request in wanted}
    turns = [request for request in sorted(wanted) for _ in range(wanted[request])]
    rows_of: dict[int, set[int]] = defaultdict(
        set, {slot: set() for own in options.values() for slot in own}
    )
    for number, row in enumerate(rows):
        for slot in rows_of.keys() & row:
            rows_of[slot].add(number)
    picks: list[int] = []  # for each turn so far, a place among its options
    used: set[int] = set()
    place = 0
    for _ in range(_TRIES):
        if len(picks) == len(turns):
            return [options[request][pick] for request, pick in zip(turns, picks, strict=True)]
        own = options[turns[len(picks)]]
        if place == len(own):
            place = picks.pop()
            used -= rows_of[options[turns[len(picks)]][place]]
        elif used.isdisjoint(rows_of[own[place]]):
            used |= rows_of[own[place]]
            picks.append(place)
            if len(picks) < len(turns) and turns[len(picks)] != turns[len(picks) - 1]:
                place = -1
        place += 1
    return np.asarray(won).tolist()
