"""The rules of one auction at work: who enters, at what bid, and what a winner then pays.

The mechanism meets an ordinary auction of the requests that enter, and knows nothing of the rules.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.outcome import Outcome
from market.rules import Terms

_PARTS_KEPT = 8  # other bids let other requests in, and each such auction has a graph of its own
_ROUNDING = 1e-11  # of a bid: what the way to an entered bid and back can add to a price


def kept_out(auction: Auction) -> Bools:
    """For each request, whether the rules keep it from the mechanism."""
    if auction.rules is None:
        return np.zeros(len(auction.requests), dtype=bool)
    admitted = auction.rules.terms.admits(auction.bids)
    if auction.rules.cap is None:
        return ~admitted
    could_win = np.diff(auction.graph.slot_start) > 0
    return ~admitted | auction.rules.over_cap(auction.requests, admitted, could_win)


class Entry:
    """What the rules let through of a `whole` auction.

    `auction` is what the mechanism meets, and `rows` has the position in the whole of each of its
    requests. `terms` are those of these requests.
    """

    def __init__(self, whole: Auction) -> None:
        assert whole.rules is not None
        terms = whole.rules.terms
        self.whole = whole
        self.rules = whole.rules
        self.rows: Ints = np.flatnonzero(~kept_out(whole))
        credits = np.broadcast_to(terms.credit, len(whole.requests))
        self.terms = Terms(terms.reserve, terms.fee, credits[self.rows])
        admitted = _among(whole, self.rows)
        self.auction = admitted.repriced(bids=self.terms.entered(admitted.bids))
        if whole.focus is not None:
            in_focus = np.flatnonzero(np.isin(self.rows, list(whole.focus)))
            self.auction = replace(self.auction, focus=frozenset(in_focus.tolist()))

    def floors(self) -> dict[str, float]:
        """By the id of each request, the entered bid that the reserve amounts to."""
        reserves = np.full(len(self.rows), self.terms.reserve)
        floors = self.terms.entered(reserves).tolist()
        return dict(zip(self.auction.requests.ids, floors, strict=True))

    def settled(self, entered: Outcome) -> RuledOutcome:
        """The outcome of the whole auction, given the mechanism's."""
        bought = entered.bought
        prices = self.terms.to_buyers_money(entered.charged / np.maximum(bought, 1))
        prices = np.maximum(prices, self.terms.reserve)
        bids = self.whole.bids[self.rows]
        is_the_bid = np.abs(prices - bids) <= _ROUNDING * bids
        charged = np.where(is_the_bid, bids, prices) * bought
        # A charge that breaks the market's rules stays as it is, for the check of those to find.
        is_sound = (bought > 0) & (entered.charged >= 0)
        return RuledOutcome(
            self.whole,
            lease_request=self.rows[entered.lease_request],
            lease_lot=entered.lease_lot,
            charged=self.in_whole(np.where(is_sound, charged, entered.charged)),
            paid=entered.paid,
            windows=entered.windows,
            notes=entered.notes,
            entry=self,
            entered=entered,
        )

    def settled_means(self, bought: Floats, charged: Floats) -> Floats:
        """The same for the mechanism's expected channels and charges, but without the reserve."""
        in_buyers_money = self.terms.fee * bought + (1 - self.terms.credit) * charged
        return np.array([self.in_whole(bought), self.in_whole(in_buyers_money)])

    def in_whole(self, amounts: Floats, otherwise: float = 0.0) -> Floats:
        """An amount for each request of the whole auction, from those of the ones that entered."""
        spread = np.full(len(self.whole.requests), otherwise)
        spread[self.rows] = amounts
        return spread


def _among(whole: Auction, rows: Ints) -> Auction:
    """The auction of some requests and every offer, with no rules."""
    if len(rows) == len(whole.requests):
        return replace(whole, rules=None)
    parts = whole.memo.setdefault(Entry, {})
    if len(parts) > _PARTS_KEPT:
        parts.clear()
    part, _ = replace(whole, rules=None, memo=parts).part(rows, np.arange(len(whole.offers)))
    return part


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RuledOutcome(Outcome):
    """The outcome of an auction with rules. `entered` is the mechanism's own, before them."""

    entry: Entry
    entered: Outcome

    @property
    def fees(self) -> float:
        """The part of the charges that is fees."""
        return self.entry.terms.fee * float(self.bought.sum())

    @property
    def credits(self) -> float:
        """The part of the mechanism's prices that the treasury bears. A reserve takes some back."""
        entry = self.entry
        without_credit = self.entered.charged + entry.terms.fee * self.entered.bought
        saved = without_credit - self.charged[entry.rows]
        return float(np.clip(saved, 0.0, entry.terms.credit * self.entered.charged).sum())


def before_rules(outcome: Outcome) -> Outcome:
    """The mechanism's own outcome, with the auction that it met."""
    return outcome.entered if isinstance(outcome, RuledOutcome) else outcome


def cost_of_credits(outcome: Outcome) -> float:
    """What bidding credits cost the treasury in one outcome."""
    return outcome.credits if isinstance(outcome, RuledOutcome) else 0.0
