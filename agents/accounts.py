"""The auctioneer's accounts: the treasury, and the record of each round and lease."""

from collections import deque
from typing import Any

import numpy as np

from agents.book import Book
from agents.columns import Columns, Record
from market.ledger import Leases
from market.orders import BUY, SELL
from market.outcome import Outcome


class Accounts:
    def __init__(self, record: Record) -> None:
        self.treasury = self.revenue = 0.0
        self._record = record
        self._open: deque[tuple[int, int, Columns]] = (
            deque()
        )  # leases that an incumbent could still cut short
        self._refunds = self._value_lost = 0.0

    def add_leases(self, book: Book, outcome: Outcome, leases: Leases) -> None:
        if not len(leases.number):
            return
        buy, sell = book.orders[BUY], book.orders[SELL]
        request, offer = outcome.lease_request, outcome.auction.lots.offer[outcome.lease_lot]
        share = (leases.end - leases.start) / (buy["end"] - buy["start"])[
            request
        ]  # 1, unless the request is split
        columns = {
            "buyer": buy["order"][request],
            "seller": sell["order"][offer],
            "buyer_agent": buy["agent"][request],
            "seller_agent": sell["agent"][offer],
            "frequency": leases.frequency,
            "channel": leases.index,
            "start": leases.start,
            "end": leases.end.copy(),
            "granted_end": leases.end,
            "interference_distance": leases.interference_distance,
            "geometry": leases.sites.xy if leases.sites.areas is None else leases.sites.shapes(),
            "value": buy["value"][request] * share,
            "charge": outcome.charged[request] / outcome.bought[request] * share,
            "refund": np.zeros(len(request)),
            "value_lost": np.zeros(len(request)),
        }
        self._open.append((book.round, int(leases.number[0]), columns))

    def refund(self, ended: Leases, time: float) -> None:
        """End leases at `time`. Their buyers get back, and lose, the share of the window that was left."""
        for _, first, leases in self._open:
            rows = (
                ended.number[(ended.number >= first) & (ended.number < first + len(leases["end"]))]
                - first
            )
            start, end = leases["start"][rows], leases["end"][rows]
            leases["end"][rows] = np.maximum(start, time)
            lost = (end - leases["end"][rows]) / (end - start)
            leases["refund"][rows] = lost * leases["charge"][rows]
            leases["value_lost"][rows] = lost * leases["value"][rows]
            self._refunds += float(leases["refund"][rows].sum())
            self._value_lost += float(leases["value_lost"][rows].sum())

    def write_leases(self, ended_by: float = np.inf) -> None:
        while self._open and self._open[0][2]["end"].max() <= ended_by:
            round, _, leases = self._open.popleft()
            self._record("leases", {"round": round, **leases})

    def close_round(self, book: Book, outcome: Outcome, **more: Any) -> None:
        """Refunds since the last auction are booked in this one."""
        buy, sell = book.orders[BUY], book.orders[SELL]
        charges, payments = float(outcome.charged.sum()), float(outcome.paid.sum())
        gains = float((buy["value"] * outcome.bought).sum() - (sell["value"] * outcome.sold).sum())
        self.revenue = charges - payments - self._refunds
        self.treasury += self.revenue
        row = {
            "round": book.round,
            "buyers": len(book.requests),
            "new_buyers": np.count_nonzero(book.fresh(BUY)),
            "sellers": len(book.offers),
            "served": np.count_nonzero(outcome.bought),
            "channels_wanted": int(buy["channels"].sum()),
            "channels_leased": int(outcome.bought.sum()),
            "channels_sold": int(outcome.sold.sum()),
            "welfare": gains - self._value_lost,
            "charges": charges,
            "payments": payments,
            "refunds": self._refunds,
            "value_lost": self._value_lost,
            "revenue": self.revenue,
            "treasury": self.treasury,
        }
        self._record("rounds", row | more)
        self._refunds = self._value_lost = 0.0
