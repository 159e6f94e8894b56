"""LP(3): a lottery over the allocations that IP(1) allows, found by column generation."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError
from market.mechanisms.reuse.book import EPS, Book
from market.mechanisms.reuse.draws import Groups
from market.mechanisms.reuse.rows import paper_program, paper_rows


def decompose(book: Book, shares: Floats, alpha: float) -> tuple[float, Groups]:
    """`alpha`, or the least above it that works, and a lottery that gives each buyer its share divided by that."""
    from scipy.optimize import linprog

    buyers, request, finder = np.flatnonzero(shares), book.slots.request, _Finder(book, shares)
    if not len(buyers):
        return alpha, []
    columns: list[frozenset[int]] = []
    lacking = shares.copy()
    while (lacking > 0).any():  # a start that is often good enough
        columns.append(finder.quickly(np.maximum(lacking, 0)))
        members = request[list(columns[-1])]
        lacking[members] -= lacking[members][lacking[members] > 0].min()
    while True:
        holds = np.array(
            [np.isin(buyers, request[list(column)]) for column in columns], dtype=float
        ).T
        master = linprog(
            np.ones(len(columns)), A_ub=-holds, b_ub=-shares[buyers], method="highs-ds"
        )
        if not master.success:
            raise InputError(f"HiGHS found no lottery ({master.message})")
        duals = np.zeros(len(shares))
        duals[buyers] = -master.ineqlin.marginals
        if master.fun <= alpha + EPS or (better := finder.worth_over_one(duals)) is None:
            break
        columns.append(better)
    alpha = alpha if master.fun <= alpha + EPS else float(master.fun)
    groups = [
        (weight / alpha, column)
        for weight, column in zip(master.x.tolist(), columns, strict=True)
        if weight > 0
    ]
    for buyer, excess in zip(
        buyers.tolist(), (holds @ master.x - shares[buyers]) / alpha, strict=True
    ):
        groups = _without_excess(groups, frozenset(book.slots.of(buyer)), excess)
    return alpha, groups


def _without_excess(groups: Groups, own: frozenset[int], excess: float) -> Groups:
    """An allocation without one of its winners is still an allocation."""
    cut: Groups = []
    for chance, group in groups:
        take = min(chance, excess) if excess > EPS / 100 and own & group else 0.0
        cut += [part for part in ((take, group - own), (chance - take, group)) if part[0] > 0]
        excess -= take
    return cut


class _Finder:
    def __init__(self, book: Book, shares: Floats) -> None:
        self._book, self._open = book, shares[book.slots.request] > 0
        self._rows_of: dict[int, set[int]] = defaultdict(set)
        for number, row in enumerate(paper_rows(book)[0]):
            for slot in row:
                self._rows_of[slot].add(number)
        self._exact = paper_program(book, integer=True)

    def quickly(self, worth: Floats) -> frozenset[int]:
        used: set[int] = set()
        won = []
        for request in np.argsort(-worth, kind="stable").tolist():
            free = [
                s
                for s in self._book.slots.of(request)
                if self._open[s] and used.isdisjoint(self._rows_of[s])
            ]
            if free:
                won.append(min(free, key=lambda slot: len(self._rows_of[slot])))
                used |= self._rows_of[won[-1]]
        return frozenset(won)

    def worth_over_one(self, duals: Floats) -> frozenset[int] | None:
        column = self.quickly(duals)
        if duals[self._book.slots.request[list(column)]].sum() > 1 + 1e-7:
            return column
        value, shares = self._exact.solve(duals, self._open)
        return frozenset(np.flatnonzero(shares > 0.5).tolist()) if value > 1 + 1e-7 else None
