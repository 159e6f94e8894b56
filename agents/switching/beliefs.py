"""What the auctioneer has learned from the bids and asks of earlier rounds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from agents.regulator import Regulator
from agents.specs import BeliefSpec
from agents.switching.estimators import ESTIMATORS, Empirical, Estimator
from agents.switching.outliers import Limit
from agents.switching.past_bids import PastBids, SentBids
from agents.switching.past_prices import PastPrices
from agents.switching.sketch import Sketch
from geography.arrays import Bools, Floats, objects
from geography.errors import InputError
from market.auction import Auction
from market.entry import Entry
from market.orders import BUY, SELL
from market.plugins.loading import blamed
from market.priors import Prior, Priors

Past = PastPrices | PastBids


class Beliefs:
    """Remembers earlier reports, and turns them into the priors for the next auction.

    An `oracle`, which gives the true priors of a round, takes the place of the estimator.
    It is first asked about `first_round`. The priors are of bids as the mechanism meets them, so
    after any rules of the `regulator`.
    """

    def __init__(
        self,
        spec: BeliefSpec,
        oracle: Callable[[int], Priors] | None,
        first_round: int,
        regulator: Regulator | None = None,
    ) -> None:
        self._spec = spec
        self._oracle = oracle
        self._next_round = first_round
        self._regulator = regulator
        self._estimator: Estimator | None = spec.make() if spec.make else None
        self.forget()

    def forget(self) -> None:
        """Drop all that was learned."""
        self.seen = {BUY: 0, SELL: 0}  # an order counts in every auction that it enters
        self._of_side = {side: self._new_past(side) for side in (BUY, SELL)}
        self._of_population: dict[str, dict[str, Past]] = {BUY: {}, SELL: {}}
        self._priors: Priors | None = None
        self._frozen = False
        self._stale = False

    def _new_past(self, side: str, population: str | None = None) -> Past:
        """An empty memory of a side's prices, or of those of one of its populations."""
        regulator = self._regulator
        if side == SELL or regulator is None or not regulator.spec.terms_change:
            return PastPrices(side, self._spec)
        populations = regulator.spec.credits if population is None else [population]
        return PastBids(populations, self._spec, lambda: regulator.terms(self._next_round))

    def keep_latest(self, side: str) -> None:
        """Drop all of a side's prices but those of the last round."""
        self._of_side[side].keep_latest()
        for past in self._of_population[side].values():
            past.keep_latest()

    def freeze(self) -> None:
        """Fix the priors as they are at the switch, unless they are to be refitted."""
        self.priors()
        self._frozen = not self._spec.refit

    def distinct(self, side: str) -> float:
        """The distinct orders that the side's estimate rests on; per population, the fewest."""
        if not self._spec.per_population:
            return self._of_side[side].distinct_orders
        counts = [past.distinct_orders for past in self._of_population[side].values()]
        return min(counts, default=0.0)

    def observe(self, auction: Auction, fresh: Mapping[str, Bools], next_round: int) -> None:
        """Learn from an auction that is over.

        For each side, `fresh` marks the orders in their first auction.
        """
        self._next_round = next_round
        is_new = fresh[BUY]
        if auction.rules is None:
            self._observe_side(BUY, auction.requests.populations, auction.bids, is_new)
        else:
            entry = Entry(auction)
            met = entry.auction
            sent = SentBids.of(entry, is_new)
            self._observe_side(BUY, met.requests.populations, met.bids, is_new[entry.rows], sent)
        offers = auction.offers
        is_new = fresh[SELL]
        if offers.prepaid is not None:  # no seller asks for those
            is_new = is_new[~offers.prepaid]
            offers = offers.take(np.flatnonzero(~offers.prepaid))
        self._observe_side(SELL, offers.populations, offers.asks, is_new)
        if not self._frozen:
            self._stale = True

    def _observe_side(
        self,
        side: str,
        populations: Sequence[str],
        prices: Floats,
        is_new: Bools,
        sent: SentBids | None = None,
    ) -> None:
        """Take in the orders that the mechanism met. Under rules, `sent` has the bids as sent."""

        def add(past: Past, rows: Bools | slice) -> None:
            if isinstance(past, PastPrices):
                past.add(prices[rows], is_new[rows])
            elif sent is not None:
                past.add(sent)

        self.seen[side] += len(prices)
        add(self._of_side[side], slice(None))
        if not self._spec.per_population:
            return
        known = self._of_population[side]
        for name in dict.fromkeys(populations):
            if name not in known:
                known[name] = self._new_past(side, name)
        names = objects(populations)
        # A population that sent nothing is told so too, since its prices must still age.
        for name, past in known.items():
            add(past, names == name)

    def priors(self) -> Priors:
        """The priors for the next auction. Where a window has run empty, the last ones stand."""
        if self._priors is None or self._stale:
            if self._oracle:
                self._priors = self._oracle(self._next_round)
            else:
                self._priors = self._estimates(self._priors or Priors())
            self._stale = False
        return self._priors

    def _estimates(self, last: Priors) -> Priors:
        bids = self._estimate(BUY, self._of_side[BUY]) or last.bids
        asks = self._estimate(SELL, self._of_side[SELL]) or last.asks
        populations = dict(last.populations)
        for side, known in self._of_population.items():
            for name, past in known.items():
                prior = self._estimate(side, past)
                if prior is not None:
                    populations[side, name] = prior
        return Priors(bids, asks, populations)

    def _estimate(self, side: str, past: Past) -> Prior | None:
        seen = past.sketch()
        if not len(seen.values):
            return None
        estimator = self._estimator
        assert estimator is not None
        is_built_in = type(estimator) in ESTIMATORS.entries.values()
        if not is_built_in or not isinstance(estimator, Empirical):
            return _fit_by_plugin(estimator, side, seen)
        usual = past.usual()
        if usual is None:
            return estimator.fit(side, seen.values, seen.weights)
        other_side = self._of_side[SELL if side == BUY else BUY]
        limit = Limit.of(side, usual, other_side.usual())
        return estimator.fit_within(limit, seen)


def _fit_by_plugin(estimator: Estimator, side: str, seen: Sketch) -> Prior:
    """A user's estimator gets copies of the prices as they were seen, and its answer is checked."""
    with blamed(f"the estimator {type(estimator).__name__}"):
        prior = estimator.fit(side, seen.values.copy(), seen.weights.copy())
        if not isinstance(prior, Prior) or prior.side != side:
            raise InputError(f"it returned {prior!r:.60}, not a Prior for the side {side!r}")
        if not np.isfinite(prior.virtuals).all() or (np.diff(prior.virtuals) < 0).any():
            raise InputError("its virtual values are not finite and increasing")
    return prior
