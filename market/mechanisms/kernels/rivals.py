"""Walking a request's rivals."""

from geography.arrays import Ints
from market.graph import Graph
from market.interference import holds_on, too_close
from market.jit import borrowing, inlined


@borrowing
def write_clashes(graph: Graph, slot: int, out: Ints, at: int) -> int:
    """Write the slots that a lease of `slot` rules out into `out`, from the place `at` on.

    Returns the place where they end. They are at most as many as the request has edges.
    """
    request = graph.slot_request[slot]
    lot = graph.slot_lot[slot]
    channel = graph.slot_channel[slot]
    for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
        if not holds_on(graph.rival_frequency[edge], graph.lot_frequency[lot]):
            continue
        other = _slot_on_channel(graph, graph.rival[edge], channel)
        if other < 0:
            continue
        other_distance = graph.lot_distance[graph.slot_lot[other]]
        if too_close(graph.rival_gap[edge], graph.lot_distance[lot], other_distance):
            out[at] = other
            at += 1
    return at


@inlined
def _slot_on_channel(graph: Graph, request: int, channel: int) -> int:
    """A request's slot on a channel, found by bisection; -1 if it has none."""
    end = graph.slot_start[request + 1]
    low = graph.slot_start[request]
    high = end
    while low < high:
        middle = (low + high) >> 1
        if graph.slot_channel[middle] < channel:
            low = middle + 1
        else:
            high = middle
    if low < end and graph.slot_channel[low] == channel:
        return low
    return -1


@borrowing
def is_first_edge(graph: Graph, request: int, edge: int) -> bool:
    """Whether this is a request's first edge to that rival, so that a rival is counted once."""
    return edge == graph.rival_start[request] or graph.rival[edge] != graph.rival[edge - 1]
