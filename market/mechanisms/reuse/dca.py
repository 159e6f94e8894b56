"""DCA and its repair, which round the solution of LP(2). They only allocate, and set no price."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.mechanisms.base import Erratum
from market.mechanisms.pass_through import passed_on
from market.mechanisms.reuse.draws import channel_lotteries
from market.mechanisms.reuse.one_sided import UNTRUTHFUL, OneSided
from market.mechanisms.reuse.rows import paper_program
from market.mechanisms.reuse.weighted import EPS, WeightedAuction
from market.outcome import Outcome


@dataclass(frozen=True)
class DCA(OneSided):
    """Rounds LP(2) by conditional expectations, or at random, as published; a winner pays its bid.

    DCA is the derandomized channel allocation of Huang et al., "Truthful Auction Mechanisms with
    Performance Guarantee in Secondary Spectrum Markets". It tries only channels in which a buyer
    has a share, because as printed it can grant leases that conflict.

    It is not truthful, and its welfare can fall below the paper's bound of 1 - 1/e of the optimum.
    """

    rounding: Literal["deterministic", "randomized"] = "deterministic"

    promises: ClassVar = UNTRUTHFUL
    errata: ClassVar = (Erratum("welfare_bound", repair="dca-repaired"),)

    @property
    def randomized(self) -> bool:
        """Whether the outcome depends on the seed."""
        return self.rounding == "randomized"

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Solve LP(2) and round it."""
        weighted = self.weigh(auction)
        shares = relaxed_shares(weighted)
        if self.randomized:
            won = _round_at_random(weighted, shares, rng)
        else:
            won = round_by_expectation(weighted, shares).won
        return passed_on(auction, won, auction.bids, **weighted.notes)


class Rounded(NamedTuple):
    """What the paper's Algorithm 2 arrives at."""

    won: list[int]  # slots
    estimates: list[float]  # of the total weight, before each buyer's turn and at the end


def relaxed_shares(weighted: WeightedAuction) -> Floats:
    """Each slot's share in the solution of LP(2)."""
    return paper_program(weighted).solve(weighted.weights, weighted.eligible_slots()).shares


def round_by_expectation(weighted: WeightedAuction, shares: Floats) -> Rounded:
    """Algorithm 2: each buyer in turn gets its first slot that does not lower the estimate."""
    won = []
    estimates = [_expected_weight(weighted, shares)]
    for request in weighted.queue:
        candidates = [slot for slot in weighted.slots.of(request) if shares[slot] > EPS]
        for slot in candidates:
            if_granted = _granted(weighted, shares, slot)
            if _expected_weight(weighted, if_granted) >= estimates[-1] - EPS:
                won.append(slot)
                shares = if_granted
                break
        else:
            shares = _withdrawn(weighted, shares, request)
        estimates.append(_expected_weight(weighted, shares))
    return Rounded(won, estimates)


def _round_at_random(
    weighted: WeightedAuction, shares: Floats, rng: np.random.Generator
) -> list[int]:
    """In a random order, each slot that is still possible is won with its share as the chance."""
    order = rng.permutation(len(shares)).tolist()
    uniforms = rng.random(len(shares))
    won = []
    for slot, uniform in zip(order, uniforms, strict=True):
        if uniform < shares[slot]:
            won.append(slot)
            shares = _granted(weighted, shares, slot)
    return won


def _expected_weight(weighted: WeightedAuction, shares: Floats) -> float:
    return float(weighted.weights @ weighted.chance_of_any(shares))


def _withdrawn(weighted: WeightedAuction, shares: Floats, request: int) -> Floats:
    """The shares once this request has none."""
    return np.where(weighted.slots.request == request, 0.0, shares)


def _granted(weighted: WeightedAuction, shares: Floats, slot: int) -> Floats:
    """The shares once this slot is certain, and those that it rules out have none."""
    shares = _withdrawn(weighted, shares, weighted.slots.request[slot])
    shares[weighted.slots.rivals(slot)] = 0
    shares[slot] = 1
    return shares


@dataclass(frozen=True)
class DCARepaired(OneSided):
    """Takes the best draw of `cate-repaired`, channel by channel; a winner pays its bid.

    It repairs DCA, the derandomized channel allocation of Huang et al., "Truthful Auction
    Mechanisms with Performance Guarantee in Secondary Spectrum Markets".

    It reaches 1 - 1/e of the optimum of LP(2), as the paper claims for DCA. It is not truthful.
    """

    promises: ClassVar = UNTRUTHFUL

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """On each channel, grant the allocation that adds most to the expected weight."""
        weighted = self.weigh(auction)
        request_of = weighted.slots.request
        shares = relaxed_shares(weighted)
        later_shares = shares.copy()
        unserved = np.ones(len(weighted.weights), dtype=bool)
        won: list[int] = []
        for channel in channel_lotteries(weighted, shares):
            later_shares[channel.slots] = 0
            missed_later = 1 - weighted.chance_of_any(later_shares)
            slot_gains = (weighted.weights * missed_later * unserved)[request_of]
            best = max(channel.lottery, key=lambda ticket: slot_gains[list(ticket.slots)].sum())
            won += [slot for slot in sorted(best.slots) if unserved[request_of[slot]]]
            unserved[request_of[won]] = False
        return passed_on(auction, won, auction.bids, **weighted.notes)
