"""False reports of what an order needs, and the auction that the auctioneer then sees."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from geography.arrays import Bools, Floats, Ints
from geography.sites import Sites
from market.auction import Auction
from market.graph import build_graph, candidate_slots
from market.listing import Listing
from market.orders import Lots, Offers, Requests


@dataclass(frozen=True)
class FalseNeed:
    """What one order reports in place of its need. What is None stays true."""

    channels: int | None = None  # an offer of 0 is withdrawn
    strict: bool | None = None
    start: float | None = None
    end: float | None = None
    area: shapely.Geometry | None = None  # it holds the true site

    def to_json(self) -> dict[str, Any]:
        """The keys that change in the order's entry of an auction file."""
        area = None if self.area is None else json.loads(shapely.to_geojson(self.area))
        keys = vars(self) | {"area": area}
        return {key: value for key, value in keys.items() if value is not None}

    def holds_window(self, start: float, end: float) -> bool:
        """Whether the reported window contains this true one."""
        opens = -math.inf if self.start is None else self.start
        closes = math.inf if self.end is None else self.end
        return opens <= start and end <= closes


FalseNeeds = Mapping[int, FalseNeed]  # by row: the position among the requests and then the offers


@dataclass(frozen=True)
class FalseAuction:
    """An auction as it is reported, with what ties it to the true one."""

    auction: Auction
    meets_need: Bools  # for each request, whether what it asks for holds its true window
    offers: Ints  # the true position of each offer, since some may be withdrawn

    def repriced(self, prices: Floats) -> Auction:
        """The auction at these prices, which are given for every row of the true one."""
        first_offer = len(self.meets_need)
        return self.auction.repriced(prices[:first_offer], prices[first_offer:][self.offers])


def false_auction(truth: Auction, needs: FalseNeeds) -> FalseAuction:
    """The auction that the true one's file would give, if some orders reported these needs."""
    first_offer = len(truth.requests)
    meets_need = np.ones(first_offer, dtype=bool)
    if not needs:
        return FalseAuction(truth, meets_need, np.arange(len(truth.offers)))
    requests = truth.requests
    offered = truth.offers.channels.copy()
    for row, need in needs.items():
        if row < first_offer:
            meets_need[row] = need.holds_window(requests.start[row], requests.end[row])
            requests = _with_need(requests, row, need)
        else:
            assert need.channels is not None  # an offer has no other need
            offered[row - first_offer] = need.channels
    # A withdrawn offer stays until the end, so that the listing's positions hold.
    offers = replace(truth.offers, channels=np.maximum(offered, 1))
    auction = _rebuilt(truth, requests, offers, offered > 0)
    kept = np.flatnonzero(offered)
    if len(kept) < len(offers):
        part, _ = auction.part(np.arange(first_offer), kept)
        auction = replace(part, rules=truth.rules)
    return FalseAuction(auction, meets_need, kept)


def _rebuilt(truth: Auction, requests: Requests, offers: Offers, on_offer: Bools) -> Auction:
    listing = Listing.of(truth)
    assert listing is not None
    conflicts = truth.conflicts
    if requests.sites is not truth.requests.sites:
        conflicts = listing.conflicts(requests, offers, truth.surface)
    request, offer = listing.in_reach(requests, offers, truth.surface)
    is_open = on_offer[offer]
    request, lot = candidate_slots(requests, offers, request[is_open], offer[is_open])
    lots = Lots.of(offers)
    graph = build_graph(requests, offers, lots, request, lot, conflicts)
    # What a mechanism remembered of the true graph does not hold for this one.
    return replace(
        truth,
        requests=requests,
        offers=offers,
        lots=lots,
        graph=graph,
        conflicts=conflicts,
        memo={},
    )


def _with_need(requests: Requests, row: int, need: FalseNeed) -> Requests:
    changes: dict[str, Any] = {}
    for name in ("channels", "strict", "start", "end"):
        if getattr(need, name) is not None:
            changes[name] = getattr(requests, name).copy()
            changes[name][row] = getattr(need, name)
    if need.area is not None:
        assert requests.sites is not None
        changes["sites"] = _with_area(requests.sites, row, need.area)
    return replace(requests, **changes)


def _with_area(sites: Sites, row: int, area: shapely.Geometry) -> Sites:
    areas = np.full(len(sites), None) if sites.areas is None else sites.areas.copy()
    areas[row] = area
    xy = sites.xy.copy()
    xy[row] = shapely.get_coordinates(shapely.point_on_surface(area))[0]
    return Sites(xy, areas)
