"""The leases that have been granted and have not yet ended, and the incumbents' claims."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geography.arrays import Bools, Floats, Ints, objects
from geography.sites import Sites, touching
from geography.surface import Surface
from market.interference import DistanceModel, InterferenceModel, windows_overlap
from market.leases import Leases
from market.orders import Lots, Offers, Requests
from market.outcome import Outcome


@dataclass(frozen=True)
class Reclaim:
    """An incumbent's use of a frequency inside an area, from the time `start` up to `end`."""

    frequency: str
    area: shapely.Geometry | None  # None is everywhere
    start: float
    end: float = np.inf

    def touches(self, surface: Surface, sites: Sites, start: Floats, end: Floats) -> Bools:
        """Which of these uses, each at a site for a window, meet its area during its time."""
        during = windows_overlap(start, end, self.start, self.end)
        if self.area is None:
            return during
        return during & touching(self.area, sites, surface)


class Ledger:
    """Keeps new leases from interfering with those of earlier rounds, and with incumbents.

    Its `interference` model also finds the conflicts within each round, so the two always agree.
    """

    def __init__(self, surface: Surface, interference: InterferenceModel | None = None) -> None:
        self.interference = interference or DistanceModel(surface)
        self.live: Leases | None = None
        self._surface = surface
        self._granted = 0
        self._reclaims: list[Reclaim] = []

    def record(self, outcome: Outcome) -> Leases:
        """Enter an outcome's leases, and return them."""
        auction = outcome.auction
        assert auction.requests.sites is not None
        count = len(outcome.lease_request)
        offer = auction.lots.offer[outcome.lease_lot]
        start, end = outcome.lease_windows()
        mhz = self.interference.mhz(auction.offers)
        new = Leases(
            number=self._granted + np.arange(count),
            frequency=objects(auction.offers.frequencies)[offer],
            index=auction.lots.index[outcome.lease_lot],
            sites=auction.requests.sites[outcome.lease_request],
            start=start,
            end=end,
            interference_distance=auction.offers.interference_distance[offer],
            mhz=None if mhz is None else mhz[offer],
        )
        self._granted += count
        self.live = new if self.live is None else self.live.joined(new)
        return new

    def expire(self, now: float) -> None:
        """Forget what has ended by the time `now`."""
        if self.live is not None:
            lasting = self.live.end > now
            self.live = self.live[lasting] if lasting.any() else None
        self._reclaims = [reclaim for reclaim in self._reclaims if reclaim.end > now]

    def reclaim(self, reclaim: Reclaim) -> Leases | None:
        """Bar new leases in an incumbent's way, and remove and return the present ones."""
        self._reclaims.append(reclaim)
        live = self.live
        if live is None:
            return None
        in_the_way = live.frequency == reclaim.frequency
        in_the_way &= reclaim.touches(self._surface, live.sites, live.start, live.end)
        self.live = live[~in_the_way]
        return live[in_the_way]

    def blocks(
        self, requests: Requests, offers: Offers, lots: Lots, request: Ints, lot: Ints
    ) -> Bools:
        """Which of the pairs (`request`, `lot`) a live lease or an incumbent rules out."""
        sites = requests.sites
        assert sites is not None
        blocked = self.interference.barred(requests, offers, lots, request, lot)
        for reclaim in self._reclaims:
            on_frequency = lots.frequency[lot] == lots.frequencies.get(reclaim.frequency, -1)
            in_the_way = reclaim.touches(self._surface, sites, requests.start, requests.end)
            blocked |= on_frequency & in_the_way[request]
        if self.live is not None and len(request):
            blocked |= self.interference.blocks(self.live, requests, offers, lots, request, lot)
        return blocked
