"""The bids that the auctioneer remembers while the rules change.

A bid that entered under earlier rules says little of how it would enter now. So every bid is kept
as it was sent, even one below the reserve, and is put through the rules of the coming auction.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from agents.specs import BeliefSpec
from agents.switching.outliers import RECENT_ROUNDS, RecentPrices, UsualPrices
from agents.switching.past_prices import PastPrices
from agents.switching.sketch import Sketch, merged
from geography.arrays import Bools, Floats, Objects, objects
from market.array_table import ArrayTable
from market.entry import Entry
from market.orders import BUY
from market.rules import Terms

ComingTerms = Callable[[], Mapping[str, Terms]]  # those of the next auction, by population


@dataclass(eq=False)
class SentBids(ArrayTable):
    """One round's bids, before the rules."""

    bid: Floats
    is_new: Bools  # whether its request is in its first auction
    population: Objects

    @classmethod
    def of(cls, entry: Entry, is_new: Bools) -> SentBids:
        """All of an auction's bids but those that the cap kept out, which no price would let in."""
        requests = entry.whole.requests
        kept = ~entry.rules.terms.admits(requests.bids)
        kept[entry.rows] = True
        return cls(requests.bids, is_new, objects(requests.populations))[kept]


class PastBids:
    """Answers as `PastPrices` does, for some populations' earlier bids as they would enter."""

    def __init__(self, populations: Iterable[str], spec: BeliefSpec, terms: ComingTerms) -> None:
        self._terms = terms
        self._bids = {name: PastPrices(BUY, spec) for name in populations}
        once = replace(spec, count_once=True)
        self._distinct_bids = {name: PastPrices(BUY, once) for name in self._bids}
        self._recent: deque[dict[str, Floats]] = deque(maxlen=RECENT_ROUNDS)  # the new bids

    def add(self, sent: SentBids) -> None:
        """Take in one round's bids. Those of other populations are passed over."""
        new_bids = {}
        for name in self._bids:
            own = sent[sent.population == name]
            self._bids[name].add(own.bid, own.is_new)
            self._distinct_bids[name].add(own.bid, own.is_new)
            new_bids[name] = own.bid[own.is_new]
        if any(len(bids) for bids in new_bids.values()):
            self._recent.append(new_bids)

    def keep_latest(self) -> None:
        """Drop all bids but those of the last round."""
        for past in (*self._bids.values(), *self._distinct_bids.values()):
            past.keep_latest()
        while len(self._recent) > 1:
            self._recent.popleft()

    @property
    def distinct_orders(self) -> float:
        """How many orders the bids that would enter come from."""
        return self._as_entered(self._distinct_bids).total

    def usual(self) -> UsualPrices | None:
        """How recent new bids would usually enter, or None if none would."""
        terms = self._terms()
        recent = RecentPrices(BUY)
        for new_bids in self._recent:
            entered = [_entered(bids, terms[name]) for name, bids in new_bids.items()]
            recent.add(np.concatenate(entered))
        return recent.usual()

    def sketch(self) -> Sketch:
        """The bids as they would enter, with their weights."""
        return self._as_entered(self._bids)

    def _as_entered(self, by_population: Mapping[str, PastPrices]) -> Sketch:
        terms = self._terms()
        parts = []
        for name, past in by_population.items():
            sent = past.sketch()
            admitted = sent.only(terms[name].admits(sent.values))
            parts.append(Sketch(terms[name].entered(admitted.values), admitted.weights))
        return merged(parts)


def _entered(bids: Floats, terms: Terms) -> Floats:
    return terms.entered(bids[terms.admits(bids)])
