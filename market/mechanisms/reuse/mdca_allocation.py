"""Who wins in MDCA and EMDCA: the paper's Algorithms 3 and 5.

Pricing runs them many times with one buyer's weight lowered, so solutions of LP(2) are remembered.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from geography.arrays import Bools, Floats
from market.mechanisms.pass_through import Held
from market.mechanisms.reuse.rows import paper_program, paper_rows
from market.mechanisms.reuse.splitting import fit
from market.mechanisms.reuse.weighted import EPS, WeightedAuction

_BEFORE_ANY_TURN = -1


class Allocator:
    """Decides the buyers in order of arrival.

    With `gate`, it skips those with no share in the first solution. With `splits`, the losers then
    take what is free.
    """

    def __init__(self, weighted: WeightedAuction, gate: bool, splits: bool) -> None:
        self._weighted = weighted
        self._gate = gate
        self._splits = splits
        self._slots_of = {request: weighted.slots.of(request) for request in weighted.queue}
        self._solver = _RememberingSolver(weighted)

    def allocate(self) -> Held:
        """Who holds what at the bids as given."""
        return self._run(None, self._weighted.weights.copy())

    def wins_at(self, buyer: int, weight: float) -> bool:
        """Whether a buyer would win at a lower weight."""
        weights = self._weighted.weights.copy()
        weights[buyer] = weight
        # A lower bid can change decisions before the buyer's own turn, so all turns are run again.
        return buyer in self._run(buyer, weights)

    def _run(self, lowered: int | None, weights: Floats) -> Held:
        """Take the turns. If a buyer's weight is `lowered`, stop once its fate is known."""
        weighted = self._weighted
        self._solver.set_weights(weights, lowered)
        available = weighted.eligible_slots()
        if self._gate:
            past_gate = self._solver.solve(_BEFORE_ANY_TURN, available).slot_shares > EPS
        else:
            past_gate = available.copy()

        held: Held = {}
        for turn, request in enumerate(weighted.queue):
            if lowered is not None:
                if lowered in held:
                    return held
                if not self._splits and not (available & past_gate)[self._slots_of[lowered]].any():
                    return held
            candidates = [slot for slot in self._slots_of[request] if available[slot]]
            available[candidates] = False
            if not past_gate[candidates].any():
                continue
            slot = self._slot_to_grant(turn, weights[request], candidates, available)
            if slot is not None:
                held[request] = weighted.whole_window(slot)
                available[weighted.slots.rivals(slot)] = False
        if self._splits:
            self._fit_losers(held, weights, last=lowered)
        return held

    def _slot_to_grant(
        self, turn: int, weight: float, candidates: list[int], later: Bools
    ) -> int | None:
        """The slot that leaves the `later` buyers most, unless they lose more than `weight`."""
        if_granted = []
        for slot in candidates:
            left = later.copy()
            left[self._weighted.slots.rivals(slot)] = False
            if_granted.append(self._solver.expected_weight(turn, left))
        if_refused = self._solver.expected_weight(turn, later)
        best = max(if_granted)
        if weight + best < if_refused - EPS:
            return None
        scored = zip(candidates, if_granted, strict=True)
        return next(slot for slot, score in scored if score >= best - EPS)

    def _fit_losers(self, held: Held, weights: Floats, last: int | None) -> None:
        """Add to `held` each loser that still fits, the heaviest first, as far as `last`."""
        losers = set(self._weighted.queue) - held.keys()
        for request in sorted(losers, key=lambda loser: (-weights[loser], loser)):
            pieces = fit(self._weighted, request, held)
            if pieces:
                held[request] = pieces
            if request == last:
                break


class _Solved(NamedTuple):
    """A solution of LP(2) among the buyers whose turn is still to come."""

    slot_shares: Floats
    chances: Floats  # of at least one slot, for each request


class _Probe(NamedTuple):
    """A solution at one weight of the buyer that is being priced."""

    weight: float
    share: float  # that buyer's
    solved: _Solved


class _Subproblem(NamedTuple):
    """What a solution depends on, apart from the weights."""

    turn: int
    available: bytes  # a bit for each slot


class _RememberingSolver:
    """Solves LP(2) after a turn, unless an earlier solution must still be optimal."""

    def __init__(self, weighted: WeightedAuction) -> None:
        self._weighted = weighted
        self._program = paper_program(weighted)
        self._last_turns = paper_rows(weighted).last_turns
        self._weights = weighted.weights
        self._lowered: int | None = None
        self._lowered_slots: list[int] = []
        self._as_bid: dict[_Subproblem, _Solved] = {}
        self._probes: dict[_Subproblem, list[_Probe]] = defaultdict(list)

    def set_weights(self, weights: Floats, lowered: int | None) -> None:
        """Use these weights, which differ from those bid only for the buyer `lowered`."""
        self._weights = weights
        if lowered != self._lowered:
            self._probes.clear()
            self._lowered = lowered
            self._lowered_slots = [] if lowered is None else self._weighted.slots.of(lowered)

    def expected_weight(self, turn: int, available: Bools) -> float:
        """The paper's estimate of the weight that the buyers after this turn will get."""
        return float(self._weights @ self.solve(turn, available).chances)

    def solve(self, turn: int, available: Bools) -> _Solved:
        """The solution over the available slots, under the rows of the buyers after this turn."""
        key = _Subproblem(turn, np.packbits(available).tobytes())
        if self._lowered is None or not available[self._lowered_slots].any():
            if key not in self._as_bid:
                self._as_bid[key] = self._solve_anew(turn, available)
            return self._as_bid[key]

        probes = self._probes[key]
        if not probes and key in self._as_bid:
            probes.append(self._probe(self._weighted.weights[self._lowered], self._as_bid[key]))
        weight = self._weights[self._lowered]
        solved = _still_optimal(probes, weight)
        if solved is None:
            solved = self._solve_anew(turn, available)
            probes.append(self._probe(weight, solved))
        return solved

    def _probe(self, weight: float, solved: _Solved) -> _Probe:
        return _Probe(weight, solved.slot_shares[self._lowered_slots].sum(), solved)

    def _solve_anew(self, turn: int, available: Bools) -> _Solved:
        self._program.bind(rows=self._last_turns > turn)
        shares = self._program.solve(self._weights, available).shares
        return _Solved(shares, self._weighted.chance_of_any(shares))


def _still_optimal(probes: list[_Probe], weight: float) -> _Solved | None:
    """A known solution that is optimal at this weight too, if there is one.

    The buyer's share only grows with its weight, from 0 to 1. So where it is the same at a weight
    below and at one above, the same solution is optimal between them.
    """
    below: _Probe | None = None
    above: _Probe | None = None
    for probe in probes:
        if probe.weight <= weight and (below is None or probe.weight > below.weight):
            below = probe
        if probe.weight >= weight and (above is None or probe.weight < above.weight):
            above = probe
    least_share = below.share if below else 0
    most_share = above.share if above else 1
    nearest = above or below
    if nearest and most_share - least_share < EPS:
        return nearest.solved
    return None
