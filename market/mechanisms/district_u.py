"""District-U, a double auction for local markets at one uniform price."""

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

    From Wang, Liang and Li, "Designing Truthful Spectrum Double Auctions with Local Markets". The
    last bid that meets its ask is the price. Higher bids and asks up to it are admitted, and a
    coloring that never sees a price matches them.

    It is truthful for buyers, individually rational and budget balanced. A seller can gain by
    asking just above that last bid.
    """

    coloring: Literal["dsatur", "least-neighbors", "fixed"] = "dsatur"

    promises: ClassVar = Promises(truthful_for_sellers="no")
    serves: ClassVar = Serves()
    errata: ClassVar[tuple[Erratum, ...]] = (
        Erratum("truthful_for_sellers", repair="district-u-repaired"),
    )

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Set the price, admit those who beat it, and assign the channels."""
        bids = auction.bids
        asks = auction.asks
        if not len(bids) or not len(asks):
            return Outcome.of(auction)
        by_bid = np.argsort(-bids, kind="stable")
        by_ask = np.argsort(asks, kind="stable")
        # The k-th highest bid faces the k-th lowest ask, or the highest if there are too few.
        faced_rank = np.minimum(np.arange(len(bids)), len(asks) - 1)
        meets_its_ask = asks[by_ask[faced_rank]] <= bids[by_bid]
        cutoff = int(np.count_nonzero(meets_its_ask)) - 1
        if cutoff < 1:
            return Outcome.of(auction)

        price = float(bids[by_bid[cutoff]])
        admitted = np.zeros(len(bids), dtype=bool)
        admitted[by_bid[:cutoff]] = True
        admitted_lots, pay = self._admit_lots(asks, by_ask, cutoff, price)

        demand = auction.requests.channels
        least = np.where(auction.requests.strict, demand, 1)
        order = _COLORINGS[self.coloring]
        slots = color(auction.graph, demand, least, admitted, admitted_lots, order)
        return Outcome.priced(auction, slots, price, pay)

    def _admit_lots(
        self, asks: Floats, by_ask: Ints, cutoff: int, price: float
    ) -> tuple[Bools, float]:
        """Which lots may be sold, and what each is paid if it is."""
        return asks <= price, price


@dataclass(frozen=True)
class DistrictURepaired(DistrictU):
    """District-U with the sellers' price set by the first seller left out.

    No seller that trades can move that price, so it is truthful for sellers too, and it keeps
    District-U's other promises. It gives up one seller, so a lone seller never trades.
    """

    promises: ClassVar = Promises()
    errata: ClassVar[tuple[Erratum, ...]] = ()

    def _admit_lots(
        self, asks: Floats, by_ask: Ints, cutoff: int, price: float
    ) -> tuple[Bools, float]:
        first_left_out = min(cutoff, len(asks) - 1)
        admitted = np.zeros(len(asks), dtype=bool)
        admitted[by_ask[:first_left_out]] = True
        return admitted, float(asks[by_ask[first_left_out]])
