"""Sorting an auction's slots and edges into a row for each request. `Graph` explains the rows."""

from typing import NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from market.interference import Conflicts, windows_overlap
from market.jit import also_in_kernels, filling
from market.orders import Lots, Requests

also_in_kernels(windows_overlap)


class SlotRows(NamedTuple):
    """Where each request's slots begin, and each slot's request, lot and channel."""

    start: Ints
    request: Ints
    lot: Ints
    channel: Ints


class EdgeRows(NamedTuple):
    """Where each request's edges begin, and each edge's rival, gap and frequency."""

    start: Ints
    rival: Ints
    gap: Floats
    frequency: Ints


def slot_rows(requests: Requests, lots: Lots, request: Ints, lot: Ints) -> SlotRows:
    """A slot for each (request, lot) pair. Of two lots of one channel, the earlier one stays."""
    by_channel = lots.channel.argsort(kind="stable")
    rank_of_lot = by_channel.argsort()
    keys = request * len(lots) + rank_of_lot[lot]  # one number sorts faster than two
    keys.sort()
    start = np.empty(len(requests) + 1, dtype=np.int64)
    rows = SlotRows(start, np.empty_like(keys), np.empty_like(keys), np.empty_like(keys))
    count = _fill_slots(keys, by_channel, lots.channel, *rows)
    return SlotRows(start, rows.request[:count], rows.lot[:count], rows.channel[:count])


def edge_rows(requests: Requests, pairs: Conflicts) -> EdgeRows:
    """An edge in each direction for every pair whose windows overlap."""
    source = np.concatenate([pairs.first, pairs.second], dtype=np.int64)
    target = np.concatenate([pairs.second, pairs.first], dtype=np.int64)
    order = (source * len(requests) + target).argsort(kind="stable")
    start = np.empty(len(requests) + 1, dtype=np.int64)
    rows = EdgeRows(start, np.empty_like(order), np.empty(len(order)), np.empty_like(order))
    gap = np.ascontiguousarray(pairs.gap)
    frequency = np.ascontiguousarray(pairs.frequency)
    count = _fill_edges(order, source, target, gap, frequency, requests.start, requests.end, *rows)
    return EdgeRows(start, rows.rival[:count], rows.gap[:count], rows.frequency[:count])


@filling
def _fill_slots(
    keys: Ints,
    by_channel: Ints,
    lot_channel: Ints,
    start: Ints,
    slot_request: Ints,
    slot_lot: Ints,
    slot_channel: Ints,
) -> int:
    count = 0
    place = 0  # in `keys`
    for request in range(len(start)):
        start[request] = count
        first_key = request * len(by_channel)
        while place < len(keys) and keys[place] < first_key + len(by_channel):
            lot = by_channel[keys[place] - first_key]
            place += 1
            if count == start[request] or slot_channel[count - 1] != lot_channel[lot]:
                slot_request[count] = request
                slot_lot[count] = lot
                slot_channel[count] = lot_channel[lot]
                count += 1
    return count


@filling
def _fill_edges(
    order: Ints,
    source: Ints,
    target: Ints,
    pair_gap: Floats,
    pair_frequency: Ints,
    opens: Floats,
    closes: Floats,
    start: Ints,
    rival: Ints,
    gap: Floats,
    frequency: Ints,
) -> int:
    count = 0
    place = 0  # in `order`
    for request in range(len(start)):
        start[request] = count
        while place < len(order) and source[order[place]] == request:
            edge = order[place]
            place += 1
            other = target[edge]
            if windows_overlap(opens[request], closes[request], opens[other], closes[other]):
                pair = edge if edge < len(pair_gap) else edge - len(pair_gap)
                rival[count] = other
                gap[count] = pair_gap[pair]
                frequency[count] = pair_frequency[pair]
                count += 1
    return count
