"""The search for groups of orders that gain by lying together.

In a *group lie* every member gains. In a *favor* some members gain, and the others lose nothing.
"""

from __future__ import annotations

import itertools
import math
import zlib
from numbers import Integral

import numpy as np

from geography.errors import InputError
from market.auditing.false_needs import FalseNeed
from market.auditing.findings import Audit, GroupGain
from market.auditing.lies import Attempt, Estimate, LieTester
from market.auditing.search import landmarks

LARGEST_GROUP = 5  # a group's extreme reports double with each member

_MOST_GROUPS = 300  # of each size; from more, a random choice is taken
_MIXES = 40  # random choices of landmarks, for each group
_HIGH = 4  # times the price scale: a report above all others
_SHOWN = 5  # findings of each kind

Group = tuple[int, ...]  # rows, in rising order


def check_group_size(size: object) -> None:
    """Refuse what is not a size of group that can be searched."""
    if not isinstance(size, Integral) or not 2 <= int(size) <= LARGEST_GROUP:
        raise InputError(f"the largest group must be from 2 to {LARGEST_GROUP}, not {size!r:.60}")


class GroupSearch:
    """Tries joint reports by every set of liars, and sees who gains."""

    def __init__(self, tester: LieTester, largest_group: int, seed: int) -> None:
        self._tester = tester
        self._largest_group = largest_group
        self._seed = seed
        self._covered = [row for row in tester.rows(None) if tester.is_covered(row)]
        self._lies: dict[Group, list[Attempt]] = {}
        self._favors: dict[Group, list[Attempt]] = {}

    def run(self, rows: list[int], found: Audit) -> None:
        """Let these orders lie, alone or together, and add the best findings to `found`."""
        rows = [row for row in rows if self._may_lie(row)]
        for size in range(1, self._largest_group + 1):
            for liars in self._sets_of_liars(rows, size):
                attempts = self._attempts(liars)
                for attempt in attempts:
                    self._note(liars, attempt)
                found.searched.reports += len(attempts)
                found.searched.groups += size > 1
        found.group_lies += self._best_findings(self._lies, all_must_gain=True)
        found.group_favors += self._best_findings(self._favors, all_must_gain=False)

    def _may_lie(self, row: int) -> bool:
        return self._tester.is_covered(row)

    def _generator(self, liars: Group) -> np.random.Generator:
        """Seeded by name, so that a group's attempts do not depend on who else is searched."""
        names = repr([self._tester.ids[row] for row in liars])
        return np.random.default_rng([self._seed, zlib.crc32(names.encode())])

    def _finding(self, attempt: Attempt, gains: dict[str, float]) -> GroupGain:
        return GroupGain(self._tester.by_id(attempt.reports), gains)

    def _sets_of_liars(self, rows: list[int], size: int) -> list[Group]:
        if math.comb(len(rows), size) <= _MOST_GROUPS:
            return list(itertools.combinations(rows, size))
        rng = np.random.default_rng([self._seed, size])
        chosen: set[Group] = set()
        while len(chosen) < _MOST_GROUPS:
            members = rng.choice(rows, size, replace=False)
            chosen.add(tuple(sorted(members.tolist())))
        return sorted(chosen)

    def _attempts(self, liars: Group) -> list[Attempt]:
        """One liar tries every landmark. Several try all extremes, and some mixes of landmarks."""
        tester = self._tester
        choices = [landmarks(tester.auction, tester.values[row]) for row in liars]
        if len(liars) == 1:
            return [tester.attempt({liars[0]: price}) for price in choices[0].tolist()]
        extremes = itertools.product([0.0, _HIGH * tester.scale], repeat=len(liars))
        rng = self._generator(liars)
        columns = [rng.choice(prices, _MIXES).tolist() for prices in choices]
        mixes = zip(*columns, strict=True)
        joint_reports = [dict(zip(liars, prices, strict=True)) for prices in [*extremes, *mixes]]
        return [tester.attempt(reports) for reports in joint_reports]

    def _note(self, liars: Group, attempt: Attempt) -> None:
        """Keep an attempt that costs no liar anything, and gains someone something."""
        tester = self._tester
        if attempt.gains[list(liars)].min() < -tester.rounding:
            return
        group = self._with_beneficiary(liars, attempt)
        gainers = attempt.gains[list(group)] > tester.least_gain
        if len(group) < 2 or not gainers.any():
            return
        findings = self._lies if gainers.all() else self._favors
        findings.setdefault(group, []).append(attempt)

    def _with_beneficiary(self, liars: Group, attempt: Attempt) -> Group:
        """The liars, joined by the truthful order that gains most if they need it and have room."""
        least_gain = self._tester.least_gain
        need_nobody = len(liars) > 1 and attempt.gains[list(liars)].max() > least_gain
        if need_nobody or len(liars) == self._largest_group:
            return liars
        others = [row for row in self._covered if row not in liars]
        gainers = [row for row in others if attempt.gains[row] > least_gain]
        if not gainers:
            return liars
        beneficiary = max(gainers, key=lambda row: attempt.gains[row])
        return tuple(sorted([*liars, beneficiary]))

    def _best_findings(
        self, noted: dict[Group, list[Attempt]], all_must_gain: bool
    ) -> list[GroupGain]:
        """Each group's best attempt, for the smallest groups that gain the most."""
        best = {group: self._best(group, attempts) for group, attempts in noted.items()}
        ranked = sorted(best, key=lambda group: (len(group), -_total(group, best[group])))
        confirmed = (self._confirmed(group, best[group], all_must_gain) for group in ranked)
        return list(itertools.islice(filter(None, confirmed), _SHOWN))

    def _best(self, group: Group, attempts: list[Attempt]) -> Attempt:
        enough = max(_total(group, each) for each in attempts) - self._tester.rounding
        return self._tester.plainest([each for each in attempts if _total(group, each) >= enough])

    def _confirmed(self, group: Group, attempt: Attempt, all_must_gain: bool) -> GroupGain | None:
        """The finding, unless it rests on draws and new ones do not bear it out."""
        tester = self._tester
        if tester.expectations.sampled:
            draws = tester.fresh_gains(attempt.reports, attempt.needs)
            estimates = [Estimate.of_draws(draws[:, row]) for row in group]
        else:
            estimates = [Estimate(float(attempt.gains[row])) for row in group]
        sure_gains = np.array([estimate.at_least for estimate in estimates])
        gainers = sure_gains > tester.least_gain
        holds = gainers.all() if all_must_gain else gainers.any()
        if not holds or sure_gains.min() < -tester.rounding:
            return None
        gains = {tester.ids[row]: each.gain for row, each in zip(group, estimates, strict=True)}
        return self._finding(attempt, gains)


