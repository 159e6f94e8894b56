"""What a mechanism declares about itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Truthful = Literal["always", "in expectation", "no"]
Balanced = Literal["always", "within allowance", "in expectation", "no"]


@dataclass(frozen=True)
class Promises:
    """What a mechanism promises, and what the audit holds it to.

    `truthful_for_buyers` and `truthful_for_sellers` are "always", "in expectation" or "no". They
    are promised to an agent with one order of one lot, in one auction, about its price.
    `individually_rational` says that no one trades at a loss against its own bid or ask; one who
    misreports can still lose against its true value. `budget_balanced` says when charges cover
    payments; "always" becomes "within allowance" for a mechanism that is given money to lose. A
    `one_sided` mechanism ignores asks, and promises sellers nothing. With `whole_offers`, a seller
    of several channels in one offer is promised truthfulness too. With `truthful_for_groups`, no
    group of such agents can lie so that every member gains.
    """

    truthful_for_buyers: Truthful = "always"
    truthful_for_sellers: Truthful = "always"
    individually_rational: bool = True
    budget_balanced: Balanced = "always"
    one_sided: bool = False
    whole_offers: bool = False
    truthful_for_groups: bool = False


@dataclass(frozen=True)
class Serves:
    """The orders that a mechanism can clear, and what else it needs.

    `several_channels` is for requests of more than one channel, and `flexible` for such requests
    that are not strict. With `needs_priors` it cannot run without priors, and with `reads_priors`
    it uses them where there are any. With `splits` it may serve one request by several leases, one
    after another. With `joins_bands` it is given all bands at once, and not one after another.
    With `prepaid` it can lease lots that are paid for already, which `Auction.prepaid` marks. It
    must pay nothing for them, and keep its promises beside them.
    """

    several_channels: bool = True
    flexible: bool = True
    needs_priors: bool = False
    reads_priors: bool = False
    splits: bool = False
    joins_bands: bool = False
    prepaid: bool = False


@dataclass(frozen=True)
class Erratum:
    """A promise of the paper that the published mechanism breaks."""

    promise: str  # a field of Promises, or `welfare_bound`
    repair: str  # the mechanism that keeps it

    def __str__(self) -> str:
        return _FAULTS[self.promise]


_FAULTS = {
    "truthful_for_buyers": "a buyer can gain by lying",
    "truthful_for_sellers": "a seller can gain by lying",
    "budget_balanced": "it can run a deficit",
    "welfare_bound": "its welfare can fall below the bound",
}
