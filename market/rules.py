"""A regulator's rules for one auction: a reserve price, a fee, bidding credits and a cap.

This file says what each rule does to a bid. `market/entry.py` applies them to an auction, and
`market/regulated.py` puts them around a mechanism.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geography.arrays import Bools, Floats
from market.orders import Requests

_NOISE = 1e-13  # the part of an amount of money that rounding decides
_DIGITS = 13  # those that it leaves


@dataclass(frozen=True)
class Terms:
    """The rules about money, for one channel.

    `credit` is the share of the price that the treasury bears: one number, or one for each bid.
    """

    reserve: float = 0.0
    fee: float = 0.0
    credit: float | Floats = 0.0

    @property
    def least_bid(self) -> float:
        """The lowest bid that takes part."""
        return max(self.reserve, self.fee)

    @property
    def has_floor(self) -> bool:
        """Whether the reserve can raise a price. Every price includes the fee anyway."""
        return self.reserve > self.fee

    def admits(self, bids: Floats) -> Bools:
        """Which bids reach both the reserve and the fee."""
        return bids >= self.least_bid * (1 - _NOISE)

    def entered(self, bids: Floats) -> Floats:
        """The bids as the mechanism meets them. Each must be admitted."""
        if not self.fee and not np.any(self.credit):
            return bids
        return _rounded(np.maximum(bids - self.fee, 0.0) / (1 - self.credit))

    def to_buyers_money(self, prices: Floats) -> Floats:
        """The inverse of `entered`: what these prices of the mechanism's cost a buyer."""
        return self.fee + (1 - self.credit) * prices


def _rounded(amounts: Floats) -> Floats:
    """Amounts without their last digits, so that a bid of 0.3 less a fee of 0.1 ties with 0.2."""
    is_usual = (amounts > 1e-100) & (amounts < 1e100)
    usual = np.where(is_usual, amounts, 1.0)
    steps_per_unit = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(usual)))
    return np.where(is_usual, np.rint(usual * steps_per_unit) / steps_per_unit, amounts)


class Holding(NamedTuple):
    """Channels that an agent holds, or may win, from the time `start` up to `end`."""

    start: float
    end: float
    channels: int


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules of one auction. Its `terms` have a credit for each request.

    `cap` is the most channels that one owner may hold at any instant, and `held` has what each
    owner holds from earlier auctions.
    """

    terms: Terms
    cap: int | None = None
    held: Mapping[str, Sequence[Holding]] = field(default_factory=dict)

    @property
    def has_credits(self) -> bool:
        """Whether the treasury bears a part of any request's price."""
        return bool(np.any(self.terms.credit))

    def over_cap(self, requests: Requests, admitted: Bools, could_win: Bools) -> Bools:
        """Which of the `admitted` requests could take their owners over the cap.

        They are taken in order of entry. Each that fits, and `could_win`, leaves less room for its
        owner's later ones.
        """
        is_over = np.zeros(len(requests), dtype=bool)
        if self.cap is None:
            return is_over
        may_win: dict[str, list[Holding]] = defaultdict(list)
        starts = requests.start.tolist()
        ends = requests.end.tolist()
        channels = requests.channels.tolist()
        for row in np.flatnonzero(admitted).tolist():
            owner = requests.owners[row]
            wanted = Holding(starts[row], ends[row], channels[row])
            others = [*self.held.get(owner, ()), *may_win[owner]]
            if wanted.channels + _most_at_once(others, wanted) > self.cap:
                is_over[row] = True
            elif could_win[row]:
                may_win[owner].append(wanted)
        return is_over


def _most_at_once(holdings: Sequence[Holding], during: Holding) -> int:
    """The most channels that these holdings add up to, at any instant of another's window."""
    changes = []
    for holding in holdings:
        if holding.start < during.end and during.start < holding.end:
            changes.append((holding.start, holding.channels))
            changes.append((holding.end, -holding.channels))
    held = 0
    most = 0
    for _, change in sorted(changes):  # at one time, what ends comes before what starts
        held += change
        most = max(most, held)
    return most
