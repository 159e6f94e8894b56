"""What a mechanism declares about itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Truthful = Literal["always", "in expectation", "no"]
Balanced = Literal["always", "in expectation", "no"]


@dataclass(frozen=True)
class Promises:
    """Truthfulness is promised to an agent with one order of one lot, in one auction, about its price."""

    truthful_for_buyers: Truthful = "always"
    truthful_for_sellers: Truthful = "always"
    individually_rational: bool = True
    budget_balanced: Balanced = "always"
    one_sided: bool = False  # asks are ignored, so sellers are promised nothing
    whole_offers: bool = (
        False  # a seller of several channels in one offer is promised truthfulness too
    )


@dataclass(frozen=True)
class Serves:
    """The orders that a mechanism can clear, and what else it needs."""

    several_channels: bool = True  # requests for more than one channel
    flexible: bool = True  # such requests with strict = false
    needs_priors: bool = False
    reads_priors: bool = False  # it does without them, but better with
    splits: bool = False  # it may serve one request by several leases, one after another
    joins_bands: bool = False  # it is given all bands at once, and not one after another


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
