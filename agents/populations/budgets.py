"""Resident buyers' budgets: a purse that refills, and that open bids never exceed."""

from __future__ import annotations

import numpy as np

from agents.orders import Finished, Needs, Orders
from agents.specs import BudgetSpec
from geography.arrays import Floats, Ints


class Budgets:
    """The money of each member of a family of buyers, which its requests in all bands share."""

    def __init__(self, spec: BudgetSpec, members: int) -> None:
        self._spec = spec
        self.balance = np.full(members, spec.amount)
        self._refilled_at = 0.0
        self._promised: dict[str, Floats] = {}  # to open bids, by the id of their population

    def refill(self, time: float) -> None:
        """Add what has flowed in by this time, up to the full amount."""
        inflow = self._spec.refill * (time - self._refilled_at)
        self.balance = np.minimum(self.balance + inflow, self._spec.amount)
        self._refilled_at = time

    def unpromised(self) -> Floats:
        """What each member has left, less what its open bids could cost it."""
        return np.maximum(self.balance - sum(self._promised.values()), 0.0)

    def note_open(self, population: str, orders: Orders[Needs] | None) -> None:
        """Take note of all the open bids of one population."""
        self._promised[population] = np.zeros(len(self.balance))
        if orders:
            np.add.at(self._promised[population], orders.arrival.learner, _exposure(orders))

    def limit(self, orders: Orders[Needs]) -> Floats:
        """The bids of new orders, lowered as far as they must be. Earlier orders come first."""
        member = orders.arrival.learner
        exposure = _exposure(orders)
        room = self.unpromised()[member] - _sum_of_earlier(exposure, member)
        affordable = np.maximum(room, 0.0) / orders.report.channels
        return np.where(exposure > room, affordable, orders.report.price)

    def pay(self, finished: Finished) -> None:
        """Take the charges for these orders."""
        np.subtract.at(self.balance, finished.orders.arrival.learner, finished.trades.transfer)


def _exposure(orders: Orders[Needs]) -> Floats:
    """The most that each order could cost."""
    return orders.report.price * orders.report.channels * orders.report.placed


def _sum_of_earlier(amounts: Floats, member: Ints) -> Floats:
    """For each row, the sum of the earlier rows of the same member."""
    totals: dict[int, float] = {}
    earlier = np.zeros(len(amounts))
    for row, (who, amount) in enumerate(zip(member.tolist(), amounts.tolist(), strict=True)):
        earlier[row] = totals.get(who, 0.0)
        totals[who] = earlier[row] + amount
    return earlier
