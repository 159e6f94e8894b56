"""The rule of interference, which the rest of the market asks and never restates.

Two leases conflict if they are of one channel, their windows overlap, and their sites are too
close. The rule is applied in two steps:

1. An `InterferenceModel` looks at the sites, and lists the pairs that may conflict. Each pair has a
   *gap*, and may be limited to one frequency. A user can also list such pairs in an auction's file.
2. `windows_overlap`, `holds_on` and `too_close` say whether a listed pair conflicts at given times
   and on given lots. They take numbers or arrays, and kernels can call the last two.

Only the first step knows of geometry, so another account of radio waves is another model.
The verifier has a copy of the rule on purpose, because it must be able to disagree.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, overload

import numpy as np

from geography.arrays import Bools, Floats, Ints
from geography.sites import TOUCHING, ClosePairs, close_pairs
from geography.surface import Surface
from market.jit import also_in_kernels
from market.leases import Leases
from market.orders import Lots, Offers, Requests

ANY_FREQUENCY = -1

Numbers = Floats | float


@overload
def windows_overlap(start: float, end: float, other_start: float, other_end: float) -> bool: ...
@overload
def windows_overlap(
    start: Floats, end: Floats, other_start: Numbers, other_end: Numbers
) -> Bools: ...
def windows_overlap(
    start: Numbers, end: Numbers, other_start: Numbers, other_end: Numbers
) -> Bools | bool:
    """Whether two windows share an instant. They are half open, so those that touch do not."""
    return (start < other_end) & (other_start < end)


@also_in_kernels
def holds_on(limit: int, frequency: Ints | int) -> Bools | bool:
    """Whether a conflict holds on a frequency. `limit` is its one frequency, or ANY_FREQUENCY."""
    return (limit == ANY_FREQUENCY) | (limit == frequency)


@also_in_kernels
def too_close(gap: Numbers, distance: Numbers, other_distance: Numbers) -> Bools | bool:
    """Whether a gap is strictly less than the larger of two leases' interference distances."""
    return (gap < distance) | (gap < other_distance)


class Conflicts(NamedTuple):
    """Pairs of requests that may interfere, whatever their windows. Each is in either order."""

    first: Ints
    second: Ints
    gap: Floats  # in the map's unit; TOUCHING if they conflict at any interference distance
    frequency: Ints  # the one frequency on which they conflict, or ANY_FREQUENCY

    @classmethod
    def listed(cls, rows: list[tuple[int, int, int]]) -> Conflicts:
        """Conflicts that hold at any distance, from rows of (first, second, frequency)."""
        first, second, frequency = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        return cls(first, second, np.full(len(rows), TOUCHING), frequency)

    @classmethod
    def between(cls, first: Ints, second: Ints, frequency: Ints | int = ANY_FREQUENCY) -> Conflicts:
        """Conflicts that hold at any distance, between matching entries of `first` and `second`."""
        return cls(first, second, np.full(len(first), TOUCHING), np.full(len(first), frequency))

    def joined(self, other: Conflicts) -> Conflicts:
        """These conflicts, and then the others."""
        columns = zip(self, other, strict=True)
        return Conflicts._make(np.concatenate(both) for both in columns)

    def at_the_same_time(self, requests: Requests) -> Conflicts:
        """Those between requests whose windows overlap."""
        start = requests.start
        end = requests.end
        return self._where(
            windows_overlap(
                start[self.first], end[self.first], start[self.second], end[self.second]
            )
        )

    def in_part(self, new_position: Ints, offers: Offers, lots: Lots) -> Conflicts:
        """Those that can hold in a part of the auction, which has these offers and lots.

        `new_position` gives each request's position in the part, or -1 if it is left out.
        """
        moved = self._replace(first=new_position[self.first], second=new_position[self.second])
        kept = (moved.first >= 0) & (moved.second >= 0)
        kept &= self.gap < offers.interference_distance.max(initial=0)
        kept &= np.isin(self.frequency, np.append(lots.frequency, ANY_FREQUENCY))
        return moved._where(kept)

    def _where(self, rows: Bools) -> Conflicts:
        return Conflicts(self.first[rows], self.second[rows], self.gap[rows], self.frequency[rows])


