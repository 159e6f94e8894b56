"""TRUST in hexagonal cells: the baseline of Wang, Liang and Li, "Designing Truthful Spectrum Double Auctions with
Local Markets"."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import shapely

from geography.arrays import objects
from geography.rounding import OF_LENGTH
from geography.shapes import hexagon_of, hexagons, outlines, polygonal
from geography.sites import covers
from market.auction import Auction
from market.mechanisms.base import Promises, Serves
from market.mechanisms.grouping import independent_sets
from market.mechanisms.money import comparable
from market.outcome import Outcome
from market.validation import Positive


class Cell(NamedTuple):
    groups: list[list[int]]  # requests that can share a channel, in order of the earliest member
    lots: list[int]


@dataclass(frozen=True)
class Trust:
    """McAfee's auction between groups of buyers and sellers, in each hexagonal cell.

    A group bids its size times its lowest bid. `cell` is the hexagons' edge (in meters on a real map), by default
    half the smallest distance from a license's center to its border. Without license areas there is one cell.
    """

    cell: Positive | None = None

    promises: ClassVar = Promises()
    serves: ClassVar = Serves(several_channels=False, flexible=False)
    distance_options: ClassVar = ("cell",)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        if self not in auction.memo:
            auction.memo[self] = [
                Cell(independent_sets(auction, "greedy-u", np.array(buyers, dtype=np.int64)), lots)
                for buyers, lots in _cells(auction, self.cell)
            ]
        bids, asks = auction.bids.tolist(), auction.asks.tolist()
        held: dict[int, int] = {}
        charges: dict[int, float] = {}
        payments: dict[int, float] = {}
        for groups, lots in auction.memo[self]:
            offers = [len(group) * min(bids[member] for member in group) for group in groups]
            ranks = [comparable(offer) for offer in offers]
            by_bid = sorted(range(len(groups)), key=lambda group: -ranks[group])
            by_ask = sorted(lots, key=lambda lot: asks[lot])
            facing = zip(by_bid, by_ask, strict=False)
            last = sum(ranks[group] >= comparable(asks[lot]) for group, lot in facing) - 1
            if last < 1:
                continue
            for place, lot in zip(sorted(by_bid[:last]), sorted(by_ask[:last]), strict=True):
                group = groups[place]
                if all(_can_lease(auction, member, lot, held) for member in group):
                    held |= dict.fromkeys(group, lot)
                    # Rounding in size * bid / size must not charge a member more than it bid.
                    charges |= {
                        member: min(offers[by_bid[last]] / len(group), bids[member])
                        for member in group
                    }
                    payments[lot] = asks[by_ask[last]]
        return Outcome.of(auction, held.items(), charges, payments)


def _can_lease(auction: Auction, request: int, lot: int, held: dict[int, int]) -> bool:
    return lot in auction.tradable(request) and not auction.interferes_with_any(request, lot, held)


def _cells(auction: Auction, edge: float | None) -> list[tuple[list[int], list[int]]]:
    """The requests and lots of each cell in which a trade is possible, in a fixed order."""
    sites, surface, lots = auction.requests.sites, auction.surface, auction.lots
    areas = outlines(surface, auction.offers.areas, auction.offers.radii)
    local = ~shapely.is_missing(areas)
    if sites is None or not local.any():
        takers = np.bincount(auction.graph.slot_lot, minlength=len(lots))
        open_to_all = takers == len(auction.requests) if sites is None else takers > 0
        return [(list(range(len(auction.requests))), np.flatnonzero(open_to_all).tolist())]

    origin = np.array(auction.origin)
    if surface.crs:
        origin = surface.middle(objects([shapely.geometrycollections(areas[local])]))[0]
    shapes = surface.flatten(origin, areas[local])
    for row in np.flatnonzero(
        shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        shapes[row] = polygonal(shapes[row])  # a collection has no boundary
    middles = shapely.centroid(shapes)
    error = float(surface.error(shapely.get_coordinates(areas[local])).max())
    if edge is None:
        room = shapely.distance(middles, shapely.boundary(shapes))
        # A center on its license's border is outside it, whichever way it was rounded.
        on_border = room <= error + OF_LENGTH * shapely.length(shapes)
        room = room[shapely.contains(shapes, middles) & ~on_border]
        if not len(room):
            return []
        edge = float(room.min()) / 2
    centers = np.empty((len(areas), 2))
    centers[local] = shapely.get_coordinates(middles)
    centers[~local] = centers[local].mean(
        axis=0
    )  # a license for everywhere has no center of its own
    home = hexagon_of(centers, edge, error)
    fits = np.ones(len(areas), dtype=bool)
    fits[local] = covers(shapes, hexagons(home[local], edge))

    cells: dict[tuple[int, int], tuple[list[int], list[int]]] = {}
    for lot in np.flatnonzero(fits[lots.offer]).tolist():
        cells.setdefault(tuple(home[lots.offer[lot]].tolist()), ([], []))[1].append(lot)
    site_cells = hexagon_of(surface.offset(origin, sites.xy), edge, error)
    for request, cell in enumerate(site_cells.tolist()):
        if tuple(cell) in cells:
            cells[tuple(cell)][0].append(request)
    return [cells[key] for key in sorted(cells) if min(map(len, cells[key])) > 1]
