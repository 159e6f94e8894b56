"""The unit of money in which a solver sees each bid.

A solver's tolerances are absolute. In units of one huge bid, all the other bids would look alike.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geography.arrays import Floats, Ints
from market.auction import Auction

# HiGHS keeps to its tolerance of 1e-9 between these weights, and tells them well apart.
_LIGHTEST = 1e-3
_HEAVIEST = 1e5


@dataclass(frozen=True)
class Scale:
    """Units that are equal among requests that affect each other, so they change no optimum."""

    unit: Floats  # of money, for each request
    resolved: bool  # whether every bid is then within the range that the solver tells apart


def regions_of(auction: Auction, costs: Floats | None = None) -> Ints:
    """A number for each request, equal where a chain of conflicts joins two.

    With the lots' `costs`, requests that could share the cost of a lot are joined too.
    """
    key = "regions", None if costs is None else (costs > 0).tobytes()
    if key not in auction.memo:
        auction.memo[key] = _components(auction, costs)
    return auction.memo[key]


def _components(auction: Auction, costs: Floats | None) -> Ints:
    """The regions, from a graph with a node for each request and then one for each lot."""
    graph = auction.graph
    count = len(auction.requests)
    first = np.repeat(np.arange(count), np.diff(graph.rival_start))
    second = graph.rival
    if costs is not None:
        costly = costs[graph.slot_lot] > 0
        first = np.concatenate([first, graph.slot_request[costly]])
        second = np.concatenate([second, count + graph.slot_lot[costly]])
    nodes = count + len(auction.lots)
    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(nodes, nodes))
    _, component = connected_components(links, directed=False)
    return component[:count].astype(np.int64)


def scale_of(auction: Auction, worth: Floats, costs: Floats | None = None) -> Scale:
    """The units for `worth`, which is each request's bid or virtual value in money.

    One unit, the highest worth, serves all requests unless they lie far apart. Then each region
    gets its own. `costs` is as for `regions_of`.
    """
    top = float(worth.max(initial=0)) or 1.0
    bottom = worth[worth > 0].min(initial=top)
    if bottom >= _LIGHTEST * top:
        return Scale(np.full(len(worth), top), resolved=True)
    region = regions_of(auction, costs)
    can_trade = np.diff(auction.graph.slot_start) > 0
    # A virtual value that should be 0 can be a trace of its bid.
    counted = can_trade & (worth > 1e-12 * auction.bids)
    highest = np.zeros(region.max() + 1)
    lowest = np.full(len(highest), np.inf)
    np.maximum.at(highest, region[counted], worth[counted])
    np.minimum.at(lowest, region[counted], worth[counted])
    wanted = np.minimum(highest, lowest / _LIGHTEST)
    unit = np.maximum(wanted, highest / _HEAVIEST)
    resolved = bool((unit == wanted).all())
    unit[unit == 0] = top
    return Scale(unit[region], resolved)
