"""The course of one clock auction: which clocks move next, and when they all stop.

The constants here and in the other files were fitted for welfare. No promise depends on them.
"""

import numpy as np

from market.jit import borrowing
from market.mechanisms.clock.buyers import (
    buyers_level,
    contest,
    fill_flexible_requests,
    raise_lowest_prices,
)
from market.mechanisms.clock.clocks import Clocks, has_outgrown, mean_value, start_clocks
from market.mechanisms.clock.compiling import entry_point
from market.mechanisms.clock.placement import Placement
from market.mechanisms.clock.sellers import lower_clocks, open_to_sellers, trim_offers

# Before any seller's clock moves, this many buyers must have left, and this share of them.
_FIRST_EXITS = 3
_FIRST_SHARE = 0.03
_STAYERS_PER_EXIT = 4.75  # but a small market cannot spare so many

# The sellers' level, in mean values: where it starts, and how far it falls while money is short.
_GENEROUS_LEVEL = 0.4
_THRIFTY_LEVEL = 0.29
_SQUEEZE = 3.7  # how much further it falls as the buyers' level rises
_LEVEL_STEP = 0.9
_SPARE_LEVEL = 0.01  # as a share of the sellers' level, for those whom nobody needs

_NEARLY_BALANCED = 1.1  # payments over funds
_SAFELY_BALANCED = 1 - 1e-9  # so that no rounding of the sums can make a deficit

# For each plain bool, numba would compile `lower_clocks` once more.
_ALL_SELLERS = np.False_
_SPARE_SELLERS = np.True_


@entry_point
def run_clocks(placement: Placement, clocks: Clocks, allowance: float) -> None:
    """Move the clocks until all buyers are placed and the loss, in money, is within `allowance`."""
    start_clocks(placement, clocks)
    if clocks.buyers_in[0] == 0:
        return
    credit = allowance / clocks.unit[0]
    contest(placement, clocks)

    while _knows_too_little(clocks):
        raise_lowest_prices(placement, clocks)
    sellers_level = _GENEROUS_LEVEL * _hopeful_mean(clocks)
    mean_behind_level = mean_value(clocks)
    open_to_sellers(placement, clocks)

    while clocks.buyers_in[0] > 0:
        if has_outgrown(clocks, mean_behind_level):
            sellers_level = _GENEROUS_LEVEL * _hopeful_mean(clocks)
            mean_behind_level = mean_value(clocks)
        if lower_clocks(placement, clocks, sellers_level, _ALL_SELLERS):
            continue
        # Until the end is near, spare sellers are kept in case a needed one leaves.
        if _payments(placement, clocks) <= _NEARLY_BALANCED * _funds(placement, clocks, credit):
            if lower_clocks(placement, clocks, _SPARE_LEVEL * sellers_level, _SPARE_SELLERS):
                continue
            if trim_offers(placement, clocks):
                continue
        if _payments(placement, clocks) <= _SAFELY_BALANCED * _funds(placement, clocks, credit):
            break
        squeeze = 1 + _SQUEEZE * buyers_level(placement, clocks) / mean_value(clocks)
        thrifty_level = _THRIFTY_LEVEL * _hopeful_mean(clocks) / squeeze
        if sellers_level > thrifty_level:
            sellers_level = max(thrifty_level, sellers_level * _LEVEL_STEP)
        else:
            raise_lowest_prices(placement, clocks)
    fill_flexible_requests(placement, clocks)


@borrowing
def _knows_too_little(clocks: Clocks) -> bool:
    exits = clocks.exits[0]
    stayers = clocks.buyers_in[0]
    few_exits = exits < max(_FIRST_EXITS, _FIRST_SHARE * (exits + stayers))
    return few_exits and stayers > _STAYERS_PER_EXIT * exits


@borrowing
def _hopeful_mean(clocks: Clocks) -> float:
    """The mean value, raised while few exits bear it out, since a seller cannot be called back."""
    return mean_value(clocks) * (1 + 1 / clocks.exits[0])


@borrowing
def _funds(placement: Placement, clocks: Clocks, credit: float) -> float:
    """What the buyers would be charged now, and the `credit`, in units."""
    funds = credit
    for request in range(len(clocks.price)):
        funds += clocks.price[request] * placement.holding[request]
    return funds


@borrowing
def _payments(placement: Placement, clocks: Clocks) -> float:
    """What the sellers would be paid now, in units."""
    payments = 0.0
    for lot in range(len(placement.holders)):
        if placement.holders[lot] > 0:
            payments += clocks.pay[placement.lot_offer[lot]]
    return payments
