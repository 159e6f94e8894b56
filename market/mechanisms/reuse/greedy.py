"""First fit by weight over rivals, at critical prices. With splitting, it repairs EMDCA.

A winner's *blocker* is the request whose lease would shut it out, were the winner to wait for a
later turn. The winner's critical price is the bid that just keeps it ahead of its blocker.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.jit import borrowing, compiled
from market.mechanisms.money import all_comparable
from market.mechanisms.pass_through import Held, passed_on
from market.mechanisms.reuse.one_sided import Decision, OneSided
from market.mechanisms.reuse.splitting import fit
from market.mechanisms.reuse.weighted import WeightedAuction
from market.mechanisms.slots import Slots
from market.outcome import Outcome

_NONE = -1  # in place of a request or a slot


@dataclass(frozen=True)
class Greedy(OneSided):
    """In order of weight / (1 + rivals), each request takes the first free channel and pays its
    critical price.

    It is a baseline for the setting of Huang et al., "Truthful Auction Mechanisms with Performance
    Guarantee in Secondary Spectrum Markets".

    It is truthful for buyers, and no winner pays more than its bid.
    """

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Clear all regions in one compiled pass."""
        weighted = self.weigh(auction)
        ranking = _rank(weighted)
        won, blockers = _first_fit(weighted.slots, ranking.order)
        prices = _critical_prices(weighted, ranking, blockers)
        return passed_on(auction, won, weighted.to_money(prices))


@dataclass(frozen=True)
class EMDCARepaired(OneSided):
    """`greedy`, but a request that no channel can serve whole may be split among several, by time.

    It repairs EMDCA, the extended monotone derandomized channel allocation of Huang et al.,
    "Truthful Auction Mechanisms with Performance Guarantee in Secondary Spectrum Markets".

    It is truthful for buyers, and no winner pays more than its bid.
    """

    splits: ClassVar = True

    def decide(self, weighted: WeightedAuction) -> Decision:
        """Fit each request in turn around the leases so far."""
        ranking = _rank(weighted)
        order = ranking.order.tolist()
        blockers = np.full(len(weighted.weights), _NONE)
        held: Held = {}
        for turn, request in enumerate(order):
            pieces = fit(weighted, request, held)
            if pieces:
                blockers[request] = _blocker_with_splits(weighted, request, held, order[turn + 1 :])
                held[request] = pieces
        return Decision(held, _critical_prices(weighted, ranking, blockers))


def _blocker_with_splits(
    weighted: WeightedAuction, winner: int, held: Held, later: list[int]
) -> int:
    """Go on without the winner until it no longer fits. Nothing before its turn depends on it."""
    held = dict(held)
    for other in later:
        pieces = fit(weighted, other, held)
        if pieces:
            held[other] = pieces
            if not fit(weighted, winner, held):
                return other
    return _NONE


class _Ranking(NamedTuple):
    """The eligible requests by weight over size, the highest first."""

    order: Ints
    sizes: Floats  # for each request, 1 more than the number of its rivals


def _rank(weighted: WeightedAuction) -> _Ranking:
    sizes = 1.0 + _rival_counts(weighted.slots)
    scores = all_comparable(weighted.weights * weighted.unit / sizes)
    order = np.argsort(-scores, kind="stable")
    return _Ranking(order[weighted.eligible[order]], sizes)


def _critical_prices(weighted: WeightedAuction, ranking: _Ranking, blockers: Ints) -> Floats:
    """The weight at which each winner would come just before its blocker, or else its reserve."""
    scores = weighted.weights / ranking.sizes
    to_stay_ahead = np.where(blockers != _NONE, scores[blockers] * ranking.sizes, 0)
    return np.maximum(to_stay_ahead, weighted.reserves)


@compiled
def _rival_counts(slots: Slots) -> Ints:
    """For each request, how many others it conflicts with on some channel."""
    requests = len(slots.start) - 1
    counts = np.zeros(requests, np.int64)
    last_counted_by = np.full(requests, _NONE, np.int64)
    for slot in range(len(slots.request)):
        request = slots.request[slot]
        for at in range(slots.clash_start[slot], slots.clash_start[slot + 1]):
            rival = slots.request[slots.clash[at]]
            counts[request] += last_counted_by[rival] != request
            last_counted_by[rival] = request
    return counts


@borrowing
def _first_free(slots: Slots, blocked: Bools, request: int) -> int:
    for at in range(slots.start[request], slots.start[request + 1]):
        if not blocked[slots.by_entry[at]]:
            return slots.by_entry[at]
    return _NONE


@borrowing
def _block_rivals(slots: Slots, blocked: Bools, slot: int) -> None:
    for at in range(slots.clash_start[slot], slots.clash_start[slot + 1]):
        blocked[slots.clash[at]] = True


@compiled
def _first_fit(slots: Slots, order: Ints) -> tuple[Ints, Ints]:
    """The slots won, and each request's blocker."""
    blocked = np.zeros(len(slots.request), np.bool_)
    blockers = np.full(len(slots.start) - 1, _NONE, np.int64)
    won = np.empty(len(order), np.int64)
    wins = 0
    for turn in range(len(order)):
        request = order[turn]
        slot = _first_free(slots, blocked, request)
        if slot < 0:
            continue
        blocked_without = blocked.copy()
        for other in order[turn + 1 :]:
            other_slot = _first_free(slots, blocked_without, other)
            if other_slot >= 0:
                _block_rivals(slots, blocked_without, other_slot)
                if _first_free(slots, blocked_without, request) < 0:
                    blockers[request] = other
                    break
        _block_rivals(slots, blocked, slot)
        won[wins] = slot
        wins += 1
    return won[:wins], blockers
