"""One auction: an order book with its geometry resolved."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from geography.arrays import Bools, Floats, Ints
from geography.sites import coverage
from geography.surface import PLANE, Surface
from market.graph import Graph, build_graph, candidate_slots
from market.graph_export import to_networkx
from market.interference import Conflicts, InterferenceModel
from market.limits import MOST_ORDERS, check_size
from market.orders import BUY, Lots, Offers, Requests
from market.priors import Priors
from market.reach import Reach, among, covered_requests
from market.rules import Rules

if TYPE_CHECKING:
    import networkx


class EarlierRounds(Protocol):
    """What a new auction must know of those before it. A `Ledger` is this."""

    interference: InterferenceModel

    def blocks(
        self, requests: Requests, offers: Offers, lots: Lots, request: Ints, lot: Ints
    ) -> Bools:
        """Which of the pairs (`request`, `lot`) are ruled out already."""


@dataclass(frozen=True, eq=False)
class Auction:
    """What a mechanism is given. It holds reports, never true values.

    `requests` are the buyers' orders and `offers` the sellers'. `lots` has a row for each channel
    offered. Each is known by its position, which is its order of entry. `priors` holds what the
    auctioneer believes about bids and asks.
    """

    requests: Requests
    offers: Offers
    lots: Lots
    graph: Graph
    conflicts: Conflicts  # whatever the windows; the graph has those that overlap in time
    priors: Priors = field(default_factory=Priors)
    surface: Surface = PLANE
    # A mechanism keeps here any work that no price affects. Repriced copies share it.
    memo: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    # If given, only these requests' charges are wanted, so a mechanism may skip the rest.
    focus: frozenset[int] | None = None
    origin: tuple[float, float] = (0.0, 0.0)  # where a grid on a planar map is anchored
    rules: Rules | None = None  # a regulator's; they are applied before a mechanism is called
    reach: Reach | None = None  # known only to the auction that `on_map` gives

    @classmethod
    def on_map(
        cls,
        requests: Requests,
        offers: Offers,
        surface: Surface,
        priors: Priors,
        ledger: EarlierRounds,
        origin: tuple[float, float] = (0.0, 0.0),
    ) -> Auction:
        """Work out from sites and areas who can trade and who conflicts."""
        assert requests.sites is not None
        remedy = "lower a population's `rate` or `patience`"
        check_size(len(requests) + len(offers), MOST_ORDERS, "orders", remedy)
        lots = Lots.of(offers)
        request, offer = coverage(offers.areas, requests.sites, offers.radii, surface)
        covered = covered_requests(requests, offers, request, offer)
        request, lot = candidate_slots(requests, offers, request, offer)
        reach = Reach(covered, offered=among(request, len(requests)))
        del offer  # in a large auction, each of these arrays takes over 100 MB
        allowed = ~ledger.blocks(requests, offers, lots, request, lot)
        request = request[allowed]
        lot = lot[allowed]
        conflicts = ledger.interference.conflicts(requests, offers)
        graph = build_graph(requests, offers, lots, request, lot, conflicts)
        return cls(
            requests, offers, lots, graph, conflicts, priors, surface, origin=origin, reach=reach
        )

    @property
    def bids(self) -> Floats:
        """Each request's bid, in money for one channel over its whole window."""
        return self.requests.bids

    @property
    def asks(self) -> Floats:
        """Each lot's ask, in money for that channel over its whole window."""
        return self.offers.asks[self.lots.offer]

    @property
    def prepaid(self) -> Bools:
        """For each lot, whether it is paid for already. Its ask is 0, and it is paid nothing."""
        return self.offers.prepaid_mask()[self.lots.offer]

    def agents_rows(self, side: str) -> Ints | slice:
        """An index of a side's orders that agents sent. A prepaid offer is not one of them."""
        if side == BUY or self.offers.prepaid is None:
            return slice(None)
        return np.flatnonzero(~self.offers.prepaid)

    def reports(self, side: str) -> Floats:
        """The bid or ask of each order of a side, in money for one channel."""
        return self.requests.bids if side == BUY else self.offers.asks

    def in_focus(self, requests: Iterable[int]) -> list[int]:
        """Those of these requests whose charges are wanted."""
        return [request for request in requests if self.focus is None or request in self.focus]

    def tradable(self, request: int) -> list[int]:
        """The lots that a request can trade with, in order of entry."""
        start = self.graph.slot_start
        lots = self.graph.slot_lot[start[request] : start[request + 1]]
        return sorted(lots.tolist())

    def interferes(self, first: tuple[int, int], second: tuple[int, int]) -> bool:
        """Whether two (request, lot) leases cannot both be granted."""
        request, lot = first
        other_request, other_lot = second
        if self.lots.channel[lot] != self.lots.channel[other_lot]:
            return False
        if request == other_request:
            return True
        graph = self.graph
        edges = graph.rival_start[request] + np.flatnonzero(graph.rivals(request) == other_request)
        return any(graph.edge_holds(edge, lot, other_lot) for edge in edges.tolist())

    def interferes_with_any(self, request: int, lot: int, held: Mapping[int, int]) -> bool:
        """Whether one of the leases in `held`, a lot for each of some requests, rules this out."""
        rivals = held.keys() & self.graph.rivals(request).tolist()
        return any(self.interferes((request, lot), (rival, held[rival])) for rival in rivals)

    def conflict_graph(self) -> networkx.MultiGraph:
        """A networkx graph of the requests, with their bids, and of their conflicts.

        An edge with a `frequency` holds only on that one.
        """
        return to_networkx(self.requests, self.lots, self.graph)

    def repriced(self, bids: Floats | None = None, asks: Floats | None = None) -> Auction:
        """The same auction with other reports: one bid a request, one ask an offer.

        A prepaid offer still asks 0.
        """
        requests = self.requests
        if bids is not None:
            requests = replace(requests, bids=np.asarray(bids, dtype=float))
        offers = self.offers
        if asks is not None:
            if offers.prepaid is not None:
                asks = np.where(offers.prepaid, 0.0, asks)
            offers = replace(offers, asks=np.asarray(asks, dtype=float))
        return Auction(
            requests,
            offers,
            self.lots,
            self.graph,
            self.conflicts,
            self.priors,
            self.surface,
            self.memo,
            origin=self.origin,
            rules=self.rules,
        )

    def with_report(
        self, side: str, rows: int | Sequence[int] | Ints, prices: ArrayLike
    ) -> Auction:
        """The same auction, in which the orders of a side at `rows` report these prices."""
        reports = self.reports(side).copy()
        reports[rows] = prices
        return self.repriced(bids=reports) if side == BUY else self.repriced(asks=reports)

    def part(self, requests: Ints, offers: Ints) -> tuple[Auction, Ints]:
        """The auction among some requests and offers, and the position here of each of its lots."""
        key = ("part", requests.tobytes(), offers.tobytes())
        if key not in self.memo:
            self.memo[key] = self._build_part(requests, offers)
        remembered, lots = self.memo[key]
        # It may have been built from a copy of this auction with other prices.
        part = remembered.repriced(self.bids[requests], self.offers.asks[offers])
        return replace(part, priors=self.priors), lots

    def _build_part(self, request_rows: Ints, offer_rows: Ints) -> tuple[Auction, Ints]:
        requests = self.requests.take(request_rows)
        offers = self.offers.take(offer_rows)
        lot_rows = np.flatnonzero(np.isin(self.lots.offer, offer_rows))
        lots = Lots(
            offer=np.searchsorted(offer_rows, self.lots.offer[lot_rows]),
            index=self.lots.index[lot_rows],
            frequency=self.lots.frequency[lot_rows],
            channel=self.lots.channel[lot_rows],
            frequencies=self.lots.frequencies,
        )
        new_request = _new_positions(request_rows, len(self.requests))
        new_lot = _new_positions(lot_rows, len(self.lots))
        request = new_request[self.graph.slot_request]
        lot = new_lot[self.graph.slot_lot]
        inside = (request >= 0) & (lot >= 0)
        conflicts = self.conflicts.in_part(new_request, offers, lots)
        graph = build_graph(requests, offers, lots, request[inside], lot[inside], conflicts)
        part = Auction(
            requests, offers, lots, graph, conflicts, self.priors, self.surface, origin=self.origin
        )
        return part, lot_rows


def _new_positions(kept: Ints, count: int) -> Ints:
    """For each of `count` rows, its position among those kept, or -1."""
    positions = np.full(count, -1)
    positions[kept] = np.arange(len(kept))
    return positions
