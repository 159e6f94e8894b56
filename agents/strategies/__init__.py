"""The built-in strategies, by name."""

from agents.strategies.bandits import UCB, EpsilonGreedy, Exp3, RothErev
from agents.strategies.counterfactual import Hedge, RegretMatching
from agents.strategies.fixed import Shade, Truthful, ZeroIntelligence
from agents.strategies.price_watchers import ZIP, QLearning
from market.plugins.registry import Registry

__all__ = ["STRATEGIES", "Truthful"]

STRATEGIES = Registry(
    "strategy",
    "price",
    {
        "truthful": Truthful,
        "shade": Shade,
        "zero-intelligence": ZeroIntelligence,
        "epsilon-greedy": EpsilonGreedy,
        "ucb": UCB,
        "exp3": Exp3,
        "roth-erev": RothErev,
        "q-learning": QLearning,
        "zip": ZIP,
        "hedge": Hedge,
        "regret-matching": RegretMatching,
    },
)
