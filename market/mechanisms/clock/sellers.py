"""The sellers' side: what depends on each offer, and the fall of their clocks.

An offer has one clock, however many channels it has. With a clock for each, the exit of one
channel would show the ask of the others, and the seller could gain by raising it.
"""

from market.jit import borrowing
from market.mechanisms.clock.buyers import NONE, contest, evict, least_harmful_slot
from market.mechanisms.clock.clocks import (
    TICK,
    Clocks,
    expected_margin,
    expected_value,
    has_outgrown,
    lower_pay,
    mean_value,
)
from market.mechanisms.clock.compiling import subroutine
from market.mechanisms.clock.placement import Placement, close, lots_in_use, release, take

_OPENING_PAY = 1e6  # times the mean value, for each buyer who is in
_BASE_WEIGHT = 1.4  # added to an offer's need, so that one that nobody needs still has a price
_COST_SHARE = 0.4  # of its pay, taken as the cost of a lot whose seller is still in


@subroutine
def open_to_sellers(placement: Placement, clocks: Clocks) -> None:
    """Start the sellers' clocks, far above what all buyers together seem to be worth."""
    pay = _OPENING_PAY * mean_value(clocks) * (clocks.buyers_in[0] + 1)
    for offer in range(len(clocks.pay)):
        if clocks.selling[offer]:
            _ask_seller(placement, clocks, offer, pay)


@subroutine
def lower_clocks(placement: Placement, clocks: Clocks, target: float, only_spare: bool) -> bool:
    """Lower each seller's pay to `target` times its weight, and say whether any seller left.

    The clocks fall together, a tick at a time, so that the dearest for its weight leaves first.
    A leaver's buyers are placed again before the next seller is asked. With `only_spare`, a clock
    moves only while nobody needs its offer. They all stop if the mean value turns out far higher.
    """
    level = 0.0
    for offer in range(len(clocks.pay)):
        if clocks.selling[offer]:
            _renew_need(placement, clocks, offer)
            if _is_above(clocks, offer, target, only_spare):
                level = max(level, clocks.pay[offer] / _weight(clocks, offer))
    anyone_left = False
    mean_at_start = mean_value(clocks)
    while level > target:
        level = max(target, level / TICK)
        for offer in range(len(clocks.pay)):
            if not (clocks.selling[offer] and _is_above(clocks, offer, level, only_spare)):
                continue
            _renew_need(placement, clocks, offer)
            if not _is_above(clocks, offer, level, only_spare):
                continue
            pay = max(level * _weight(clocks, offer), clocks.pay[offer] / TICK)
            _ask_seller(placement, clocks, offer, pay)
            anyone_left |= not clocks.selling[offer]
            if has_outgrown(clocks, mean_at_start):
                return anyone_left
    return anyone_left


@borrowing
def _ask_seller(placement: Placement, clocks: Clocks, offer: int, pay: float) -> None:
    """Lower a seller's pay. If it leaves, find its buyers other places."""
    if not lower_pay(clocks, offer, pay):
        for lot in range(placement.lot_start[offer], placement.lot_start[offer + 1]):
            _withdraw(placement, clocks, lot)
        contest(placement, clocks)


@borrowing
def _weight(clocks: Clocks, offer: int) -> float:
    return clocks.need[offer] + _BASE_WEIGHT


@borrowing
def _is_above(clocks: Clocks, offer: int, level: float, only_spare: bool) -> bool:
    if only_spare and clocks.need[offer] > 0:
        return False
    return clocks.pay[offer] > level * _weight(clocks, offer)


@borrowing
def _renew_need(placement: Placement, clocks: Clocks, offer: int) -> None:
    if clocks.need_as_of[offer] == clocks.changes[0]:
        return
    clocks.need_as_of[offer] = clocks.changes[0]
    first_lot = placement.lot_start[offer]
    end_lot = placement.lot_start[offer + 1]
    if end_lot - first_lot == 1:
        loss = _loss_without_lot(placement, clocks, first_lot)
    else:
        loss = _loss_without_offer(placement, clocks, offer) / max(1, lots_in_use(placement, offer))
    clocks.need[offer] = loss / expected_margin(clocks)


@subroutine
def _loss_without_lot(placement: Placement, clocks: Clocks, lot: int) -> float:
    """The value expected to be lost if its holders had to go elsewhere, or go without."""
    loss = 0.0
    for at in range(placement.taker_start[lot], placement.taker_start[lot + 1]):
        slot = placement.takers[at]
        holder = placement.slot_request[slot]
        if placement.held[slot] and placement.free[holder] == 0:
            _, harm = least_harmful_slot(placement, clocks, holder, NONE)
            value = expected_value(clocks, holder)
            loss += min(harm, value * placement.least[holder])
    return loss


@subroutine
def _loss_without_offer(placement: Placement, clocks: Clocks, offer: int) -> float:
    """The same for all lots of an offer.

    Their holders may be rivals who count on the same free slot, so each takes its own on trial.
    """
    loss = 0.0
    trials = 0
    first_taker = placement.taker_start[placement.lot_start[offer]]
    for at in range(first_taker, placement.taker_start[placement.lot_start[offer + 1]]):
        if placement.held[placement.takers[at]]:
            holder = placement.slot_request[placement.takers[at]]
            refuge, harm = least_harmful_slot(placement, clocks, holder, offer)
            loss += min(harm, expected_value(clocks, holder))
            if refuge != NONE and placement.blockers[refuge] == 0:
                take(placement, refuge)
                placement.on_trial[trials] = refuge
                trials += 1
    for trial in range(trials):
        release(placement, placement.on_trial[trial])
    return loss


@subroutine
def _withdraw(placement: Placement, clocks: Clocks, lot: int) -> None:
    """Close a lot, unless it is closed, and let its holders wait for other slots."""
    if not placement.is_open[lot]:
        return
    for at in range(placement.taker_start[lot], placement.taker_start[lot + 1]):
        if placement.held[placement.takers[at]]:
            evict(placement, clocks, placement.takers[at])
    close(placement, lot)
    clocks.changes[0] += 1


@subroutine
def trim_offers(placement: Placement, clocks: Clocks) -> bool:
    """Buy fewer of a seller's channels where one is not worth its cost. Say whether any was cut."""
    # Idle channels go first, or the holders of a channel that is cut would only move to its twin.
    for offer in range(len(clocks.pay)):
        if lots_in_use(placement, offer) > 0 and not placement.is_prepaid[offer]:
            for lot in range(placement.lot_start[offer], placement.lot_start[offer + 1]):
                if placement.holders[lot] == 0:
                    _withdraw(placement, clocks, lot)
    any_cut = False
    for lot in range(len(placement.holders) - 1, -1, -1):
        offer = placement.lot_offer[lot]
        if placement.holders[lot] == 0 or lots_in_use(placement, offer) < 2:
            continue
        if _loss_without_lot(placement, clocks, lot) < _COST_SHARE * clocks.pay[offer]:
            _withdraw(placement, clocks, lot)
            contest(placement, clocks)
            any_cut = True
    return any_cut
