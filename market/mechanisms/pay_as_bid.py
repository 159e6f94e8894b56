"""The pay-as-bid double auction: the baseline in which lying pays."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from market.auction import Auction
from market.mechanisms.base import Promises, Serves
from market.mechanisms.district_d import greedy_trades
from market.mechanisms.money import in_whole_steps
from market.outcome import Outcome


@dataclass(frozen=True)
class PayAsBid:
    """Greedy by bid less ask; each side pays or gets its own report.

    It is from no paper. It is individually rational and budget balanced, and truthful for nobody.
    A lot's ask counts only for the first buyer who takes it. With one channel, one seller who asks
    0 and everyone in conflict, this is a first-price auction.
    """

    promises: ClassVar = Promises(truthful_for_buyers="no", truthful_for_sellers="no")
    serves: ClassVar = Serves(flexible=False, prepaid=True)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """District-D's greedy pass, on the reports themselves."""
        bids, asks = in_whole_steps(auction.bids, auction.asks)
        trades = greedy_trades(auction, bids, asks, keep=math.inf, price=False)
        return Outcome.priced(auction, trades.slots, auction.bids, auction.asks)
