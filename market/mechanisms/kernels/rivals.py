"""Walking a request's rivals."""

from geography.arrays import Ints
from market.graph import Graph
from market.jit import borrowing


@borrowing
def write_victims(graph: Graph, slot: int, out: Ints, at: int) -> int:
    """Write the slots that a lease of `slot` rules out into `out` from `at` on, and return where they end."""
    request, lot, channel = graph.slot_request[slot], graph.slot_lot[slot], graph.slot_channel[slot]
    for edge in range(graph.rival_start[request], graph.rival_start[request + 1]):
        if (
            graph.rival_frequency[edge] >= 0
            and graph.rival_frequency[edge] != graph.lot_frequency[lot]
        ):
            continue
        rival = graph.rival[edge]
        low, high = graph.slot_start[rival], graph.slot_start[rival + 1]
        end = high
        while low < high:
            middle = (low + high) >> 1
            if graph.slot_channel[middle] < channel:
                low = middle + 1
            else:
                high = middle
        if low < end and graph.slot_channel[low] == channel:
            reach = max(graph.lot_distance[lot], graph.lot_distance[graph.slot_lot[low]])
            if graph.rival_gap[edge] < reach:
                out[at] = low
                at += 1
    return at


@borrowing
def new_rival(graph: Graph, request: int, edge: int) -> bool:
    """A pair has one edge for each frequency on which it conflicts. This is true of the first."""
    return edge == graph.rival_start[request] or graph.rival[edge] != graph.rival[edge - 1]
