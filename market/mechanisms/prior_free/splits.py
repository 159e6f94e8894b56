"""Splitting buyers in two at random, and what the mechanisms that do so have in common."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from market.auction import Auction
from market.mechanisms.base import Serves
from market.mechanisms.colorers import Solver
from market.mechanisms.pass_through import passed_on
from market.outcome import Outcome

Prices = dict[int, float]  # money for one channel, by request
SplitRule = Literal["halves", "coins"]  # equal halves, or a coin for each buyer

_MOST_LISTED = 8  # up to this many requests, every split is listed for the audit


class Split(NamedTuple):
    """Two halves of some buyers, each in order of entry, and the chance of their being drawn."""

    chance: float
    first: list[int]
    second: list[int]


class Draw(NamedTuple):
    """One way in which an auction can end."""

    chance: float
    slots: Ints  # of which only the winners' are leased
    prices: Prices  # of the winners


@dataclass(frozen=True)
class Splitter:
    """Splits buyers by a rule: once with `rng`, or without it in every possible way."""

    rule: SplitRule
    requests: int  # in the whole auction
    rng: np.random.Generator | None = None

    def splits(self, buyers: list[int]) -> Iterator[Split]:
        """The splits of these buyers. Their chances add up to 1."""
        if self.rng is None:
            first_halves = self._every_half(buyers)
        else:
            first_halves = [self._random_half(buyers, self.rng)]
        everyone = set(buyers)
        for first in first_halves:
            second = sorted(everyone.difference(first))
            yield Split(1 / len(first_halves), first, second)

    def _every_half(self, buyers: list[int]) -> list[list[int]]:
        sizes = [len(buyers) // 2] if self.rule == "halves" else range(len(buyers) + 1)
        return [list(half) for size in sizes for half in itertools.combinations(buyers, size)]

    def _random_half(self, buyers: list[int], rng: np.random.Generator) -> list[int]:
        # Every request draws, whoever takes part, so that no bid moves another buyer's draw.
        uniforms = rng.random(self.requests)
        if self.rule == "coins":
            return sorted(buyer for buyer in buyers if uniforms[buyer] < 0.5)
        shuffled = sorted(buyers, key=lambda buyer: uniforms[buyer])
        return sorted(shuffled[: len(buyers) // 2])


@dataclass(frozen=True)
class SplittingMechanism:
    """A one-sided mechanism whose only randomness is in its splits. A subclass gives `draws`.

    `solver` says how to find the most buyers that can be served together, and `split` whether the
    halves are equal or each buyer tosses a coin.
    """

    solver: Solver = "auto"
    split: SplitRule = "halves"

    serves: ClassVar = Serves(several_channels=False, flexible=False)
    randomized: ClassVar = True

    def draws(self, auction: Auction, splitter: Splitter) -> Iterator[Draw]:
        """How the auction ends under each of the splitter's splits."""
        raise NotImplementedError

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """The outcome under splits drawn at random."""
        splitter = Splitter(self.split, len(auction.requests), rng)
        return _outcome(auction, next(self.draws(auction, splitter)))

    def expected(self, auction: Auction) -> Floats | None:
        """Two rows: each request's chance of a channel, and its expected charge in money.

        It is None if there are too many splits to list.
        """
        count = len(auction.requests)
        if count > _MOST_LISTED:
            return None
        bids = auction.bids.tolist()
        chances = [0.0] * count
        charges = [0.0] * count
        for draw in self.draws(auction, Splitter(self.split, count)):
            for winner, price in draw.prices.items():
                chances[winner] += draw.chance
                charges[winner] += draw.chance * min(price, bids[winner])
        return np.array([chances, charges])

    def lottery(self, auction: Auction) -> list[tuple[float, Outcome]] | None:
        """Each possible outcome after its chance, or None if there are too many splits to list."""
        count = len(auction.requests)
        if count > _MOST_LISTED:
            return None
        distinct: dict[object, Draw] = {}
        for draw in self.draws(auction, Splitter(self.split, count)):
            key = draw.slots.tobytes(), tuple(sorted(draw.prices.items()))
            earlier_chance = distinct[key].chance if key in distinct else 0.0
            distinct[key] = Draw(draw.chance + earlier_chance, draw.slots, draw.prices)
        return [(draw.chance, _outcome(auction, draw)) for draw in distinct.values()]


def _outcome(auction: Auction, draw: Draw) -> Outcome:
    prices = np.zeros(len(auction.requests))
    prices[list(draw.prices)] = list(draw.prices.values())
    request_of = auction.graph.slot_request
    won = [slot for slot in sorted(draw.slots.tolist()) if request_of[slot] in draw.prices]
    return passed_on(auction, won, np.minimum(prices, auction.bids))
