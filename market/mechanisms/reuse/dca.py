"""DCA: rounding the solution of LP(2). It only allocates, so a winner pays its bid."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.mechanisms.base import Erratum
from market.mechanisms.pass_through import passed_on
from market.mechanisms.reuse.book import EPS, UNTRUTHFUL, Book, OneSided
from market.mechanisms.reuse.draws import channel_draws
from market.mechanisms.reuse.rows import paper_program
from market.outcome import Outcome


@dataclass(frozen=True)
class DCA(OneSided):
    """Rounds LP(2) by conditional expectations, or at random, as published; a winner pays its bid.

    It tries only channels in which a buyer has a share. As printed it can grant leases that conflict.
    """

    rounding: Literal["deterministic", "randomized"] = "deterministic"

    promises: ClassVar = UNTRUTHFUL
    errata: ClassVar = (Erratum("welfare_bound", repair="dca-repaired"),)

    @property
    def randomized(self) -> bool:
        return self.rounding == "randomized"

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        book = Book(auction, self)
        shares = paper_program(book).solve(book.weights, book.open())[1]
        won = _at_random(book, shares, rng) if self.randomized else by_expectation(book, shares)[0]
        return passed_on(auction, won, auction.bids, **book.notes)


def _granted(book: Book, shares: Floats, slot: int) -> Floats:
    shares = np.where(book.slots.request == book.slots.request[slot], 0.0, shares)
    shares[book.slots.rivals(slot)], shares[slot] = 0, 1
    return shares


def by_expectation(book: Book, shares: Floats) -> tuple[list[int], list[float]]:
    """Algorithm 2: the slots won, and its estimate before each step and at the end."""
    won, estimates = [], [float(book.weights @ book.reached(shares))]
    for request in book.queue:
        for slot in (slot for slot in book.slots.of(request) if shares[slot] > EPS):
            if (
                book.weights @ book.reached(trial := _granted(book, shares, slot))
                >= estimates[-1] - EPS
            ):
                won.append(slot)
                shares = trial
                break
        else:
            shares = np.where(book.slots.request == request, 0.0, shares)
        estimates.append(float(book.weights @ book.reached(shares)))
    return won, estimates


def _at_random(book: Book, shares: Floats, rng: np.random.Generator) -> list[int]:
    won = []
    for slot, luck in zip(
        rng.permutation(len(shares)).tolist(), rng.random(len(shares)), strict=True
    ):
        if luck < shares[slot]:
            won.append(slot)
            shares = _granted(book, shares, slot)
    return won


@dataclass(frozen=True)
class DCARepaired(OneSided):
    """Fixes the draw of `cate-repaired`, channel by channel, at its best point; a winner pays its bid.

    It reaches 1 - 1/e of the optimum of LP(2), as the paper claims for DCA.
    """

    promises: ClassVar = UNTRUTHFUL

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        book, request = Book(auction, self), auction.graph.slot_request
        shares = paper_program(book).solve(book.weights, book.open())[1]
        later, waiting = shares.copy(), np.ones(len(book.weights), dtype=bool)
        won: list[int] = []
        for slots, groups in channel_draws(book, shares):
            later[slots] = 0
            gain = (book.weights * (1 - book.reached(later)) * waiting)[request]
            best = max((group for _, group in groups), key=lambda group: gain[list(group)].sum())
            won += [slot for slot in sorted(best) if waiting[request[slot]]]
            waiting[request[won]] = False
        return passed_on(auction, won, auction.bids, **book.notes)
