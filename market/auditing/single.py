"""The audit of one auction, whose reports are taken as the true values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from market.auction import Auction
from market.auditing.expectations import OrderResults
from market.auditing.findings import Audit, Deviation, Loss, OwnerGain, Searched
from market.auditing.groups import GroupSearch, check_group_size
from market.auditing.lies import Attempt, Estimate, LieTester, Reports
from market.auditing.search import explore, landmarks
from market.clearing import Mechanism
from market.feasibility import violations

_OWNER_FACTORS = (0, 0.25, 0.5, 0.75, 0.9, 1.1, 1.25, 1.5, 2, 4)  # to move all its orders by


def audit(auction: Auction, mechanism: Any, /, *, seed: int = 0, **options: Any) -> Audit:
    """Look for infeasible leases, losses, a deficit and profitable lies in one auction."""
    return Auditor(auction, Mechanism(mechanism, options), seed).run()


def audit_groups(
    auction: Auction, mechanism: Any, /, *, largest_group: int = 2, seed: int = 0, **options: Any
) -> Audit:
    """Do all that `audit` does, and look for lies by groups of up to `largest_group` orders."""
    check_group_size(largest_group)
    return Auditor(auction, Mechanism(mechanism, options), seed, largest_group).run()


class _BestLie(NamedTuple):
    """The reports that gain an order, or an owner, the most."""

    reports: Reports
    estimate: Estimate


class Auditor:
    """Audits one auction. With a `largest_group` above 1, it searches groups too."""

    def __init__(
        self, auction: Auction, mechanism: Mechanism, seed: int, largest_group: int = 1
    ) -> None:
        self._tester = LieTester(auction, mechanism, seed)
        self._mechanism = mechanism
        self._seed = seed
        self._largest_group = largest_group

    def run(self, liars: Collection[str] | None = None) -> Audit:
        """The findings. With `liars`, only the lies of the orders with those ids are sought."""
        tester = self._tester
        found = Audit(
            self._mechanism.name,
            self._mechanism.promises,
            searched=Searched(auctions=1, orders=tester.audited),
            allowance=self._mechanism.fixed_allowance(),
        )
        self._check_truthful_outcomes(found)
        if not found.infeasible:
            rows = tester.rows(liars)
            self._seek_lies(rows, found)
            if self._largest_group > 1:
                GroupSearch(tester, self._largest_group, self._seed).run(rows, found)
        found.searched.expectations = tester.expectations.method
        return found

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
        deficit = -min(draw.outcome.revenue for draw in lottery)
        if deficit > tester.rounding:
            is_rounding = 0 < deficit - found.allowance <= tester.rounding
            found.deficit = found.allowance if is_rounding else deficit
        found.revenue = sum(draw.chance * draw.outcome.revenue for draw in lottery)

    def _seek_lies(self, rows: list[int], found: Audit) -> None:
        by_owner = defaultdict(list)
        for row in rows:
            by_owner[self._tester.owners[row]].append(row)
        for owner, owned in by_owner.items():
            self._seek_lies_of_owner(owner, owned, found)

    def _seek_lies_of_owner(self, owner: str, owned: list[int], found: Audit) -> None:
        tester = self._tester
        attempts = []
        for row in owned:
            own_attempts = self._move_one(row, owned)
            attempts += own_attempts
            best = self._best(own_attempts, [row]) if tester.is_covered(row) else None
            if best is not None:
                found.deviations.append(self._deviation(row, best))
        if len(owned) > 1:
            attempts += self._move_together(owned)
        found.searched.reports += len(attempts)
        if len(owned) == 1 and tester.is_covered(owned[0]):
            return
        best = self._best(attempts, owned)
        if best is not None:
            reports = tester.by_id(best.reports)
            estimate = best.estimate
            found.owner_gains.append(OwnerGain(owner, reports, estimate.gain, estimate.interval))

    def _deviation(self, row: int, best: _BestLie) -> Deviation:
        tester = self._tester
        return Deviation(
            agent=tester.ids[row],
            side=tester.side(row),
            value=float(tester.values[row]),
            report=best.reports[row],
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

    def _best(self, attempts: list[Attempt], rows: list[int]) -> _BestLie | None:
        """The attempt that gains these rows the most in all, if it surely gains anything."""
        tester = self._tester

        def gain(attempt: Attempt) -> float:
            return float(attempt.gains[rows].sum())

        most = max(map(gain, attempts))
        if most <= tester.least_gain:
            return None
        best = tester.plainest([each for each in attempts if gain(each) >= most - tester.rounding])
        estimate = Estimate(gain(best))
        if tester.expectations.sampled:
            estimate = Estimate.of_draws(tester.fresh_gains(best.reports)[:, rows].sum(axis=1))
        return _BestLie(best.reports, estimate) if estimate.at_least > tester.least_gain else None
