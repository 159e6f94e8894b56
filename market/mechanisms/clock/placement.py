"""Which request holds which lot for the moment. Nothing here knows of money.

A *slot* is a request and a lot that it can trade with: see `market.graph`.
"""

from typing import NamedTuple

import numpy as np

from geography.arrays import Bools, Ints, row_starts
from market.auction import Auction
from market.jit import borrowing
from market.mechanisms.slots import slots_of


class Placement(NamedTuple):
    """The slots of an auction, and which of them are held. No two held slots conflict."""

    demand: Ints  # the channels that each request wants
    least: Ints  # and the fewest that it will take
    slot_start: Ints  # request r has the slots slot_start[r] to slot_start[r + 1]
    slot_request: Ints
    slot_lot: Ints
    clash_start: Ints  # likewise, each slot's stretch of `clash`
    clash: Ints  # the slots that a lease of it rules out
    taker_start: Ints  # each lot's stretch of `takers`
    takers: Ints  # its slots
    lot_start: Ints  # each offer's stretch of the lots
    lot_offer: Ints
    is_prepaid: Bools  # for each offer

    held: Bools  # for each slot
    blockers: Ints  # how many held slots rule it out
    blocker_sum: Ints  # the sum of their positions, which names the blocker if there is one
    is_open: Bools  # for each lot: whether it can still be leased
    holders: Ints  # how many requests hold it
    holding: Ints  # for each request: the slots that it holds
    options: Ints  # its slots on open lots
    free: Ints  # those of them that it could take without being in anyone's way
    on_trial: Ints  # room to list slots that are held only for a moment


def empty_placement(auction: Auction) -> Placement:
    """Every lot is open, and no slot is held."""
    graph = auction.graph
    requests = auction.requests
    slots = slots_of(auction)
    slot_count = len(graph.slot_lot)
    lot_count = len(auction.lots)
    options = np.diff(graph.slot_start)
    return Placement(
        demand=requests.channels.astype(np.int64),
        least=np.where(requests.strict, requests.channels, 1).astype(np.int64),
        slot_start=graph.slot_start,
        slot_request=graph.slot_request,
        slot_lot=graph.slot_lot,
        clash_start=slots.clash_start,
        clash=slots.clash,
        taker_start=row_starts(graph.slot_lot, lot_count),
        takers=np.argsort(graph.slot_lot, kind="stable"),
        lot_start=row_starts(auction.lots.offer, len(auction.offers)),
        lot_offer=auction.lots.offer,
        is_prepaid=auction.offers.prepaid_mask(),
        held=np.zeros(slot_count, bool),
        blockers=np.zeros(slot_count, np.int64),
        blocker_sum=np.zeros(slot_count, np.int64),
        is_open=np.ones(lot_count, bool),
        holders=np.zeros(lot_count, np.int64),
        holding=np.zeros(len(requests), np.int64),
        options=options,
        free=options.copy(),
        on_trial=np.empty(slot_count, np.int64),
    )


@borrowing
def take(placement: Placement, slot: int) -> None:
    """Hold a free slot."""
    request = placement.slot_request[slot]
    placement.held[slot] = True
    placement.holders[placement.slot_lot[slot]] += 1
    placement.holding[request] += 1
    placement.free[request] -= 1
    for at in range(placement.clash_start[slot], placement.clash_start[slot + 1]):
        other = placement.clash[at]
        placement.blockers[other] += 1
        placement.blocker_sum[other] += slot
        if placement.blockers[other] == 1 and placement.is_open[placement.slot_lot[other]]:
            placement.free[placement.slot_request[other]] -= 1


@borrowing
def release(placement: Placement, slot: int) -> None:
    """Undo `take`."""
    request = placement.slot_request[slot]
    placement.held[slot] = False
    placement.holders[placement.slot_lot[slot]] -= 1
    placement.holding[request] -= 1
    placement.free[request] += 1
    for at in range(placement.clash_start[slot], placement.clash_start[slot + 1]):
        other = placement.clash[at]
        placement.blockers[other] -= 1
        placement.blocker_sum[other] -= slot
        if placement.blockers[other] == 0 and placement.is_open[placement.slot_lot[other]]:
            placement.free[placement.slot_request[other]] += 1


@borrowing
def close(placement: Placement, lot: int) -> None:
    """Take an open lot that nobody holds off the market."""
    placement.is_open[lot] = False
    for at in range(placement.taker_start[lot], placement.taker_start[lot + 1]):
        slot = placement.takers[at]
        request = placement.slot_request[slot]
        placement.options[request] -= 1
        if placement.blockers[slot] == 0:
            placement.free[request] -= 1


@borrowing
def is_option(placement: Placement, slot: int) -> bool:
    """Whether a slot is on an open lot, and its request does not hold it yet."""
    return placement.is_open[placement.slot_lot[slot]] and not placement.held[slot]


@borrowing
def lots_in_use(placement: Placement, offer: int) -> int:
    """How many of an offer's lots are held."""
    count = 0
    for lot in range(placement.lot_start[offer], placement.lot_start[offer + 1]):
        count += placement.holders[lot] > 0
    return count
