"""District-U, a double auction for local markets at one uniform price."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.mechanisms.base import Erratum, Promises, Serves
from market.mechanisms.kernels.coloring import DSATUR, FIXED, LEAST_NEIGHBORS, color
from market.mechanisms.prepaid import lots_for_sale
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

    Prepaid lots are always admitted, and take no part in setting a price.
    """

    coloring: Literal["dsatur", "least-neighbors", "fixed"] = "dsatur"

    promises: ClassVar = Promises(truthful_for_sellers="no")
    serves: ClassVar = Serves(prepaid=True)
    errata: ClassVar[tuple[Erratum, ...]] = (
        Erratum("truthful_for_sellers", repair="district-u-repaired"),
    )

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Set the price, admit those who beat it, and assign the channels."""
        bids = auction.bids
        lots = len(auction.lots)
        for_sale = lots_for_sale(auction)
        asks = auction.asks[for_sale]
        by_bid = (-bids).argsort(kind="stable")
        by_ask = asks.argsort(kind="stable")
        cutoff = _last_to_meet_its_ask(bids[by_bid], asks[by_ask])
        buys_lots = cutoff >= 1 and len(asks) > 0
        if len(asks) < lots:
            cutoff = max(cutoff, 1)  # a prepaid lot needs no ask to be met
        if not lots or not 1 <= cutoff < len(bids):
            return Outcome.of(auction)

        price = float(bids[by_bid[cutoff]])
        admitted = np.zeros(len(bids), dtype=bool)
        admitted[by_bid[:cutoff]] = True
        admitted_lots = auction.prepaid
        pay = np.zeros(lots)
        if buys_lots:
            admitted_lots[for_sale], pay[for_sale] = self._admit_lots(asks, by_ask, cutoff, price)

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


def _last_to_meet_its_ask(falling_bids: Floats, rising_asks: Floats) -> int:
    """Its rank from 0, or -1 if there is none. With no asks at all, it is the lowest bid."""
    if not len(rising_asks):
        return len(falling_bids) - 1
    # The k-th highest bid faces the k-th lowest ask, or the highest if there are too few.
    faced_rank = np.minimum(np.arange(len(falling_bids)), len(rising_asks) - 1)
    return int(np.count_nonzero(rising_asks[faced_rank] <= falling_bids)) - 1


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
