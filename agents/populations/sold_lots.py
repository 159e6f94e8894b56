"""The lots that a population has sold, for as long as their windows last."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from agents.clock import Calendar
from agents.orders import Draws, Orders, SellerNeeds
from agents.schedule import Schedule
from agents.specs import SellerSpec
from geography.arrays import Bools, Floats, Ints


class SoldLots:
    """Keeps sold lots as the prepaid offers that the auctioneer could make of them.

    `offers` has a row for each offer that sold, oldest first, or is None if there is none. Each
    keeps the ids of the sale. To the order book this stands in for a population of sellers, under
    a name of its own, so that no one takes a prepaid offer for an agent's order.
    """

    def __init__(self, spec: SellerSpec, calendar: Calendar, lease_cycle: float) -> None:
        self.spec = replace(spec, name=f"{spec.name}/prepaid", participation_cost=None)
        self.id = self.spec.id
        self.offers: Orders[SellerNeeds] | None = None
        self._calendar = calendar
        self._lease_cycle = lease_cycle
        self._indexes = np.zeros(0, dtype=np.int64)  # of each lot's channel, offer after offer

    def add(self, offered: Orders[SellerNeeds], indexes: Ints, sold: Bools, round: int) -> None:
        """Keep what an auction sold. `indexes` and `sold` have an entry for each lot offered."""
        offer_of_lot = np.repeat(np.arange(len(offered)), offered.report.channels)
        rows, channels = np.unique(offer_of_lot[sold], return_counts=True)
        if not len(rows):
            return
        cycle_end = self._calendar.time_after(round, self._lease_cycle)
        new = self._prepaid(offered[rows], channels, cycle_end)
        self.offers = Orders.stack([self.offers, new]) if self.offers else new
        self._indexes = np.append(self._indexes, indexes[sold])

    def _prepaid(
        self, sales: Orders[SellerNeeds], channels: Ints, cycle_end: float
    ) -> Orders[SellerNeeds]:
        """Offers of so many channels of each sale, at no cost and until the lots' own end."""
        count = len(sales)
        nothing = np.zeros(count)
        need = replace(
            sales.need,
            value=nothing,
            draw=Draws(nothing, nothing),
            channels=channels,
            participation_cost=nothing,
            not_after=np.minimum(sales.need.not_after, cycle_end),
        )
        # They are entered before all other offers, so that a tie goes to a lot that is paid for.
        arrival = replace(sales.arrival, submitted=np.full(count, -np.inf))
        offers = Orders.truthful(self.spec.name, arrival, need)
        offers.age += 1  # so that none counts as a new order
        return offers

    def expire(self, now: float) -> None:
        """Forget the lots that have ended by the time `now`."""
        if self.offers is None:
            return
        lasting = self.offers.need.not_after > now
        if not lasting.all():
            self._indexes = self._indexes[np.repeat(lasting, self.offers.need.channels)]
            self.offers = self.offers[lasting] if lasting.any() else None

    # What the order book asks, as it does of sellers.

    def due(self) -> Orders[SellerNeeds]:
        """The prepaid offers."""
        assert self.offers is not None
        return self.offers

    def channel_indexes(self, listed: Orders[SellerNeeds]) -> Ints:
        """Which of its frequency's channels each lot is, offer after offer."""
        return self._indexes

    def interference_distances(self, listed: Orders[SellerNeeds], time: float) -> Floats:
        """The interference distance of leases from these offers, if granted at this time."""
        return interference_distances(self.spec, listed, time)


def interference_distances(spec: SellerSpec, offers: Orders[SellerNeeds], time: float) -> Floats:
    """The interference distance of leases from a population's offers, if granted at this time."""
    given = spec.interference_distance
    if isinstance(given, Schedule):
        return np.full(len(offers), given.level(time))
    levels = {frequency: schedule.level(time) for frequency, schedule in given.items()}
    return np.array([levels[frequency] for frequency in offers.need.frequency], dtype=float)
