"""Serving as many of a set of requests as possible, one channel each. No price plays a part."""

from __future__ import annotations

from typing import Literal

import numpy as np

from geography.arrays import Bools, Ints, row_starts
from market.auction import Auction
from market.jit import compiled
from market.mechanisms.cliques import clique_rows
from market.mechanisms.program import Program
from market.mechanisms.slots import Slots, slots_of

Solver = Literal["auto", "exact", "min-degree", "first-fit"]

SMALL = 12  # requests: `auto` is exact up to here, and min-degree beyond
_MOST_STEPS = 20_000  # of backtracking, before HiGHS takes over
_MOST_REMEMBERED = 20_000  # answers


class Colorer:
    """Assigns channels to any set of one auction's requests.

    Its answer depends on the set alone, never on what it was asked before.
    """

    def __init__(self, auction: Auction, solver: Solver) -> None:
        if solver == "auto":
            solver = "exact" if len(auction.requests) <= SMALL else "min-degree"
        self._auction = auction
        self._slots = slots_of(auction)
        self._solver = solver
        self._answers: dict[bytes, Ints] = {}
        self._program: Program | None = None

        # Channels are filled in the order in which their first lots were entered.
        channels, first_lot = np.unique(auction.lots.channel, return_index=True)
        turn_of_channel = np.argsort(np.argsort(first_lot))
        turn_of_slot = turn_of_channel[np.searchsorted(channels, auction.graph.slot_channel)]
        self._channel_start = row_starts(turn_of_slot, len(channels))
        self._by_channel = np.argsort(turn_of_slot, kind="stable")

    @classmethod
    def of(cls, auction: Auction, solver: Solver) -> Colorer:
        """The colorer that all repriced copies of an auction share."""
        key = ("colorer", solver)
        if key not in auction.memo:
            auction.memo[key] = cls(auction, solver)
        return auction.memo[key]

    def __call__(self, among: Bools) -> Ints:
        """The slots won, if only these requests take part."""
        key = among.tobytes()
        if key in self._answers:
            return self._answers[key]
        if self._solver == "exact":
            won = self._exact(among)
        else:
            won = self._quick(among, by_degree=self._solver == "min-degree")
        if len(self._answers) < _MOST_REMEMBERED:
            self._answers[key] = won
        return won

    def _quick(self, among: Bools, by_degree: bool) -> Ints:
        return _fill_channels(self._slots, self._channel_start, self._by_channel, among, by_degree)

    def _exact(self, among: Bools) -> Ints:
        """By backtracking, or by a quick answer that serves everyone, or else by the solver."""
        slots = self._slots
        is_open = among[slots.request]
        able_to_trade = np.unique(slots.request[is_open]).tolist()
        if len(able_to_trade) <= SMALL:
            found = _backtrack(slots, able_to_trade)
            if found is not None:
                return np.array(found, dtype=np.int64)
        quick = self._quick(among, by_degree=True)
        if len(quick) == len(able_to_trade):
            return quick
        if self._program is None:
            rows = clique_rows(self._auction, np.ones_like(is_open))
            self._program = Program(slots.request, len(among), rows, integer=True)
        self._program.forget()
        _, taken = self._program.solve(np.ones(len(among)), is_open)
        return np.flatnonzero(taken > 0.5)


def _backtrack(slots: Slots, requests: list[int]) -> list[int] | None:
    """The slots of a largest allocation, or None if the search takes too long.

    Among equals, earlier requests get the earlier lots.
    """
    options = []  # for each request: its slots, each with those that it clashes with
    for request in requests:
        options.append([(slot, set(slots.rivals(slot).tolist())) for slot in slots.of(request)])
    best: list[int] = []
    steps = 0

    def grow(turn: int, won: list[int]) -> None:
        nonlocal best, steps
        steps += 1
        most_possible = len(won) + len(options) - turn
        if steps > _MOST_STEPS or most_possible <= len(best):
            return
        if turn == len(options):
            best = won
            return
        for slot, clashes in options[turn]:
            if clashes.isdisjoint(won):
                grow(turn + 1, [*won, slot])
        grow(turn + 1, won)

    grow(0, [])
    return best if steps <= _MOST_STEPS else None


@compiled
def _fill_channels(
    slots: Slots, channel_start: Ints, by_channel: Ints, among: Bools, by_degree: bool
) -> Ints:
    """Fill one channel at a time, and return the slots won.

    A slot's degree is the number of candidates that it clashes with. With `by_degree` the lowest
    goes first. Otherwise all degrees stay 0, so slots go in order of entry.
    """
    waiting = among.copy()
    is_candidate = np.zeros(len(slots.request), np.bool_)
    degree = np.zeros(len(slots.request), np.int64)
    won = np.empty(len(among), np.int64)
    wins = 0
    for channel in range(len(channel_start) - 1):
        on_channel = by_channel[channel_start[channel] : channel_start[channel + 1]]
        for slot in on_channel:
            is_candidate[slot] = waiting[slots.request[slot]]
        for slot in on_channel:
            if by_degree and is_candidate[slot]:
                for at in range(slots.clash_start[slot], slots.clash_start[slot + 1]):
                    degree[slot] += is_candidate[slots.clash[at]]
        while True:
            best = -1
            for slot in on_channel:
                if is_candidate[slot] and (best < 0 or degree[slot] < degree[best]):
                    best = slot
            if best < 0:
                break
            won[wins] = best
            wins += 1
            is_candidate[best] = False
            waiting[slots.request[best]] = False
            for at in range(slots.clash_start[best], slots.clash_start[best + 1]):
                lost = slots.clash[at]
                if is_candidate[lost] and by_degree:
                    for other in range(slots.clash_start[lost], slots.clash_start[lost + 1]):
                        degree[slots.clash[other]] -= 1
                is_candidate[lost] = False
    return won[:wins].copy()
