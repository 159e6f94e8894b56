"""One auction: requests, offers, priors, mechanisms, outcomes and the audit; and the ledger.

outcome = market.clear(market.load_auction("auction.json"), "district-d", keep=0.5)
"""

from geography.errors import InputError
from market.auction import Auction
from market.auditing import (
    Audit,
    audit,
    audit_family,
    audit_family_groups,
    audit_family_lies,
    audit_groups,
    audit_lies,
)
from market.clearing import clear
from market.mechanisms.base import Promises, Serves
from market.mechanisms.reuse.optimum import write_lp
from market.outcome import Lease, Outcome
from market.reading.auction_file import load_auction

__all__ = [
    "Auction",
    "Audit",
    "InputError",
    "Lease",
    "Outcome",
    "Promises",
    "Serves",
    "audit",
    "audit_family",
    "audit_family_groups",
    "audit_family_lies",
    "audit_groups",
    "audit_lies",
    "clear",
    "load_auction",
    "write_lp",
]
