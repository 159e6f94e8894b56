"""One auction: requests, offers, priors, mechanisms, outcomes and the audit; and the lease ledger."""

from geography.errors import InputError
from market.auction import Auction
from market.auction_file import load_auction
from market.clearing import clear
from market.mechanisms.base import Promises, Serves
from market.outcome import Lease, Outcome

__all__ = ["Auction", "InputError", "Lease", "Outcome", "Promises", "Serves", "clear", "load_auction"]
