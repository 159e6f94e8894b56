"""District-D, from Wang, Liang and Li, "Designing Truthful Spectrum Double Auctions with Local Markets"."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from geography.arrays import Floats, Ints
from market.auction import Auction
from market.jit import threads
from market.mechanisms.base import Promises, Serves
from market.mechanisms.kernels.repricing import greedy
from market.orders import BUY, SELL
from market.outcome import Outcome

_LARGE = 300  # requests, from which threads are worth their cost


@dataclass(frozen=True)
class DistrictD:
    """Greedy by virtual value at critical prices; spends its surplus on serving more buyers.

    `keep` is the virtual surplus held back: 0 is the paper's efficiency-driven form, infinity its profit-driven one.
    The budget balances only in expectation, and only if the priors are right.
    """

    keep: Annotated[float, Field(ge=0)] = 0.0

    promises: ClassVar = Promises(budget_balanced="in expectation")
    serves: ClassVar = Serves(flexible=False, needs_priors=True)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        if not len(auction.requests) or not len(auction.lots):
            return Outcome.of(auction)
        priors, buyers, lots = auction.priors, auction.requests.populations, auction.lots
        sellers = [auction.offers.populations[offer] for offer in lots.offer.tolist()]
        bids, asks = auction.bids, auction.asks
        virtual_bids, virtual_asks = (
            priors.virtual(BUY, buyers, bids),
            priors.virtual(SELL, sellers, asks),
        )
        slots, need, room = greedy_trades(
            auction, virtual_bids, virtual_asks, self.keep, price=True
        )
        # In a tie the critical price is the report itself, and rounding must not push it past that.
        price = np.minimum(priors.price(BUY, buyers, need), bids)
        pay = np.maximum(priors.price(SELL, sellers, room), asks)
        return Outcome.priced(auction, slots, price, pay)


@dataclass(frozen=True)
class DistrictDProfit:
    """District-D for a profit-driven auctioneer: it stops at the first trade of negative virtual margin."""

    promises: ClassVar = DistrictD.promises
    serves: ClassVar = DistrictD.serves

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        return DistrictD(keep=math.inf).clear(auction, rng)


def greedy_trades(
    auction: Auction, bids: Floats, asks: Floats, keep: float, price: bool
) -> tuple[Ints, Floats, Floats]:
    """The paper's Algorithms 2, 5 and 6 on any weights. See `greedy`."""
    demand = auction.requests.channels
    worth = demand * bids
    by_worth, by_cost = np.argsort(-worth, kind="stable"), np.argsort(asks, kind="stable")

    def run(share: int, shares: int = 1) -> tuple[Ints, Floats, Floats]:
        return greedy(
            auction.graph,
            demand,
            worth,
            asks,
            by_worth,
            by_cost,
            float(keep),
            np.array([share, shares]),
        )

    if not price or len(demand) < _LARGE or (count := threads.get()) < 2:
        return run(0 if price else -1)
    with ThreadPoolExecutor(count) as pool:
        slots, need, room = zip(*pool.map(run, range(count), [count] * count), strict=True)
    return slots[0], np.sum(need, axis=0), np.sum(room, axis=0)
