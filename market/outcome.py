"""What an auction decided."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from geography.arrays import Floats, Ints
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
    start: float | None = None  # only where a request is split among several leases
    end: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """Leases and money, by id (`leases`, `charges`, `payments`) and as arrays by position.

    `auction` is the auction that was cleared. `notes` holds what the mechanism has to say, such as
    whether its optimum is proven.
    """

    auction: Auction
    lease_request: Ints
    lease_lot: Ints
    charged: Floats  # the total for each request
    paid: Floats  # the total for each offer
    windows: Floats | None = (
        None  # (start, end) of each lease that is a piece of a split request, and else NaN
    )
    notes: Mapping[str, Any] = field(
        default_factory=dict
    )  # what the mechanism has to say, such as a proven gap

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
        charged, paid = np.zeros(len(auction.requests)), np.zeros(len(auction.offers))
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
        request, lot = auction.graph.slot_request[slots], auction.graph.slot_lot[slots]
        held = np.bincount(request, minlength=len(auction.requests))
        sold = np.bincount(lot, minlength=len(auction.lots)) > 0
        paid = np.bincount(
            auction.lots.offer, np.where(sold, pay, 0.0), minlength=len(auction.offers)
        )
        return cls(auction, request, lot, np.where(held > 0, price, 0.0) * held, paid.astype(float))

    @cached_property
    def bought(self) -> Ints:
        """Channels held by each request. The pieces of a split one count as one."""
        held = np.bincount(self.lease_request, minlength=len(self.auction.requests))
        if self.windows is not None:
            held[self.lease_request[~np.isnan(self.windows[:, 0])]] = 1
        return held

    def lease_windows(self) -> tuple[Floats, Floats]:
        start, end = (
            self.auction.requests.start[self.lease_request],
            self.auction.requests.end[self.lease_request],
        )
        return (
            (start, end)
            if self.windows is None
            else (np.fmax(start, self.windows[:, 0]), np.fmin(end, self.windows[:, 1]))
        )

    @cached_property
    def sold(self) -> Ints:
        """Channels sold from each offer."""
        lots = self.auction.lots
        leased = np.bincount(self.lease_lot, minlength=len(lots)) > 0
        return np.bincount(lots.offer[leased], minlength=len(self.auction.offers))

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
        buyers, sellers, lots = (
            self.auction.requests.ids,
            self.auction.offers.ids,
            self.auction.lots,
        )
        windows = (
            np.full((len(self.lease_lot), 2), np.nan) if self.windows is None else self.windows
        )
        order = np.lexsort((self.lease_lot, windows[:, 0], self.lease_request))
        rows = zip(
            self.lease_request[order].tolist(),
            self.lease_lot[order].tolist(),
            windows[order].tolist(),
            strict=True,
        )
        return [
            Lease(
                buyers[request],
                sellers[lots.offer[lot]],
                int(lots.index[lot]),
                *(t if math.isfinite(t) else None for t in window),
            )
            for request, lot, window in rows
        ]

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
        several = {
            name for name, count in zip(offers.ids, offers.channels, strict=True) if count > 1
        }
        leases = [
            {"buyer": lease.buyer, "seller": lease.seller}
            | ({"channel": lease.channel} if lease.seller in several else {})
            | {
                key: time
                for key, time in (("start", lease.start), ("end", lease.end))
                if time is not None
            }
            for lease in self.leases
        ]
        return {"leases": leases, "charges": self.charges, "payments": self.payments, **self.notes}

    def __repr__(self) -> str:
        return f"Outcome({len(self.lease_lot)} leases, revenue {self.revenue:g})"


def joined(auction: Auction, parts: Sequence[tuple[Ints, Ints, Ints, Outcome]]) -> Outcome:
    """One outcome from those of parts of an auction, each with the positions of its requests, offers and lots."""
    charged, paid = np.zeros(len(auction.requests)), np.zeros(len(auction.offers))
    requests, lots, windows = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros((0, 2))]
    for rows, offers, lot_of, outcome in parts:
        requests.append(rows[outcome.lease_request])
        lots.append(lot_of[outcome.lease_lot])
        windows.append(
            np.full((len(lots[-1]), 2), np.nan) if outcome.windows is None else outcome.windows
        )
        charged[rows] += outcome.charged
        paid[offers] += outcome.paid
    split = None if np.isnan(pieces := np.concatenate(windows)).all() else pieces
    return Outcome(auction, np.concatenate(requests), np.concatenate(lots), charged, paid, split)
