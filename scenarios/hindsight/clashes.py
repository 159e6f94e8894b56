"""From conflicts between options to clashes between their slots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geography.arrays import Floats, Ints, spans
from geography.sites import TOUCHING
from market.array_table import ArrayTable
from market.interference import ANY_FREQUENCY, holds_on, too_close
from scenarios.hindsight import limits
from scenarios.hindsight.choices import Purchases, Slots, links


@dataclass(eq=False)
class Pairs(ArrayTable):
    """Options whose windows overlap, and that may conflict as `market.interference` says."""

    first: Ints
    second: Ints
    gap: Floats  # in the map's unit
    frequency: Ints  # the one on which they conflict, or ANY_FREQUENCY


@dataclass(eq=False)
class Waivers(ArrayTable):
    """Pairs, by position, whose conflict does not count on one frequency."""

    pair: Ints
    frequency: Ints


def clashes_of(
    slots: Slots, purchases: Purchases, pairs: Pairs, waivers: Waivers
) -> sparse.csr_array:
    """Slots by slots: whether they clash. The slots are sorted by option, and then by channel."""
    pairs = Pairs.stack([pairs, _each_with_itself(np.unique(slots.option))])

    # Each slot of a pair's first option meets those of its second that are on the same channel.
    pair, slot = _matches(slots.option, pairs.first)
    channel = purchases.channel[slots.purchase]
    width = channel.max(initial=0) + 1  # an option and a channel are kept as one number
    wanted = pairs.second[pair] * width + channel[slot]
    row, other = _matches(slots.option * width + channel, wanted)
    pair = pair[row]
    slot = slot[row]

    frequency = purchases.frequency[slots.purchase[slot]]
    holds = slot != other
    holds &= too_close(pairs.gap[pair], slots.distance[slot], slots.distance[other])
    holds &= holds_on(pairs.frequency[pair], frequency)  # type: ignore[arg-type]
    if waivers:
        waived = waivers.frequency * len(pairs) + waivers.pair
        holds &= ~np.isin(frequency * len(pairs) + pair, waived)
    one_way = links(slot[holds], other[holds], (len(slots), len(slots)))
    return one_way + one_way.T


def _each_with_itself(options: Ints) -> Pairs:
    """These keep a request from holding one channel twice, from two sellers."""
    count = len(options)
    return Pairs(options, options, np.full(count, TOUCHING), np.full(count, ANY_FREQUENCY))


def _matches(sorted_keys: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Every position in `wanted`, with every position in `sorted_keys` that holds its key."""
    first = np.searchsorted(sorted_keys, wanted)
    counts = np.searchsorted(sorted_keys, wanted, side="right") - first
    limits.CLASHES.check(counts.sum())
    return np.repeat(np.arange(len(wanted)), counts), spans(first, counts)
