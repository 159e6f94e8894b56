"""CATE and its repair: lotteries in which a buyer's chance is its share in LP(2), over alpha."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.mechanisms.base import Erratum, Promises
from market.mechanisms.pass_through import passed_on
from market.mechanisms.reuse.decomposition import Decomposition, decompose
from market.mechanisms.reuse.draws import channel_lotteries, draw
from market.mechanisms.reuse.one_sided import UNTRUTHFUL, OneSided
from market.mechanisms.reuse.rows import paper_program
from market.mechanisms.reuse.weighted import EPS, WeightedAuction
from market.outcome import Outcome

ALPHA = math.e / (math.e - 1)  # by which the paper divides every share
_LEAST_SHARE = 1e-7  # a smaller share is the solver's rounding


class _Relaxation:
    """LP(2), solved at the bids as given. `value` is its optimum, in weight."""

    def __init__(self, weighted: WeightedAuction) -> None:
        self.weighted = weighted
        self.program = paper_program(weighted)
        solution = self.program.solve(weighted.weights, weighted.eligible_slots())
        self.value = solution.value
        self.slot_shares = solution.shares
        self.request_shares = weighted.request_shares(solution.shares)
        self.request_shares[self.request_shares < _LEAST_SHARE] = 0

    def buyers_to_price(self) -> list[int]:
        """The requests that have a share, and whose charges are wanted."""
        return self.weighted.auction.in_focus(np.flatnonzero(self.request_shares).tolist())

    def expected(self, prices: Floats, alpha: float) -> Floats:
        """Two rows: each request's chance of a channel, and its expected charge in money."""
        return np.array([self.request_shares, self.request_shares * prices]) / alpha


@dataclass(frozen=True)
class CATE(OneSided):
    """Draws an allocation of IP(1) at fractional VCG prices, as published.

    CATE is the channel allocation that is to be truthful in expectation, of Huang et al., "Truthful
    Auction Mechanisms with Performance Guarantee in Secondary Spectrum Markets". A buyer's chance
    is its share in LP(2), divided by alpha = e / (e - 1). Where no such lottery exists, it takes
    the least alpha that works, and the outcome says so.

    No winner pays more than its bid, but it is not truthful. A raised alpha, a reserve, and revenue
    mode with a prior that is not uniform each let a buyer gain by lying.
    """

    promises: ClassVar = UNTRUTHFUL
    errata: ClassVar = (Erratum("truthful_for_buyers", repair="cate-repaired"),)
    randomized: ClassVar = True

    def expected(self, auction: Auction) -> Floats:
        """Two rows: each request's chance of a channel, and its expected charge in money."""
        relaxation = _Relaxation(self.weigh(auction))
        prices = _fractional_vcg_prices(relaxation)
        return relaxation.expected(prices, _decomposed(relaxation).alpha)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Draw one allocation. The notes give `alpha`, and whether it had to be raised."""
        relaxation = _Relaxation(self.weigh(auction))
        prices = _fractional_vcg_prices(relaxation)
        decomposition = _decomposed(relaxation)
        won = sorted(draw(decomposition.lottery, rng))
        alpha = decomposition.alpha
        notes = {"alpha": alpha, "alpha_raised": alpha > ALPHA, **relaxation.weighted.notes}
        return passed_on(auction, won, prices, **notes)


def _fractional_vcg_prices(relaxation: _Relaxation) -> Floats:
    """What each buyer's share costs the others in LP(2), in money for a whole channel."""
    weighted = relaxation.weighted
    prices = np.zeros(len(weighted.weights))
    for buyer in relaxation.buyers_to_price():
        share = relaxation.request_shares[buyer]
        others = weighted.eligible_slots() & (weighted.slots.request != buyer)
        best_without = relaxation.program.solve(weighted.weights, others).value
        harm = best_without - relaxation.value + weighted.weights[buyer] * share
        prices[buyer] = max(harm, 0) / share
    return weighted.to_money(prices)


def _decomposed(relaxation: _Relaxation) -> Decomposition:
    """The paper's lottery. It is remembered, because many of an audit's bids give equal shares."""
    weighted = relaxation.weighted
    memo = weighted.auction.memo
    key = "lottery", weighted.eligible.tobytes(), relaxation.request_shares.round(9).tobytes()
    if key not in memo:
        memo[key] = decompose(weighted, relaxation.request_shares, ALPHA)
    return memo[key]


