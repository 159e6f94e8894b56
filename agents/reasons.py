"""Why each request of an auction went unserved. `docs/results.md` defines the reasons."""

from collections.abc import Iterable

import numpy as np

from agents.populations.sellers import Sellers
from geography.arrays import Ints, Objects, objects
from geography.sites import coverage
from market.entry import kept_out
from market.orders import Requests
from market.outcome import Outcome
from market.reach import suited

# The hurdles in the order in which a request meets them. Its reason is the first that stops it.
REASONS = ("uncovered", "no-lot", "blocked", "rules", "lost")

_NO_LOT = REASONS.index("no-lot")
_BY_HURDLES_PASSED = objects([*REASONS, None])


def reasons(outcome: Outcome, sellers: Iterable[Sellers]) -> Objects:
    """Each request's reason, or None if it was served."""
    auction = outcome.auction
    assert auction.reach is not None
    slot_start = auction.graph.slot_start
    has_slot = slot_start[1:] > slot_start[:-1]
    took_part = has_slot if auction.rules is None else has_slot & ~kept_out(auction)

    # Whoever passes a hurdle has passed all earlier ones, so they can be counted.
    passed = np.minimum(outcome.bought, 1)
    for hurdle in (auction.reach.covered, auction.reach.offered, has_slot, took_part):
        passed += hurdle
    if np.count_nonzero(passed) < len(passed):
        _pass_the_licensed(passed, auction.requests, sellers)
    return _BY_HURDLES_PASSED[passed]


def _pass_the_licensed(passed: Ints, requests: Requests, sellers: Iterable[Sellers]) -> None:
    """A request that no offer covers may still lie in a license that has nothing on offer."""
    assert requests.sites is not None
    for population in sellers:
        licenses = population.licenses_off_the_book()
        if not licenses:
            continue
        rows = np.flatnonzero((passed == 0) & suited(requests, population.spec.band))
        if len(rows):
            inside, _ = coverage(
                licenses.shape, requests.sites[rows], licenses.radius, population.world.surface
            )
            passed[rows[inside]] = _NO_LOT
