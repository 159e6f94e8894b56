"""The sum at leases that each meet many others, in a time that grows little with their number.

Gains, the inverse of losses, are looked up in a table. A channel's leases are put in blocks of
neighbors. A lease counts whole blocks, the nearest first, until all that the rest could add is
too little to matter.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from geography.arrays import Bools, Floats, Ints
from geography.surface import EARTH
from market.jit import borrowing, compiled
from market.radio.airtime import Airtime, to_milliwatts
from market.radio.outlines import arc
from market.radio.path_loss import LOWEST_HEIGHT, PathLoss

NEAREST = 500  # leases at a time on a channel, which are always counted
LEFT_OUT_DB = 1.0  # the most by which the rest may be able to raise a sum
_LEFT_OUT_SHARE = 10 ** (LEFT_OUT_DB / 10) - 1
_BLOCK = 40  # leases at a time, at most

# The leading bits of a float are a rough logarithm that costs nothing. A *cell* is the leading bits
# of a squared chord in meters, and a *step* those of a height.
_CELL_SHIFT = 47  # 32 cells to a doubling
_STEP_SHIFT = 47  # 32 steps to a doubling
_FIRST_CELL = 1023 << 5  # that of 1 m
_CELLS = 48 * 32  # enough for the Earth's diameter
_CELLS_IN_RING = 8  # bounds are kept for these wider rings
_SMOOTH = 0.002  # a smaller share of a gain is not worth counting as the table's error


class CrowdSums(NamedTuple):
    """For each lease, in milliwatts."""

    counted: Floats  # at its worst instant
    uncounted: Floats  # the most that the other leases could add
    error: Floats  # by which the table may have missed, where the model jumps or bends sharply


class _Sources(NamedTuple):
    """The leases, block by block, and in order of start within a block."""

    place: Floats  # x, y and z
    first: Ints
    stop: Ints
    latest_stop: Ints  # of the block's leases up to this one
    power: Floats  # in milliwatts
    row: Ints  # of the table of gains
    upward: Floats  # how much of the way through its step of heights it stands
    wanted: Bools


class _Blocks(NamedTuple):
    """Groups of neighbors on one channel."""

    starts: Ints  # in the sources
    low: Floats  # the corners of the box around it
    high: Floats
    loudest: Floats  # by ring: the most that all of it could bring to a place so far or farther
    channel_starts: Ints  # in the blocks
    quota: Floats  # by channel: the leases to count before there is a thought of stopping


class Crowds:
    """Adds up signals between points on the Earth. It keeps its table from one call to the next."""

    def __init__(self, loss: PathLoss, receiver_height: float, limit_dbm: float) -> None:
        self._loss = loss
        self._receiver_height = receiver_height
        self._limit = 10 ** (limit_dbm / 10)
        self._rows: dict[tuple[float, int], int] = {}  # by MHz and step
        # By row and cell: the gains from the step's two ends, and the most error in between.
        self._gains = np.zeros((0, _CELLS + 1, 3))
        self._ceilings = np.zeros((0, _CELLS // _CELLS_IN_RING))  # by row and ring

    def sums(self, air: Airtime, wanted: Bools) -> CrowdSums:
        """The sums at the `wanted` leases. Those at the others are 0."""
        sites = air.leases.sites
        assert sites.power_dbm is not None and sites.height is not None
        assert air.leases.mhz is not None
        place = EARTH.embed(sites.xy)
        generations = np.diff(air.channel_starts) / air.most_at_once
        block, channel_starts = _blocks_of(air, place, generations)
        order = np.lexsort((air.stop, air.first, block))  # like windows together are quicker
        block = block[order]
        row, upward = self._place_in_table(air.leases.mhz[order], sites.height[order])
        apart = block * (len(air.time) + 1)  # lets one running maximum serve every block
        sources = _Sources(
            place=place[order],
            first=air.first[order],
            stop=air.stop[order],
            latest_stop=np.maximum.accumulate(apart + air.stop[order]) - apart,
            power=to_milliwatts(sites.power_dbm[order]),
            row=row,
            upward=upward,
            wanted=wanted[order],
        )
        starts = block.searchsorted(np.arange(channel_starts[-1] + 1))
        powers = csr_array((sources.power, row, starts), shape=(len(starts) - 1, len(self._rows)))
        blocks = _Blocks(
            starts=starts,
            low=np.minimum.reduceat(sources.place, starts[:-1]),
            high=np.maximum.reduceat(sources.place, starts[:-1]),
            loudest=powers @ self._ceilings,
            channel_starts=channel_starts,
            quota=NEAREST * generations,
        )
        found = np.empty((len(order), 3))
        found[order] = _sums(sources, blocks, self._gains, self._limit)
        return CrowdSums(*found.T)

    def _place_in_table(self, mhz: Floats, height: Floats) -> tuple[Ints, Floats]:
        """Each transmitter's row, which is made if it is new, and its place within the step."""
        bits = np.maximum(height, LOWEST_HEIGHT).view(np.int64)
        upward = (bits & (1 << _STEP_SHIFT) - 1) / (1 << _STEP_SHIFT)
        steps, step = np.unique(bits >> _STEP_SHIFT, return_inverse=True)
        bands, band = np.unique(mhz, return_inverse=True)
        kinds, kind = np.unique(band * len(steps) + step, return_inverse=True)
        keys = [(float(bands[each // len(steps)]), int(steps[each % len(steps)])) for each in kinds]
        new = [key for key in keys if key not in self._rows]
        if new:
            self._rows |= {key: len(self._rows) + count for count, key in enumerate(new)}
            gains = np.array([self._gains_of(*key) for key in new])
            self._gains = np.concatenate([self._gains, gains])
            self._ceilings = np.concatenate([self._ceilings, _ceilings(gains)])
        return np.array([self._rows[key] for key in keys])[kind], upward

    def _gains_of(self, mhz: float, step: int) -> Floats:
        """One row of the table. The model is also tried halfway between its entries."""
        low, high = (np.array([step, step + 1]) << _STEP_SHIFT).view(float)
        half_cells = 2 * _FIRST_CELL + np.arange(2 * _CELLS + 1)
        distance = arc(np.sqrt((half_cells << _CELL_SHIFT - 1).view(float)))
        heights = np.array([[low], [high], [(low + high) / 2]])
        gain = to_milliwatts(-self._loss.loss_db(distance, heights, self._receiver_height, mhz))
        entries = gain[:2, ::2]
        outward_miss = np.abs(gain[:2, 1::2] - (entries[:, :-1] + entries[:, 1:]) / 2).max(axis=0)
        upward_miss = np.abs(gain[2] - (gain[0] + gain[1]) / 2)[1::2]
        error = np.append(2 * (outward_miss + upward_miss), 0)
        error[error < _SMOOTH * entries.min(axis=0)] = 0
        return np.column_stack([*entries, error])


def _ceilings(gains: Floats) -> Floats:
    """For rows of the table, the highest gain in each ring or beyond it."""
    highest = (np.maximum(gains[..., 0], gains[..., 1]) + gains[..., 2]) * (1 + _SMOOTH)
    from_here_on = np.maximum.accumulate(highest[:, ::-1], axis=1)[:, ::-1]
    return from_here_on[:, :_CELLS:_CELLS_IN_RING]


def _blocks_of(air: Airtime, place: Floats, generations: Floats) -> tuple[Ints, Ints]:
    """Each lease's block, and where each channel's blocks start. Only crowded ones have several."""
    block = np.zeros(len(place), dtype=np.int64)
    counts = np.ones(len(generations), dtype=np.int64)
    for channel in np.flatnonzero(air.most_at_once > NEAREST):
        start, stop = air.channel_starts[channel : channel + 2]
        # Every block is compared with every other, so there must not be too many.
        size = max(_BLOCK, np.sqrt(air.most_at_once[channel]) / 2) * generations[channel]
        tree = cKDTree(place[start:stop], leafsize=int(size))
        sizes = list(_leaf_sizes(tree.tree))
        block[start + tree.indices] = np.arange(len(sizes)).repeat(sizes)
        counts[channel] = len(sizes)
    channel_starts = np.append(0, counts.cumsum())
    return block + channel_starts[air.channel], channel_starts


def _leaf_sizes(node: cKDTree) -> Iterator[int]:
    if node.lesser is None:
        yield node.children
    else:
        yield from _leaf_sizes(node.lesser)
        yield from _leaf_sizes(node.greater)


@borrowing
def _cell(squared_chord: float) -> tuple[int, float]:
    """The cell, and how much of the way through it the chord lies."""
    bits = np.float64(max(squared_chord, 1.0)).view(np.int64)
    outward = (bits & (1 << _CELL_SHIFT) - 1) * (1 / (1 << _CELL_SHIFT))
    return (bits >> _CELL_SHIFT) - _FIRST_CELL, outward  # type: ignore[return-value]


@borrowing
def _hear(
    own: int, start: int, stop: int, sources: _Sources, gains: Floats, changes: Floats
) -> float:
    """Add one block's signals to the `changes` at a lease's instants, and return their error."""
    place = sources.place
    first = sources.first[own]
    last = sources.stop[own]
    while start < stop and sources.latest_stop[start] <= first:
        start += 1
    steady = 0.0
    error = 0.0
    # Unsigned indices spare the check for negative ones.
    for other in range(np.uint64(start), np.uint64(stop)):
        if sources.first[other] >= last:
            break
        if sources.stop[other] <= first or other == np.uint64(own):
            continue
        signed_cell, outward = _cell(
            (place[other, 0] - place[own, 0]) ** 2
            + (place[other, 1] - place[own, 1]) ** 2
            + (place[other, 2] - place[own, 2]) ** 2
        )
        row = np.uint64(sources.row[other])
        cell = np.uint64(signed_cell)
        after = np.uint64(signed_cell + 1)
        low = gains[row, cell, 0] + outward * (gains[row, after, 0] - gains[row, cell, 0])
        high = gains[row, cell, 1] + outward * (gains[row, after, 1] - gains[row, cell, 1])
        heard = sources.power[other] * (low + sources.upward[other] * (high - low))
        error += sources.power[other] * gains[row, cell, 2]
        if sources.first[other] <= first and sources.stop[other] >= last:
            steady += heard
        else:
            changes[max(sources.first[other], first) - first] += heard
            changes[min(sources.stop[other], last) - first] -= heard
    changes[0] += steady
    return error


@borrowing
def _highest(changes: Floats, count: int) -> float:
    total = 0.0
    highest = 0.0
    for step in range(count):
        total += changes[step]
        highest = max(highest, total)
    return highest


@compiled
def _nearest_first(blocks: _Blocks, own: int, first: int, stop: int) -> tuple[Ints, Floats]:
    """A channel's blocks by their gap from one, and the most that those after each could add."""
    ring = np.zeros(stop - first, np.int64)
    for other in range(first, stop):
        squared = 0.0
        for axis in range(3):
            below = blocks.low[own, axis] - blocks.high[other, axis]
            above = blocks.low[other, axis] - blocks.high[own, axis]
            squared += max(below, above, 0.0) ** 2
        ring[other - first] = _cell(squared)[0] // _CELLS_IN_RING
    ring_starts = np.zeros(_CELLS // _CELLS_IN_RING + 1, np.int64)
    for each in ring:
        ring_starts[each + 1] += 1
    ring_starts = ring_starts.cumsum()
    order = np.zeros(len(ring), np.int64)
    for other in range(first, stop):
        order[ring_starts[ring[other - first]]] = other
        ring_starts[ring[other - first]] += 1
    rest = np.zeros(len(ring))
    for position in range(len(ring) - 1, 0, -1):
        other = order[position]
        rest[position - 1] = rest[position] + blocks.loudest[other, ring[other - first]]
    return order, rest


@compiled
def _sums(sources: _Sources, blocks: _Blocks, gains: Floats, limit: float) -> Floats:
    """A row of `CrowdSums` for each source."""
    found = np.zeros((len(sources.first), 3))
    changes = np.zeros(np.max(sources.stop - sources.first) + 1)
    for channel in range(len(blocks.quota)):
        first_block = blocks.channel_starts[channel]
        stop_block = blocks.channel_starts[channel + 1]
        for block in range(first_block, stop_block):
            order, rest = _nearest_first(blocks, block, first_block, stop_block)
            for own in range(blocks.starts[block], blocks.starts[block + 1]):
                if not sources.wanted[own]:
                    continue
                instants = sources.stop[own] - sources.first[own]
                changes[: instants + 1] = 0.0
                seen = 0
                due = blocks.quota[channel]
                for position in range(len(order)):
                    start = blocks.starts[order[position]]
                    stop = blocks.starts[order[position] + 1]
                    found[own, 2] += _hear(own, start, stop, sources, gains, changes)
                    seen += stop - start
                    if seen <= due and position < len(order) - 1:
                        continue
                    counted = _highest(changes, instants)
                    found[own, 0] = counted
                    found[own, 1] = rest[position]
                    breach_in_doubt = counted <= limit < counted + rest[position]
                    if rest[position] <= _LEFT_OUT_SHARE * counted and not breach_in_doubt:
                        break
                    due = 1.1 * seen
    return found
