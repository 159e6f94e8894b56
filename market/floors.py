"""The reserve, for a truthful mechanism that does not charge one critical price a channel.

Raising such a mechanism's mean price to the reserve would let a buyer gain by lying. By Myerson's
formula for truthful charges, a reserve adds what the buyer would gain were its value the reserve.
For one critical price, that is the same as raising it to the reserve.

All money here is the mechanism's own. A request's *floor* is the reserve as an entered bid.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.orders import BUY
from market.outcome import Outcome

Floors = Mapping[str, float]  # by the id of the request
Results = Callable[[Auction], Floats]  # two rows: each request's channels, and its charge


def gains_at_floors(
    auction: Auction, rows: Iterable[int], floors: Floors, results: Results
) -> Floats:
    """What each of these requests would gain, were its value its floor. For the others it is 0."""
    gains = np.zeros(len(auction.requests))
    for row in rows:
        floor = floors[auction.requests.ids[row]]
        lowered = auction.with_report(BUY, row, floor)
        bought, charged = results(replace(lowered, focus=frozenset([row])))
        gains[row] = max(floor * bought[row] - charged[row], 0.0)
    return gains


def floor_each_channel(outcome: Outcome, floors: Floors, results: Results) -> Outcome:
    """Raise each channel's own price to the floor, where a flexible request won several.

    `results` clears an auction with the same random draws as the outcome's.
    """
    auction = outcome.auction
    may_differ = ~auction.requests.strict & (outcome.bought > 1)
    rows = auction.in_focus(np.flatnonzero(may_differ).tolist())
    raised = outcome.charged + gains_at_floors(auction, rows, floors, results)
    # A plug-in that is not as truthful as it declares must still not be pushed above the bid.
    most = np.maximum(auction.bids * outcome.bought, outcome.charged)
    return replace(outcome, charged=np.minimum(raised, most))


def floor_in_expectation(outcome: Outcome, floors: Floors, expected: Results) -> Outcome:
    """Charge each winner of a lottery the price that keeps it truthful above its floor."""
    auction = outcome.auction
    winners = auction.in_focus(np.flatnonzero(outcome.bought).tolist())
    if not winners:
        return outcome
    bought, charged = expected(replace(auction, focus=frozenset(winners)))
    charged = charged + gains_at_floors(auction, winners, floors, expected)
    prices = np.minimum(charged[winners] / bought[winners], auction.bids[winners])
    raised = outcome.charged.copy()
    raised[winners] = prices * outcome.bought[winners]
    return replace(outcome, charged=raised)
