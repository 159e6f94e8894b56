"""Who can trade with whom, and who conflicts: all that a mechanism needs to know of the map."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints, row_starts, spans
from geography.limits import MOST_TRADES, check_conflicts, check_trades
from geography.sites import TOUCHING
from market.limits import MOST_LEASES, check_memory, check_size
from market.orders import Lots, Offers, Requests

ANY_FREQUENCY = -1
MOST_PAIRS = MOST_TRADES
_SMALL = 100_000  # trades and conflicts, below which they add too little memory to matter


class Conflicts(NamedTuple):
    """Pairs of requests that may interfere, each pair in either order."""

    first: Ints
    second: Ints
    gap: Floats  # they conflict on lots whose interference distance is larger than this
    frequency: Ints  # the one frequency on which they conflict, or ANY_FREQUENCY

    @classmethod
    def listed(cls, rows: list[tuple[int, int, int]]) -> Conflicts:
        first, second, frequency = np.array(rows, dtype=np.int64).reshape(-1, 3).T
        return cls(first, second, np.full(len(rows), TOUCHING), frequency)

    def joined(self, other: Conflicts) -> Conflicts:
        return Conflicts._make(map(np.concatenate, zip(self, other, strict=True)))


class Graph(NamedTuple):
    """Sparse rows, one for each request, in a form that compiled code can take.

    A *slot* is a request and a lot that it can trade with. A request has at most one slot on each channel.
    """

    slot_start: (
        Ints  # request r has the slots slot_start[r] to slot_start[r + 1], sorted by channel
    )
    slot_request: Ints
    slot_lot: Ints
    slot_channel: Ints
    rival_start: Ints  # likewise for its rivals, sorted by entry
    rival: Ints
    rival_gap: Floats
    rival_frequency: Ints
    lot_frequency: Ints
    lot_distance: Floats

    def rivals(self, request: int) -> Ints:
        return self.rival[self.rival_start[request] : self.rival_start[request + 1]]


def candidate_slots(
    requests: Requests, offers: Offers, request: Ints, offer: Ints
) -> tuple[Ints, Ints]:
    """From (request, offer) pairs that suit in space, the (request, lot) pairs that suit in time and band."""
    fits = (offers.start[offer] <= requests.start[request]) & (
        requests.end[request] <= offers.end[offer]
    )
    if requests.bands is not None and offers.bands is not None:
        names, band = np.unique(offers.bands, return_inverse=True)
        suits = np.array(
            [[not wanted or name in wanted for name in names] for wanted in requests.bands],
            dtype=bool,
        )
        fits &= suits.reshape(len(requests), len(names))[request, band[offer]]
    if not fits.all():
        request, offer = request[fits], offer[fits]
    if offers.channels.max(initial=1) == 1:
        check_trades(len(request))
        return request, offer
    counts = offers.channels[offer]
    check_trades(counts.sum())
    first_lot = np.cumsum(offers.channels) - offers.channels
    return np.repeat(request, counts), spans(first_lot[offer], counts)


def build_graph(
    requests: Requests, offers: Offers, lots: Lots, request: Ints, lot: Ints, pairs: Conflicts
) -> Graph:
    count = len(requests)
    check_conflicts(len(pairs.first))
    if len(request) + len(pairs.first) > _SMALL:
        held = np.minimum(np.bincount(request, minlength=count), requests.channels)
        leases = int(held.sum())
        check_size(leases, MOST_LEASES, "possible leases", "use fewer `buyers` or `channels`")
        check_memory(count + len(offers), len(lots), len(request), len(pairs.first), leases)
    by_channel = lots.channel.argsort(kind="stable")
    keys = request * len(lots) + by_channel.argsort()[lot]
    keys.sort()
    request, rank = np.divmod(keys, max(len(lots), 1))
    lot = by_channel[rank]
    channel = lots.channel[lot]
    if (again := (channel[1:] == channel[:-1]) & (request[1:] == request[:-1])).any():
        kept = np.append(True, ~again)  # of two lots of one channel, the earlier entry
        request, lot, channel = request[kept], lot[kept], channel[kept]

    a, b = pairs.first, pairs.second
    overlap = (requests.start[a] < requests.end[b]) & (requests.start[b] < requests.end[a])
    a, b, gap, frequency = a[overlap], b[overlap], pairs.gap[overlap], pairs.frequency[overlap]
    source, target = np.concatenate([a, b]), np.concatenate([b, a])
    order = (source * count + target).argsort(kind="stable")
    edge = order % max(len(a), 1)
    return Graph(
        row_starts(request, count),
        request,
        lot,
        channel,
        row_starts(source, count),
        target[order],
        gap[edge],
        frequency[edge],
        lots.frequency,
        offers.interference_distance[lots.offer],
    )
