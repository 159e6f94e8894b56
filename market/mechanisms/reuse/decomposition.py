"""The paper's LP(3): a lottery over the allocations of IP(1) that gives each buyer a set chance.

There are too many allocations to list, so it uses column generation. It solves the program over a
few of them, and adds one that the program's dual prices show to be useful, until there is none.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError
from market.mechanisms.reuse.draws import LEAST_CHANCE, Lottery, Ticket
from market.mechanisms.reuse.rows import paper_program, paper_rows
from market.mechanisms.reuse.weighted import EPS, WeightedAuction

_USEFUL = 1 + 1e-7  # an allocation that is worth more at the dual prices improves the program


class Decomposition(NamedTuple):
    """A lottery in which each buyer's chance is its share divided by `alpha`."""

    alpha: float
    lottery: Lottery


def decompose(weighted: WeightedAuction, shares: Floats, alpha: float) -> Decomposition:
    """The lottery for the requests' `shares` at `alpha`, or at the least above it that works."""
    from scipy.optimize import linprog

    buyers = np.flatnonzero(shares)
    if not len(buyers):
        return Decomposition(alpha, [])
    finder = _AllocationFinder(weighted, shares)
    allocations = finder.covering(shares)
    while True:
        winners = [weighted.slots.request[list(allocation)] for allocation in allocations]
        serves = np.array([np.isin(buyers, each) for each in winners], dtype=float).T
        # The least total amount of allocations that gives every buyer at least its share.
        costs = np.ones(len(allocations))
        cover = linprog(costs, A_ub=-serves, b_ub=-shares[buyers], method="highs-ds")
        if not cover.success:
            raise InputError(f"HiGHS found no lottery ({cover.message})")
        if cover.fun <= alpha + EPS:
            break
        dual_prices = np.zeros(len(shares))
        dual_prices[buyers] = -cover.ineqlin.marginals
        useful = finder.useful(dual_prices)
        if useful is None:
            alpha = float(cover.fun)
            break
        allocations.append(useful)

    amounts = zip(cover.x.tolist(), allocations, strict=True)
    lottery = [Ticket(amount / alpha, allocation) for amount, allocation in amounts if amount > 0]
    excesses = (serves @ cover.x - shares[buyers]) / alpha
    for buyer, excess in zip(buyers.tolist(), excesses, strict=True):
        lottery = _without_excess(lottery, frozenset(weighted.slots.of(buyer)), excess)
    return Decomposition(alpha, lottery)


def _without_excess(lottery: Lottery, own_slots: frozenset[int], excess: float) -> Lottery:
    """Lower one buyer's chance. An allocation without one of its winners is still an allocation."""
    tickets = []
    for ticket in lottery:
        taken = 0.0
        if excess > LEAST_CHANCE and own_slots & ticket.slots:
            taken = min(ticket.chance, excess)
        if taken > 0:
            tickets.append(Ticket(taken, ticket.slots - own_slots))
        if ticket.chance - taken > 0:
            tickets.append(Ticket(ticket.chance - taken, ticket.slots))
        excess -= taken
    return tickets


class _AllocationFinder:
    """Finds sets of slots that IP(1) allows, among the requests that have a share."""

    def __init__(self, weighted: WeightedAuction, shares: Floats) -> None:
        self._slots = weighted.slots
        self._available = shares[weighted.slots.request] > 0
        self._rows_of: dict[int, set[int]] = defaultdict(set)
        for number, row in enumerate(paper_rows(weighted).rows):
            for slot in row:
                self._rows_of[slot].add(number)
        self._exact = paper_program(weighted, integer=True)

    def covering(self, shares: Floats) -> list[frozenset[int]]:
        """Allocations that between them give every buyer its share. Often they are good enough."""
        allocations = []
        lacking = shares.copy()
        while (lacking > 0).any():
            allocation = self._greedy(np.maximum(lacking, 0))
            allocations.append(allocation)
            winners = self._slots.request[list(allocation)]
            winners_lack = lacking[winners]
            lacking[winners] -= winners_lack[winners_lack > 0].min()
        return allocations

    def useful(self, dual_prices: Floats) -> frozenset[int] | None:
        """An allocation whose winners' dual prices add up to more than 1, if there is one."""
        allocation = self._greedy(dual_prices)
        winners = self._slots.request[list(allocation)]
        if dual_prices[winners].sum() > _USEFUL:
            return allocation
        best = self._exact.solve(dual_prices, self._available)
        if best.value > _USEFUL:
            return frozenset(np.flatnonzero(best.shares > 0.5).tolist())
        return None

    def _greedy(self, worth: Floats) -> frozenset[int]:
        """In order of worth, each request takes its free slot that lies in the fewest rows."""
        full_rows: set[int] = set()
        won = []
        for request in np.argsort(-worth, kind="stable").tolist():
            own = [slot for slot in self._slots.of(request) if self._available[slot]]
            free = [slot for slot in own if full_rows.isdisjoint(self._rows_of[slot])]
            if free:
                chosen = min(free, key=lambda slot: len(self._rows_of[slot]))
                won.append(chosen)
                full_rows |= self._rows_of[chosen]
        return frozenset(won)
