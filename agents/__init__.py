"""SimPy buyers, sellers and auctioneer; strategies, estimators and switching policies.

The names here are what a user's own strategy, estimator or policy meets.
"""

from agents.strategies.custom import Result
from agents.strategies.tickets import Ticket
from agents.switching.interface import Knowledge
from market.priors import Prior, sampled_prior

__all__ = ["Knowledge", "Prior", "Result", "Ticket", "sampled_prior"]
