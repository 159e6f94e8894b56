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
    whole_offers: bool = False  # a seller of several channels in one offer is promised truthfulness too


@dataclass(frozen=True)
class Serves:
    """The orders that a mechanism can clear, and what else it needs."""

    several_channels: bool = True  # requests for more than one channel
    flexible: bool = True  # such requests with strict = false
    needs_priors: bool = False


@dataclass(frozen=True)
class Erratum:
    """A promise of the paper that the published mechanism breaks."""

    promise: str  # a field of Promises
    repair: str  # the mechanism that keeps it
