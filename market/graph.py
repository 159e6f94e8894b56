"""Who can trade with whom, and who conflicts: all that a mechanism needs to know of the map."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geography.arrays import Bools, Floats, Ints
from geography.limits import check_conflicts, check_trades
from market.graph_rows import edge_rows, slot_rows
from market.interference import Conflicts, holds_on, too_close
from market.limits import MOST_LEASES, check_memory, check_size
from market.orders import Lots, Offers, Requests

_SMALL = 100_000  # trades and conflicts, below which they add too little memory to matter


class Graph(NamedTuple):
    """Sparse rows, one for each request, in a form that compiled code can take.

    A *slot* is a request and a lot that it can trade with. Request r has the slots from
    `slot_start[r]` up to `slot_start[r + 1]`, sorted by channel, and at most one on each channel.

    An *edge* leads from a request to a *rival*: one that wants an overlapping window and may
    conflict with it. Request r has the edges from `rival_start[r]` up to `rival_start[r + 1]`,
    sorted by the rivals' entry. A pair that conflicts on several named frequencies has an edge for
    each. `edge_holds` says whether an edge is a conflict on given lots.
    """

    slot_start: Ints
    slot_request: Ints
    slot_lot: Ints
    slot_channel: Ints
    rival_start: Ints
    rival: Ints  # of each edge
    rival_gap: Floats  # of each edge, as in `Conflicts`
    rival_frequency: Ints  # likewise
    lot_frequency: Ints
    lot_distance: Floats  # each lot's interference distance, in the map's unit

    def rivals(self, request: int) -> Ints:
        """The rival at each of a request's edges."""
        return self.rival[self.rival_start[request] : self.rival_start[request + 1]]

    def edge_holds(self, edge: int, lot: int, other_lot: int) -> bool:
        """Whether an edge's two requests would conflict on these lots, which are of one channel."""
        distance = self.lot_distance
        if not too_close(self.rival_gap[edge], distance[lot], distance[other_lot]):
            return False
        return bool(holds_on(self.rival_frequency[edge], self.lot_frequency[lot]))


def candidate_slots(
    requests: Requests, offers: Offers, request: Ints, offer: Ints
) -> tuple[Ints, Ints]:
    """From (request, offer) pairs that suit in space, the (request, lot) pairs that suit fully."""
    suits = offers.start[offer] <= requests.start[request]
    suits &= requests.end[request] <= offers.end[offer]
    if requests.bands is not None and offers.bands is not None:
        suits &= _band_suits(requests, offers, request, offer)
    if np.count_nonzero(suits) < len(suits):
        request = request[suits]
        offer = offer[suits]
    if not np.count_nonzero(offers.channels > 1):
        check_trades(len(request))
        return request, offer
    lot_counts = offers.channels[offer]
    check_trades(lot_counts.sum())
    return np.repeat(request, lot_counts), offers.lots_of(offer)


def _band_suits(requests: Requests, offers: Offers, request: Ints, offer: Ints) -> Bools:
    assert requests.bands is not None and offers.bands is not None
    names, band_of_offer = np.unique(offers.bands, return_inverse=True)
    rows = [[not wanted or name in wanted for name in names] for wanted in requests.bands]
    suits = np.array(rows, dtype=bool).reshape(len(requests), len(names))
    return suits[request, band_of_offer[offer]]


def build_graph(
    requests: Requests, offers: Offers, lots: Lots, request: Ints, lot: Ints, pairs: Conflicts
) -> Graph:
    """The graph in which the pairs (`request`, `lot`) can trade, and `pairs` may conflict."""
    _check_size(requests, offers, lots, request, pairs)
    slots = slot_rows(requests, lots, request, lot)
    edges = edge_rows(requests, pairs)
    return Graph(
        slot_start=slots.start,
        slot_request=slots.request,
        slot_lot=slots.lot,
        slot_channel=slots.channel,
        rival_start=edges.start,
        rival=edges.rival,
        rival_gap=edges.gap,
        rival_frequency=edges.frequency,
        lot_frequency=lots.frequency,
        lot_distance=offers.interference_distance[lots.offer],
    )


def _check_size(
    requests: Requests, offers: Offers, lots: Lots, request: Ints, pairs: Conflicts
) -> None:
    trades = len(request)
    conflicts = len(pairs.first)
    check_conflicts(conflicts)
    if trades + conflicts > _SMALL:
        options = np.bincount(request, minlength=len(requests))
        leases = int(np.minimum(options, requests.channels).sum())
        check_size(leases, MOST_LEASES, "possible leases", "use fewer `buyers` or `channels`")
        check_memory(len(requests) + len(offers), len(lots), trades, conflicts, leases)
