"""One auction: an order book with its geometry resolved."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geography.arrays import Floats, Ints
from geography.sites import close_pairs, coverage
from geography.surface import PLANE, Surface
from market.graph import ANY_FREQUENCY, Conflicts, Graph, build_graph, candidate_slots
from market.limits import MOST_ORDERS, check_size
from market.orders import BUY, Lots, Offers, Requests, chosen
from market.priors import Priors

if TYPE_CHECKING:
    from market.ledger import Ledger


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
    memo: dict[Any, Any] = field(
        default_factory=dict, repr=False
    )  # work that no price affects, shared by copies
    focus: frozenset[int] | None = (
        None  # only these requests' charges are wanted, so the rest may be skipped
    )
    origin: tuple[float, float] = (0.0, 0.0)  # where a grid on a planar map is anchored

    @classmethod
    def on_map(
        cls,
        requests: Requests,
        offers: Offers,
        surface: Surface,
        priors: Priors,
        ledger: Ledger | None = None,
        origin: tuple[float, float] = (0.0, 0.0),
    ) -> Auction:
        """Work out from sites and areas who can trade and who conflicts."""
        assert requests.sites is not None
        remedy = "lower a population's `rate` or `patience`"
        check_size(len(requests) + len(offers), MOST_ORDERS, "orders", remedy)
        lots = Lots.of(offers)
        request, lot = candidate_slots(
            requests, offers, *coverage(offers.areas, requests.sites, offers.radii, surface)
        )
        if ledger is not None:
            clear = ~ledger.blocks(requests, offers, lots, request, lot)
            request, lot = request[clear], lot[clear]
        pairs = nearby(requests, offers, surface)
        return cls(
            requests,
            offers,
            lots,
            build_graph(requests, offers, lots, request, lot, pairs),
            pairs,
            priors,
            surface,
            origin=origin,
        )

    @property
    def bids(self) -> Floats:
        """Each request's bid, in money for one channel over its whole window."""
        return self.requests.bids

    @property
    def asks(self) -> Floats:
        """Each lot's ask, in money for that channel over its whole window."""
        return self.offers.asks[self.lots.offer]

    def in_focus(self, requests: Iterable[int]) -> list[int]:
        return [request for request in requests if self.focus is None or request in self.focus]

    def tradable(self, request: int) -> list[int]:
        """The lots that a request can trade with, in order of entry."""
        graph = self.graph
        return sorted(
            graph.slot_lot[graph.slot_start[request] : graph.slot_start[request + 1]].tolist()
        )

    def interferes(self, first: tuple[int, int], second: tuple[int, int]) -> bool:
        """Whether two (request, lot) leases cannot both be granted."""
        (a, lot_a), (b, lot_b), graph = first, second, self.graph
        if self.lots.channel[lot_a] != self.lots.channel[lot_b]:
            return False
        reach = max(graph.lot_distance[lot_a], graph.lot_distance[lot_b])
        edges = graph.rival_start[a] + np.flatnonzero(graph.rivals(a) == b)
        on = (ANY_FREQUENCY, self.lots.frequency[lot_a])
        return a == b or any(
            graph.rival_gap[edge] < reach and graph.rival_frequency[edge] in on for edge in edges
        )

    def interferes_with_any(self, request: int, lot: int, held: Mapping[int, int]) -> bool:
        """Whether a lease is ruled out by one of those in `held`, which has a lot for some requests."""
        rivals = held.keys() & self.graph.rivals(request).tolist()
        return any(self.interferes((request, lot), (rival, held[rival])) for rival in rivals)

    def repriced(self, bids: Floats | None = None, asks: Floats | None = None) -> Auction:
        """The same auction with other reports: one bid a request, one ask an offer."""
        requests = (
            self.requests
            if bids is None
            else replace(self.requests, bids=np.asarray(bids, dtype=float))
        )
        offers = (
            self.offers
            if asks is None
            else replace(self.offers, asks=np.asarray(asks, dtype=float))
        )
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
        )

    def part(self, requests: Ints, offers: Ints) -> tuple[Auction, Ints]:
        """The auction among some requests and offers, and the position here of each of its lots."""
        key = "part", requests.tobytes(), offers.tobytes()
        if key not in self.memo:
            self.memo[key] = self._part(requests, offers)
        part, lots = self.memo[key]
        return replace(
            part.repriced(self.bids[requests], self.offers.asks[offers]), priors=self.priors
        ), lots

    def _part(self, rows: Ints, columns: Ints) -> tuple[Auction, Ints]:
        requests, offers = chosen(self.requests, rows), chosen(self.offers, columns)
        kept = np.flatnonzero(np.isin(self.lots.offer, columns))
        request_at, lot_at = np.full(len(self.requests), -1), np.full(len(self.lots), -1)
        request_at[rows], lot_at[kept] = np.arange(len(rows)), np.arange(len(kept))
        old = self.lots
        lots = Lots(
            np.searchsorted(columns, old.offer[kept]),
            old.index[kept],
            old.frequency[kept],
            old.channel[kept],
            old.frequencies,
        )
        request, lot = request_at[self.graph.slot_request], lot_at[self.graph.slot_lot]
        pairs = self.conflicts._replace(
            first=request_at[self.conflicts.first], second=request_at[self.conflicts.second]
        )
        inside = (
            (pairs.first >= 0)
            & (pairs.second >= 0)
            & (pairs.gap < offers.interference_distance.max(initial=0))
        )
        inside &= np.isin(pairs.frequency, np.append(lots.frequency, ANY_FREQUENCY))
        pairs, both = (
            Conflicts._make(column[inside] for column in pairs),
            (request >= 0) & (lot >= 0),
        )
        graph = build_graph(requests, offers, lots, request[both], lot[both], pairs)
        part = Auction(
            requests, offers, lots, graph, pairs, self.priors, self.surface, origin=self.origin
        )
        return part, kept

    def conflict_graph(self) -> Any:
        """A networkx graph of the requests, with their bids. An edge with a `frequency` holds only on that one."""
        import networkx as nx

        graph, ids, network = self.graph, self.requests.ids, nx.MultiGraph()
        network.add_nodes_from(
            (name, {"bid": bid}) for name, bid in zip(ids, self.bids.tolist(), strict=True)
        )
        names = [name.lstrip("\0") for name in self.lots.frequencies]
        reach = np.zeros(len(names))
        np.maximum.at(reach, graph.lot_frequency, graph.lot_distance)
        edges = {}
        for request in range(len(ids)):
            for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
                limit = graph.rival_frequency[edge]
                on = (
                    graph.rival_gap[edge] < reach
                    if limit == ANY_FREQUENCY
                    else np.arange(len(names)) == limit
                )
                if request < graph.rival[edge]:
                    for name in [None] if on.all() else np.array(names)[on].tolist():
                        edges[ids[request], ids[graph.rival[edge]], name] = (
                            {"frequency": name} if name else {}
                        )
        network.add_edges_from((one, other, about) for (one, other, _), about in edges.items())
        return network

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
    first, second, gap = close_pairs(
        surface, offers.interference_distance.max(initial=0), requests.sites
    )
    return Conflicts(first, second, gap, np.full(len(gap), ANY_FREQUENCY))
