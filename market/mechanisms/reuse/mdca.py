"""MDCA and EMDCA as published, and the posted prices that repair MDCA."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from geography.arrays import Bools
from market.mechanisms.base import Erratum, Serves
from market.mechanisms.cliques import clique_rows
from market.mechanisms.pass_through import Held
from market.mechanisms.program import Program
from market.mechanisms.reuse.mdca_allocation import Allocator
from market.mechanisms.reuse.one_sided import UNTRUTHFUL, Decision, OneSided
from market.mechanisms.reuse.weighted import WeightedAuction
from market.mechanisms.slots import Slots
from market.validation import Positive

_PRECISION = 1e-6  # of a price, as a part of the highest other weight, or of 1 if that is less
_GUESS_WITHOUT_PRIOR = 0.5  # in money


@dataclass(frozen=True)
class MDCA(OneSided):
    """Decides buyers in order of arrival by solving LP(2) with and without each, as published;
    prices by bisection.

    MDCA is the monotone derandomized channel allocation of Huang et al., "Truthful Auction
    Mechanisms with Performance Guarantee in Secondary Spectrum Markets". `gate` skips buyers with
    no share in the first solution.

    No winner pays more than its bid, but it is not truthful. Despite its name, a higher bid can
    turn a winner into a loser, and it never charges the reserve.
    """

    gate: bool = True

    promises: ClassVar = UNTRUTHFUL
    errata: ClassVar = (Erratum("truthful_for_buyers", repair="mdca-repaired"),)
    weighs_by_solver: ClassVar = True

    def decide(self, weighted: WeightedAuction) -> Decision:
        """Allocate once, and then again and again to price each winner."""
        allocator = Allocator(weighted, self.gate, self.splits)
        held = allocator.allocate()
        prices = np.zeros(len(weighted.weights))
        for winner in weighted.auction.in_focus(held):
            prices[winner] = _price_by_bisection(weighted, allocator, winner)
        return Decision(held, prices)


@dataclass(frozen=True)
class EMDCA(MDCA):
    """MDCA, after which losers take what is free, split among channels by time if need be; as
    published.

    EMDCA is the extended monotone derandomized channel allocation of Huang et al., "Truthful
    Auction Mechanisms with Performance Guarantee in Secondary Spectrum Markets".

    No winner pays more than its bid, but like MDCA it is not truthful.
    """

    errata: ClassVar = (Erratum("truthful_for_buyers", repair="emdca-repaired"),)
    splits: ClassVar = True


def _price_by_bisection(weighted: WeightedAuction, allocator: Allocator, winner: int) -> float:
    """A weight at which the winner still wins, and just below which it loses."""
    highest_other = float(np.delete(weighted.weights, winner).max(initial=0))
    if not highest_other:
        return 0.0
    losing = 0.0
    winning = float(weighted.weights[winner])
    # Were the precision to follow the winner's own bid, so would its price.
    precision = max(_PRECISION * min(highest_other, 1.0), 1e-14 * winning)
    while winning - losing > precision:
        middle = (losing + winning) / 2
        if allocator.wins_at(winner, middle):
            winning = middle
        else:
            losing = middle
    return winning


@dataclass(frozen=True)
class MDCARepaired(OneSided):
    """In order of arrival, each buyer is offered the cheapest channel at what it would cost later
    buyers.

    It repairs MDCA, the monotone derandomized channel allocation of Huang et al., "Truthful Auction
    Mechanisms with Performance Guarantee in Secondary Spectrum Markets". Later buyers are all
    valued at `guess`, in money: by default the prior's mean, or 0.5 without one.

    It is truthful for buyers, because no bid touches its own price, and no winner pays more than
    its bid. It has no welfare guarantee.
    """

    guess: Positive | None = None

    @property
    def serves(self) -> Serves:
        """Requests for one channel. Without a `guess`, it reads the prior."""
        return replace(super().serves, reads_priors=self.guess is None)

    def decide(self, weighted: WeightedAuction) -> Decision:
        """Post a price to each buyer in turn, which takes the channel if its weight reaches it."""
        slots = weighted.slots
        count = len(weighted.weights)
        prior = weighted.auction.priors.bids
        guess = self.guess or (prior.mean() if prior else _GUESS_WITHOUT_PRIOR)
        guessed_weights = guess / weighted.unit
        available = np.ones(len(slots.request), dtype=bool)
        program = Program(slots.request, count, clique_rows(weighted.auction, available))

        held: Held = {}
        prices = np.zeros(count)
        for request in weighted.by_arrival.tolist():
            candidates = [slot for slot in slots.of(request) if available[slot]]
            available[candidates] = False
            if not candidates or not weighted.eligible[request]:
                continue
            cheapest = _cheapest(program, slots, candidates, available)
            harm = cheapest.displaced * guessed_weights[request]
            prices[request] = max(weighted.reserves[request], harm)
            if weighted.weights[request] >= prices[request] - 1e-12:
                held[request] = weighted.whole_window(cheapest.slot)
                available[slots.rivals(cheapest.slot)] = False
        return Decision(held, prices)


class _Candidate(NamedTuple):
    """A slot that a buyer could be offered."""

    slot: int
    displaced: float  # how many fewer later buyers could be served, counting fractions


def _cheapest(program: Program, slots: Slots, candidates: list[int], later: Bools) -> _Candidate:
    """The first of the candidate slots that displaces least among the `later` buyers' slots."""
    equal_weights = np.ones(len(slots.start) - 1)
    undisturbed = program.solve(equal_weights, later)
    tried = []
    for slot in candidates:
        left = later.copy()
        left[slots.rivals(slot)] = False
        displaced = 0.0
        if undisturbed.shares[~left].any():
            displaced = round(undisturbed.value - program.solve(equal_weights, left).value, 9)
        tried.append(_Candidate(slot, displaced))
        if displaced <= 0:
            break
    return min(tried, key=lambda candidate: candidate.displaced)
