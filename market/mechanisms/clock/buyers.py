"""The buyers' side: the contest for slots, and the rise of all prices when money is short."""

from typing import Any

import numpy as np

from market.jit import borrowing
from market.mechanisms.clock.clocks import (
    TICK,
    Clocks,
    dismiss,
    expected_value,
    join_queue,
    leave_queue,
    mean_value,
    raise_price,
)
from market.mechanisms.clock.compiling import subroutine
from market.mechanisms.clock.placement import Placement, is_option, release, take

# For a plain int, numba would compile each helper that is given it a second time.
NONE: Any = np.int64(-1)

_SHOVES = 3  # for each channel wanted, how often a buyer may displace others at one price
_BURDEN = 2.4  # how much faster a price rises if its buyer alone keeps a dear seller in
_EXITS_IN_A_STEP = 0.05  # as a share of earlier exits; then the estimates are due for renewal


@subroutine
def contest(placement: Placement, clocks: Clocks) -> None:
    """Give the waiting buyers turns, until each one is placed or has left.

    In its turn a buyer takes a free slot, or displaces buyers who seem worth no more than it does.
    Failing that, its price rises by a tick. Every turn fills a slot, uses up a shove, raises a
    price or shortens the queue, so the contest ends.
    """
    while clocks.urgency[clocks.queue[1]] > -np.inf:
        request = clocks.queue[1]
        holding = placement.holding[request]
        if placement.options[request] < placement.least[request]:
            dismiss(placement, clocks, request)
        elif holding >= min(placement.demand[request], placement.options[request]):
            leave_queue(clocks, request)
        elif not _find_place(placement, clocks, request):
            if holding >= placement.least[request]:
                # A higher price would put at risk what a flexible buyer already holds.
                leave_queue(clocks, request)
            elif raise_price(placement, clocks, request, clocks.price[request] * TICK):
                join_queue(clocks, request)


@borrowing
def _find_place(placement: Placement, clocks: Clocks, request: int) -> bool:
    """Give a request one more slot if its price allows, and say whether it did."""
    slot, harm = least_harmful_slot(placement, clocks, request, NONE)
    if placement.blockers[slot] > 0:
        tired = clocks.shoves[request] >= _SHOVES * placement.demand[request]
        if tired or harm > expected_value(clocks, request):
            return False
        clocks.shoves[request] += 1
        for at in range(placement.clash_start[slot], placement.clash_start[slot + 1]):
            if placement.held[placement.clash[at]]:
                evict(placement, clocks, np.int64(placement.clash[at]))
    take(placement, slot)
    clocks.changes[0] += 1
    return True


@borrowing
def evict(placement: Placement, clocks: Clocks, slot: int) -> None:
    """Take a slot from its holder, who then waits for another."""
    release(placement, slot)
    join_queue(clocks, placement.slot_request[slot])


@subroutine
def least_harmful_slot(
    placement: Placement, clocks: Clocks, request: int, shunned: int
) -> tuple[int, float]:
    """A request's best further slot, and the expected value of those whom it would push out.

    The lots of the offer `shunned` are left out. Without any slot it gives NONE and infinity.
    """
    best = _least_blocked_slot(placement, request, shunned)
    if best == NONE:
        return best, np.inf
    fewest = placement.blockers[best]
    if fewest == 0:
        return best, 0.0
    least_harm = np.inf
    for slot in range(placement.slot_start[request], placement.slot_start[request + 1]):
        # A slot with many more blockers is seldom the best, and is slow to weigh.
        if placement.blockers[slot] <= fewest + 1 and _may_take(placement, slot, shunned):
            harm = _harm(placement, clocks, slot, shunned == NONE)
            if harm < least_harm:
                best = slot
                least_harm = harm
    return best, least_harm


@borrowing
def _may_take(placement: Placement, slot: int, shunned: int) -> bool:
    return is_option(placement, slot) and placement.lot_offer[placement.slot_lot[slot]] != shunned


@borrowing
def _least_blocked_slot(placement: Placement, request: int, shunned: int) -> int:
    """Among equals it prefers a prepaid lot, then the most held, then the one most could use."""
    best = NONE
    best_rank = (0, 0, 0, 0)
    for slot in range(placement.slot_start[request], placement.slot_start[request + 1]):
        if _may_take(placement, slot, shunned):
            lot = placement.slot_lot[slot]
            takers = placement.taker_start[lot + 1] - placement.taker_start[lot]
            prepaid = int(placement.is_prepaid[placement.lot_offer[lot]])
            rank = (-placement.blockers[slot], prepaid, placement.holders[lot], takers)
            if best == NONE or rank > best_rank:
                best = slot
                best_rank = rank
    return best


@borrowing
def _harm(placement: Placement, clocks: Clocks, slot: int, can_move: bool) -> float:
    """The expected value of a slot's blockers. With `can_move`, one with a free slot adds 0."""
    if placement.blockers[slot] == 1:
        return _stake(placement, clocks, placement.blocker_sum[slot], can_move)
    harm = 0.0
    for at in range(placement.clash_start[slot], placement.clash_start[slot + 1]):
        if placement.held[placement.clash[at]]:
            harm += _stake(placement, clocks, np.int64(placement.clash[at]), can_move)
    return harm


@borrowing
def _stake(placement: Placement, clocks: Clocks, slot: int, can_move: bool) -> float:
    holder = placement.slot_request[slot]
    if can_move and placement.free[holder] > 0:
        return 0.0
    return expected_value(clocks, holder)


@subroutine
def buyers_level(placement: Placement, clocks: Clocks) -> float:
    """The least of any buyer's price over its pace. This also renews the paces."""
    level = np.inf
    for request in range(len(clocks.price)):
        if clocks.bidding[request]:
            clocks.pace[request] = _pace(placement, clocks, request)
            level = min(level, clocks.price[request] / clocks.pace[request])
    return level


@subroutine
def raise_lowest_prices(placement: Placement, clocks: Clocks) -> None:
    """Raise the buyers' level by a tick, and each price to at least the level times its pace.

    Later entries are asked first.
    """
    level = buyers_level(placement, clocks) * TICK
    most_exits = clocks.exits[0] * (1 + _EXITS_IN_A_STEP)
    for request in range(len(clocks.price) - 1, -1, -1):
        price = level * clocks.pace[request]
        if clocks.bidding[request] and price > clocks.price[request]:
            raise_price(placement, clocks, request, price)
            if clocks.exits[0] > most_exits:
                break


@borrowing
def _pace(placement: Placement, clocks: Clocks, request: int) -> float:
    """From 1 up, by a buyer's share in the pay of the sellers that it cannot do without."""
    if placement.free[request] > 0:
        return 1.0
    burden = 0.0
    for slot in range(placement.slot_start[request], placement.slot_start[request + 1]):
        if placement.held[slot]:
            lot = placement.slot_lot[slot]
            dearness = min(1.0, clocks.pay[placement.lot_offer[lot]] / mean_value(clocks))
            burden += dearness / placement.holders[lot]
    return 1 + _BURDEN * burden / placement.holding[request]


@borrowing
def fill_flexible_requests(placement: Placement, clocks: Clocks) -> None:
    """Give flexible winners what has come free on lots that are sold anyway, or prepaid."""
    for slot in range(len(placement.held)):
        request = placement.slot_request[slot]
        wanted = clocks.bidding[request] and placement.holding[request] < placement.demand[request]
        lot = placement.slot_lot[slot]
        sold = placement.holders[lot] > 0 or placement.is_prepaid[placement.lot_offer[lot]]
        if wanted and sold and not placement.held[slot] and placement.blockers[slot] == 0:
            take(placement, slot)
