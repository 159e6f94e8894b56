"""A user's strategy: a class with `price(ticket)`, and `learn(ticket, result)` if it learns.

Each learner gets an instance of its own, and sees nothing but its tickets and results.
"""

from __future__ import annotations

import copy
import json
import math
import random
import warnings
from collections.abc import Callable
from typing import Any

from agents.announcements import Situation
from agents.feedback import Feedback, PublicBook
from agents.orders import Finished, Needs, Orders
from agents.strategies.base import Strategy
from agents.strategies.tickets import (
    changed_fields,
    field_values,
    hand_back,
    naming_unknown_fields,
    new_tickets,
)
from geography.arrays import Ints
from geography.errors import InputError, InputWarning
from market.plugins.loading import blamed
from market.validation import number


class Result:
    """What became of an order. Asking for more than the scenario tells is an error.

    `traded` is the number of channels bought or sold, and `transfer` the money paid or received
    for them in all. `profit` is what the owner gained, at its true value or cost.
    """

    def __init__(self, traded: int, transfer: float, profit: float, told: dict[str, Any]) -> None:
        self.traded = traded
        self.transfer = transfer
        self.profit = profit
        self._told = told

    def _known(self, name: str, feedback: str) -> Any:
        if name not in self._told:
            raise InputError(
                f"result.{name} is not told in this scenario; "
                f'set auctioneer.feedback = "{feedback}"'
            )
        return self._told[name]

    @property
    def local_price(self) -> float | None:
        """The mean price of a channel in the trades that the order could have joined, if any."""
        return self._known("local_price", "local")

    @property
    def book(self) -> PublicBook:
        """Every report of the order's last auction, and what each traded."""
        return self._known("book", "book")

    def profit_at(self, price: float) -> float:
        """What the order would have earned at another price, had all else been the same."""
        return self._known("profit_at", "book")(max(number(price), 0.0))


def _result(finished: Finished, row: int, feedback: Feedback) -> Result:
    """One order's result, with as much more as the scenario tells."""
    told: dict[str, object] = {}
    if feedback.local_prices is not None:
        local_price = float(feedback.local_prices[row])
        told["local_price"] = None if math.isnan(local_price) else local_price
    if feedback.book is not None:
        told["book"] = feedback.book
        told["profit_at"] = finished.orders.hindsight[row].profit_at
    trades = finished.trades
    return Result(trades.traded.item(row), trades.transfer.item(row), trades.profit.item(row), told)


class Custom(Strategy):
    """Serves a population with one instance of a user's class for each learner."""

    def __init__(self, name: str, make: Callable[[], Any]) -> None:
        self._blame = f"the strategy {name}"
        self._make = make
        self._warned_of: set[str] = set()
        with blamed(self._blame):
            sample = make()
        self.needs = getattr(sample, "needs", "own")
        self.learns = hasattr(sample, "learn")

    def reset(self) -> None:
        """Make a fresh instance for each learner."""
        self._random = random.Random(int(self.rng.integers(2**63)))
        with blamed(self._blame):
            self._instances = [self._make() for _ in range(self.learners)]

    def price(self, orders: Orders[Needs], now: Situation) -> None:
        """Show each order's ticket to its learner's instance, and take what that chooses."""
        tickets = new_tickets(orders, self.side, now, self._random, self.frozen)
        ignored: set[str] = set()
        with blamed(self._blame), naming_unknown_fields():
            for row, learner in enumerate(orders.arrival.learner.tolist()):
                ticket = tickets[row]
                before = field_values(ticket)
                price = self._instances[learner].price(ticket)
                changed = changed_fields(ticket, before)
                ignored |= hand_back(ticket, price, changed, orders, row)
                orders.notes.ticket[row] = ticket
        self._warn_of(ignored)

    def learn(self, finished: Finished, feedback: Feedback) -> None:
        """Show each finished order's ticket and result to its learner's instance."""
        if self.frozen or not self.learns:
            return
        orders = finished.orders
        ignored: set[str] = set()
        with blamed(self._blame), naming_unknown_fields():
            for row, learner in enumerate(orders.arrival.learner.tolist()):
                ticket = orders.notes.ticket[row]
                ticket.price = orders.report.price.item(row)  # a budget may have lowered it
                before = field_values(ticket)
                self._instances[learner].learn(ticket, _result(finished, row, feedback))
                ignored |= changed_fields(ticket, before)
        self._warn_of(ignored)

    def _warn_of(self, ignored: set[str]) -> None:
        """Say, once for each field, that setting it did nothing."""
        new = sorted(ignored - self._warned_of)
        if not new:
            return
        self._warned_of |= ignored
        names = " and ".join(f"ticket.{name}" for name in new)
        warnings.warn(
            f"{self._blame} sets {names}, which has no effect on the order; a strategy chooses "
            "the price that its `price` returns, and there may set the ticket's wait and channels, "
            "and a buyer's duration and radius",
            InputWarning,
            2,
        )

    def copy(self, models: Ints, copiers: Ints) -> None:
        """Give each copier a deep copy of its model's instance."""
        copies = [copy.deepcopy(self._instances[model]) for model in models]
        for copier, instance in zip(copiers, copies, strict=True):
            self._instances[copier] = instance

    def save(self) -> object:
        """Each instance's attributes, or None unless JSON gives them back unchanged."""
        try:
            states = [vars(instance) for instance in self._instances]
            stored = json.loads(json.dumps(states, allow_nan=False))
        except (TypeError, ValueError):
            return None
        return stored if stored == states else None

    def load(self, saved: Any) -> None:
        """Give each instance the attributes that were saved."""
        if saved is None:
            raise InputError(
                f"the state of {self._blame} was not saved: its attributes must be plain JSON data"
            )
        is_whole = isinstance(saved, list) and len(saved) == self.learners
        if not is_whole or not all(isinstance(state, dict) for state in saved):
            raise InputError("the saved state is damaged")
        for instance, state in zip(self._instances, saved, strict=True):
            vars(instance).update(copy.deepcopy(state))
