"""What an auctioneer with hindsight can choose among, over a whole run.

An *option* is a request at one of the auctions within its patience. A *purchase* is one channel of
an offer, bought at one auction. A *slot* is an option with a purchase that can serve it. Two slots
*clash* if they cannot be used at one instant. Every table's rows are known by their positions.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geography.arrays import Bools, Floats, Ints
from market.array_table import ArrayTable


@dataclass(eq=False)
class Options(ArrayTable):
    """Requests, each once for every auction that could grant it."""

    request: Ints  # equal for the options of one request, of which at most one is taken
    value: Floats  # of one channel
    channels: Ints
    strict: Bools
    start: Floats  # the window, if it is granted at this auction
    end: Floats


@dataclass(eq=False)
class Purchases(ArrayTable):
    """Lots, each once for every auction at which it could be bought."""

    holding: Ints  # equal for one seller's channel over one area
    channel: Ints  # equal for one frequency and index, whoever sells
    frequency: Ints
    cost: Floats
    time: Floats  # of the auction
    held_until: Floats  # the holding cannot be bought again before this time


@dataclass(eq=False)
class Slots(ArrayTable):
    """Possible leases."""

    option: Ints
    purchase: Ints
    distance: Floats  # the lease's interference distance, in the map's unit


@dataclass(frozen=True, eq=False)
class Choices:
    """All that the bound depends on. `slots` are sorted by option, and then by channel."""

    options: Options
    purchases: Purchases
    slots: Slots
    clashes: sparse.csr_array  # slots by slots, and symmetric

    def clashing(self, slot: int) -> Ints:
        """The slots that clash with this one."""
        return self.clashes.indices[self.clashes.indptr[slot] : self.clashes.indptr[slot + 1]]

    def rivalry(self) -> sparse.csr_array:
        """Options by options: whether any of their slots clash."""
        first, second = self.clashes.nonzero()
        count = len(self.options)
        return links(self.slots.option[first], self.slots.option[second], (count, count))

    def digest(self) -> str:
        """A text that is equal for equal choices, and so for worlds that share their bound."""
        arrays = [self.clashes.indptr, self.clashes.indices]
        for table in (self.options, self.purchases, self.slots):
            arrays += vars(table).values()
        digest = hashlib.sha256(repr([len(array) for array in arrays]).encode())
        for array in arrays:
            digest.update(array.tobytes())
        return digest.hexdigest()


def links(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """The matrix that is true at these places."""
    return sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=shape)
