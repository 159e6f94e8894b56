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
_STEPS = 20_000  # of backtracking, before HiGHS takes over
_REMEMBERED = 20_000


class Colorer:
    """Its answer depends on the set alone, never on what it was asked before."""

    def __init__(self, auction: Auction, solver: Solver) -> None:
        self._auction, self._slots = auction, slots_of(auction)
        self._solver = (
            solver
            if solver != "auto"
            else "exact"
            if len(auction.requests) <= SMALL
            else "min-degree"
        )
        channels, first = np.unique(auction.lots.channel, return_index=True)
        rank = np.argsort(np.argsort(first))[np.searchsorted(channels, auction.graph.slot_channel)]
        self._channels = row_starts(rank, len(channels)), np.argsort(rank, kind="stable")
        self._known: dict[bytes, Ints] = {}
        self._program: Program | None = None

    @classmethod
    def of(cls, auction: Auction, solver: Solver) -> Colorer:
        if ("colorer", solver) not in auction.memo:
            auction.memo["colorer", solver] = cls(auction, solver)
        return auction.memo["colorer", solver]

    def __call__(self, among: Bools) -> Ints:
        """The slots won."""
        if (won := self._known.get(key := among.tobytes())) is None:
            won = (
                self._exact(among)
                if self._solver == "exact"
                else self._quick(among, self._solver == "min-degree")
            )
            if len(self._known) < _REMEMBERED:
                self._known[key] = won
        return won

    def _quick(self, among: Bools, by_degree: bool) -> Ints:
        return _fill(self._slots, *self._channels, among, by_degree)

    def _exact(self, among: Bools) -> Ints:
        slots, open = self._slots, among[self._slots.request]
        able = np.unique(slots.request[open]).tolist()
        if len(able) <= SMALL and (found := _backtrack(slots, able)) is not None:
            return np.array(found, dtype=np.int64)
        if len(quick := self._quick(among, by_degree=True)) == len(able):
            return quick
        if self._program is None:
            self._program = Program(
                slots.request,
                len(among),
                clique_rows(self._auction, np.ones_like(open)),
                integer=True,
            )
        self._program.forget()
        return np.flatnonzero(self._program.solve(np.ones(len(among)), open)[1] > 0.5)


def _backtrack(slots: Slots, requests: list[int]) -> list[int] | None:
    """Among equals, earlier requests get the earlier lots. None if it takes too long."""
    options = [
        [(slot, set(slots.rivals(slot).tolist())) for slot in slots.of(request)]
        for request in requests
    ]
    best: list[int] = []
    steps = 0

    def grow(turn: int, won: list[int]) -> None:
        nonlocal best, steps
        steps += 1
        if steps > _STEPS or len(won) + len(options) - turn <= len(best):
            return
        if turn == len(options):
            best = won
            return
        for slot, rivals in options[turn]:
            if rivals.isdisjoint(won):
                grow(turn + 1, [*won, slot])
        grow(turn + 1, won)

    grow(0, [])
    return best if steps <= _STEPS else None


@compiled
def _fill(
    slots: Slots, channel_start: Ints, by_channel: Ints, among: Bools, by_degree: bool
) -> Ints:
    """Fill one channel at a time: by fewest rivals still in the running, or in order of entry."""
    waiting, running = among.copy(), np.zeros(len(slots.request), np.bool_)
    degree, won, wins = np.zeros(len(slots.request), np.int64), np.empty(len(among), np.int64), 0
    for channel in range(len(channel_start) - 1):
        own = by_channel[channel_start[channel] : channel_start[channel + 1]]
        for slot in own:
            running[slot] = waiting[slots.request[slot]]
        for slot in own:
            if by_degree and running[slot]:
                for at in range(slots.clash_start[slot], slots.clash_start[slot + 1]):
                    degree[slot] += running[slots.clash[at]]
        while True:
            best = -1
            for slot in own:
                if running[slot] and (best < 0 or degree[slot] < degree[best]):
                    best = slot
            if best < 0:
                break
            won[wins], running[best], waiting[slots.request[best]] = best, False, False
            wins += 1
            for at in range(slots.clash_start[best], slots.clash_start[best + 1]):
                rival = slots.clash[at]
                if running[rival]:
                    running[rival] = False
                    if by_degree:
                        for other in range(slots.clash_start[rival], slots.clash_start[rival + 1]):
                            degree[slots.clash[other]] -= 1
    return won[:wins].copy()
