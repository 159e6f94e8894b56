"""Learners against auction theory: first-price bidding, regret under a truthful mechanism, and District-U's flaw."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import scenarios
from experiments.common import UNIT, print_markdown, size

COUNTERFACTUAL = ("hedge", "regret-matching")
BANDITS = ("epsilon-greedy", "ucb", "exp3", "roth-erev", "q-learning")
BIDDERS = (2, 3, 5)
COUNTERFACTUAL_ROUNDS = 1000
BANDIT_ROUNDS = 6000
# On a grid of step h, two bidders at 1/2 - h are an equilibrium too, so a tolerance of 0.05 needs a finer one.
FINE = (np.arange(12, 41) / 40).tolist()


def first_price_auctions(
    sizes: Sequence[int], strategy: Any, rounds: int, seed: int
) -> list[float]:
    """For auctions with these numbers of bidders, the mean favored factor over the last fifth.

    They share one run, which is cheaper than a run each. They do not touch one another: each has
    its own site and draws, and the one channel is free and can be leased at all sites at once.
    """
    replays = strategy in COUNTERFACTUAL
    strategy = {"name": strategy, "factors": FINE} if replays else strategy
    buyers = {}
    for place, bidders in enumerate(sizes):
        buyers[f"bidders-{place}" if place else "bidders"] = {
            "members": bidders,
            "each_round": True,
            "sites": [place / len(sizes), 0.5],
            "value": UNIT,
            "strategy": strategy,
        }
    scenario = {
        "rounds": rounds,
        "geography": {"interference_distance": 0.5 / len(sizes)},
        "buyers": buyers,
        "sellers": {"owner": {"members": 1, "cost": 0}},
        "auctioneer": {"start": "pay-as-bid", "feedback": "book" if replays else "own"},
    }
    learning = scenarios.run(scenarios.load(scenario, seed=seed)).learning
    late = learning[learning["round"] > 0.8 * rounds]
    favored = late.groupby("population")["favored"].mean()
    return [float(favored[name]) for name in buyers]


def first_price(bidders: int, strategy: Any, rounds: int, seed: int) -> float:
    """The mean favored factor over the last fifth of the run. Theory says (n - 1) / n."""
    return first_price_auctions([bidders], strategy, rounds, seed)[0]


def regret(strategy: str, rounds: int, seed: int) -> Any:
    """Mean regret an order so far, by round, of four bidders for one channel under District-D with true priors."""
    factors = {"factors": [0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6]} if strategy != "truthful" else {}
    bidders = {"members": 4, "each_round": True, "value": UNIT, "regret": True}
    scenario = {
        "rounds": rounds,
        "geography": {"interference_distance": 2},
        "buyers": {"bidders": bidders | {"strategy": {"name": strategy, **factors}}},
        "sellers": {"owner": {"members": 1, "cost": 0}},
        "auctioneer": {"start": "district-d", "estimator": "oracle", "feedback": "book"},
    }
    return (
        scenarios.run(scenarios.load(scenario, seed=seed))
        .learning.groupby("round")["regret"]
        .mean()
    )


def sellers(
    mechanism: str, learn: bool, seed: int, rounds: int = 5000
) -> tuple[float, float, float]:
    """The buyers' price, buyers served and the highest favored markup, over the last fifth of learning-sellers."""
    changes = {"auctioneer.start": mechanism, "rounds": rounds}
    truthful = {} if learn else {"sellers.holders.strategy": "truthful"}
    results = scenarios.run(scenarios.load("learning-sellers", changes | truthful, seed=seed))
    last, learning = results.rounds.tail(rounds // 5), results.learning
    price = (last["charges"] / last["served"].where(last["served"] > 0)).mean()
    return price, last["served"].mean(), learning["favored"][learning["round"] == rounds].max()


def _span(values: Any) -> str:
    return (
        ""
        if np.isnan(values).all()
        else f"{np.mean(values):.3f} ({np.min(values):.2f} to {np.max(values):.2f})"
    )


def _first_price_row(strategy: str, seeds: range) -> list[Any]:
    if strategy in COUNTERFACTUAL:
        # These clear the whole book again for every action, so a shared run would save nothing.
        rounds = COUNTERFACTUAL_ROUNDS
        factors = [[first_price(n, strategy, rounds, seed) for n in BIDDERS] for seed in seeds]
    else:
        rounds = BANDIT_ROUNDS
        factors = first_price_auctions(BIDDERS * len(seeds), strategy, rounds, seeds[0])
    by_size = np.reshape(factors, (len(seeds), len(BIDDERS))).T
    return [strategy, rounds, *map(_span, by_size)]


def main() -> None:
    seeds = range(1, size(__doc__, 3, "seeds") + 1)
    print_markdown(
        ["strategy", "rounds", "n = 2 (0.500)", "n = 3 (0.667)", "n = 5 (0.800)"],
        (_first_price_row(name, seeds) for name in (*COUNTERFACTUAL, *BANDITS)),
    )
    curves = (
        (name, regret(name, 1500, seed=1)) for name in ("truthful", *COUNTERFACTUAL, *BANDITS)
    )
    print_markdown(
        ["strategy", "regret by round 90", "300", "1,500"],
        ([name, *(f"{curve[round]:.4f}" for round in (90, 300, 1500))] for name, curve in curves),
    )
    print_markdown(
        ["mechanism", "sellers", "buyers' price", "buyers served", "highest favored markup"],
        (
            [
                name,
                "learning" if learn else "truthful",
                *map(_span, np.array([sellers(name, learn, s) for s in seeds]).T),
            ]
            for name in ("district-u", "district-u-repaired")
            for learn in (False, True)
        ),
    )


if __name__ == "__main__":
    main()
