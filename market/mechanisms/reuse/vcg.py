"""The auction of Vickrey, Clarke and Groves, on the true optimum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from geography.arrays import Bools, Floats
from market.mechanisms.cliques import clique_rows
from market.mechanisms.program import Program
from market.mechanisms.reuse.one_sided import Decision, OneSided
from market.mechanisms.reuse.ties import earliest_lots
from market.mechanisms.reuse.weighted import EPS, WeightedAuction

_TIE = 10 * EPS  # allocations whose weights differ by less are equally good


@dataclass(frozen=True)
class VCG(OneSided):
    """The allocation of most weight; each winner pays what it costs the others, and at least the
    reserve.

    VCG stands for Vickrey, Clarke and Groves. It is the exact auction for the setting of Huang et
    al., "Truthful Auction Mechanisms with Performance Guarantee in Secondary Spectrum Markets". It
    needs a proven optimum for every winner, so it has no time limit, and is for up to a few hundred
    rivals.

    It is truthful for buyers, and no winner pays more than its bid.
    """

    weighs_by_solver: ClassVar = True

    def decide(self, weighted: WeightedAuction) -> Decision:
        """Find the optimum, and then the optimum without each winner."""
        solver = _ExactSolver(weighted)
        best = solver.best(weighted.eligible_slots())
        prices = solver.harms(best)
        if solver.may_tie(best):
            best = solver.with_earliest_winners(best)
            prices = solver.harms(best)
        won = np.flatnonzero(best.won).tolist()
        won = earliest_lots(weighted.slots, solver.rows, won, weighted.eligible_slots())
        held = {int(weighted.slots.request[slot]): weighted.whole_window(slot) for slot in won}
        return Decision(held, np.maximum(prices, weighted.reserves))


class _Allocation(NamedTuple):
    """Whole slots without conflict."""

    weight: float  # of its winners; minus infinity if the search found nothing
    won: Bools  # for each slot


class _ExactSolver:
    """Finds allocations of most weight under the market's own rule of conflict."""

    def __init__(self, weighted: WeightedAuction) -> None:
        self.rows = clique_rows(weighted.auction, weighted.eligible_slots())
        self._weighted = weighted
        self._request_of = weighted.slots.request
        self._programs: dict[bool, Program] = {}
        self._weight_without: dict[int, float] = {}

    def best(
        self, available: Bools, must_win: Bools | None = None, least: float = -np.inf
    ) -> _Allocation:
        """The best allocation that serves the requests in `must_win`, if it weighs `least`."""
        weights = self._weighted.weights
        if must_win is None:
            must_win = np.zeros(len(weights), dtype=bool)
        # The relaxation is far quicker, and with rows for cliques its solution is often whole.
        for integer in (False, True):
            program = self._program(integer)
            program.bind(winners=must_win)
            solution = program.solve(weights, available)
            won = solution.shares > 0.5
            if solution.value < least or solution.value == -np.inf:
                return _Allocation(-np.inf, won)
            fractions = np.minimum(solution.shares, 1 - solution.shares)
            if fractions.max(initial=0) < EPS:
                break
        return _Allocation(float(weights[self._request_of[won]].sum()), won)

    def harms(self, best: _Allocation) -> Floats:
        """For each winner, the weight that the others would gain were it absent."""
        weights = self._weighted.weights
        harms = np.zeros(len(weights))
        for winner in self._request_of[best.won].tolist():
            if winner not in self._weight_without:
                others = self._weighted.eligible_slots() & (self._request_of != winner)
                self._weight_without[winner] = self.best(others).weight
            harms[winner] = self._weight_without[winner] - (best.weight - weights[winner])
        return harms

    def may_tie(self, best: _Allocation) -> bool:
        """Whether other winners could weigh as much. It relies on what `harms` has found.

        Another optimum either does without some winner, or adds a request that weighs nothing.
        """
        if max(self._weight_without.values(), default=-1) > best.weight - _TIE:
            return True
        weighted = self._weighted
        return bool((weighted.weights[weighted.eligible] < _TIE).any())

    def with_earliest_winners(self, best: _Allocation) -> _Allocation:
        """Of the allocations that tie with the best, the one that serves the earliest requests."""
        available = self._weighted.eligible_slots()
        won = best.won
        must_win = np.zeros_like(self._weighted.eligible)
        for request in np.unique(self._request_of[available]).tolist():
            must_win[request] = True
            if won[self._request_of == request].any():
                continue
            other = self.best(available, must_win, least=best.weight - _TIE)
            if other.weight > -np.inf:
                won = other.won
            else:
                must_win[request] = False
        return _Allocation(best.weight, won)

    def _program(self, integer: bool) -> Program:
        if integer not in self._programs:
            count = len(self._weighted.weights)
            self._programs[integer] = Program(self._request_of, count, self.rows, integer)
        return self._programs[integer]
