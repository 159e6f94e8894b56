"""A user's strategy: a class with `price(ticket)`, and `learn(ticket, result)` if it learns.

Each learner gets an instance of its own, and sees nothing but its tickets and results.
"""

from __future__ import annotations

import copy
import json
import math
import operator
import random
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from agents.columns import Columns
from agents.feedback import PublicBook
from agents.strategies.base import Situation, Strategy, Told
from geography.arrays import Ints, objects
from geography.errors import InputError, InputWarning, suggest
from market.plugins.loading import blamed
from market.validation import number


@dataclass(slots=True)
class Ticket:
    """One order, as its owner sees it.

    `side` is "buy" or "sell". `value` is the owner's value or cost of one channel for the whole
    window, and `channels` is how many it wants or offers. `patience` is the most auctions that
    the order stays for. `round` and `time` are those of the coming auction, `mechanism` names the
    mechanism that will clear it, and `switched` tells whether that is the second one. `rng` is the
    generator to draw from. `price` is the bid or ask, once the strategy has returned it.

    While it prices the order, a strategy may set `wait` to stay out of that many auctions. It may
    keep anything in `note`. Setting another field has no effect on the order, and draws a warning.
    """

    side: str
    value: float
    channels: int
    patience: int
    round: int
    time: float
    mechanism: str
    switched: bool
    rng: random.Random
    price: float = math.nan
    wait: int = 0
    note: Any = None


_WATCHED = tuple(field.name for field in fields(Ticket) if field.name != "note")
_watched_values = operator.attrgetter(*_WATCHED)
_UNKNOWN_FIELD = re.compile(r"'Ticket' object has no attribute '(\w+)'")


def _changed_fields(ticket: Ticket, before: tuple[Any, ...]) -> set[str]:
    """The fields that differ from what `_watched_values` gave earlier."""
    after = _watched_values(ticket)
    if all(map(operator.is_, before, after)):
        return set()
    changed = set()
    for name, old, new in zip(_WATCHED, before, after, strict=True):
        if new is not old and not (np.isscalar(new) and new == old):
            changed.add(name)
    return changed


@contextmanager
def _naming_unknown_fields() -> Iterator[None]:
    """Answer the use of a field that no ticket has with its likely spelling."""
    try:
        yield
    except AttributeError as error:
        unknown = _UNKNOWN_FIELD.match(str(error))
        if unknown is None:
            raise
        advice = suggest(unknown[1], [field.name for field in fields(Ticket)])
        clearer = InputError(f"a ticket has no field {unknown[1]!r}; {advice}")
        raise clearer.with_traceback(error.__traceback__) from None


class Result:
    """What became of an order. Asking for more than the scenario tells is an error.

    `traded` is the number of channels bought or sold, and `transfer` the money paid or received
    for them in all. `profit` is what the owner gained, at its true value or cost.
    """

    def __init__(self, traded: int, transfer: float, profit: float, told: dict[str, Any]) -> None:
        self.traded, self.transfer, self.profit, self._told = traded, transfer, profit, told

    def _known(self, name: str, feedback: str) -> Any:
        if name not in self._told:
            raise InputError(
                f'result.{name} is not told in this scenario; set auctioneer.feedback = "{feedback}"'
            )
        return self._told[name]

    @property
    def local_price(self) -> float | None:
        """The mean price of the trades that the order could have had a part in, if there were any."""
        return self._known("local_price", "local")

    @property
    def book(self) -> PublicBook:
        """Every report of the order's last auction, and what each traded."""
        return self._known("book", "book")

    def profit_at(self, price: float) -> float:
        """What another price would have earned."""
        return self._known("profit_at", "book")(max(number(price), 0.0))


class Custom(Strategy):
    def __init__(self, name: str, make: Callable[[], Any]) -> None:
        self._blame, self._make = f"the strategy {name}", make
        self._warned_of: set[str] = set()
        with blamed(self._blame):
            sample = make()
        vars(self).update(needs=getattr(sample, "needs", "own"), learns=hasattr(sample, "learn"))

    def reset(self) -> None:
        self._random = random.Random(int(self.rng.integers(2**63)))
        with blamed(self._blame):
            self._minds = [self._make() for _ in range(self.learners)]

    def price(self, orders: Columns, now: Situation) -> Columns:
        rows = zip(
            *(orders[name].tolist() for name in ("learner", "value", "channels", "patience")),
            strict=True,
        )
        tickets = []
        ignored: set[str] = set()
        with blamed(self._blame), _naming_unknown_fields():
            for learner, value, channels, patience in rows:
                ticket = Ticket(self.side, value, channels, patience, *now, self._random)
                before = _watched_values(ticket)
                price = self._minds[learner].price(ticket)
                if not isinstance(price, int | float | np.number) or not 0 <= price < math.inf:
                    raise InputError(
                        f"its price for a value of {value:g} is {price!r:.40}, not a number from 0 up"
                    )
                changed = _changed_fields(ticket, before) - {"wait"}
                if "price" in changed and ticket.price is price:
                    changed.remove("price")
                ignored |= changed
                ticket.price, ticket.wait = (
                    float(price),
                    max(min(int(ticket.wait), patience - 1), 0),
                )
                tickets.append(ticket)
        self._warn_of(ignored)
        return {
            "price": np.array([ticket.price for ticket in tickets]),
            "wait": np.array([ticket.wait for ticket in tickets]),
            "ticket": objects(tickets),
        }

    def learn(self, orders: Columns, told: Told) -> None:
        if self.frozen or not self.learns:
            return
        results = zip(
            *(orders[name].tolist() for name in ("traded", "transfer", "profit")), strict=True
        )
        ignored: set[str] = set()
        with blamed(self._blame), _naming_unknown_fields():
            for row, (traded, transfer, profit) in enumerate(results):
                known: dict[str, Any] = {}
                if told.local_prices is not None:
                    known["local_price"] = (
                        None if np.isnan(told.local_prices[row]) else float(told.local_prices[row])
                    )
                if told.book is not None:
                    known |= {"book": told.book, "profit_at": orders["hindsight"][row].profit_at}
                ticket = orders["ticket"][row]
                before = _watched_values(ticket)
                mind = self._minds[orders["learner"][row]]
                mind.learn(ticket, Result(traded, transfer, profit, known))
                ignored |= _changed_fields(ticket, before)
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
            "only the price that its `price` returns, and the `ticket.wait` that it sets there",
            InputWarning,
            2,
        )

    def copy(self, sources: Ints, targets: Ints) -> None:
        for target, mind in zip(
            targets, [copy.deepcopy(self._minds[source]) for source in sources], strict=True
        ):
            self._minds[target] = mind

    def save(self) -> Any:
        """Each instance's attributes, or None unless JSON gives them back unchanged."""
        try:
            states = [vars(mind) for mind in self._minds]
            stored = json.loads(json.dumps(states, allow_nan=False))
        except (TypeError, ValueError):
            return None
        return stored if stored == states else None

    def load(self, saved: Any) -> None:
        if saved is None:
            raise InputError(
                f"the state of {self._blame} was not saved: its attributes must be plain JSON data"
            )
        if (
            not isinstance(saved, list)
            or [type(state) for state in saved] != [dict] * self.learners
        ):
            raise InputError("the saved state is damaged")
        for mind, state in zip(self._minds, saved, strict=True):
            vars(mind).update(copy.deepcopy(state))
