"""Rows of a linear program that allow exactly the allocations without conflict.

A clique is a set of slots that all clash with each other, so at most one of them can be leased.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from geography.arrays import Bools, Ints
from market.auction import Auction
from market.limits import MOST_MODEL_CLASHES, MOST_MODEL_RIVALS, MOST_MODEL_TRADES, check_model
from market.mechanisms.program import Row
from market.mechanisms.slots import Slots, slots_of

_MOST_LISTED = 300  # slots of a channel, beyond which listing its maximal cliques can take minutes
_MOST_CLIQUES = 5_000


def check_fits_solver(auction: Auction) -> None:
    """Refuse an auction whose rows would take too much memory, before they are listed."""
    check_model(len(auction.graph.slot_lot), MOST_MODEL_TRADES, "possible trades")
    clashes = len(slots_of(auction).clash)
    check_model(clashes, MOST_MODEL_CLASHES, "pairs of leases that could conflict")


def clique_rows(auction: Auction, is_open: Bools) -> list[Row]:
    """Each channel's maximal cliques among the open slots.

    Where a channel has too many, it gets only enough to cover every clash.
    """
    key = ("cliques", is_open.tobytes())
    if key not in auction.memo:
        check_fits_solver(auction)
        slots = slots_of(auction)
        has_clashes = np.diff(slots.clash_start) > 0
        contested = np.flatnonzero(is_open & has_clashes)
        channels = auction.graph.slot_channel[contested]
        rows = []
        for channel in np.unique(channels):
            rows += _rows_of_channel(slots, contested[channels == channel])
        auction.memo[key] = rows
    return auction.memo[key]


def _rows_of_channel(slots: Slots, members: Ints) -> list[Row]:
    check_model(len(members), MOST_MODEL_RIVALS, "rivals for one channel")
    place_of = np.full(len(slots.request), -1)
    place_of[members] = np.arange(len(members))
    neighbors = []  # of each member, by their places among the members
    for slot in members.tolist():
        places = place_of[slots.rivals(slot)]
        neighbors.append(places[places >= 0].tolist())
    cliques = _all_cliques(neighbors)
    if cliques is None:
        cliques = list(_covering_cliques(neighbors))
    rows = [tuple(members[sorted(clique)].tolist()) for clique in cliques if len(clique) > 1]
    return sorted(rows)


def _all_cliques(neighbors: list[list[int]]) -> list[list[int]] | None:
    """Every maximal clique, or None if there are too many to list."""
    if len(neighbors) > _MOST_LISTED:
        return None
    import networkx

    network = networkx.from_dict_of_lists(dict(enumerate(neighbors)))
    cliques = list(islice(networkx.find_cliques(network), _MOST_CLIQUES + 1))
    return cliques if len(cliques) <= _MOST_CLIQUES else None


def _covering_cliques(neighbors: list[list[int]]) -> Iterator[list[int]]:
    """Grow a maximal clique around each clash that none holds yet. Sets are bits of integers."""
    adjacent = [sum(1 << other for other in others) for others in neighbors]
    uncovered = list(adjacent)
    for first in range(len(adjacent)):
        while uncovered[first]:
            clique = [first]
            clique_bits = 1 << first
            candidates = adjacent[first]
            while candidates:
                preferred = (candidates & uncovered[first]) or candidates
                member = preferred.bit_length() - 1
                clique.append(member)
                clique_bits |= 1 << member
                candidates &= adjacent[member]
            for member in clique:
                uncovered[member] &= ~clique_bits
            yield clique
