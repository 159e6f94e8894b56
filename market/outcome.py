"""What an auction decided."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.orders import BUY


@dataclass(frozen=True)
class Lease:
    """One channel that a buyer holds from a seller.

    `buyer` and `seller` are the orders' ids, and `channel` counts the frequency's channels from 0.
    `start` and `end` are times, given only where a request is split among several leases.
    """

    buyer: str
    seller: str
    channel: int = 0
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """Leases and money, by id (`leases`, `charges`, `payments`) and as arrays by position.

    `auction` is the auction that was cleared. `notes` holds what the mechanism has to say, such as
    whether its optimum is proven.
    """

    auction: Auction
    lease_request: Ints  # the request of each lease
    lease_lot: Ints  # and its lot
    charged: Floats  # the money that each request pays in all
    paid: Floats  # the money that each offer receives in all
    # A row (start, end) for each lease that is a piece of a split request, and NaN for the others.
    windows: Floats | None = None
    notes: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        auction: Auction,
        leases: Iterable[tuple[int, int]] = (),
        charges: Mapping[int, float] | None = None,
        payments: Mapping[int, float] | None = None,
    ) -> Outcome:
        """From (request, lot) pairs, each request's total charge and each lot's payment."""
        request, lot = np.array(list(leases), dtype=np.int64).reshape(-1, 2).T
        charged = np.zeros(len(auction.requests))
        paid = np.zeros(len(auction.offers))
        for position, charge in (charges or {}).items():
            charged[position] = charge
        for position, payment in (payments or {}).items():
            paid[auction.lots.offer[position]] += payment
        return cls(auction, request, lot, charged, paid)

    @classmethod
    def priced(
        cls, auction: Auction, slots: Ints, price: Floats | float, pay: Floats | float
    ) -> Outcome:
        """From the slots won, a price per channel for each request and a payment for each lot."""
        request = auction.graph.slot_request[slots]
        lot = auction.graph.slot_lot[slots]
        held = np.bincount(request, minlength=len(auction.requests))
        charged = np.where(held, price, 0.0) * held.astype(float)
        buyers_of_lot = np.bincount(lot, minlength=len(auction.lots))
        paid_by_lot = np.where(buyers_of_lot, pay, 0.0)
        paid = np.bincount(auction.lots.offer, paid_by_lot, minlength=len(auction.offers))
        return cls(auction, request, lot, charged, paid.astype(float))

    @cached_property
    def bought(self) -> Ints:
        """Channels held by each request. The pieces of a split one count as one."""
        held = np.bincount(self.lease_request, minlength=len(self.auction.requests))
        if self.windows is not None:
            is_piece = ~np.isnan(self.windows[:, 0])
            held[self.lease_request[is_piece]] = 1
        return held

    def lease_windows(self) -> tuple[Floats, Floats]:
        """The times at which each lease starts, and those at which each ends."""
        start = self.auction.requests.start[self.lease_request]
        end = self.auction.requests.end[self.lease_request]
        if self.windows is None:
            return start, end
        return np.fmax(start, self.windows[:, 0]), np.fmin(end, self.windows[:, 1])

    def _piece_windows(self) -> Floats:
        """`windows`, even if no request is split."""
        if self.windows is None:
            return np.full((len(self.lease_lot), 2), np.nan)
        return self.windows

    @cached_property
    def is_leased(self) -> Bools:
        """For each lot, whether anyone leased it."""
        leased = np.zeros(len(self.auction.lots), dtype=bool)
        leased[self.lease_lot] = True
        return leased

    @cached_property
    def sold(self) -> Ints:
        """Channels sold from each offer."""
        offer = self.auction.lots.offer[self.is_leased]
        return np.bincount(offer, minlength=len(self.auction.offers))

    def results(self, side: str) -> tuple[Ints, Floats]:
        """For each order of a side, the channels traded and the money paid or received."""
        return (self.bought, self.charged) if side == BUY else (self.sold, self.paid)

    @property
    def revenue(self) -> float:
        """Charges less payments: the money that the auctioneer keeps."""
        return float(self.charged.sum() - self.paid.sum())

    @property
    def leases(self) -> list[Lease]:
        """One lease for each channel held, in the requests' order of entry."""
        auction = self.auction
        windows = self._piece_windows()
        order = np.lexsort((self.lease_lot, windows[:, 0], self.lease_request))
        requests = self.lease_request[order].tolist()
        lots = self.lease_lot[order].tolist()
        leases = []
        for request, lot, (start, end) in zip(requests, lots, windows[order].tolist(), strict=True):
            lease = Lease(
                buyer=auction.requests.ids[request],
                seller=auction.offers.ids[auction.lots.offer[lot]],
                channel=int(auction.lots.index[lot]),
                start=start if math.isfinite(start) else None,
                end=end if math.isfinite(end) else None,
            )
            leases.append(lease)
        return leases

    @property
    def charges(self) -> dict[str, float]:
        """The money that each winning request pays in all, by its id."""
        rows = np.flatnonzero((self.bought > 0) | (self.charged != 0)).tolist()
        return {self.auction.requests.ids[row]: float(self.charged[row]) for row in rows}

    @property
    def payments(self) -> dict[str, float]:
        """The money that each offer that sold receives in all, by its id."""
        rows = np.flatnonzero((self.sold > 0) | (self.paid != 0)).tolist()
        return {self.auction.offers.ids[row]: float(self.paid[row]) for row in rows}

    def to_json(self) -> dict[str, Any]:
        """The leases, charges, payments and notes, as `airmarket clear --json` prints them."""
        offers = self.auction.offers
        channels_offered = dict(zip(offers.ids, offers.channels, strict=True))
        leases = []
        for lease in self.leases:
            entry: dict[str, str | float] = {"buyer": lease.buyer, "seller": lease.seller}
            if channels_offered[lease.seller] > 1:
                entry["channel"] = lease.channel
            if lease.start is not None:
                entry["start"] = lease.start
            if lease.end is not None:
                entry["end"] = lease.end
            leases.append(entry)
        return {"leases": leases, "charges": self.charges, "payments": self.payments, **self.notes}

    def __repr__(self) -> str:
        return f"Outcome({len(self.lease_lot)} leases, revenue {self.revenue:g})"


class ClearedPart(NamedTuple):
    """The outcome of a part of an auction, with the positions of its orders in the whole."""

    requests: Ints
    offers: Ints
    lots: Ints
    outcome: Outcome


def joined(auction: Auction, parts: Sequence[ClearedPart]) -> Outcome:
    """One outcome from those of parts of an auction."""
    charged = np.zeros(len(auction.requests))
    paid = np.zeros(len(auction.offers))
    # Each list starts with an empty array, because there may be no parts.
    lease_requests = [np.zeros(0, np.int64)]
    lease_lots = [np.zeros(0, np.int64)]
    piece_windows = [np.zeros((0, 2))]
    for requests, offers, lots, outcome in parts:
        lease_requests.append(requests[outcome.lease_request])
        lease_lots.append(lots[outcome.lease_lot])
        piece_windows.append(outcome._piece_windows())
        charged[requests] += outcome.charged
        paid[offers] += outcome.paid
    windows = np.concatenate(piece_windows)
    return Outcome(
        auction,
        lease_request=np.concatenate(lease_requests),
        lease_lot=np.concatenate(lease_lots),
        charged=charged,
        paid=paid,
        windows=None if np.isnan(windows).all() else windows,
    )
