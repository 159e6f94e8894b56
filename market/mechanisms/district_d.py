"""District-D, a truthful double auction for local markets that uses the auctioneer's priors."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from geography.arrays import Floats, Ints
from market.auction import Auction
from market.jit import threads
from market.mechanisms.base import Promises, Serves
from market.mechanisms.kernels.repricing import trade_and_price
from market.mechanisms.prepaid import lots_for_sale
from market.orders import BUY, SELL
from market.outcome import Outcome

_LARGE = 300  # requests, from which threads are worth their cost


@dataclass(frozen=True)
class DistrictD:
    """Greedy by virtual value at critical prices; spends its surplus on serving more buyers.

    From Wang, Liang and Li, "Designing Truthful Spectrum Double Auctions with Local Markets". It is
    truthful for both sides and individually rational. The budget balances only in expectation, and
    only if the priors are right.

    `keep` is the virtual surplus held back, in money. The paper's efficiency-driven form is 0, and
    its profit-driven one is infinity. A prepaid lot has no virtual cost.
    """

    keep: Annotated[float, Field(ge=0)] = 0.0

    promises: ClassVar = Promises(budget_balanced="in expectation")
    serves: ClassVar = Serves(flexible=False, needs_priors=True, prepaid=True)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Trade by virtual prices, and turn the critical ones back into money."""
        if not len(auction.requests) or not len(auction.lots):
            return Outcome.of(auction)
        priors = auction.priors
        bids = auction.bids
        for_sale = lots_for_sale(auction)
        asks = auction.asks[for_sale]
        buyer_populations = auction.requests.populations
        lot_populations = auction.offers.populations
        if len(asks) != len(auction.offers) or len(asks) != len(auction.lots):
            lot_offers = auction.lots.offer[for_sale].tolist()
            lot_populations = [lot_populations[offer] for offer in lot_offers]

        virtual_bids = priors.virtual(BUY, buyer_populations, bids)
        virtual_asks = np.zeros(len(auction.lots))
        if len(asks):
            virtual_asks[for_sale] = priors.virtual(SELL, lot_populations, asks)
        trades = greedy_trades(auction, virtual_bids, virtual_asks, self.keep, price=True)
        # In a tie the critical price is the report itself, and rounding must not push it past that.
        price = np.minimum(priors.price(BUY, buyer_populations, trades.critical_bids), bids)
        pay = np.zeros(len(auction.lots))
        if len(asks):
            critical_asks = priors.price(SELL, lot_populations, trades.critical_asks[for_sale])
            pay[for_sale] = np.maximum(critical_asks, asks)
        return Outcome.priced(auction, trades.slots, price, pay)


@dataclass(frozen=True)
class DistrictDProfit:
    """District-D for a profit-driven auctioneer: it makes no trade of negative virtual margin.

    It is from the same paper as District-D, and makes the same promises.
    """

    promises: ClassVar = DistrictD.promises
    serves: ClassVar = DistrictD.serves

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """District-D's outcome, with all of the surplus held back."""
        return DistrictD(keep=math.inf).clear(auction, rng)


class GreedyTrades(NamedTuple):
    """What a greedy pass decided. Prices are for one channel, on the scale that it was given."""

    slots: Ints  # those won
    critical_bids: Floats  # the lowest at which each winning request would still win
    critical_asks: Floats  # the highest at which each sold lot would still sell


def greedy_trades(
    auction: Auction, bids: Floats, asks: Floats, keep: float, price: bool
) -> GreedyTrades:
    """The paper's Algorithms 2, 5 and 6, on any weights: a bid a request and an ask a lot.

    Without `price`, the critical prices are not worked out and stay 0.
    """
    demand = auction.requests.channels
    worth = demand * bids
    by_worth = (-worth).argsort(kind="stable")
    by_cost = asks.argsort(kind="stable")
    shares = threads.get() if price and len(demand) >= _LARGE else 1

    def run(share: int) -> GreedyTrades:
        found = trade_and_price(
            auction.graph, demand, worth, asks, by_worth, by_cost, float(keep), share, shares
        )
        return GreedyTrades(*found)

    if shares == 1:
        return run(0 if price else -1)
    # Each thread finds the same trades, and prices its own share of the winners.
    with ThreadPoolExecutor(shares) as pool:
        parts = list(pool.map(run, range(shares)))
    return GreedyTrades(
        slots=parts[0].slots,
        critical_bids=np.sum([part.critical_bids for part in parts], axis=0),
        critical_asks=np.sum([part.critical_asks for part in parts], axis=0),
    )
