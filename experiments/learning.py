"""Learners, and the measures of them, against auction theory. Each part can be run alone."""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np

import scenarios
from experiments import adaptation
from experiments.common import UNIT, print_markdown
from geography.arrays import Floats

COUNTERFACTUAL = ("hedge", "regret-matching")
BANDITS = ("epsilon-greedy", "ucb", "exp3", "roth-erev", "q-learning")
BIDDERS = (2, 3, 5)
COUNTERFACTUAL_ROUNDS = 1000
BANDIT_ROUNDS = 6000
# On a grid of step h, two bidders at 1/2 - h are an equilibrium too. So a tolerance of 0.05 needs
# a finer grid than the default.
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
    """Mean regret an order so far, by round, of four bidders under District-D with true priors."""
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
    """The price, buyers served and highest favored markup in learning-sellers' last fifth."""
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


def first_price_table(seeds: range) -> None:
    """Print each learner's favored factor in first-price auctions."""
    print_markdown(
        ["strategy", "rounds", "n = 2 (0.500)", "n = 3 (0.667)", "n = 5 (0.800)"],
        (_first_price_row(name, seeds) for name in (*COUNTERFACTUAL, *BANDITS)),
    )


def best_response(rivals: Sequence[Floats]) -> float:
    """The exact best factor in a first-price auction with uniform values, to the nearest 0.005.

    Each rival bids its value times one of its factors, all of which are equally likely.
    """
    factors = np.arange(1, 201) / 200
    values = (np.arange(400) + 0.5) / 400
    bids = np.outer(factors, values)
    wins = np.ones_like(bids)
    for own in rivals:
        distinct, counts = np.unique(np.round(own, 6), return_counts=True)
        wins *= np.minimum(bids[..., None] / distinct, 1) @ (counts / len(own))
    profits = (wins * (values - bids)).mean(axis=1)
    return float(factors[profits.argmax()])


def _ucb_auctions(names: Sequence[str], learners: int, seed: int) -> scenarios.Results:
    """Auctions of five bidders at separate sites. Those who do not learn bid the equilibrium."""
    buyers = {}
    for place, name in enumerate(names):
        common = {"each_round": True, "sites": [place / len(names), 0.5], "value": UNIT}
        buyers[name] = common | {"members": learners, "strategy": "ucb"}
        if learners < 5:
            buyers[f"rivals-of-{name}"] = common | adaptation.members(5 - learners, factor=0.8)
    scenario = {
        "rounds": BANDIT_ROUNDS,
        "geography": {"interference_distance": 0.5 / len(names)},
        "buyers": buyers,
        "sellers": {"owner": {"members": 1, "cost": 0}},
        "auctioneer": {"start": "pay-as-bid"},
    }
    return scenarios.run(scenarios.load(scenario, seed=seed))


def _late_favored(results: scenarios.Results, names: Sequence[str]) -> Floats:
    late = results.learning[results.learning["round"] > 0.8 * BANDIT_ROUNDS]
    return late.groupby("population")["favored"].mean()[list(names)].to_numpy()


def why_low(seeds: range) -> None:
    """Print where `ucb` ends among four who bid the equilibrium, and among four other learners."""
    alone = [f"alone-{number}" for number in range(2 * len(seeds))]
    together = [f"together-{number}" for number in range(3 * len(seeds))]
    favored_alone = _late_favored(_ucb_auctions(alone, 1, seeds[0]), alone)
    results = _ucb_auctions(together, 5, seeds[0])
    print_markdown(
        ["its four rivals", "best response to their bids", "favored factor"],
        [
            ["bid 0.8", best_response([np.array([0.8])] * 4), _span(favored_alone)],
            ["learn too", _mean_best_response(results), _span(_late_favored(results, together))],
        ],
    )


def _mean_best_response(results: scenarios.Results) -> float:
    """The mean over bidders of the best response to all that their rivals played."""
    responses = []
    for _, bids in results.orders.query("side == 'buy'").groupby("population"):
        played = [(own["price"] / own["value"]).to_numpy() for _, own in bids.groupby("agent")]
        for bidder in range(len(played)):
            responses.append(best_response(played[:bidder] + played[bidder + 1 :]))
    return float(np.mean(responses))


def regret_table(seeds: range) -> None:
    """Print how each learner's regret falls, on the first of the seeds."""
    rows = []
    for name in ("truthful", *COUNTERFACTUAL, *BANDITS):
        curve = regret(name, 1500, seeds[0])
        rows.append([name, *(f"{curve[round]:.4f}" for round in (90, 300, 1500))])
    print_markdown(["strategy", "regret by round 90", "300", "1,500"], rows)


def sellers_table(seeds: range) -> None:
    """Print what learning sellers do to District-U and to its repair."""
    rows = []
    for name in ("district-u", "district-u-repaired"):
        for learn in (False, True):
            runs = np.array([sellers(name, learn, seed) for seed in seeds])
            rows.append([name, "learning" if learn else "truthful", *map(_span, runs.T)])
    header = ["mechanism", "sellers", "buyers' price", "buyers served", "highest favored markup"]
    print_markdown(header, rows)


PARTS = {
    "first-price": first_price_table,
    "why-low": why_low,
    "regret": regret_table,
    "sellers": sellers_table,
    "exploitability": adaptation.exploitability,
    "demand-reduction": adaptation.demand_reduction,
    "thinning": adaptation.thinning,
}


def main() -> None:
    """Run the parts that the command line names, or else all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--part", choices=PARTS, action="append", help="repeat for more")
    options = parser.parse_args()
    for name in options.part or PARTS:
        PARTS[name](range(1, options.seeds + 1))


if __name__ == "__main__":
    main()
