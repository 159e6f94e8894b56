"""An auction as the one-sided mechanisms see it: weights, reserves and an order of arrival."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from geography.arrays import Bools, Floats
from market.auction import Auction
from market.mechanisms.money import reaches
from market.mechanisms.pass_through import Piece
from market.mechanisms.reuse.scaling import scale_of
from market.mechanisms.slots import slots_of
from market.orders import BUY, Requests

EPS = 1e-9  # a smaller difference between weights, or between shares, is rounding


class WeightedAuction:
    """An auction in which each request has a weight. Asks play no part.

    A weight is a bid, or with `revenue` its virtual value, divided by the request's `unit` of
    money. `reserve` is the least bid or virtual value for one unit of time, and `reserves` is the
    least weight for each request's whole window. A request that meets it is `eligible`, and the
    others weigh 0. `start` and `end` are the windows, with open ends closed.
    """

    def __init__(self, auction: Auction, revenue: bool = False, reserve: float = 0.0) -> None:
        requests = auction.requests
        self.auction = auction
        self.slots = slots_of(auction)
        self._revenue = revenue

        worth = auction.bids
        if revenue:
            worth = auction.priors.virtual(BUY, requests.populations, auction.bids)
        duration = requests.end - requests.start
        least_worth = reserve * np.where(np.isfinite(duration), duration, 1.0)
        self.eligible: Bools = reaches(worth, least_worth)
        worth = np.where(self.eligible, worth, 0)

        scale = scale_of(auction, worth)
        self.unit = scale.unit
        self.notes = {} if scale.resolved else {"optimal": False}
        self.weights = worth / self.unit
        self.reserves = least_worth / self.unit

        self.start, self.end = _closed_windows(requests)
        self.by_arrival = np.argsort(self.start, kind="stable")

    @cached_property
    def queue(self) -> list[int]:
        """The eligible requests, in order of arrival."""
        return self.by_arrival[self.eligible[self.by_arrival]].tolist()

    def eligible_slots(self) -> Bools:
        """Which slots belong to an eligible request. The array is the caller's to change."""
        return self.eligible[self.slots.request]

    def request_shares(self, slot_shares: Floats) -> Floats:
        """Each request's share, which is the sum over its slots."""
        return np.bincount(self.slots.request, slot_shares, len(self.weights)).astype(float)

    def chance_of_any(self, slot_shares: Floats) -> Floats:
        """Each request's chance of at least one slot, were each drawn by itself with its share.

        These are the paper's equations (5) and (6).
        """
        chance_of_none = np.ones(len(self.weights))
        np.multiply.at(chance_of_none, self.slots.request, 1 - slot_shares)
        return 1 - chance_of_none

    def whole_window(self, slot: int) -> list[Piece]:
        """The slot held from the start of its request's window to the end."""
        request = self.slots.request[slot]
        return [Piece(slot, self.start[request], self.end[request])]

    def to_money(self, prices: Floats, requests: list[int] | None = None) -> Floats:
        """Turn prices in weight into money. They are those of `requests`, or of every request."""
        rows = np.arange(len(prices)) if requests is None else np.array(requests, dtype=np.int64)
        money = prices * self.unit[rows]
        if self._revenue:
            populations = [self.auction.requests.populations[row] for row in rows]
            money = self.auction.priors.price(BUY, populations, money)
        # In a tie, rounding could put a price above the bid.
        return np.minimum(money, self.auction.bids[rows])


def _closed_windows(requests: Requests) -> tuple[Floats, Floats]:
    """The starts and the ends, where a window with an open end is lent the span of the others."""
    starts = np.where(np.isfinite(requests.start), requests.start, np.minimum(requests.end - 1, 0))
    ends = np.where(np.isfinite(requests.end), requests.end, starts + 1)
    earliest = starts.min(initial=np.inf)
    latest = ends.max(initial=-np.inf)
    return np.maximum(requests.start, earliest), np.minimum(requests.end, latest)
