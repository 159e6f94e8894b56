"""The parts of `experiments.learning` on exploitability, demand reduction and staying out."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import scenarios
from experiments.common import UNIT, print_markdown

_OWNER = {"owner": {"members": 1, "cost": 0}}  # of one channel, which costs nothing


def one_lot(bidders: dict[str, Any], rounds: int, **tables: Any) -> scenarios.Results:
    """A first-price auction with exploitability measured, unless `tables` replace some of it."""
    scenario = {
        "seed": 1,
        "rounds": rounds,
        "geography": {"interference_distance": 2},
        "buyers": {"bidders": {"value": UNIT} | bidders},
        "sellers": _OWNER,
        "auctioneer": {"start": "pay-as-bid"},
        "yardsticks": {"exploitability": True},
    }
    return scenarios.run(scenarios.load(scenario | tables))


def members(count: int, factor: float = 1.0) -> dict[str, Any]:
    """Residents who bid this factor of their value in every round."""
    return {"members": count, "each_round": True, "strategy": {"name": "shade", "factor": factor}}


def closed_form(bidders: int) -> float:
    """The exploitability of truthful first-price bidders with uniform values."""
    return (bidders - 1) ** (bidders - 1) / bidders ** (bidders + 1)


@dataclass(frozen=True)
class _Case:
    """A run whose exploitability theory knows."""

    label: str
    theory: float
    results: scenarios.Results
    population: str = "buyers.bidders"
    warmup: int = 0

    def row(self) -> list[object]:
        """The standard error is that of one challenger's sum of gains."""
        metrics = self.results.metrics(self.warmup)
        name = self.population.partition(".")[2]
        gains = self.results.deviations.query(f"population == '{name}' and round > {self.warmup}")
        by_agent = gains.groupby("agent")["gain"]
        error = (by_agent.std() * np.sqrt(by_agent.count())).mean() / metrics["welfare"]
        found = metrics[f"exploitability.{self.population}"]
        rounds = len(self.results.rounds) - self.warmup
        return [self.label, rounds, f"{self.theory:.4f}", f"{found:.4f}", f"{error:.4f}"]


def _cases() -> Iterator[_Case]:
    for n in (2, 3, 5):
        yield _Case(f"{n} truthful residents", closed_form(n), one_lot(members(n), 1000))
        yield _Case(f"{n} truthful visitors", closed_form(n), one_lot({"per_round": n}, 1000))
    for n, rounds in ((2, 500), (5, 300), (20, 60)):
        yield _Case(f"{n} at the equilibrium", 0, one_lot(members(n, 1 - 1 / n), rounds))
    second_price = {"start": "greedy"}
    yield _Case("3 truthful, second price", 0, one_lot(members(3), 100, auctioneer=second_price))
    patient = one_lot({"per_round": 2, "patience": 3}, 100, auctioneer=second_price)
    yield _Case("patient visitors, second price", 0, patient)

    # Against one uniform bid, a seller of cost 0 gains 1/4 by asking 1/2. The welfare is 1/2.
    yield _Case("a lone truthful seller", 0.5, one_lot({"per_round": 1}, 500), "sellers.owner")

    learners = members(2) | {"strategy": {"name": "epsilon-greedy", "factors": [0.5, 1]}}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "learners end at the edge")  # which is the equilibrium
        frozen = one_lot(learners, 600, learning={"freeze_round": 301})
    yield _Case("2 learners, frozen at the equilibrium", 0, frozen, warmup=300)


def exploitability(seeds: range) -> None:
    """Print the measure beside theory. Each case is one run, whatever the `seeds`."""
    header = ["case", "rounds", "theory", "measured", "standard error"]
    print_markdown(header, (case.row() for case in _cases()))


def reduced_demand(learns: bool, seed: int, rounds: int = 1000) -> dict[str, float]:
    """Means over the second half of demand-reduction, in which the large buyer is frozen."""
    training = rounds // 2
    changes: dict[str, object] = {"rounds": rounds, "learning.freeze_round": training + 1}
    changes["learning.truthful_twin"] = False
    if not learns:
        changes["buyers.large.strategy"] = "truthful"
    results = scenarios.run(scenarios.load("demand-reduction", changes, seed=seed))
    judged = results.rounds.tail(rounds - training)
    large = results.orders.query(f"population == 'large' and round > {training}")
    return {
        "channels asked": large["reported_channels"].mean(),
        "its profit": (large["value"] * large["traded"] - large["transfer"]).mean(),
        "charges": judged["charges"].mean(),
        "welfare": judged["welfare"].mean(),
    }


def demand_reduction(seeds: range) -> None:
    """Print what the large buyer asks for and earns, when truthful and when it has learned."""
    rows = []
    for learns in (False, True):
        runs = [reduced_demand(learns, seed) for seed in seeds]
        means = {name: float(np.mean([run[name] for run in runs])) for name in runs[0]}
        rows.append(["learns" if learns else "truthful", *means.values()])
    print_markdown(["large buyer", *means], rows)


def thinning(seeds: range) -> None:
    """Print how many of eight bidders stay in a second-price auction, at each cost of taking part.

    Each replication of each cost is an auction at a site of its own, in one run.
    """
    costs = (0.02, 0.04, 0.12)
    sites = len(costs) * len(seeds)
    buyers = {}
    for place in range(sites):
        buyers[f"bidders-{place}"] = members(8) | {
            "sites": [place / sites, 0.5],
            "value": UNIT,
            "participation_cost": costs[place // len(seeds)],
            "strategy": {"name": "epsilon-greedy", "factors": [1]},
        }
    scenario = {
        "rounds": 2000,
        "geography": {"interference_distance": 0.5 / sites},
        "buyers": buyers,
        "sellers": _OWNER,
        "auctioneer": {"start": "greedy"},
    }
    learning = scenarios.run(scenarios.load(scenario, seed=seeds[0])).learning
    left = learning.query("round == 2000").groupby("population")["favored_out"].sum()
    staying = np.reshape([8 - int(left[name]) for name in buyers], (len(costs), len(seeds)))
    rows = []
    for cost, counts in zip(costs, staying, strict=True):
        # Each of n bidders expects 1 / (n (n + 1)) from the auction.
        theory = max(n for n in range(1, 9) if 1 / (n * (n + 1)) >= cost)
        rows.append([cost, theory, ", ".join(map(str, counts))])
    print_markdown(["participation cost", "bidders in theory", "learners who stay"], rows)