class GroupNeedSearch(GroupSearch):
    """The same search, in which each liar reports one of its false `needs` at its true price."""

    def __init__(
        self,
        tester: LieTester,
        largest_group: int,
        seed: int,
        kind: str,
        needs: dict[int, list[FalseNeed]],
    ) -> None:
        super().__init__(tester, largest_group, seed)
        self._covered = sorted({*tester.rows(None), *needs})  # no promise limits this search
        self._kind = kind
        self._needs = needs

    def _may_lie(self, row: int) -> bool:
        return bool(self._needs[row])

    def _attempts(self, liars: Group) -> list[Attempt]:
        """Every mix of the liars' false needs, or a random choice if there are many."""
        choices = [self._needs[row] for row in liars]
        if len(liars) == 1 or math.prod(map(len, choices)) <= _MIXES:
            mixes = list(itertools.product(*choices))
        else:
            rng = self._generator(liars)
            mixes = []
            for _ in range(_MIXES):
                mixes.append(tuple(needs[rng.integers(len(needs))] for needs in choices))
        joint_needs = [dict(zip(liars, mix, strict=True)) for mix in mixes]
        return [self._tester.attempt({}, needs=needs) for needs in joint_needs]

    def _finding(self, attempt: Attempt, gains: dict[str, float]) -> GroupGain:
        return GroupGain({}, gains, self._kind, self._tester.needs_by_id(attempt.needs))


def _total(group: Group, attempt: Attempt) -> float:
    return float(attempt.gains[list(group)].sum())
