"""An auction's conflicts as a networkx graph, for users' own analyses."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from market.graph import Graph
from market.interference import holds_on, too_close
from market.orders import Lots, Requests

if TYPE_CHECKING:
    import networkx


def to_networkx(requests: Requests, lots: Lots, graph: Graph) -> networkx.MultiGraph:
    """A node for each request, with its `bid`. An edge with a `frequency` holds only on that."""
    import networkx

    network = networkx.MultiGraph()
    for name, bid in zip(requests.ids, requests.bids.tolist(), strict=True):
        network.add_node(name, bid=bid)
    for first, second, frequency in _conflicts(lots, graph):
        attributes = {"frequency": frequency} if frequency else {}
        network.add_edge(requests.ids[first], requests.ids[second], **attributes)
    return network


def _conflicts(lots: Lots, graph: Graph) -> list[tuple[int, int, str | None]]:
    """Each conflict once: two requests, and a frequency's name or None for all of them."""
    # A seller's own frequency is its id behind a null character.
    names = [name.lstrip("\0") for name in lots.frequencies]
    frequencies = np.arange(len(names))
    reach = np.zeros(len(names))  # the largest interference distance on each frequency
    np.maximum.at(reach, graph.lot_frequency, graph.lot_distance)

    found: list[tuple[int, int, str | None]] = []
    for request in range(len(graph.rival_start) - 1):
        for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
            rival = int(graph.rival[edge])
            if rival <= request:
                continue
            holds = holds_on(graph.rival_frequency[edge], frequencies)
            holds = holds & too_close(graph.rival_gap[edge], reach, reach)
            if np.all(holds):
                found.append((request, rival, None))
            else:
                found.extend((request, rival, names[number]) for number in np.flatnonzero(holds))
    return list(dict.fromkeys(found))
