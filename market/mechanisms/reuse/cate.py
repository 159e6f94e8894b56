"""CATE: a lottery that gives each buyer its share in LP(2), divided by alpha."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.mechanisms.base import Erratum, Promises
from market.mechanisms.pass_through import passed_on
from market.mechanisms.program import Program
from market.mechanisms.reuse.book import EPS, UNTRUTHFUL, Book, OneSided
from market.mechanisms.reuse.decomposition import decompose
from market.mechanisms.reuse.draws import Groups, channel_draws
from market.mechanisms.reuse.rows import paper_program
from market.outcome import Outcome

ALPHA = math.e / (math.e - 1)
_TRACE = 1e-7  # a smaller share is the solver's rounding


class _Relaxed:
    def __init__(self, auction: Auction, terms: OneSided) -> None:
        self.book = book = Book(auction, terms)
        self.program: Program = paper_program(book)
        self.value, self.of_slots = self.program.solve(book.weights, book.open())
        self.shares = book.shares(self.of_slots)
        self.shares[self.shares < _TRACE] = 0


def _draw(groups: Groups, rng: np.random.Generator) -> frozenset[int]:
    place = np.searchsorted(np.cumsum([chance for chance, _ in groups]), rng.random(), side="right")
    return groups[place][1] if place < len(groups) else frozenset()


@dataclass(frozen=True)
class CATE(OneSided):
    """Draws an allocation of IP(1) at fractional VCG prices, as published.

    Where no lottery exists at alpha = e / (e - 1), it takes the least alpha that works, and the outcome says so.
    That, a reserve, and revenue mode with a prior that is not uniform each let a buyer gain by lying.
    """

    promises: ClassVar = UNTRUTHFUL
    errata: ClassVar = (Erratum("truthful_for_buyers", repair="cate-repaired"),)
    randomized: ClassVar = True

    def _terms(self, relaxed: _Relaxed) -> tuple[Floats, float, Groups, Floats]:
        auction = relaxed.book.auction
        book, shares, prices = relaxed.book, relaxed.shares, np.zeros(len(auction.requests))
        for buyer in auction.in_focus(np.flatnonzero(shares).tolist()):
            others = relaxed.program.solve(
                book.weights, book.open() & (book.slots.request != buyer)
            )[0]
            prices[buyer] = (
                max(others - relaxed.value + book.weights[buyer] * shares[buyer], 0) / shares[buyer]
            )
        key = "lottery", book.live.tobytes(), shares.round(9).tobytes()
        if key not in auction.memo:
            auction.memo[key] = decompose(book, shares, ALPHA)
        alpha, groups = auction.memo[key]
        return shares, alpha, groups, book.to_money(prices)

    def expected(self, auction: Auction) -> Floats:
        shares, alpha, _, prices = self._terms(_Relaxed(auction, self))
        return np.array([shares, shares * prices]) / alpha

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        relaxed = _Relaxed(auction, self)
        _, alpha, groups, prices = self._terms(relaxed)
        notes = {"alpha": alpha, "alpha_raised": alpha > ALPHA, **relaxed.book.notes}
        return passed_on(auction, sorted(_draw(groups, rng)), prices, **notes)


@dataclass(frozen=True)
class CATERepaired(OneSided):
    """Draws each channel by itself and thins the hits, at Myerson's prices. It needs no decomposition."""

    promises: ClassVar = Promises("in expectation", "no", one_sided=True)
    randomized: ClassVar = True

    def expected(self, auction: Auction) -> Floats:
        relaxed = _Relaxed(auction, self)
        prices = _step_prices(relaxed, auction.in_focus(np.flatnonzero(relaxed.shares).tolist()))
        return np.array([relaxed.shares, relaxed.shares * prices]) / _alpha(auction)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        relaxed, alpha = _Relaxed(auction, self), _alpha(auction)
        book, luck = relaxed.book, rng.random(len(auction.requests))
        kept = luck * book.reached(relaxed.of_slots) < relaxed.shares / alpha
        won: dict[int, int] = {}
        for _, groups in channel_draws(book, relaxed.of_slots):
            won = {int(book.slots.request[slot]): slot for slot in _draw(groups, rng)} | won
        winners = [request for request in sorted(won) if kept[request]]
        slots = [won[each] for each in winners]
        return passed_on(auction, slots, _step_prices(relaxed, winners), alpha=alpha, **book.notes)


def _alpha(auction: Auction) -> float:
    channels = max(len(np.unique(auction.lots.channel)), 1)
    return 1 / (1 - (1 - 1 / channels) ** channels)


def _step_prices(relaxed: _Relaxed, buyers: list[int]) -> Floats:
    prices = np.zeros(len(relaxed.shares))
    prices[buyers] = [_step_price(relaxed, buyer) for buyer in buyers]
    return np.minimum(prices, relaxed.book.auction.bids)


def _step_price(relaxed: _Relaxed, buyer: int) -> float:
    """Each jump in the buyer's share is paid for at the bid at which it happens."""
    book, weights = relaxed.book, relaxed.book.weights.copy()

    def line(weight: float) -> tuple[float, float]:
        """The optimum as a function of the buyer's weight is convex; this is the slope and height of its tangent."""
        weights[buyer] = weight
        value, of_slots = relaxed.program.solve(weights, book.open())
        share = book.shares(of_slots)[buyer]
        return share, value - weight * share

    def money(weight: float) -> float:
        return float(book.to_money(np.array([weight]), [buyer])[0])

    def jumps(low: tuple[float, float], high: tuple[float, float]) -> float:
        if high[0] - low[0] < _TRACE:
            return 0.0
        cross = (low[1] - high[1]) / (high[0] - low[0])
        middle = line(cross)
        if middle[0] * cross + middle[1] <= low[0] * cross + low[1] + EPS:
            return (high[0] - low[0]) * money(cross)
        return jumps(low, middle) + jumps(middle, high)

    share, floor = relaxed.shares[buyer], book.floors[buyer]
    bottom, top = line(floor), (share, relaxed.value - book.weights[buyer] * share)
    return (min(bottom[0], share) * money(floor) + jumps(bottom, top)) / share
