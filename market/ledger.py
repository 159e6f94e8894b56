"""The leases that have been granted and have not yet ended."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from geography.arrays import Bools, Floats, Ints, Objects, objects
from geography.sites import TOUCHING, Sites, close_pairs, touching
from geography.surface import Surface
from market.orders import Lots, Offers, Requests
from market.outcome import Outcome


@dataclass(frozen=True, eq=False)
class Leases:
    number: Ints  # leases are counted from 0, in the order granted
    frequency: Objects
    index: Ints
    sites: Sites
    start: Floats
    end: Floats
    interference_distance: Floats

    def __getitem__(self, rows: Bools) -> Leases:
        return Leases(*(getattr(self, column.name)[rows] for column in fields(self)))

    def joined(self, other: Leases) -> Leases:
        columns: list[Any] = []
        for column in fields(self):
            mine, theirs = getattr(self, column.name), getattr(other, column.name)
            columns.append(
                mine.joined(theirs) if isinstance(mine, Sites) else np.concatenate([mine, theirs])
            )
        return Leases(*columns)


@dataclass(frozen=True)
class Reclaim:
    """An incumbent's use of a frequency inside an area (None is everywhere), from `start` to `end`."""

    frequency: str
    area: Any
    start: float
    end: float = np.inf

    def touches(self, sites: Sites, start: Floats, end: Floats) -> Bools:
        during = (start < self.end) & (self.start < end)
        return during if self.area is None else during & touching(self.area, sites)


class Ledger:
    """Keeps new leases from interfering with those of earlier rounds, and with incumbents."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self.live: Leases | None = None
        self._granted = 0
        self._reclaims: list[Reclaim] = []

    def record(self, outcome: Outcome) -> Leases:
        requests, offers, lots = (
            outcome.auction.requests,
            outcome.auction.offers,
            outcome.auction.lots,
        )
        assert requests.sites is not None
        request, offer = outcome.lease_request, lots.offer[outcome.lease_lot]
        new = Leases(
            self._granted + np.arange(len(request)),
            objects(offers.frequencies)[offer],
            lots.index[outcome.lease_lot],
            requests.sites[request],
            *outcome.lease_windows(),
            offers.interference_distance[offer],
        )
        self._granted += len(request)
        self.live = new if self.live is None else self.live.joined(new)
        return new

    def expire(self, now: float) -> None:
        """Forget what has ended by `now`."""
        if self.live is not None:
            lasting = self.live.end > now
            self.live = self.live[lasting] if lasting.any() else None
        self._reclaims = [reclaim for reclaim in self._reclaims if reclaim.end > now]

    def reclaim(self, reclaim: Reclaim) -> Leases | None:
        """Bar new leases that the incumbent's use would touch, and remove and return the present ones."""
        self._reclaims.append(reclaim)
        if self.live is None:
            return None
        hit = (self.live.frequency == reclaim.frequency) & reclaim.touches(
            self.live.sites, self.live.start, self.live.end
        )
        ended, self.live = self.live[hit], self.live[~hit]
        return ended

    def blocks(
        self, requests: Requests, offers: Offers, lots: Lots, request: Ints, lot: Ints
    ) -> Bools:
        """Which (request, lot) pairs would conflict with a live lease or an incumbent."""
        assert requests.sites is not None
        blocked = np.zeros(len(request), dtype=bool)
        for reclaim in self._reclaims:
            on_frequency = lots.frequency[lot] == lots.frequencies.get(reclaim.frequency, -1)
            blocked |= (
                on_frequency
                & reclaim.touches(requests.sites, requests.start, requests.end)[request]
            )
        if self.live is None or not len(request):
            return blocked

        frequency = np.array(
            [lots.frequencies.get(name, -1) for name in self.live.frequency], dtype=np.int64
        )
        channel = self.live.index * len(lots.frequencies) + frequency
        for_sale = (frequency >= 0) & (channel <= lots.channel.max())
        live, channel = self.live[for_sale], channel[for_sale]
        reach = max(offers.interference_distance.max(), live.interference_distance.max(initial=0))
        near, lease, gap = close_pairs(self.surface, reach, requests.sites, live.sites)
        overlap = (requests.start[near] < live.end[lease]) & (
            live.start[lease] < requests.end[near]
        )
        near, lease, gap = near[overlap], lease[overlap], gap[overlap]
        if not len(near):
            return blocked

        # The larger distance holds: inside the old lease's own, the new lot's no longer matters.
        gap[gap < live.interference_distance[lease]] = TOUCHING
        width = lots.channel.max() + 1
        keys = near * width + channel[lease]
        order = np.lexsort((gap, keys))
        wanted = request * width + lots.channel[lot]
        nearest = order[np.minimum(np.searchsorted(keys[order], wanted), len(order) - 1)]
        return blocked | (
            (keys[nearest] == wanted)
            & (gap[nearest] < offers.interference_distance[lots.offer[lot]])
        )
