"""Rows that allow exactly the allocations without conflict."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from geography.arrays import Bools, Ints
from market.auction import Auction
from market.limits import MOST_MODEL_CLASHES, MOST_MODEL_RIVALS, MOST_MODEL_TRADES, check_model
from market.mechanisms.program import Row
from market.mechanisms.slots import Slots, slots_of

_MOST_LISTED = (
    300  # slots of one channel, beyond which listing every maximal clique can take minutes
)
_MOST_CLIQUES = 5_000


def check_fits_solver(auction: Auction) -> None:
    """Refuse an auction whose rows would take too much memory, before they are listed."""
    check_model(len(auction.graph.slot_lot), MOST_MODEL_TRADES, "possible trades")
    clashes = len(slots_of(auction).clash)
    check_model(clashes, MOST_MODEL_CLASHES, "pairs of leases that could conflict")


def clique_rows(auction: Auction, open: Bools) -> list[Row]:
    """Each channel's maximal cliques among the open slots; where there are too many, enough to cover every conflict."""
    key = "cliques", open.tobytes()
    if key not in auction.memo:
        check_fits_solver(auction)
        slots, channel = slots_of(auction), auction.graph.slot_channel
        contested = np.flatnonzero(open & (np.diff(slots.clash_start) > 0))
        groups = [contested[channel[contested] == each] for each in np.unique(channel[contested])]
        auction.memo[key] = [row for members in groups for row in _of_channel(slots, members)]
    return auction.memo[key]


def _of_channel(slots: Slots, members: Ints) -> list[Row]:
    import networkx as nx

    check_model(len(members), MOST_MODEL_RIVALS, "rivals for one channel")
    place = np.full(len(slots.request), -1)
    place[members] = np.arange(len(members))
    near = [(own := place[slots.rivals(slot)])[own >= 0].tolist() for slot in members.tolist()]
    cliques = None
    if len(members) <= _MOST_LISTED:
        cliques = list(
            islice(nx.find_cliques(nx.from_dict_of_lists(dict(enumerate(near)))), _MOST_CLIQUES + 1)
        )
    if cliques is None or len(cliques) > _MOST_CLIQUES:
        cliques = list(_cover([sum(1 << other for other in others) for others in near]))
    return sorted(tuple(members[sorted(clique)].tolist()) for clique in cliques if len(clique) > 1)


def _cover(near: list[int]) -> Iterator[list[int]]:
    """Grow a maximal clique around each conflict that none holds yet. Sets are the bits of integers."""
    uncovered = list(near)
    for first in range(len(near)):
        while uncovered[first]:
            clique, bits, candidates = [first], 1 << first, near[first]
            while candidates:
                member = (candidates & uncovered[first] or candidates).bit_length() - 1
                clique.append(member)
                bits, candidates = bits | 1 << member, candidates & near[member]
            for member in clique:
                uncovered[member] &= ~bits
            yield clique
