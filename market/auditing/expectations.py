"""Every order's expected result: from one clearing, a mechanism's own lottery, or common draws."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError
from market.auction import Auction
from market.auditing.false_needs import FalseAuction, false_auction
from market.clearing import Mechanism
from market.orders import BUY, SELL
from market.outcome import Outcome
from market.worth import Valuations, profit

_SEARCH_DRAWS = 48


class Draw(NamedTuple):
    """One outcome of a lottery."""

    chance: float
    outcome: Outcome


@dataclass(frozen=True)
class OrderResults:
    """What each order gets, over the requests and then the offers."""

    traded: Floats  # channels
    transfer: Floats  # money paid or received
    profit: Floats  # money, by its true value


class Expectations:
    """Clears an auction at any reports. Those of the auction given here are the true ones.

    Where a method takes `false`, the auction or outcome is of those false needs. With
    `by_outcomes`, a mechanism's `expected` is not used: it says nothing of the sellers, and a mean
    number of channels does not tell how often a buyer gets all that it needs.
    """

    def __init__(
        self, mechanism: Mechanism, auction: Auction, seed: int, by_outcomes: bool = False
    ) -> None:
        _check_repeatable(mechanism, auction, seed)
        requests = auction.requests
        offers = auction.offers
        meets_need = np.ones(len(requests), dtype=bool)
        self._buyers = Valuations.of_requests(
            requests.bids, requests.channels, requests.strict, meets_need
        )
        self._sellers = Valuations.of_offers(offers.asks, offers.channels)
        self._mechanism = mechanism
        self._truth = false_auction(auction, {})
        self._by_outcomes = by_outcomes
        self._seed = seed
        self._rng = np.random.default_rng([seed, 0])
        self._unused_state = self._rng.bit_generator.state
        self._is_random = False
        self.sampled = False  # whether any expectation rests on draws

    @property
    def method(self) -> str:
        """How the expectations so far were taken: "sampled", "exact" or "not needed"."""
        if self.sampled:
            return "sampled"
        return "exact" if self._is_random else "not needed"

    def results(self, outcome: Outcome, false: FalseAuction | None = None) -> OrderResults:
        """What each order gets in one outcome."""
        false = false or self._truth
        sold = np.zeros_like(self._sellers.most)
        sold[false.offers] = outcome.sold
        paid = np.zeros(len(sold))
        paid[false.offers] = outcome.paid
        valuations = replace(self._buyers, most=self._buyers.most * false.meets_need)
        buyers = profit(BUY, valuations.worth(outcome.bought), outcome.charged)
        sellers = profit(SELL, self._sellers.worth(sold), paid)
        return OrderResults(
            traded=np.concatenate([outcome.bought, sold]).astype(float),
            transfer=np.concatenate([outcome.charged, paid]),
            profit=np.concatenate([buyers, sellers]),
        )

    def lottery(self, auction: Auction) -> list[Draw]:
        """Every outcome with its chance, or else a sample of them."""
        listed = self._mechanism.exactly("lottery", auction)
        if listed is not None:
            self._is_random = True
            return [Draw(chance, outcome) for chance, outcome in listed]
        outcome = self._mechanism.unchecked(auction, self._rng)
        if self._rng.bit_generator.state == self._unused_state:
            return [Draw(1.0, outcome)]
        self._rng.bit_generator.state = self._unused_state
        self._is_random = True
        self.sampled |= self._expected(auction) is None
        sample = self._outcomes(auction, range(_SEARCH_DRAWS))
        return [Draw(1 / _SEARCH_DRAWS, outcome) for outcome in sample]

    def mean(self, auction: Auction, false: FalseAuction | None = None) -> OrderResults:
        """What each order gets on average."""
        expected = self._expected(auction)
        if expected is not None:
            return self._of_requests_alone(expected[0], expected[1], false or self._truth)
        lottery = self.lottery(auction)
        results = [self.results(draw.outcome, false) for draw in lottery]
        if len(results) == 1:
            return results[0]
        chances = np.array([draw.chance for draw in lottery])
        return OrderResults(
            traded=chances @ np.array([each.traded for each in results]),
            transfer=chances @ np.array([each.transfer for each in results]),
            profit=chances @ np.array([each.profit for each in results]),
        )

    def fresh_profits(
        self, auction: Auction, count: int, false: FalseAuction | None = None
    ) -> Floats:
        """A row of profits for each of `count` unseen draws, which all auctions have in common."""
        outcomes = self._outcomes(auction, range(_SEARCH_DRAWS, _SEARCH_DRAWS + count))
        return np.array([self.results(outcome, false).profit for outcome in outcomes])

    def _expected(self, auction: Auction) -> Floats | None:
        return None if self._by_outcomes else self._mechanism.exactly("expected", auction)

    def _of_requests_alone(
        self, bought: Floats, charged: Floats, false: FalseAuction
    ) -> OrderResults:
        """From a mechanism's `expected`, which says nothing of the sellers."""
        bought = np.asarray(bought, dtype=float)
        charged = np.asarray(charged, dtype=float)
        profits = profit(BUY, self._buyers.value * bought * false.meets_need, charged)
        sellers = np.zeros(len(self._sellers.value))
        return OrderResults(
            traded=np.concatenate([bought, sellers]),
            transfer=np.concatenate([charged, sellers]),
            profit=np.concatenate([profits, sellers]),
        )

    def _outcomes(self, auction: Auction, numbers: range) -> list[Outcome]:
        generators = [np.random.default_rng([self._seed, number]) for number in numbers]
        return [self._mechanism.unchecked(auction, rng) for rng in generators]


def _check_repeatable(mechanism: Mechanism, auction: Auction, seed: int) -> None:
    first = mechanism.unchecked(auction, np.random.default_rng(seed))
    again = mechanism.unchecked(auction, np.random.default_rng(seed))
    same_charges = np.array_equal(first.charged, again.charged, equal_nan=True)
    if not same_charges or len(first.lease_lot) != len(again.lease_lot):
        raise InputError(
            f"{mechanism.name} gives two outcomes for one auction; it may draw only from its `rng`"
        )