class InterferenceModel(ABC):
    """Decides which sites may not share a channel, within an auction and across auctions.

    A model supplies `conflicts` and `conflicts_with_leases`. One that has no use for interference
    distances gives each pair the gap TOUCHING. No model may look at a price, or the mechanisms
    would lose their truthfulness.
    """

    @abstractmethod
    def conflicts(self, requests: Requests, offers: Offers) -> Conflicts:
        """The pairs of requests that would conflict on some offer, if their windows overlapped."""

    @abstractmethod
    def conflicts_with_leases(
        self, requests: Requests, offers: Offers, leases: Leases
    ) -> ClosePairs:
        """The pairs (request, lease) that would conflict on the lease's channel, at one time.

        A pair conflicts on the lots whose interference distance is larger than its gap.
        """

    def barred(
        self, requests: Requests, offers: Offers, lots: Lots, request: Ints, lot: Ints
    ) -> Bools:
        """Which of the pairs (`request`, `lot`) could never be leased, whatever else is."""
        return np.zeros(len(request), dtype=bool)

    def mhz(self, offers: Offers) -> Floats | None:
        """The frequency at which each offer's losses are worked out, if any are."""
        return None

    def blocks(
        self,
        leases: Leases,
        requests: Requests,
        offers: Offers,
        lots: Lots,
        request: Ints,
        lot: Ints,
    ) -> Bools:
        """Which of the pairs (`request`, `lot`) would conflict with one of the earlier `leases`."""
        lease_channel = lots.channels_of(leases.frequency, leases.index)
        on_offer = lease_channel >= 0
        leases = leases[on_offer]
        lease_channel = lease_channel[on_offer]

        near, lease, gap = self.conflicts_with_leases(requests, offers, leases)
        overlap = windows_overlap(
            requests.start[near], requests.end[near], leases.start[lease], leases.end[lease]
        )
        if not overlap.any():
            return np.zeros(len(request), dtype=bool)

        width = lots.channel.max() + 1  # a request and a channel are kept as one number
        occupied = near[overlap] * width + lease_channel[lease[overlap]]
        wanted = request * width + lots.channel[lot]
        nearest = _smallest_gaps(occupied, gap[overlap], wanted)
        return nearest < offers.interference_distance[lots.offer[lot]]


def _smallest_gaps(keys: Ints, gaps: Floats, wanted: Ints) -> Floats:
    """For each wanted key, the smallest of the gaps that have it; infinity if none does."""
    order = np.lexsort((gaps, keys))
    place = np.searchsorted(keys[order], wanted)
    found = order[np.minimum(place, len(order) - 1)]
    return np.where(keys[found] == wanted, gaps[found], np.inf)


@dataclass(frozen=True)
class DistanceModel(InterferenceModel):
    """Sites conflict if they touch, or are strictly closer than the interference distance."""

    surface: Surface

    def conflicts(self, requests: Requests, offers: Offers) -> Conflicts:
        """The pairs of requests within the largest of the offers' interference distances."""
        assert requests.sites is not None
        reach = offers.interference_distance.max(initial=0)
        first, second, gap = close_pairs(self.surface, reach, requests.sites)
        return Conflicts(first, second, gap, np.full(len(gap), ANY_FREQUENCY))

    def conflicts_with_leases(
        self, requests: Requests, offers: Offers, leases: Leases
    ) -> ClosePairs:
        """The pairs (request, lease) within the largest distance of any offer or lease."""
        assert requests.sites is not None
        distances = leases.interference_distance
        reach = max(offers.interference_distance.max(), distances.max(initial=0))
        pairs = close_pairs(self.surface, reach, requests.sites, leases.sites)
        # The larger distance holds: inside the lease's own, the new lot's does not matter.
        pairs.gap[pairs.gap < distances[pairs.second]] = TOUCHING
        return pairs
