"""District-U, from Wang, Liang and Li, "Designing Truthful Spectrum Double Auctions with Local Markets"."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.mechanisms.base import Erratum, Promises, Serves
from market.mechanisms.kernels.coloring import DSATUR, FIXED, LEAST_NEIGHBORS, color
from market.outcome import Outcome

_COLORINGS = {"dsatur": DSATUR, "least-neighbors": LEAST_NEIGHBORS, "fixed": FIXED}


@dataclass(frozen=True)
class DistrictU:
    """Trade reduction at one price for all, as published; needs no priors.

    The last bid that meets its ask is the price. Higher bids and asks up to it are admitted, and a coloring
    that never sees a price matches them. A seller can gain by asking just above that bid.
    """

    coloring: Literal["dsatur", "least-neighbors", "fixed"] = "dsatur"

    promises: ClassVar = Promises(truthful_for_sellers="no")
    serves: ClassVar = Serves()
    errata: ClassVar[tuple[Erratum, ...]] = (
        Erratum("truthful_for_sellers", repair="district-u-repaired"),
    )

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        bids, asks, requests = auction.bids, auction.asks, auction.requests
        if not len(bids) or not len(asks):
            return Outcome.of(auction)
        by_bid, by_ask = np.argsort(-bids, kind="stable"), np.argsort(asks, kind="stable")
        facing = asks[
            by_ask[np.minimum(np.arange(len(bids)), len(asks) - 1)]
        ]  # the highest ask repeats
        cutoff = np.count_nonzero(facing <= bids[by_bid]) - 1
        if cutoff < 1:
            return Outcome.of(auction)
        price = float(bids[by_bid[cutoff]])
        buyers = np.zeros(len(bids), dtype=bool)
        buyers[by_bid[:cutoff]] = True
        sellers, pay = self._admit_sellers(asks, by_ask, int(cutoff), price)
        least = np.where(requests.strict, requests.channels, 1)
        slots = color(
            auction.graph, requests.channels, least, buyers, sellers, _COLORINGS[self.coloring]
        )
        return Outcome.priced(auction, slots, price, pay)

    def _admit_sellers(
        self, asks: Floats, by_ask: Ints, cutoff: int, price: float
    ) -> tuple[Bools, float]:
        return asks <= price, price


@dataclass(frozen=True)
class DistrictURepaired(DistrictU):
    """District-U with the sellers' price set by the first seller left out.

    No seller that trades can move that price. It gives up one seller, so a lone seller never trades.
    """

    promises: ClassVar = Promises()
    errata: ClassVar[tuple[Erratum, ...]] = ()

    def _admit_sellers(
        self, asks: Floats, by_ask: Ints, cutoff: int, price: float
    ) -> tuple[Bools, float]:
        rank = min(cutoff, len(asks) - 1)
        sellers = np.zeros(len(asks), dtype=bool)
        sellers[by_ask[:rank]] = True
        return sellers, float(asks[by_ask[rank]])
