"""The auctioneer's accounts: the treasury, and the record of each round and lease."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from agents.book import OrderBook
from agents.records import LeaseRecords, Record, RoundRecord
from market.leases import Leases
from market.outcome import Outcome


@dataclass(frozen=True)
class _Granted:
    """One auction's leases, which the ledger counts from `first_number` on."""

    first_number: int
    records: LeaseRecords


class Accounts:
    """Keeps the `treasury`, and the `revenue` of the latest round."""

    def __init__(self, record: Record) -> None:
        self.treasury = 0.0
        self.revenue = 0.0
        self._record = record
        self._unwritten: deque[_Granted] = deque()  # an incumbent could still cut these short
        # Both since the last auction.
        self._refunds = 0.0
        self._value_lost = 0.0

    def add_leases(self, book: OrderBook, outcome: Outcome, leases: Leases) -> None:
        """Note an auction's leases, each with its part of its buyer's value and charge."""
        count = len(leases.number)
        if not count:
            return
        buyers = book.buying.orders.arrival
        sellers = book.selling.orders.arrival
        request = outcome.lease_request
        offer = outcome.auction.lots.offer[outcome.lease_lot]
        bought = outcome.bought[request]
        window = book.requests.end - book.requests.start
        share_of_window = (leases.end - leases.start) / window[request]  # below 1 if it is split
        valuations = book.buying.valuations
        share_of_use = book.buying.counted(outcome)[request] / bought
        records = LeaseRecords(
            round=book.round,
            buyer=buyers.order[request],
            seller=sellers.order[offer],
            buyer_agent=buyers.agent[request],
            seller_agent=sellers.agent[offer],
            frequency=leases.frequency,
            channel=leases.index,
            start=leases.start,
            end=leases.end.copy(),
            granted_end=leases.end,
            interference_distance=leases.interference_distance,
            geometry=leases.sites.xy if leases.sites.areas is None else leases.sites.shapes(),
            value=valuations.value[request] * share_of_use * share_of_window,
            charge=outcome.charged[request] / bought * share_of_window,
            refund=np.zeros(count),
            value_lost=np.zeros(count),
            prepaid=book.offers.prepaid_mask()[offer],
            power_dbm=leases.sites.power_dbm,
            height=leases.sites.height,
            mhz=leases.mhz,
            site_id=leases.sites.site_id,
        )
        self._unwritten.append(_Granted(int(leases.number[0]), records))

    def refund(self, ended: Leases, time: float) -> None:
        """End leases at `time`. Their buyers get back, and lose, the share that was left."""
        for granted in self._unwritten:
            leases = granted.records
            rows = ended.number - granted.first_number
            rows = rows[(rows >= 0) & (rows < len(leases.end))]
            start = leases.start[rows]
            end = leases.end[rows]
            leases.end[rows] = np.maximum(start, time)
            lost = (end - leases.end[rows]) / (end - start)
            leases.refund[rows] = lost * leases.charge[rows]
            leases.value_lost[rows] = lost * leases.value[rows]
            self._refunds += float(leases.refund[rows].sum())
            self._value_lost += float(leases.value_lost[rows].sum())

    def write_leases(self, ended_by: float = math.inf) -> None:
        """Record the leases of the earliest auctions, as far as they all end by that time."""
        while self._unwritten and self._unwritten[0].records.end.max() <= ended_by:
            self._record("leases", vars(self._unwritten.popleft().records))

    def close_round(
        self, book: OrderBook, outcome: Outcome, time: float, mechanism: str
    ) -> RoundRecord:
        """Book an auction's money, with the refunds since the last one, and give its totals."""
        charges = float(outcome.charged.sum())
        payments = float(outcome.paid.sum())
        costs = book.participation_costs()
        self.revenue = charges - payments - self._refunds
        self.treasury += self.revenue
        totals = RoundRecord(
            round=book.round,
            time=time,
            mechanism=mechanism,
            buyers=len(book.requests),
            new_buyers=int(np.count_nonzero(book.buying.first_time)),
            sellers=len(book.offers),
            served=int(np.count_nonzero(outcome.bought)),
            channels_wanted=int(book.buying.orders.need.channels.sum()),
            channels_leased=int(outcome.bought.sum()),
            channels_sold=int(outcome.sold.sum()),
            welfare=book.welfare(outcome) - self._value_lost - costs,
            charges=charges,
            payments=payments,
            refunds=self._refunds,
            value_lost=self._value_lost,
            participation_costs=costs,
            revenue=self.revenue,
            treasury=self.treasury,
        )
        self._refunds = 0.0
        self._value_lost = 0.0
        return totals
