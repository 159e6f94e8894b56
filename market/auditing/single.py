"""The audit of one auction, whose reports are taken as the true values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import partial

import numpy as np

from market.auction import Auction
from market.auditing.expectations import OrderResults
from market.auditing.findings import (
    Audit,
    BeforeCredits,
    Deviation,
    KindSearched,
    Loss,
    OwnerGain,
    Searched,
)
from market.auditing.groups import GroupNeedSearch, GroupSearch, check_group_size
from market.auditing.kinds import CHANNELS, KINDS, PRICE, Kinds, checked_kinds
from market.auditing.lies import Attempt, BestLie, LieTester
from market.auditing.need_choices import NeedChoices
from market.auditing.needs import NeedSearch, PriceAttempts
from market.auditing.search import explore, landmarks
from market.clearing import Mechanism
from market.entry import cost_of_credits
from market.feasibility import violations

_OWNER_FACTORS = (0, 0.25, 0.5, 0.75, 0.9, 1.1, 1.25, 1.5, 2, 4)  # to move all its orders by


def audit(auction: Auction, mechanism: object, /, *, seed: int = 0, **options: object) -> Audit:
    """Look for infeasible leases, losses, a deficit and profitable lies in one auction."""
    return Auditor(auction, Mechanism(mechanism, options), seed).run()


def audit_groups(
    auction: Auction,
    mechanism: object,
    /,
    *,
    largest_group: int = 2,
    seed: int = 0,
    **options: object,
) -> Audit:
    """Do all that `audit` does, and look for lies by groups of up to `largest_group` orders."""
    check_group_size(largest_group)
    return Auditor(auction, Mechanism(mechanism, options), seed, largest_group).run()


def audit_lies(
    auction: Auction,
    mechanism: object,
    /,
    *,
    lies: str | Iterable[str] = KINDS,
    largest_group: int = 1,
    seed: int = 0,
    **options: object,
) -> Audit:
    """Audit one auction for these kinds of `lies`: "price", "channels", "window" and "area".

    With a `largest_group` above 1, it looks for lies by groups too.
    """
    if largest_group != 1:
        check_group_size(largest_group)
    kinds = checked_kinds(lies)
    return Auditor(auction, Mechanism(mechanism, options), seed, largest_group, kinds).run()


class Auditor:
    """Audits one auction for some `kinds` of lie, and for groups if `largest_group` is above 1."""

    def __init__(
        self,
        auction: Auction,
        mechanism: Mechanism,
        seed: int,
        largest_group: int = 1,
        kinds: Kinds = (PRICE,),
    ) -> None:
        self._kinds = kinds
        self._has_credits = auction.rules is not None and auction.rules.has_credits
        self._tried_rows: set[int] = set()
        self._tester = LieTester(auction, mechanism, seed)
        self._mechanism = mechanism
        self._seed = seed
        self._largest_group = largest_group

    def run(self, liars: Collection[str] | None = None) -> Audit:
        """The findings. With `liars`, only the lies of the orders with those ids are sought."""
        tester = self._tester
        found = Audit(
            self._mechanism.name,
            self._mechanism.promises_with(self._has_credits),
            searched=Searched(auctions=1, orders=tester.audited),
            allowance=self._mechanism.fixed_allowance(),
        )
        self._check_truthful_outcomes(found)
        kinds = {}
        prices: PriceAttempts | None = None
        for kind in self._kinds:
            if found.infeasible:
                kinds[kind] = KindSearched(limits=["the truthful outcome is infeasible"])
            elif kind == PRICE:
                prices = self._seek_false_prices(tester.rows(liars), found)
                kinds[kind] = KindSearched(1, tester.audited, found.searched.reports)
            else:
                kinds[kind] = self._seek_false_needs(kind, liars, prices, found)
        found.searched.add(Searched(expectations=tester.expectations.method))
        if self._kinds != (PRICE,):
            found.searched.kinds = kinds
            found.searched.orders = len(self._tried_rows)
        return found

    def _seek_false_needs(
        self, kind: str, liars: Collection[str] | None, prices: PriceAttempts | None, found: Audit
    ) -> KindSearched:
        tester = self._tester
        if kind == CHANNELS:
            tester = LieTester(tester.auction, self._mechanism, self._seed, by_outcomes=True)
        choices = NeedChoices(tester.auction, self._mechanism.serves, kind)
        search = NeedSearch(tester, choices, prices)
        needs = search.needs_by_row(liars)
        self._tried_rows.update(row for row in needs if needs[row])
        searched = search.run(needs, found)
        reports_before = found.searched.reports
        found.searched.reports += searched.reports
        if self._largest_group > 1:
            groups = GroupNeedSearch(tester, self._largest_group, self._seed, kind, needs)
            groups.run(list(needs), found)
        searched.reports = found.searched.reports - reports_before
        found.searched.add(Searched(expectations=tester.expectations.method))
        return searched

    def _check_truthful_outcomes(self, found: Audit) -> None:
        tester = self._tester
        lottery = tester.expectations.lottery(tester.auction)
        broken = [text for draw in lottery for text in violations(draw.outcome)]
        found.infeasible = list(dict.fromkeys(broken))
        if found.infeasible:
            return
        profits = [tester.expectations.results(draw.outcome).profit for draw in lottery]
        worst = np.min(profits, axis=0)[: tester.audited]
        for row in np.flatnonzero(worst < -tester.rounding):
            found.losses.append(Loss(tester.ids[row], float(-worst[row])))
        chances = [draw.chance for draw in lottery]
        revenues = [draw.outcome.revenue for draw in lottery]
        found.deficit, found.revenue = self._deficit_and_mean(chances, revenues)
        if self._has_credits:
            revenues = [draw.outcome.revenue + cost_of_credits(draw.outcome) for draw in lottery]
            promise = self._mechanism.promises.budget_balanced
            found.before_credits = BeforeCredits(
                promise, *self._deficit_and_mean(chances, revenues)
            )

    def _deficit_and_mean(self, chances: list[float], revenues: list[float]) -> tuple[float, float]:
        """The largest loss among a lottery's revenues, without rounding, and their mean."""
        mean = sum(chance * revenue for chance, revenue in zip(chances, revenues, strict=True))
        rounding = self._tester.rounding
        allowance = self._mechanism.fixed_allowance()
        deficit = -min(revenues)
        if deficit <= rounding:
            return 0.0, mean
        return allowance if 0 < deficit - allowance <= rounding else deficit, mean

    def _seek_false_prices(self, rows: list[int], found: Audit) -> PriceAttempts:
        """Add the findings, and give the attempts if a search for false needs will want them."""
        self._tried_rows.update(rows)
        by_owner = defaultdict(list)
        for row in rows:
            by_owner[self._tester.owners[row]].append(row)
        prices = {}
        for owner, owned in by_owner.items():
            attempts = self._seek_lies_of_owner(owner, owned, found)
            if len(self._kinds) > 1:
                prices[owner] = _best_for_each(attempts, owned)
        if self._largest_group > 1:
            GroupSearch(self._tester, self._largest_group, self._seed).run(rows, found)
        return prices

    def _seek_lies_of_owner(self, owner: str, owned: list[int], found: Audit) -> list[Attempt]:
        tester = self._tester
        attempts = []
        for row in owned:
            own_attempts = self._move_one(row, owned)
            attempts += own_attempts
            best = tester.best(own_attempts, [row]) if tester.is_covered(row) else None
            if best is not None:
                found.deviations.append(self._deviation(row, best))
        if len(owned) > 1:
            attempts += self._move_together(owned)
        found.searched.reports += len(attempts)
        if len(owned) == 1 and tester.is_covered(owned[0]):
            return attempts
        best = tester.best(attempts, owned)
        if best is not None:
            reports = tester.by_id(best.attempt.reports)
            estimate = best.estimate
            found.owner_gains.append(OwnerGain(owner, reports, estimate.gain, estimate.interval))
        return attempts

    def _deviation(self, row: int, best: BestLie) -> Deviation:
        tester = self._tester
        return Deviation(
            agent=tester.ids[row],
            side=tester.side(row),
            value=float(tester.values[row]),
            report=best.attempt.reports[row],
            gain=best.estimate.gain,
            interval=best.estimate.interval,
        )

    def _move_one(self, row: int, owned: list[int]) -> list[Attempt]:
        """Vary one order's report, closely wherever that changes its owner's results."""
        tester = self._tester
        reports = landmarks(tester.auction, tester.values[row])
        explored = explore(partial(self._results_at, row, owned), reports, tester.scale, owned)
        return [tester.attempt({row: report}, results) for report, results in explored.items()]

    def _results_at(self, row: int, owned: list[int], report: float) -> OrderResults:
        return self._tester.results({row: report}, focus=owned)

    def _move_together(self, owned: list[int]) -> list[Attempt]:
        attempts = []
        for factor in _OWNER_FACTORS:
            reports = {row: float(self._tester.values[row] * factor) for row in owned}
            attempts.append(self._tester.attempt(reports))
        return attempts


def _best_for_each(attempts: list[Attempt], owned: list[int]) -> list[Attempt]:
    """The best attempt for an owner, and each order's for itself. All would fill the memory."""
    best = [max(attempts, key=lambda attempt: attempt.gains[owned].sum())]
    for row in owned:
        own = [attempt for attempt in attempts if list(attempt.reports) == [row]]
        gains = [attempt.gains[row] for attempt in own]
        best.append(own[int(np.argmax(gains))])
    return best
