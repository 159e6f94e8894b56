"""Vickrey, Clarke and Groves, on the true optimum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from geography.arrays import Bools, Floats
from market.mechanisms.cliques import clique_rows
from market.mechanisms.pass_through import Held
from market.mechanisms.program import Program
from market.mechanisms.reuse.book import EPS, Book, OneSided
from market.mechanisms.reuse.ties import earliest_lots


@dataclass(frozen=True)
class VCG(OneSided):
    """The allocation of most weight; each winner pays what it costs the others, and at least the reserve.

    It needs a proven optimum for every winner, so it has no time limit, and is for up to a few hundred rivals.
    """

    weighs_by_solver: ClassVar = True

    def decide(self, book: Book) -> tuple[Held, Floats]:
        solver, request = _Exact(book), book.slots.request
        value, won = solver.best(book.open())
        without: dict[int, float] = {}

        def harms() -> Floats:
            prices = np.zeros(len(book.weights))
            for winner in request[won].tolist():
                if winner not in without:
                    without[winner] = solver.best(book.open() & (request != winner))[0]
                prices[winner] = without[winner] - (value - book.weights[winner])
            return prices

        prices = harms()
        # Another optimum either does without some winner, or adds a request that weighs nothing.
        if (
            max(without.values(), default=-1) > value - 10 * EPS
            or (book.weights[book.live] < 10 * EPS).any()
        ):
            won = solver.earliest_winners(value, won)
            prices = harms()
        slots = earliest_lots(book.slots, solver.rows, np.flatnonzero(won).tolist(), book.open())
        return {int(request[slot]): book.whole(slot) for slot in slots}, np.maximum(
            prices, book.floors
        )


class _Exact:
    """The relaxation comes first: it is far quicker, and with rows for cliques it is often whole."""

    def __init__(self, book: Book) -> None:
        self._book, self.rows = book, clique_rows(book.auction, book.open())
        self._programs: dict[bool, Program] = {}

    def best(
        self, open: Bools, winners: Bools | None = None, least: float = -np.inf
    ) -> tuple[float, Bools]:
        book = self._book
        for integer in (False, True):
            if integer not in self._programs:
                self._programs[integer] = Program(
                    book.slots.request, len(book.weights), self.rows, integer
                )
            self._programs[integer].bind(
                winners=np.zeros_like(book.live) if winners is None else winners
            )
            value, shares = self._programs[integer].solve(book.weights, open)
            if value < least or value == -np.inf:
                return -np.inf, shares > 0.5
            if np.minimum(shares, 1 - shares).max(initial=0) < EPS:
                break
        return float(book.weights[book.slots.request[shares > 0.5]].sum()), shares > 0.5

    def earliest_winners(self, value: float, won: Bools) -> Bools:
        request, open = self._book.slots.request, self._book.open()
        winners = np.zeros_like(self._book.live)
        for each in np.unique(request[open]).tolist():
            winners[each] = True
            if not won[request == each].any():
                tried, other = self.best(open, winners, least=value - 10 * EPS)
                winners[each], won = (True, other) if tried > -np.inf else (False, won)
        return won
