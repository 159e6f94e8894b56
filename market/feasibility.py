"""Whether an outcome keeps the market's rules. Both the audit and a running simulation ask."""

from collections.abc import Iterator, Sequence

import numpy as np

from geography.arrays import Floats, Ints
from geography.errors import InputError
from market.interference import windows_overlap
from market.outcome import Outcome


def violations(outcome: Outcome) -> list[str]:
    """One sentence for each broken rule."""
    auction = outcome.auction
    if not has_known_positions(outcome):
        return ["a lease names a request or a lot that is not in the auction"]
    return [
        *_forbidden_leases(outcome),
        *_incomplete_splits(outcome),
        *_wrong_quantities(outcome),
        *_wrong_totals(auction.requests.ids, outcome.charged, outcome.bought),
        *_wrong_totals(auction.offers.ids, outcome.paid, outcome.sold),
        *_paid_twice(outcome),
    ]


def broken_rule(mechanism: str, violation: str) -> InputError:
    """The error that stops a plug-in of this name."""
    return InputError(f"the mechanism {mechanism} broke the market's rules: {violation}")


def has_known_positions(outcome: Outcome) -> bool:
    """Whether every lease is of a request and a lot that are in the auction."""
    auction = outcome.auction
    known_requests = _all_below(outcome.lease_request, len(auction.requests))
    return known_requests and _all_below(outcome.lease_lot, len(auction.lots))


def _all_below(positions: Ints, count: int) -> bool:
    return not ((positions < 0) | (positions >= count)).any()


def _forbidden_leases(outcome: Outcome) -> Iterator[str]:
    """Leases of a lot that the request cannot trade with, or that conflict with an earlier one."""
    auction = outcome.auction
    ids = auction.requests.ids
    lease_lot = outcome.lease_lot.tolist()
    start, end = outcome.lease_windows()
    holders: dict[int, dict[int, list[int]]] = {}  # the leases so far, by channel and request
    for lease, request in enumerate(outcome.lease_request.tolist()):
        lot = lease_lot[lease]
        buyer = ids[request]
        seller = auction.offers.ids[auction.lots.offer[lot]]
        if lot not in auction.tradable(request):
            yield f"{buyer} cannot trade with {seller}"
        on_channel = holders.setdefault(int(auction.lots.channel[lot]), {})
        suspects = on_channel.keys() & {request, *auction.graph.rivals(request).tolist()}
        for holder in sorted(suspects):
            for other in on_channel[holder]:
                if not windows_overlap(start[lease], end[lease], start[other], end[other]):
                    continue
                if holder == request:
                    yield f"{buyer} is given the channel of {seller} twice"
                elif auction.interferes((request, lot), (holder, lease_lot[other])):
                    yield f"{ids[holder]} and {buyer} interfere on the channel of {seller}"
        on_channel.setdefault(request, []).append(lease)


def _incomplete_splits(outcome: Outcome) -> Iterator[str]:
    """Split requests whose pieces do not follow each other from the window's start to its end."""
    if outcome.windows is None:
        return
    requests = outcome.auction.requests
    start, end = outcome.lease_windows()
    is_piece = ~np.isnan(outcome.windows[:, 0])
    for request in np.unique(outcome.lease_request[is_piece]).tolist():
        own = outcome.lease_request == request
        opens = np.sort(start[own])
        closes = np.sort(end[own])
        if [*opens, requests.end[request]] != [requests.start[request], *closes]:
            yield f"the pieces of {requests.ids[request]} do not make up its window"


def _wrong_quantities(outcome: Outcome) -> Iterator[str]:
    """Requests that get more than they want, and strict ones that get only a part."""
    requests = outcome.auction.requests
    held = outcome.bought
    too_many = held > requests.channels
    too_few = requests.strict & (held > 0) & (held < requests.channels)
    for row in np.flatnonzero(too_many | too_few).tolist():
        wanted = requests.channels[row]
        yield f"{requests.ids[row]} wants {wanted} channel(s) and is given {held[row]}"


def _wrong_totals(ids: Sequence[str], money: Floats, traded: Ints) -> Iterator[str]:
    """Orders whose money is no finite amount, is negative, or is for nothing."""
    for_nothing = (traded == 0) & (money != 0)
    wrong = ~np.isfinite(money) | (money < 0) | for_nothing
    for row in np.flatnonzero(wrong).tolist():
        yield f"{ids[row]} trades {traded[row]} channel(s) for a total of {money[row]:g}"


def _paid_twice(outcome: Outcome) -> Iterator[str]:
    """Prepaid offers that receive money."""
    offers = outcome.auction.offers
    for row in np.flatnonzero(offers.prepaid_mask() & (outcome.paid != 0)).tolist():
        yield f"{offers.ids[row]} is prepaid, and is paid {outcome.paid[row]:g} again"