@dataclass(frozen=True)
class CATERepaired(OneSided):
    """Draws each channel by itself and thins the hits, at Myerson's prices.

    It repairs CATE, the channel allocation that is to be truthful in expectation, of Huang et al.,
    "Truthful Auction Mechanisms with Performance Guarantee in Secondary Spectrum Markets". A buyer
    that some channel's draw hits is kept with the chance that leaves it exactly its share in LP(2),
    divided by alpha. So it needs no decomposition.

    It is truthful in expectation for buyers, and no winner pays more than its bid.
    """

    promises: ClassVar = Promises("in expectation", "no", one_sided=True)
    randomized: ClassVar = True

    def expected(self, auction: Auction) -> Floats:
        """Two rows: each request's chance of a channel, and its expected charge in money."""
        relaxation = _Relaxation(self.weigh(auction))
        prices = _myerson_prices(relaxation, relaxation.buyers_to_price())
        return relaxation.expected(prices, _repaired_alpha(auction))

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Draw one allocation. The notes give `alpha`."""
        weighted = self.weigh(auction)
        relaxation = _Relaxation(weighted)
        alpha = _repaired_alpha(auction)

        uniforms = rng.random(len(auction.requests))
        chance_of_hit = weighted.chance_of_any(relaxation.slot_shares)
        kept = uniforms * chance_of_hit < relaxation.request_shares / alpha

        first_hit: dict[int, int] = {}  # a slot for each request that was hit
        for channel in channel_lotteries(weighted, relaxation.slot_shares):
            for slot in draw(channel.lottery, rng):
                first_hit.setdefault(int(weighted.slots.request[slot]), slot)

        winners = [request for request in sorted(first_hit) if kept[request]]
        won = [first_hit[winner] for winner in winners]
        prices = _myerson_prices(relaxation, winners)
        return passed_on(auction, won, prices, alpha=alpha, **weighted.notes)


def _repaired_alpha(auction: Auction) -> float:
    """The least alpha at which every buyer is hit often enough, however its share is spread."""
    channels = max(len(np.unique(auction.lots.channel)), 1)
    return 1 / (1 - (1 - 1 / channels) ** channels)


def _myerson_prices(relaxation: _Relaxation, buyers: list[int]) -> Floats:
    """The money that each of these buyers pays if it wins, and 0 for the other requests."""
    prices = np.zeros(len(relaxation.request_shares))
    prices[buyers] = [_myerson_price(relaxation, buyer) for buyer in buyers]
    return np.minimum(prices, relaxation.weighted.auction.bids)


class _Tangent(NamedTuple):
    """A tangent of LP(2)'s optimum, which is a convex function of one buyer's weight."""

    share: float  # the buyer's, which is the slope
    others: float  # the weight that the other buyers get, which is the height at 0

    def at(self, weight: float) -> float:
        return self.share * weight + self.others


def _myerson_price(relaxation: _Relaxation, buyer: int) -> float:
    """Each jump in the buyer's share is paid for at the bid at which it happens."""
    weighted = relaxation.weighted
    weights = weighted.weights.copy()

    def tangent_at(weight: float) -> _Tangent:
        weights[buyer] = weight
        solution = relaxation.program.solve(weights, weighted.eligible_slots())
        share = weighted.request_shares(solution.shares)[buyer]
        return _Tangent(share, solution.value - weight * share)

    def bid_at(weight: float) -> float:
        return float(weighted.to_money(np.array([weight]), [buyer])[0])

    def cost_of_jumps(low: _Tangent, high: _Tangent) -> float:
        rise = high.share - low.share
        if rise < _LEAST_SHARE:
            return 0.0
        crossing = (low.others - high.others) / rise
        middle = tangent_at(crossing)
        is_one_jump = middle.at(crossing) <= low.at(crossing) + EPS
        if is_one_jump:
            return rise * bid_at(crossing)
        return cost_of_jumps(low, middle) + cost_of_jumps(middle, high)

    share = relaxation.request_shares[buyer]
    reserve = weighted.reserves[buyer]
    at_reserve = tangent_at(reserve)
    as_bid = _Tangent(share, relaxation.value - weighted.weights[buyer] * share)
    cost_at_reserve = min(at_reserve.share, share) * bid_at(reserve)
    return (cost_at_reserve + cost_of_jumps(at_reserve, as_bid)) / share
