"""First fit by weight over degree, at exact critical prices; with splitting, it is the repair of EMDCA."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.jit import borrowing, compiled
from market.mechanisms.money import all_comparable
from market.mechanisms.pass_through import Held, passed_on
from market.mechanisms.reuse.book import Book, OneSided
from market.mechanisms.reuse.splitting import fit
from market.mechanisms.slots import Slots
from market.outcome import Outcome


@dataclass(frozen=True)
class Greedy(OneSided):
    """In order of weight / (1 + rivals), each request takes the first free channel and pays its critical price."""

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        book = Book(auction, self)
        order, sizes = _ranked(book)
        won, blocker = _first_fit(book.slots, order)
        return passed_on(auction, won, book.to_money(_prices(book, sizes, blocker)))


@dataclass(frozen=True)
class EMDCARepaired(OneSided):
    """`greedy`, but a request that no channel can serve whole may be split among several, by time."""

    splits: ClassVar = True

    def decide(self, book: Book) -> tuple[Held, Floats]:
        ranked, sizes = _ranked(book)
        order, blocker = ranked.tolist(), np.full(len(sizes), -1)
        held: Held = {}
        for place, request in enumerate(order):
            if pieces := fit(book, request, held):
                others = dict(held)  # nothing before its own turn depends on it
                for other in order[place + 1 :]:
                    if theirs := fit(book, other, others):
                        others[other] = theirs
                        if not fit(book, request, others):
                            blocker[request] = other
                            break
                held[request] = pieces
        return held, _prices(book, sizes, blocker)


def _ranked(book: Book) -> tuple[Ints, Floats]:
    sizes = 1.0 + _degrees(book.slots)
    order = np.argsort(-all_comparable(book.weights * book.unit / sizes), kind="stable")
    return order[book.live[order]], sizes


def _prices(book: Book, sizes: Floats, blocker: Ints) -> Floats:
    """The weight at which a winner would come just before the request that shuts it out."""
    return np.maximum(
        np.where(blocker >= 0, (book.weights / sizes)[blocker] * sizes, 0), book.floors
    )


@compiled
def _degrees(slots: Slots) -> Ints:
    count = len(slots.start) - 1
    degrees, seen_by = np.zeros(count, np.int64), np.full(count, -1, np.int64)
    for slot in range(len(slots.request)):
        request = slots.request[slot]
        for at in range(slots.clash_start[slot], slots.clash_start[slot + 1]):
            rival = slots.request[slots.clash[at]]
            degrees[request] += seen_by[rival] != request
            seen_by[rival] = request
    return degrees


@borrowing
def _first_free(slots: Slots, blocked: Bools, request: int) -> int:
    for at in range(slots.start[request], slots.start[request + 1]):
        if not blocked[slots.by_entry[at]]:
            return slots.by_entry[at]
    return -1


@borrowing
def _block(slots: Slots, blocked: Bools, slot: int) -> None:
    for at in range(slots.clash_start[slot], slots.clash_start[slot + 1]):
        blocked[slots.clash[at]] = True


@compiled
def _first_fit(slots: Slots, order: Ints) -> tuple[Ints, Ints]:
    """The slots won, and for each winner the request whose lease would shut it out, were it absent."""
    blocked, blocker = (
        np.zeros(len(slots.request), np.bool_),
        np.full(len(slots.start) - 1, -1, np.int64),
    )
    won, wins = np.empty(len(order), np.int64), 0
    for place in range(len(order)):
        request = order[place]
        slot = _first_free(slots, blocked, request)
        if slot < 0:
            continue
        without = blocked.copy()
        for other in order[place + 1 :]:
            theirs = _first_free(slots, without, other)
            if theirs >= 0:
                _block(slots, without, theirs)
                if _first_free(slots, without, request) < 0:
                    blocker[request] = other
                    break
        _block(slots, blocked, slot)
        won[wins] = slot
        wins += 1
    return won[:wins], blocker
