"""The audit of a family of random auctions."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from geography.errors import InputError
from market.auditing.findings import Audit, BeforeCredits, KindSearched, Searched
from market.auditing.groups import check_group_size
from market.auditing.kinds import KINDS, PRICE, Kinds, checked_kinds, fault_of
from market.auditing.random_auctions import Document, RandomAuctions
from market.auditing.shrinking import shrink
from market.auditing.single import Auditor
from market.clearing import Mechanism
from market.reading.auction_file import load_auction

Family = Callable[[np.random.Generator], Document]


def audit_family(
    mechanism: object,
    /,
    count: int = 200,
    *,
    family: Family | None = None,
    promised_only: bool = False,
    seed: int = 0,
    **options: object,
) -> Audit:
    """Audit up to `count` random auctions. At the first fault, give a small `counter_example`.

    `family` makes an auction file's content from a random generator. With `promised_only`, a fault
    counts only if it breaks a promise that the mechanism declares.
    """
    return search_family(Mechanism(mechanism, options), family, count, seed, promised_only)


def audit_family_groups(
    mechanism: object,
    /,
    count: int = 200,
    *,
    largest_group: int = 2,
    family: Family | None = None,
    promised_only: bool = False,
    seed: int = 0,
    **options: object,
) -> Audit:
    """Do all that `audit_family` does, and look for lies by groups of up to `largest_group`."""
    check_group_size(largest_group)
    checked = Mechanism(mechanism, options)
    return search_family(checked, family, count, seed, promised_only, largest_group)


def audit_family_lies(
    mechanism: object,
    /,
    count: int = 200,
    *,
    lies: str | Iterable[str] = KINDS,
    largest_group: int = 1,
    family: Family | None = None,
    promised_only: bool = False,
    seed: int = 0,
    **options: object,
) -> Audit:
    """Do what `audit_family` does, for the kinds of `lies` that `audit_lies` takes."""
    if largest_group != 1:
        check_group_size(largest_group)
    kinds = checked_kinds(lies)
    checked = Mechanism(mechanism, options)
    return search_family(checked, family, count, seed, promised_only, largest_group, kinds)


def search_family(
    mechanism: Mechanism,
    family: Family | None,
    count: int,
    seed: int,
    promised_only: bool,
    largest_group: int = 1,
    kinds: Kinds = (PRICE,),
) -> Audit:
    """`audit_family`, for a mechanism whose options are checked."""
    if count < 1:
        raise InputError("audit at least one auction")
    family = family or RandomAuctions(serves=mechanism.serves)
    auditor = _DocumentAuditor(mechanism, seed, promised_only, largest_group, kinds)
    whole = Audit(mechanism.name, mechanism.promises, allowance=mechanism.fixed_allowance())
    searched = Searched()
    revenues = []
    own_budgets = []
    has_credits = False
    for number in range(count):
        document = family(np.random.default_rng([seed, number]))
        found = auditor.run(document)
        searched.add(found.searched)
        if auditor.faults(found):
            smallest = auditor.smallest_case(document, found)
            smallest.searched = searched
            return smallest
        revenues.append(found.revenue)
        own_budgets.append(found.own_budget)
        has_credits |= found.before_credits is not None
        whole.deficit = max(whole.deficit, found.deficit)
        whole.auctions_with_favors += bool(found.group_favors)
    whole.searched = searched
    whole.revenue = float(np.mean(revenues))
    own_revenues = [own.revenue for own in own_budgets]
    own_deficit = max(own.deficit for own in own_budgets)
    whole.loses_on_average = own_deficit > 0 and _highest_mean(own_revenues) < -whole.allowance
    if has_credits:
        promise = mechanism.promises.budget_balanced
        whole.before_credits = BeforeCredits(promise, own_deficit, float(np.mean(own_revenues)))
        whole.promises = mechanism.promises_with(credits=True)
    return whole


def _highest_mean(revenues: list[float]) -> float:
    """The highest expected revenue that this sample leaves credible, at 99.9%."""
    count = len(revenues)
    if count < 2:
        return np.inf
    standard_error = np.std(revenues, ddof=1) / np.sqrt(count)
    return float(np.mean(revenues) + stdtrit(count - 1, 0.999) * standard_error)


@dataclass(frozen=True)
class _DocumentAuditor:
    """Audits the contents of auction files, all in the same way."""

    mechanism: Mechanism
    seed: int
    promised_only: bool
    largest_group: int
    kinds: Kinds

    def run(self, document: Document, liars: Collection[str] | None = None) -> Audit:
        promises = self.mechanism.promises
        never_truthful = promises.truthful_for_buyers == promises.truthful_for_sellers == "no"
        if self.promised_only and never_truthful and not promises.truthful_for_groups:
            liars = ()
        kinds = self.kinds
        if self.promised_only:
            kinds = (PRICE,) if PRICE in kinds else ()
        auction = load_auction(document)
        found = Auditor(auction, self.mechanism, self.seed, self.largest_group, kinds).run(liars)
        if kinds != self.kinds:
            found.searched.kinds = self._with_unpromised(found.searched)
        return found

    def _with_unpromised(self, searched: Searched) -> dict[str, KindSearched]:
        """What was searched of each kind, where all that is not promised was passed over."""
        reason = "it is not promised, and only promises were asked for"
        kinds = {kind: KindSearched(limits=[reason]) for kind in self.kinds}
        if searched.reports:
            kinds[PRICE] = KindSearched(searched.auctions, searched.orders, searched.reports)
        return kinds

    def faults(self, found: Audit) -> list[str]:
        return found.broken_promises if self.promised_only else found.faults

    def smallest_case(self, document: Document, found: Audit) -> Audit:
        """The audit of a smaller auction that has the first of these faults too."""
        fault = self.faults(found)[0]
        liars = _liars_behind(fault, found)
        needed = [kind for kind in self.kinds if kind == PRICE or fault == fault_of(kind)]
        narrower = replace(self, kinds=tuple(needed))

        def still_fails(simpler: Document) -> bool:
            try:
                with warnings.catch_warnings(action="ignore"):
                    return fault in narrower.run(simpler, liars).faults
            except InputError:  # the simpler file lacks something that the mechanism needs
                return False

        document = shrink(document, still_fails)
        smallest = self.run(document)
        if fault not in smallest.faults:  # among very many groups, this one was not chosen
            smallest = self.run(document, liars)
        smallest.counter_example = document
        return smallest


def _liars_behind(fault: str, found: Audit) -> list[str]:
    """The ids of the fewest orders whose lies show a fault."""
    if fault == "truthful_for_groups":
        return list(found.group_lies[0].reports)
    for lie in found.deviations:
        shown = f"truthful_for_{lie.side}ers" if lie.kind == PRICE else fault_of(lie.kind)
        if fault == shown:
            return [lie.agent]
    for group in found.group_lies:
        if group.kind is not None and fault == fault_of(group.kind):
            return list(group.gains)
    return []
