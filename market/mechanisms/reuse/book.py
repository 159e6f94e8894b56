"""An auction as these mechanisms see it: weights, reserves and an order of arrival. Asks play no part."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.mechanisms.base import Promises, Serves
from market.mechanisms.money import reaches
from market.mechanisms.pass_through import Held, Piece, passed_on_pieces
from market.mechanisms.reuse.scaling import regions_of, scale_of
from market.mechanisms.slots import slots_of
from market.orders import BUY
from market.outcome import Outcome
from market.validation import NonNegative

EPS = 1e-9  # of a weight, which is money over the unit that `scale_of` gives
TRUTHFUL = Promises(truthful_for_sellers="no", one_sided=True)
UNTRUTHFUL = Promises("no", "no", one_sided=True)
_WHOLE = 24  # up to this many requests, finding the separate regions is not worth it


@dataclass(frozen=True)
class OneSided:
    """`revenue` puts virtual values in the place of bids. `reserve` is for a unit of time, in the same terms."""

    revenue: bool = False
    reserve: NonNegative = 0.0

    promises: ClassVar = TRUTHFUL
    splits: ClassVar = False
    weighs_by_solver: ClassVar = False  # so that bids far apart leave its outcome unproven

    @property
    def serves(self) -> Serves:
        return Serves(
            several_channels=False, flexible=False, needs_priors=self.revenue, splits=self.splits
        )

    def decide(self, book: Book) -> tuple[Held, Floats]:
        """Who holds what in one region, and each request's price in weight."""
        raise NotImplementedError

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        held: Held = {}
        notes: dict[str, bool] = {}
        charged = np.zeros(len(auction.requests))
        for part, rows in _regions(auction):
            book = Book(part, self)
            won, prices = self.decide(book)
            if self.weighs_by_solver:
                notes |= book.notes
            charged[rows] = book.to_money(prices)
            shift = auction.graph.slot_start[rows] - part.graph.slot_start[:-1]
            for request, pieces in won.items():
                held[int(rows[request])] = [
                    (slot + shift[request], start, end) for slot, start, end in pieces
                ]
        return replace(passed_on_pieces(auction, held, charged), notes=notes)


def _regions(auction: Auction) -> Iterator[tuple[Auction, Ints]]:
    """Requests with no chain of conflicts between them do not affect each other."""
    graph = auction.graph
    count = len(auction.requests)
    region = regions_of(auction) if count > _WHOLE else np.zeros(count, dtype=np.int64)
    if not region.any():
        yield auction, np.arange(count)
        return
    for each in np.unique(region[graph.slot_request]):
        rows = np.flatnonzero(region == each)
        yield auction.part(rows, np.arange(len(auction.offers)))[0], rows


class Book:
    def __init__(self, auction: Auction, terms: OneSided) -> None:
        requests = auction.requests
        self.auction, self.slots, self._revenue = auction, slots_of(auction), terms.revenue
        weights = (
            auction.priors.virtual(BUY, requests.populations, auction.bids)
            if terms.revenue
            else auction.bids
        )
        length = requests.end - requests.start
        floors = terms.reserve * np.where(np.isfinite(length), length, 1.0)
        self.live: Bools = reaches(weights, floors)
        weights = np.where(self.live, weights, 0)
        scale = scale_of(auction, weights)
        self.unit = scale.unit  # of money, for each request
        self.notes = {} if scale.resolved else {"optimal": False}
        self.weights = weights / self.unit
        self.floors = floors / self.unit
        # A window with an open end is lent the span of the others.
        known = np.where(
            np.isfinite(requests.start), requests.start, np.minimum(requests.end - 1, 0)
        )
        self.start = np.maximum(requests.start, known.min(initial=np.inf))
        self.end = np.minimum(
            requests.end,
            np.where(np.isfinite(requests.end), requests.end, known + 1).max(initial=-np.inf),
        )
        self.arrival = np.argsort(self.start, kind="stable")

    @cached_property
    def queue(self) -> list[int]:
        """Those who meet the reserve, in order of arrival."""
        return self.arrival[self.live[self.arrival]].tolist()

    def open(self) -> Bools:
        return self.live[self.slots.request]

    def shares(self, of_slots: Floats) -> Floats:
        return np.bincount(self.slots.request, of_slots, len(self.weights)).astype(float)

    def reached(self, of_slots: Floats) -> Floats:
        """Each request's chance of at least one slot, were they drawn independently: equations (5) and (6)."""
        missed = np.ones(len(self.weights))
        np.multiply.at(missed, self.slots.request, 1 - of_slots)
        return 1 - missed

    def whole(self, slot: int) -> list[Piece]:
        return [(slot, self.start[self.slots.request[slot]], self.end[self.slots.request[slot]])]

    def to_money(self, prices: Floats, requests: list[int] | None = None) -> Floats:
        """Never above the bid: in a tie, rounding could otherwise put it there."""
        rows = np.arange(len(prices)) if requests is None else np.array(requests, dtype=np.int64)
        money = prices * self.unit[rows]
        if self._revenue:
            money = self.auction.priors.price(
                BUY, [self.auction.requests.populations[row] for row in rows], money
            )
        return np.minimum(money, self.auction.bids[rows])
