"""Noticing that trade has stopped although the books cross.

A round's books cross if some request bids more than the ask of lots that it could be granted.
A thin market often trades nothing even so, since a truthful mechanism gives up its last trade.
A stretch without trade therefore counts only if chance cannot explain it, going by how often the
run's earlier books of the same depth were idle.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from market.auction import Auction
from market.entry import before_rules
from market.outcome import Outcome

_FEWEST_ROUNDS = 10  # of crossing books, in a stall
_DEEP = 3  # crossing pairs; a book with fewer is thin
_PRIOR_ROUNDS = 10  # of deep books that count as idle, and as many as traded, before the run
_FALSE_ALARMS = 0.01  # a stall is a stretch that a healthy run would have less often than this


@dataclass
class Stretch:
    """Rounds without trade, from the first to the last in which the books crossed."""

    first_round: int
    last_round: int
    depths: Counter[int] = field(default_factory=Counter)  # its crossing rounds, by their depth

    @property
    def crossing_rounds(self) -> int:
        """The number of its rounds in which the books crossed."""
        return self.depths.total()


class StallWatch:
    """Is shown each round's outcome, and keeps only a few counts."""

    def __init__(self) -> None:
        self._stalls: list[Stretch] = []
        self._open: Stretch | None = None
        # Rounds outside stalls, by the depth of their books.
        self._traded: Counter[int] = Counter()
        self._idle: Counter[int] = Counter()

    def observe(self, round: int, outcome: Outcome) -> None:
        """Take note of one round."""
        sellers = np.count_nonzero(outcome.sold)
        # Large books trade, so they are spared the search for crossing pairs.
        depth = _DEEP if sellers >= _DEEP else crossing_depth(before_rules(outcome).auction)
        if sellers:
            self._close_stretch()
            self._traded[depth] += 1
        elif depth:
            if self._open is None:
                self._open = Stretch(round, round)
            self._open.last_round = round
            self._open.depths[depth] += 1

    def warnings(self) -> list[str]:
        """At the end of a run: one message about its stalls, or none."""
        self._close_stretch()
        if not self._stalls:
            return []
        longest = max(self._stalls, key=lambda stall: stall.crossing_rounds)
        message = (
            "trade stopped although the books crossed: nobody was served in rounds "
            f"{longest.first_round} to {longest.last_round}, and in {longest.crossing_rounds} "
            "of them a request bid more than the ask of a lot that it could use"
        )
        if len(self._stalls) > 1:
            message += f" (the longest of {len(self._stalls)} such stretches)"
        return [f"{message}; check the mechanism's options, and its priors if it uses any"]

    def _close_stretch(self) -> None:
        if self._open is None:
            return
        if self._is_stall(self._open):
            self._stalls.append(self._open)
        else:
            self._idle += self._open.depths
        self._open = None

    def _is_stall(self, stretch: Stretch) -> bool:
        if stretch.crossing_rounds < _FEWEST_ROUNDS:
            return False
        chance = math.prod(
            self._chance_of_idling(depth, rounds) for depth, rounds in stretch.depths.items()
        )
        # The stretch could have begun in any round so far.
        return chance * stretch.last_round < _FALSE_ALARMS

    def _chance_of_idling(self, depth: int, rounds: int) -> float:
        """The chance that so many books of one depth are idle in a row, in a healthy run.

        Before any evidence, a thin book is expected to be idle, and a deep one half the time.
        Each idle round counts as evidence for the next, which allows for how little may be known.
        """
        idle = self._idle[depth] + (_PRIOR_ROUNDS if depth == _DEEP else 1)
        traded = self._traded[depth] + (_PRIOR_ROUNDS if depth == _DEEP else 0)
        return math.prod(count / (count + traded) for count in range(idle, idle + rounds))


def crossing_depth(auction: Auction) -> int:
    """How many bids can be paired with a lower ask, counted up to a deep book's number.

    Only orders that could trade at a gain take part: an offer must cover and suit the request,
    no earlier lease may block it, and a strict request must find all of its channels.
    """
    requests = auction.requests
    graph = auction.graph
    least = np.where(requests.strict, requests.channels, 1)
    slot_offer = auction.lots.offer[graph.slot_lot]
    gains = requests.bids[graph.slot_request] > auction.offers.asks[slot_offer]
    can_buy = np.bincount(graph.slot_request[gains], minlength=len(requests)) >= least
    can_sell = np.zeros(len(auction.offers), dtype=bool)
    can_sell[slot_offer[gains & can_buy[graph.slot_request]]] = True

    highest_bids = sorted(requests.bids[can_buy].tolist(), reverse=True)[:_DEEP]
    lowest_asks = sorted(auction.offers.asks[can_sell].tolist())
    return sum(bid > ask for bid, ask in zip(highest_bids, lowest_asks, strict=False))
