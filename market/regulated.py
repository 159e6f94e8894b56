"""Any mechanism under an auction's rules: its outcome, and a randomized one's exact results."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, Protocol, Self

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError
from market.auction import Auction
from market.entry import Entry
from market.feasibility import broken_rule, has_known_positions, violations
from market.floors import floor_each_channel, floor_in_expectation, gains_at_floors
from market.mechanisms.base import Promises
from market.orders import BUY
from market.outcome import Outcome


class Unregulated(Protocol):
    """What the rules need of a mechanism. A `market.clearing.Mechanism` is this."""

    name: str
    built_in: bool
    promises: Promises

    def exactly(self, method: str, auction: Auction) -> Any:
        """What its `lottery` or `expected` gives, or None."""

    def one_band(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Its outcome for an auction that it can take at once."""

    def every_band(self, auction: Auction, clear: Callable[[Self, Auction], Outcome]) -> Outcome:
        """The outcome of an auction whose bands are each cleared by `clear`."""


def is_truthful_on_average(mechanism: Unregulated) -> bool:
    """Whether a buyer's bid moves its chance to win, so that it has no one critical price."""
    return mechanism.promises.truthful_for_buyers == "in expectation"


def no_reserve(mechanism: Unregulated) -> InputError:
    """The refusal by such a mechanism, if it cannot tell what a buyer may expect."""
    return InputError(
        f"{mechanism.name} is truthful only in expectation, so under a reserve its prices must be "
        "worked out from its method `expected`; give it one that answers for every auction, "
        "or leave out the reserve"
    )


class Regulated:
    """One mechanism, and one auction that has rules."""

    def __init__(self, mechanism: Unregulated, auction: Auction) -> None:
        self._mechanism = mechanism
        self._entry = Entry(auction)
        self._floors = self._entry.floors() if self._needs_floors() else None

    def _needs_floors(self) -> bool:
        """Whether it would not be enough to raise each winner's mean price to the reserve.

        Of the built-in mechanisms that are always truthful, each charges one price a channel.
        """
        mechanism = self._mechanism
        if not self._entry.terms.has_floor or mechanism.promises.truthful_for_buyers == "no":
            return False
        if is_truthful_on_average(mechanism):
            return True
        requests = self._entry.auction.requests
        return not mechanism.built_in and bool((~requests.strict & (requests.channels > 1)).any())

    def outcome(self, rng: np.random.Generator) -> Outcome:
        """The outcome of the whole auction."""

        def clear(mechanism: Unregulated, band: Auction) -> Outcome:
            return self._above_floors(mechanism, band, rng)

        return self._settled(self._mechanism.every_band(self._entry.auction, clear))

    def _above_floors(
        self, mechanism: Unregulated, band: Auction, rng: np.random.Generator
    ) -> Outcome:
        """One band's outcome, with its prices raised to any floors."""
        if self._floors is None:
            return mechanism.one_band(band, rng)
        unused_rng = copy.deepcopy(rng)
        outcome = mechanism.one_band(band, rng)
        self._check_positions(outcome)
        if is_truthful_on_average(mechanism):
            return floor_in_expectation(outcome, self._floors, self._own_means)

        def with_same_draws(other: Auction) -> Floats:
            return np.array(mechanism.one_band(other, copy.deepcopy(unused_rng)).results(BUY))

        return floor_each_channel(outcome, self._floors, with_same_draws)

    def _settled(self, entered: Outcome) -> Outcome:
        self._check_positions(entered)
        return self._entry.settled(entered)

    def _check_positions(self, outcome: Outcome) -> None:
        """Refuse a plug-in's lease that points outside its auction, before it is an index."""
        if not self._mechanism.built_in and not has_known_positions(outcome):
            raise broken_rule(self._mechanism.name, violations(outcome)[0])

    def lottery(self) -> list[tuple[float, Outcome]] | None:
        """Each possible outcome after its chance, or None if they cannot be listed."""
        if self._floors is not None:
            return None
        draws = self._mechanism.exactly("lottery", self._entry.auction)
        if draws is None:
            return None
        return [(chance, self._settled(outcome)) for chance, outcome in draws]

    def expected(self) -> Floats | None:
        """Two rows: each request's expected channels, and its expected charge.

        It is None if the mechanism does not tell them, or if a reserve acts on each draw's price.
        """
        entry = self._entry
        if entry.terms.has_floor and not is_truthful_on_average(self._mechanism):
            return None
        auction = entry.auction
        means = self._mechanism.exactly("expected", auction)
        if means is None:
            return None
        bought, charged = np.asarray(means, dtype=float)
        if self._floors is not None:
            buyers = auction.in_focus(np.flatnonzero(bought).tolist())
            charged = charged + gains_at_floors(auction, buyers, self._floors, self._own_means)
        return entry.settled_means(bought, charged)

    def _own_means(self, auction: Auction) -> Floats:
        means = self._mechanism.exactly("expected", auction)
        if means is None:
            raise no_reserve(self._mechanism)
        return np.asarray(means, dtype=float)
