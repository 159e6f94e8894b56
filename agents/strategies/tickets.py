"""Tickets: how a user's strategy sees an order, and how what it writes becomes the report."""

from __future__ import annotations

import math
import operator
import random
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from agents.announcements import Situation
from agents.orders import BuyerNeeds, Needs, Orders
from geography.errors import InputError, suggest
from market.orders import MOST_CHANNELS


@dataclass(slots=True)
class Ticket:
    """One order, as its owner sees it.

    `side` is "buy" or "sell". `value` is the owner's value or cost of one channel for the whole
    window, and `channels` is how many it wants or offers. A buyer's `duration` is the length of its
    window, and its `radius` that of its area, in the map's unit (meters on a real map). Both are
    None for a seller. `patience` is the most auctions that the order stays for.

    `participation_cost` is what placing the order costs. `budget` is what the owner has left beyond
    its earlier open bids, and is infinite if it has no budget. `round` and `time` are those of the
    coming auction, `mechanism` names the mechanism that will clear it, and `switched` tells whether
    that is the second one. If `frozen`, the strategy should not explore. `rng` is the generator to
    draw from. `price` is the bid or ask, once the strategy has returned it.

    While it prices the order, a strategy may set `wait` to stay out of that many auctions. It may
    set `channels`, where 0 places no order, and a buyer's `duration` and `radius`. Its profit still
    follows the true ones. It may keep anything in `note`. Setting another field has no effect on
    the order, and draws a warning.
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
    duration: float | None = None
    radius: float | None = None
    participation_cost: float = 0.0
    budget: float = math.inf
    frozen: bool = False


_WATCHED = tuple(field.name for field in fields(Ticket) if field.name != "note")
_UNKNOWN_FIELD = re.compile(r"'Ticket' object has no attribute '(\w+)'")

field_values = operator.attrgetter(*_WATCHED)  # of a ticket, for `changed_fields`


def new_tickets(
    orders: Orders[Needs], side: str, now: Situation, rng: random.Random, frozen: bool
) -> list[Ticket]:
    """A ticket for each order, which shows its true need."""
    need = orders.need
    tickets = []
    for row in range(len(orders)):
        ticket = Ticket(
            side=side,
            value=need.value.item(row),
            channels=need.channels.item(row),
            patience=need.patience.item(row),
            round=now.round,
            time=now.time,
            mechanism=now.mechanism,
            switched=now.switched,
            rng=rng,
            participation_cost=need.participation_cost.item(row),
            frozen=frozen,
        )
        if isinstance(need, BuyerNeeds):
            ticket.duration = need.use.closes.item(row) - need.use.opens.item(row)
            ticket.radius = need.use.radius.item(row)
            ticket.budget = need.spendable.item(row)
        tickets.append(ticket)
    return tickets


def changed_fields(ticket: Ticket, before: tuple[object, ...]) -> set[str]:
    """The fields that differ from what `field_values` gave earlier."""
    after = field_values(ticket)
    if all(map(operator.is_, before, after)):
        return set()
    changed = set()
    for name, old, new in zip(_WATCHED, before, after, strict=True):
        if new is not old and not (np.isscalar(new) and new == old):
            changed.add(name)
    return changed


def hand_back(
    ticket: Ticket, price: Any, changed: set[str], orders: Orders[Needs], row: int
) -> set[str]:
    """Write what a strategy chose into an order's report. Give the fields set to no effect."""
    report = orders.report
    if not _is_number(price) or price < 0:
        value = orders.need.value[row]
        raise InputError(
            f"its price for a value of {value:g} is {price!r:.40}, not a number from 0 up"
        )
    effective = {"wait", "channels"}
    if ticket.price is price:
        effective.add("price")
    ticket.price = float(price)
    report.price[row] = ticket.price
    ticket.wait = max(min(int(ticket.wait), orders.need.patience.item(row) - 1), 0)
    report.wait[row] = ticket.wait
    if "channels" in changed:
        _hand_back_channels(ticket.channels, orders, row)
    if report.use is not None:
        effective |= {"duration", "radius"}
        if "duration" in changed:
            duration = _length("duration", ticket.duration, may_be_zero=False)
            report.use.closes[row] = report.use.opens[row] + duration
        if "radius" in changed:
            report.use.radius[row] = _length("radius", ticket.radius, may_be_zero=True)
    return changed - effective


def _hand_back_channels(channels: Any, orders: Orders[Needs], row: int) -> None:
    is_buyer = isinstance(orders.need, BuyerNeeds)
    most = MOST_CHANNELS if is_buyer else orders.need.channels.item(row)
    if not _is_number(channels) or channels % 1 or not 0 <= channels <= most:
        raise InputError(
            f"it set ticket.channels to {channels!r:.40}, not a whole number from 0 to {most:,}"
        )
    if channels:
        orders.report.channels[row] = channels
    else:
        orders.report.placed[row] = False
        orders.report.wait[row] = 0


def _length(name: str, length: Any, may_be_zero: bool) -> float:
    if not _is_number(length) or length < 0 or (length == 0 and not may_be_zero):
        wanted = "from 0 up" if may_be_zero else "above 0"
        raise InputError(f"it set ticket.{name} to {length!r:.40}, not a number {wanted}")
    return float(length)


def _is_number(item: object) -> bool:
    return isinstance(item, int | float | np.integer | np.floating) and math.isfinite(item)


@contextmanager
def naming_unknown_fields() -> Iterator[None]:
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
