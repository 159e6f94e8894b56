"""A two-sided clock auction, after Milgrom and Segal's deferred-acceptance auctions."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from market.auction import Auction
from market.mechanisms.base import Promises, Serves
from market.mechanisms.clock.clocks import stopped_clocks
from market.mechanisms.clock.placement import empty_placement
from market.mechanisms.clock.procedure import run_clocks
from market.outcome import Outcome
from market.validation import NonNegative


@dataclass(frozen=True)
class ClockAuction:
    """Buyers' prices rise and sellers' fall until all fit and the books balance; needs no priors.

    It is of the family in Milgrom and Segal, "Clock Auctions and Radio Spectrum Reallocation". No
    decision reads the report of an order that is still in. So no order gains by lying, no group
    can lie so that all its members gain, and nobody trades at a loss. `allowance` is the most
    money that the auctioneer may lose. A prepaid lot has no clock, and stays to the end.
    """

    allowance: NonNegative = 0.0

    promises: ClassVar = Promises(whole_offers=True, truthful_for_groups=True)
    serves: ClassVar = Serves(prepaid=True)
    budget_option: ClassVar = "allowance"

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Those who are still in when the clocks stop trade, each at the price on its own clock."""
        if not len(auction.graph.slot_lot):
            return Outcome.of(auction)
        placement = empty_placement(auction)
        clocks = stopped_clocks(auction.bids, auction.offers.asks, placement.is_prepaid)
        run_clocks(placement, clocks, float(self.allowance))
        unit = clocks.unit[0]
        price = np.where(clocks.bidding, clocks.price, 0.0) * unit
        pay = np.where(placement.holders > 0, clocks.pay[auction.lots.offer], 0.0) * unit
        return Outcome.priced(auction, np.flatnonzero(placement.held), price, pay)
