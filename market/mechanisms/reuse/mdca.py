"""MDCA and EMDCA as published, and the posted prices that repair MDCA."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from geography.arrays import Bools, Floats
from market.mechanisms.base import Erratum, Serves
from market.mechanisms.cliques import clique_rows
from market.mechanisms.pass_through import Held
from market.mechanisms.program import Program
from market.mechanisms.reuse.book import EPS, UNTRUTHFUL, Book, OneSided
from market.mechanisms.reuse.rows import paper_program, paper_rows
from market.mechanisms.reuse.splitting import fit
from market.validation import Positive

_STEP = 1e-6  # of the highest other weight, or of 1 if that is less: how closely a price is found


@dataclass(frozen=True)
class MDCA(OneSided):
    """Decides buyers in order of arrival by solving LP(2) with and without each, as published; prices by bisection.

    It is not monotone, and it never charges the reserve. `gate` skips buyers with no share in the first solution.
    """

    gate: bool = True

    promises: ClassVar = UNTRUTHFUL
    errata: ClassVar = (Erratum("truthful_for_buyers", repair="mdca-repaired"),)
    weighs_by_solver: ClassVar = True

    def decide(self, book: Book) -> tuple[Held, Floats]:
        runs = _Runs(book, self.gate, self.splits)
        held, prices = runs.winners(), np.zeros(len(book.weights))
        for winner in book.auction.in_focus(held):
            # A lower bid can change decisions before the winner's own turn, so each try starts from the first buyer.
            low, high = 0.0, float(book.weights[winner])
            # Were the step to follow the winner's own bid, so would its price.
            others = float(np.delete(book.weights, winner).max(initial=0))
            if not others:
                continue
            step = max(_STEP * min(others, 1.0), 1e-14 * high)
            while high - low > step:
                middle = (low + high) / 2
                low, high = (
                    (low, middle) if winner in runs.winners(winner, middle) else (middle, high)
                )
            prices[winner] = high
        return held, prices


@dataclass(frozen=True)
class EMDCA(MDCA):
    """MDCA, after which losers take what is free, split among channels by time if need be; as published."""

    errata: ClassVar = (Erratum("truthful_for_buyers", repair="emdca-repaired"),)
    splits: ClassVar = True


class _Runs:
    """Algorithms 3 and 5, run again and again with one buyer's weight lowered.

    An LP solution that is optimal at two weights of that buyer is optimal between them, so few need solving.
    """

    def __init__(self, book: Book, gate: bool, splits: bool) -> None:
        self._book, self._gate, self._splits = book, gate, splits
        self._program, self._last_turn = paper_program(book), paper_rows(book)[1]
        self._own = {request: book.slots.of(request) for request in book.queue}
        self._as_bid: dict[tuple[int, bytes], tuple[Floats, Floats]] = {}
        self._lowered: dict[tuple[int, bytes], list[tuple[float, float, Floats, Floats]]] = (
            defaultdict(list)
        )
        self._buyer: int | None = None

    def _solve(self, turn: int, open: Bools, weights: Floats) -> tuple[Floats, Floats]:
        self._program.bind(rows=self._last_turn > turn)
        shares = self._program.solve(weights, open)[1]
        return shares, self._book.reached(shares)

    def _solution(self, turn: int, open: Bools, weights: Floats) -> tuple[Floats, Floats]:
        key, buyer = (turn, np.packbits(open).tobytes()), self._buyer
        if buyer is None or not open[self._own[buyer]].any():
            if key not in self._as_bid:
                self._as_bid[key] = self._solve(turn, open, weights)
            return self._as_bid[key]
        weight, known = weights[buyer], self._lowered[key]
        if not known and (found := self._as_bid.get(key)):
            known.append((self._book.weights[buyer], found[0][self._own[buyer]].sum(), *found))
        # The buyer's share only grows with its weight, from 0 to 1.
        below = max(
            (entry for entry in known if entry[0] <= weight),
            key=lambda entry: entry[0],
            default=None,
        )
        above = min(
            (entry for entry in known if entry[0] >= weight),
            key=lambda entry: entry[0],
            default=None,
        )
        if (nearest := above or below) and (above[1] if above else 1) - (
            below[1] if below else 0
        ) < EPS:
            return nearest[2:]
        found = self._solve(turn, open, weights)
        known.append((weight, found[0][self._own[buyer]].sum(), *found))
        return found

    def winners(self, buyer: int | None = None, weight: float = 0.0) -> Held:
        """With a `buyer` at another `weight`, only as far as is needed to tell whether it wins."""
        book, weights, open = self._book, self._book.weights.copy(), self._book.open()
        if buyer != self._buyer:
            self._lowered.clear()
        self._buyer = buyer
        if buyer is not None:
            weights[buyer] = weight
        hopeful = self._solution(-1, open, weights)[0] > EPS if self._gate else open.copy()
        held: Held = {}
        for turn, request in enumerate(book.queue):
            if buyer is not None and (
                buyer in held or not (self._splits or (open & hopeful)[self._own[buyer]].any())
            ):
                return held
            options = [slot for slot in self._own[request] if open[slot]]
            open[options] = False
            if hopeful[options].any():
                trials = [open.copy() for _ in options]
                for slot, trial in zip(options, trials, strict=True):
                    trial[book.slots.rivals(slot)] = False
                *scores, without = (
                    weights @ self._solution(turn, each, weights)[1] for each in (*trials, open)
                )
                if weights[request] + max(scores) >= without - EPS:
                    best = next(
                        place for place, score in enumerate(scores) if score >= max(scores) - EPS
                    )
                    held[request], open = book.whole(options[best]), trials[best]
        for request in (
            sorted(set(book.queue) - held.keys(), key=lambda r: (-weights[r], r))
            if self._splits
            else ()
        ):
            if pieces := fit(book, request, held):
                held[request] = pieces
            if request == buyer:
                break
        return held


@dataclass(frozen=True)
class MDCARepaired(OneSided):
    """In order of arrival, each buyer is offered the cheapest channel at what it would cost later buyers.

    Those are all valued at `guess`: by default the prior's mean, or 0.5 without one. It has no welfare guarantee.
    """

    guess: Positive | None = None

    @property
    def serves(self) -> Serves:
        return replace(super().serves, reads_priors=self.guess is None)

    def decide(self, book: Book) -> tuple[Held, Floats]:
        count, prior = len(book.weights), book.auction.priors.bids
        guess = (self.guess or (prior.mean() if prior else 0.5)) / book.unit
        open, ones = np.ones(len(book.slots.request), dtype=bool), np.ones(count)
        program = Program(book.slots.request, count, clique_rows(book.auction, open))
        held: Held = {}
        prices = np.zeros(count)
        for request in book.arrival.tolist():
            options = [slot for slot in book.slots.of(request) if open[slot]]
            open[options] = False
            if not options or not book.live[request]:
                continue
            rest, shares = program.solve(ones, open)
            offers = []
            for slot in options:
                trial = open.copy()
                trial[book.slots.rivals(slot)] = False
                harm = (
                    round(rest - program.solve(ones, trial)[0], 9) if shares[~trial].any() else 0.0
                )
                offers.append((harm, slot, trial))
                if harm <= 0:
                    break
            harm, slot, trial = min(offers, key=lambda offer: offer[0])
            prices[request] = max(book.floors[request], harm * guess[request])
            if book.weights[request] >= prices[request] - 1e-12:
                held[request], open = book.whole(slot), trial
        return held, prices
