"""Cutting a map into hexagonal cells, in each of which every lot covers every buyer.

TRUST knows nothing of license areas, so it can only run in such cells.
"""

from typing import NamedTuple

import numpy as np
import shapely

from geography.arrays import Bools, Floats, Ints, Objects, objects
from geography.rounding import OF_LENGTH
from geography.shapes import hexagon_of, hexagons, outlines, polygonal
from geography.sites import covers
from geography.surface import Surface
from market.auction import Auction


class Cell(NamedTuple):
    """The requests that lie in one cell, and the lots that are sold there."""

    requests: list[int]
    lots: list[int]


def cells_of(auction: Auction, edge: float | None) -> list[Cell]:
    """The cells in which a trade is possible, in a fixed order.

    A lot is sold in the cell that holds its license's center, if it covers that whole cell. `edge`
    is in the map's unit, and None chooses one that suits the smallest license.
    """
    sites = auction.requests.sites
    surface = auction.surface
    areas = outlines(surface, auction.offers.areas, auction.offers.radii)
    is_local = ~shapely.is_missing(areas)
    if sites is None or not is_local.any():
        return [_only_cell(auction)]

    origin = np.array(auction.origin)
    if surface.crs:
        all_licenses = shapely.geometrycollections(areas[is_local])
        origin = surface.middle(objects([all_licenses]))[0]
    licenses = _flat_polygons(surface, origin, areas[is_local])
    middles = shapely.centroid(licenses)
    error = float(surface.error(shapely.get_coordinates(areas[is_local])).max())
    if edge is None:
        edge = _default_edge(licenses, middles, error)
    if edge is None:
        return []

    centers = np.empty((len(areas), 2))
    centers[is_local] = shapely.get_coordinates(middles)
    centers[~is_local] = centers[is_local].mean(axis=0)  # a license for everywhere has no center
    offer_hexagons = hexagon_of(centers, edge, error)
    covers_hexagon = np.ones(len(areas), dtype=bool)
    covers_hexagon[is_local] = covers(licenses, hexagons(offer_hexagons[is_local], edge))
    request_hexagons = hexagon_of(surface.offset(origin, sites.xy), edge, error)
    return _gathered(auction.lots.offer, offer_hexagons, covers_hexagon, request_hexagons)


def _only_cell(auction: Auction) -> Cell:
    """All requests, and the lots that any of them can take; in the graph form, that all can."""
    count = len(auction.requests)
    takers = np.bincount(auction.graph.slot_lot, minlength=len(auction.lots))
    is_sold_here = takers == count if auction.requests.sites is None else takers > 0
    return Cell(list(range(count)), np.flatnonzero(is_sold_here).tolist())


def _flat_polygons(surface: Surface, origin: Floats, areas: Objects) -> Objects:
    shapes = surface.flatten(origin, areas)
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    for row in np.flatnonzero(is_collection):
        shapes[row] = polygonal(shapes[row])  # a collection has no boundary
    return shapes


def _default_edge(licenses: Objects, middles: Objects, error: float) -> float | None:
    """Half the least distance from a center to its border; None if no license holds its center."""
    room = shapely.distance(middles, shapely.boundary(licenses))
    # A center on its license's border is outside it, whichever way it was rounded.
    on_border = room <= error + OF_LENGTH * shapely.length(licenses)
    room = room[shapely.contains(licenses, middles) & ~on_border]
    return float(room.min()) / 2 if len(room) else None


def _gathered(
    lot_offer: Ints, offer_hexagons: Ints, covers_hexagon: Bools, request_hexagons: Ints
) -> list[Cell]:
    """The cells with at least two requests and two lots, since one of each sets the price."""
    cells: dict[tuple[int, ...], Cell] = {}
    for lot in np.flatnonzero(covers_hexagon[lot_offer]).tolist():
        hexagon = tuple(offer_hexagons[lot_offer[lot]].tolist())
        cells.setdefault(hexagon, Cell([], [])).lots.append(lot)
    for request, (column, row) in enumerate(request_hexagons.tolist()):
        if (column, row) in cells:
            cells[column, row].requests.append(request)
    in_order = [cells[hexagon] for hexagon in sorted(cells)]
    return [cell for cell in in_order if len(cell.requests) > 1 and len(cell.lots) > 1]
