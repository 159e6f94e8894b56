"""Each order's clock, and the only code that reads a bid or an ask.

A report is read to see whether its order accepts the next price on its clock, and for nothing
else. So no decision depends on the report of an order that is still in.

Prices are counted in *units*. The unit is the bid of the first buyer to leave, so that every
decision, and every tie, is the same in any currency.
"""

import math
from typing import NamedTuple

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.jit import borrowing
from market.mechanisms.clock.placement import Placement, release
from market.mechanisms.kernels.tournament import new_tournament, rescore

# The factor of one move. No power of it is a round number, so rounding decides no exit.
TICK = math.exp(0.04)

_HIGHEST_PRICE = 1e280  # in units; sums of higher ones could overflow
_MARGIN_SHARE = 0.4  # of the mean value, by which a buyer's value is taken to pass its price
_MOST_MARGIN = 15.0  # times its price


class Clocks(NamedTuple):
    """The state of all clocks. A single number that changes is an array of one entry."""

    bids: Floats  # in money, for each request
    asks: Floats  # in money, for each offer
    unit: Floats  # in money

    price: Floats  # of a channel, for each request; it only rises
    bidding: Bools  # whether each request is still in
    shoves: Ints  # how often each has displaced others at its present price
    pace: Floats  # each one's least price, over the level of all buyers
    urgency: Floats  # minus the price of each that waits for a slot, and else -inf
    queue: Ints  # a tournament over `urgency`

    pay: Floats  # for a channel, to each offer; it only falls
    selling: Bools  # whether each offer's clock is still running; a prepaid one's never is
    need: Floats  # the value that depends on each, for a lot in use, in expected margins
    need_as_of: Ints  # the count of `changes` when that was worked out

    buyers_in: Ints
    exits: Ints  # buyers who have refused a price
    price_sum: Floats  # over all buyers who took part, with each leaver's last price
    changes: Ints  # of the placement, so that what is derived from it can be kept for a while


def stopped_clocks(bids: Floats, asks: Floats, is_prepaid: Bools) -> Clocks:
    """The clocks before any order is admitted."""
    queue, urgency = new_tournament(len(bids))
    return Clocks(
        bids=np.array(bids, dtype=float),
        asks=np.array(asks, dtype=float),
        unit=np.ones(1),
        price=np.ones(len(bids)),
        bidding=np.zeros(len(bids), bool),
        shoves=np.zeros(len(bids), np.int64),
        pace=np.ones(len(bids)),
        urgency=urgency,
        queue=queue,
        pay=np.where(is_prepaid, 0.0, np.inf),
        selling=np.zeros(len(asks), bool),
        need=np.zeros(len(asks)),
        need_as_of=np.full(len(asks), -1, np.int64),
        buyers_in=np.zeros(1, np.int64),
        exits=np.zeros(1, np.int64),
        price_sum=np.zeros(1),
        changes=np.zeros(1, np.int64),
    )


@borrowing
def start_clocks(placement: Placement, clocks: Clocks) -> None:
    """Admit those who could trade, and raise all prices from 0 until one buyer leaves above 0.

    That is the lowest positive bid, and of equal ones the latest. Its bid becomes the unit.
    """
    leaver = -1
    for request in range(len(clocks.bids)):
        bid = clocks.bids[request]
        if placement.options[request] >= placement.least[request] and bid > 0:
            clocks.bidding[request] = True
            clocks.buyers_in[0] += 1
            join_queue(clocks, request)
            if leaver < 0 or bid <= clocks.bids[leaver]:
                leaver = request
    if leaver >= 0:
        clocks.unit[0] = clocks.bids[leaver]
        clocks.price_sum[0] = clocks.buyers_in[0]
        clocks.exits[0] = 1
        dismiss(placement, clocks, leaver)
    for offer in range(len(clocks.asks)):
        first_taker = placement.taker_start[placement.lot_start[offer]]
        has_takers = placement.taker_start[placement.lot_start[offer + 1]] > first_taker
        clocks.selling[offer] = has_takers and not placement.is_prepaid[offer]


@borrowing
def raise_price(placement: Placement, clocks: Clocks, request: int, price: float) -> bool:
    """Move a buyer's clock up, and say whether it stays. One that does not is dismissed."""
    clocks.price_sum[0] += price - clocks.price[request]
    clocks.price[request] = price
    clocks.shoves[request] = 0
    if price < _HIGHEST_PRICE and clocks.bids[request] >= price * clocks.unit[0]:
        return True
    clocks.exits[0] += 1
    dismiss(placement, clocks, request)
    return False


@borrowing
def lower_pay(clocks: Clocks, offer: int, pay: float) -> bool:
    """Move a seller's clock down, and say whether it stays. The caller closes a leaver's lots."""
    clocks.pay[offer] = pay
    clocks.selling[offer] = clocks.asks[offer] <= pay * clocks.unit[0]
    return clocks.selling[offer]


@borrowing
def dismiss(placement: Placement, clocks: Clocks, request: int) -> None:
    """Take a request out of the auction for good."""
    clocks.bidding[request] = False
    clocks.buyers_in[0] -= 1
    clocks.changes[0] += 1
    leave_queue(clocks, request)
    for slot in range(placement.slot_start[request], placement.slot_start[request + 1]):
        if placement.held[slot]:
            release(placement, slot)


@borrowing
def join_queue(clocks: Clocks, request: int) -> None:
    """Let a request wait for a slot. The one with the lowest price has the next turn."""
    rescore(clocks.queue, clocks.urgency, request, -clocks.price[request])


@borrowing
def leave_queue(clocks: Clocks, request: int) -> None:
    """Give a request no more turns, until it is displaced."""
    rescore(clocks.queue, clocks.urgency, request, -np.inf)


@borrowing
def mean_value(clocks: Clocks) -> float:
    """The exponential fit to what the clocks show: the leavers' values, and bounds on the rest."""
    return clocks.price_sum[0] / clocks.exits[0]


@borrowing
def has_outgrown(clocks: Clocks, earlier_mean: float) -> bool:
    """Whether the mean value has doubled, as when the first leavers were far below the rest."""
    return mean_value(clocks) > 2 * earlier_mean


@borrowing
def expected_margin(clocks: Clocks) -> float:
    """How far the value of a buyer who is still in is taken to lie above its price."""
    return _MARGIN_SHARE * mean_value(clocks)


@borrowing
def expected_value(clocks: Clocks, request: int) -> float:
    """Of a channel, to a buyer who is still in.

    A buyer's own rising price lifts the mean value. Without a limit on the margin, its rivals
    would seem ever more valuable, and no bid could displace several of them.
    """
    price = clocks.price[request]
    return price + min(expected_margin(clocks), _MOST_MARGIN * price)
