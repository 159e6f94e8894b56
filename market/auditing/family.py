"""The audit of a family of random auctions."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from geography.errors import InputError
from market.auditing.findings import Audit, Searched
from market.auditing.random_auctions import Document, RandomAuctions
from market.auditing.shrinking import shrink
from market.auditing.single import Auditor
from market.clearing import Mechanism
from market.reading.auction_file import load_auction

Family = Callable[[np.random.Generator], Document]


def audit_family(
    mechanism: Any,
    /,
    count: int = 200,
    *,
    family: Family | None = None,
    promised_only: bool = False,
    seed: int = 0,
    **options: Any,
) -> Audit:
    """Audit up to `count` random auctions, and stop at the first fault with a small `counter_example`.

    `family` makes an auction file's content from a random generator. With `promised_only`, a fault counts only
    if it breaks a promise that the mechanism declares.
    """
    checked = Mechanism(mechanism, options)
    return search_family(
        checked, family or RandomAuctions(serves=checked.serves), count, seed, promised_only
    )


def search_family(
    mechanism: Mechanism, family: Family, count: int, seed: int, promised_only: bool
) -> Audit:
    if count < 1:
        raise InputError("audit at least one auction")

    promises = mechanism.promises
    lies = not promised_only or {promises.truthful_for_buyers, promises.truthful_for_sellers} != {
        "no"
    }

    def run(document: Document, liars: list[str] | None = None) -> Audit:
        return Auditor(load_auction(document), mechanism, seed).run(liars if lies else ())

    def faults(found: Audit) -> list[str]:
        return found.broken_promises if promised_only else found.faults

    searched, revenues, deficit = Searched(), [], 0.0
    for number in range(count):
        document = family(np.random.default_rng([seed, number]))
        found = run(document)
        searched.auctions += 1
        searched.orders += found.searched.orders
        searched.reports += found.searched.reports
        searched.expectations = min(
            searched.expectations, found.searched.expectations, key=_WEAKEST_FIRST.index
        )
        if faults(found):
            fault = faults(found)[0]
            liar = [
                lie.agent for lie in found.deviations if fault == f"truthful_for_{lie.side}ers"
            ][:1]
            document = shrink(document, _failing(partial(run, liars=liar), fault))
            found = run(document)
            found.counter_example, found.searched = document, searched
            return found
        revenues.append(found.revenue)
        deficit = max(deficit, found.deficit)
    mean = float(np.mean(revenues))
    reach = (
        stdtrit(count - 1, 0.999) * np.std(revenues, ddof=1) / np.sqrt(count)
        if count > 1
        else np.inf
    )
    loses = bool(deficit and mean + reach < 0)
    return Audit(
        mechanism.name,
        mechanism.promises,
        deficit=deficit,
        searched=searched,
        revenue=mean,
        loses_on_average=loses,
    )


_WEAKEST_FIRST = ["sampled", "exact", "not needed"]


def _failing(run: Callable[[Document], Audit], fault: str) -> Callable[[Document], bool]:
    def still_fails(document: Document) -> bool:
        try:
            with warnings.catch_warnings(action="ignore"):
                return fault in run(document).faults
        except InputError:  # the simpler file lacks something that the mechanism needs
            return False

    return still_fails
