"""One auction: an order book with its geometry resolved."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geography.arrays import Floats
from geography.sites import close_pairs, coverage
from geography.surface import PLANE, Surface
from market.graph import ANY_FREQUENCY, Conflicts, Graph, build_graph, candidate_slots
from market.orders import BUY, Lots, Offers, Requests
from market.priors import Priors

if TYPE_CHECKING:
    from market.ledger import Ledger


@dataclass(frozen=True, eq=False)
class Auction:
    """What a mechanism is given. It holds reports, never true values.

    Requests and lots are known by their position, which is their order of entry.
    """

    requests: Requests
    offers: Offers
    lots: Lots
    graph: Graph
    priors: Priors = field(default_factory=Priors)
    surface: Surface = PLANE
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)  # work that no price affects, shared by copies

    @classmethod
    def on_map(
        cls, requests: Requests, offers: Offers, surface: Surface, priors: Priors, ledger: Ledger | None = None
    ) -> Auction:
        """Work out from sites and areas who can trade and who conflicts."""
        assert requests.sites is not None
        lots = Lots.of(offers)
        request, lot = candidate_slots(requests, offers, *coverage(offers.areas, requests.sites, offers.radii, surface))
        if ledger is not None:
            clear = ~ledger.blocks(requests, offers, lots, request, lot)
            request, lot = request[clear], lot[clear]
        graph = build_graph(requests, offers, lots, request, lot, nearby(requests, offers, surface))
        return cls(requests, offers, lots, graph, priors, surface)

    @property
    def bids(self) -> Floats:
        """One for each request."""
        return self.requests.bids

    @property
    def asks(self) -> Floats:
        """One for each lot."""
        return self.offers.asks[self.lots.offer]

    def tradable(self, request: int) -> list[int]:
        """The lots that a request can trade with, in order of entry."""
        graph = self.graph
        return sorted(graph.slot_lot[graph.slot_start[request] : graph.slot_start[request + 1]].tolist())

    def interferes(self, first: tuple[int, int], second: tuple[int, int]) -> bool:
        """Whether two (request, lot) leases cannot both be granted."""
        (a, lot_a), (b, lot_b), graph = first, second, self.graph
        if self.lots.channel[lot_a] != self.lots.channel[lot_b]:
            return False
        reach = max(graph.lot_distance[lot_a], graph.lot_distance[lot_b])
        begin = graph.rival_start[a]
        edges = begin + np.flatnonzero(graph.rival[begin : graph.rival_start[a + 1]] == b)
        on = (ANY_FREQUENCY, self.lots.frequency[lot_a])
        return a == b or any(graph.rival_gap[edge] < reach and graph.rival_frequency[edge] in on for edge in edges)

    def repriced(self, bids: Floats | None = None, asks: Floats | None = None) -> Auction:
        """The same auction with other reports: one bid a request, one ask an offer."""
        requests = self.requests if bids is None else replace(self.requests, bids=np.asarray(bids, dtype=float))
        offers = self.offers if asks is None else replace(self.offers, asks=np.asarray(asks, dtype=float))
        return Auction(requests, offers, self.lots, self.graph, self.priors, self.surface, self.memo)

    def reports(self, side: str) -> Floats:
        """One for each order of a side."""
        return self.requests.bids if side == BUY else self.offers.asks

    def with_report(self, side: str, rows: Any, prices: Any) -> Auction:
        reports = self.reports(side).copy()
        reports[rows] = prices
        return self.repriced(bids=reports) if side == BUY else self.repriced(asks=reports)


def nearby(requests: Requests, offers: Offers, surface: Surface) -> Conflicts:
    """Requests within the largest interference distance of each other."""
    assert requests.sites is not None
    first, second, gap = close_pairs(surface, offers.interference_distance.max(initial=0), requests.sites)
    return Conflicts(first, second, gap, np.full(len(gap), ANY_FREQUENCY))
