"""What the auctioneer has learned from the bids and asks of earlier rounds."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from agents.specs import BeliefSpec
from agents.switching.estimators import ESTIMATORS
from agents.switching.sketch import Sketch, merged
from geography.arrays import Bools, Floats, objects
from geography.errors import InputError
from market.auction import Auction
from market.orders import BUY, SELL
from market.plugins.loading import blamed
from market.priors import Prior, Priors


class History:
    """The prices of one side or population: all of them, those of a window of rounds, or fading ones."""

    def __init__(self, spec: BeliefSpec) -> None:
        self._kept = 1 - spec.forget
        self._window = spec.window
        self._rounds: deque[tuple[Sketch, float]] = deque(maxlen=spec.window or 1)

    def add(self, prices: Floats, distinct: int) -> None:
        self._latest = prices, distinct
        if self._kept < 1:
            faded = [
                (sketch.faded(self._kept), count * self._kept) for sketch, count in self._rounds
            ]
            self._rounds = deque(faded, maxlen=self._rounds.maxlen)
        earlier, count = (Sketch(), 0.0) if self._window or not self._rounds else self._rounds[0]
        self._rounds.append(
            (merged([earlier, Sketch(prices, np.ones(len(prices)))]), count + distinct)
        )

    def keep_latest(self) -> None:
        self._rounds.clear()
        self.add(*self._latest)

    @property
    def distinct(self) -> float:
        return sum(count for _, count in self._rounds)

    def sketch(self) -> Sketch:
        return (
            self._rounds[0][0]
            if len(self._rounds) == 1
            else merged(sketch for sketch, _ in self._rounds)
        )


class Beliefs:
    def __init__(
        self, spec: BeliefSpec, oracle: Callable[[float], Priors] | None, first_auction: float
    ) -> None:
        self._spec, self._oracle, self._next_auction = spec, oracle, first_auction
        self._estimator = spec.make() if spec.make else None
        self.forget()

    def forget(self) -> None:
        self.seen = {BUY: 0, SELL: 0}  # an order counts in every auction that it enters
        self._histories: dict[tuple[str, str | None], History] = defaultdict(
            partial(History, self._spec)
        )
        self._priors: Priors | None = None
        self._frozen = self._stale = False

    def keep_latest(self, side: str) -> None:
        """Drop all of a side's prices but those of the last round."""
        for (of, _), history in self._histories.items():
            if of == side:
                history.keep_latest()

    def freeze(self) -> None:
        """Called at the switch."""
        self.priors()
        self._frozen = not self._spec.refit

    def distinct(self, side: str) -> float:
        """The distinct orders that the side's estimate rests on; per population, the fewest."""
        own = self._spec.per_population
        counts = [
            each.distinct
            for (of, name), each in self._histories.items()
            if of == side and bool(name) == own
        ]
        return min(counts, default=0.0)

    def observe(self, auction: Auction, fresh: Mapping[str, Bools], next_auction: float) -> None:
        self._next_auction = next_auction
        for side, orders in ((BUY, auction.requests), (SELL, auction.offers)):
            prices = auction.reports(side)
            self.seen[side] += len(prices)
            groups: dict[str | None, Bools] = {None: np.ones(len(prices), dtype=bool)}
            if self._spec.per_population:
                names = [name for of, name in self._histories if of == side and name] + list(
                    orders.populations
                )
                groups |= {
                    name: objects(orders.populations) == name for name in dict.fromkeys(names)
                }
            for name, rows in groups.items():
                new = rows & fresh[side]
                history = self._histories[side, name]
                history.add(
                    prices[new if self._spec.count_once else rows], int(np.count_nonzero(new))
                )
        if not self._frozen:
            self._stale = True

    def priors(self) -> Priors:
        """The priors for the next auction. Where a window has run empty, the last estimate stands."""
        if self._priors is None or self._stale:
            self._priors = (
                self._oracle(self._next_auction)
                if self._oracle
                else self._fitted(self._priors or Priors())
            )
            self._stale = False
        return self._priors

    def _fitted(self, last: Priors) -> Priors:
        found = {
            key: self._fit(key[0], history.sketch()) for key, history in self._histories.items()
        }
        own = {(side, name): prior for (side, name), prior in found.items() if name and prior}
        bids, asks = found.get((BUY, None)) or last.bids, found.get((SELL, None)) or last.asks
        return Priors(bids, asks, {**last.populations, **own})

    def _fit(self, side: str, sketch: Sketch) -> Prior | None:
        if not len(sketch.values):
            return None
        assert self._estimator is not None
        if type(self._estimator) in ESTIMATORS.entries.values():
            return self._estimator.fit(side, *sketch)
        with blamed(f"the estimator {type(self._estimator).__name__}"):
            prior = self._estimator.fit(side, sketch.values.copy(), sketch.weights.copy())
            if not isinstance(prior, Prior) or prior.side != side:
                raise InputError(f"it returned {prior!r:.60}, not a Prior for the side {side!r}")
            if not (np.isfinite(prior.virtuals).all() and (np.diff(prior.virtuals) >= 0).all()):
                raise InputError("its virtual values are not finite and increasing")
        return prior
