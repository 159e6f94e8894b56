"""Every order's expected result: from one clearing, from a mechanism's own lottery, or from common draws."""

from __future__ import annotations

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError
from market.auction import Auction
from market.clearing import Mechanism
from market.outcome import Outcome

Lottery = list[tuple[float, Outcome]]

_SEARCH_DRAWS = 48


def results(outcome: Outcome) -> Floats:
    """Two rows, channels traded and money moved, over the requests and then the offers."""
    return np.array(
        [
            np.concatenate([outcome.bought, outcome.sold]),
            np.concatenate([outcome.charged, outcome.paid]),
        ]
    )


class Expectations:
    def __init__(self, mechanism: Mechanism, auction: Auction, seed: int) -> None:
        self._mechanism, self._seed = mechanism, seed
        self._rng = np.random.default_rng([seed, 0])
        self._start = self._rng.bit_generator.state
        self._random = self.sampled = False
        first, again = (mechanism.unchecked(auction, np.random.default_rng(seed)) for _ in range(2))
        same_charges = np.array_equal(first.charged, again.charged, equal_nan=True)
        if not same_charges or len(first.lease_lot) != len(again.lease_lot):
            raise InputError(
                f"{mechanism.name} gives two outcomes for one auction; it may draw only from its `rng`"
            )

    @property
    def method(self) -> str:
        return "sampled" if self.sampled else "exact" if self._random else "not needed"

    def lottery(self, auction: Auction) -> Lottery:
        """Every outcome with its chance, or else a sample of them."""
        if (listed := self._mechanism.exactly("lottery", auction)) is not None:
            self._random = True
            return listed
        outcome = self._mechanism.unchecked(auction, self._rng)
        if self._rng.bit_generator.state == self._start:  # it drew nothing
            return [(1.0, outcome)]
        self._rng.bit_generator.state, self._random = self._start, True
        self.sampled |= self._mechanism.exactly("expected", auction) is None
        return [
            (1 / _SEARCH_DRAWS, outcome) for outcome in self._draws(auction, range(_SEARCH_DRAWS))
        ]

    def _draws(self, auction: Auction, numbers: range) -> list[Outcome]:
        return [
            self._mechanism.unchecked(auction, np.random.default_rng([self._seed, number]))
            for number in numbers
        ]

    def mean(self, auction: Auction) -> Floats:
        if (expected := self._mechanism.exactly("expected", auction)) is not None:
            return np.pad(expected, ((0, 0), (0, len(auction.offers))))  # of the requests alone
        return np.sum(
            [chance * results(outcome) for chance, outcome in self.lottery(auction)], axis=0
        )

    def fresh(self, auction: Auction, count: int) -> Floats:
        """Results in draws that the search has not seen, the same for every auction."""
        return np.array(
            [
                results(each)
                for each in self._draws(auction, range(_SEARCH_DRAWS, _SEARCH_DRAWS + count))
            ]
        )
