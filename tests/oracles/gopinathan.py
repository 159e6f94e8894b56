"""The prior-free auction of Gopinathan and Li (Algorithms 1 to 4), step by step, with no tuning.

Auctions are in graph form. Each buyer wants one channel, K is the sellers' total, asks are
ignored, and a winner's charge goes to the owner of its channel. As published, the mechanism
is not truthful; `repaired=True` is truthful for every draw of the split and every solver.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

Json = dict[str, Any]
Held = dict[int, int]  # buyer -> channel
Prices = dict[int, float]
Solver = Callable[[frozenset[int]], Held]
Splits = Callable[[list[int]], Iterator[tuple[float, list[int], list[int]]]]
Draw = tuple[float, Held, Prices]  # probability, channels, prices of the winners


def exact(rivals: list[set[int]], k: int, agents: frozenset[int]) -> Held:
    """MAX-K-CIS by backtracking, for small graphs. Among equals, earlier entries get lower channels."""
    order, best = sorted(agents), {}

    def grow(at: int, held: Held) -> None:
        nonlocal best
        if len(held) + len(order) - at <= len(best):
            return
        if at == len(order):
            best = held
            return
        taken = {held.get(r) for r in rivals[order[at]]}
        for channel in range(min(k, max(held.values(), default=-1) + 2)):
            if channel not in taken:
                grow(at + 1, held | {order[at]: channel})
        grow(at + 1, held)

    grow(0, {})
    return best


def heuristic(rivals: list[set[int]], k: int, agents: frozenset[int], by_degree: bool) -> Held:
    """Fill one channel at a time, by fewest rivals still in the running or in entry order."""
    held: Held = {}
    for channel in range(k):
        left = set(agents - held.keys())
        while left:
            n = min(left, key=lambda n: (len(rivals[n] & left) if by_degree else 0, n))
            held[n] = channel
            left -= rivals[n] | {n}
    return held


def make_solver(rivals: list[set[int]], k: int, solver: str) -> Solver:
    if solver == "exact":
        return cache(lambda agents: exact(rivals, k, agents))
    by_degree = {"min-degree": True, "first-fit": False}[solver]
    return cache(lambda agents: heuristic(rivals, k, agents, by_degree))


def make_splits(split: str, rng: random.Random | None) -> Splits:
    """Equal halves or a coin each: one draw from `rng`, or without it every split with its probability."""
    halves = {"halves": True, "coins": False}[split]

    def splits(agents: list[int]) -> Iterator[tuple[float, list[int], list[int]]]:
        if rng:
            sides = [
                rng.sample(agents, len(agents) // 2)
                if halves
                else [n for n in agents if rng.random() < 0.5]
            ]
        else:
            sizes = [len(agents) // 2] if halves else range(len(agents) + 1)
            sides = [list(side) for size in sizes for side in itertools.combinations(agents, size)]
        for side in sides:
            yield 1 / len(sides), sorted(side), [n for n in agents if n not in side]

    return splits


def single_price_revenue(bids: list[float], agents: list[int], least: int = 1) -> float:
    """Equation 4, or with least=2 equation 5."""
    ranked = sorted((bids[n] for n in agents), reverse=True)
    return max((count * bid for count, bid in enumerate(ranked, 1) if count >= least), default=0.0)


def extract(bids: list[float], agents: list[int], target: float, extraction: str) -> Prices:
    """Algorithm 1: the "smallest" set of top bidders that can share the target (the classic takes the "largest")."""
    ranked = sorted(agents, key=lambda n: -bids[n])
    counts = [count for count, n in enumerate(ranked, 1) if count * bids[n] >= target]
    count = {"smallest": min, "largest": max}[extraction](counts, default=0)
    return dict.fromkeys(ranked[:count], target / count) if count else {}


def phase_two(
    bids: list[float], agents: list[int], splits: Splits, extraction: str, iterate: bool
) -> Iterator[tuple[float, Prices]]:
    """Algorithm 2."""
    for chance, a, b in splits(agents):
        won_a = extract(bids, a, single_price_revenue(bids, b), extraction)
        won_b = extract(bids, b, single_price_revenue(bids, a), extraction)
        failed = a if not won_a else b if not won_b else []
        later = (
            phase_two(bids, failed, splits, extraction, iterate)
            if iterate and len(failed) > 1
            else [(1.0, {})]
        )
        for then, won in later:
            yield chance * then, won_a | won_b | won


def thresholds(bids: list[float], agents: list[int], solve: Solver) -> Iterator[tuple[float, Held]]:
    """Each agent's bid as a threshold, with the coloring of those who reach it."""
    for n in agents:
        yield bids[n], solve(frozenset(j for j in agents if bids[j] >= bids[n]))


def phase_one(bids: list[float], solve: Solver) -> tuple[Held, Prices]:
    """Algorithms 3 and 4: the survivors' channels and their floor prices q."""
    everyone = range(len(bids))
    outcomes = [
        (threshold * len(held), held, absent)
        for absent in (None, *everyone)
        for threshold, held in thresholds(bids, [n for n in everyone if n != absent], solve)
        if threshold * len(held) > 0
    ]
    _, survivors, _ = max(outcomes, key=lambda o: o[0], default=(0.0, {}, None))
    floors: Prices = {}
    for n in survivors:
        without = max((revenue for revenue, _, absent in outcomes if absent == n), default=0.0)
        _, critical, _ = min(
            (o for o in outcomes if o[0] >= without and n in o[1]), key=lambda o: o[0]
        )
        floors[n] = without / len(critical)
    return survivors, floors


def clock(
    bids: list[float], agents: list[int], target: float, solve: Solver, must_exceed: bool
) -> tuple[Held, Prices]:
    """Profit extraction under interference: raise the threshold until those colored can pay the target."""
    passed = 0.0
    for threshold, held in thresholds(bids, sorted(agents, key=lambda n: bids[n]), solve):
        revenue = threshold * len(held)
        if held and (revenue > target if must_exceed else revenue >= target):
            return held, dict.fromkeys(held, max(passed, target / len(held)))
        passed = threshold
    return {}, {}


def split_first(bids: list[float], solve: Solver, splits: Splits) -> Iterator[Draw]:
    """The repair: split once, before phase 1. Side b must exceed its target, so only one side can win."""
    for chance, a, b in splits(list(range(len(bids)))):
        r_a, r_b = (
            max((t * len(held) for t, held in thresholds(bids, side, solve)), default=0.0)
            for side in (a, b)
        )
        held_a, prices_a = clock(bids, a, r_b, solve, must_exceed=False)
        held_b, prices_b = clock(bids, b, r_a, solve, must_exceed=True)
        yield chance, held_a | held_b, prices_a | prices_b


def draws(
    bids: list[float],
    solve: Solver,
    splits: Splits,
    extraction: str = "smallest",
    iterate: bool = True,
    repaired: bool = False,
) -> Iterator[Draw]:
    if repaired:
        yield from split_first(bids, solve, splits)
        return
    held, floors = phase_one(bids, solve)
    for chance, prices in phase_two(bids, sorted(held), splits, extraction, iterate):
        yield chance, held, {n: max(price, floors[n]) for n, price in prices.items()}


def lottery(
    auction: Json,
    solver: str = "exact",
    split: str = "halves",
    extraction: str = "smallest",
    iterate: bool = True,
    repaired: bool = False,
    phases: str = "both",
    rng: random.Random | None = None,
) -> list[tuple[float, Json]]:
    """Every outcome with its probability. phases="one" or "two" runs that published phase alone."""
    if any(b.get("channels", 1) != 1 for b in auction["buyers"]):
        raise ValueError("each buyer must want exactly one channel")
    names, bids = [b["id"] for b in auction["buyers"]], [b["bid"] for b in auction["buyers"]]
    channels = [(s["id"], c) for s in auction["sellers"] for c in range(s.get("channels", 1))]
    rivals: list[set[int]] = [set() for _ in names]
    for a, b in auction.get("conflicts", []):
        rivals[names.index(a)].add(names.index(b))
        rivals[names.index(b)].add(names.index(a))
    solve, splits = make_solver(rivals, len(channels), solver), make_splits(split, rng)
    if phases == "both":
        found = list(draws(bids, solve, splits, extraction, iterate, repaired))
    elif phases == "one" and not repaired:
        found = [(1.0, *phase_one(bids, solve))]
    elif (
        phases == "two"
        and not repaired
        and len(held := solve(frozenset(range(len(bids))))) == len(bids)
    ):
        found = [
            (chance, held, prices)
            for chance, prices in phase_two(bids, sorted(held), splits, extraction, iterate)
        ]
    else:
        raise ValueError(
            "a phase runs alone only unrepaired, and phase two only if every buyer can be colored"
        )
    return [(chance, outcome(names, channels, held, prices)) for chance, held, prices in found]


def outcome(names: list[str], channels: list[tuple[str, int]], held: Held, prices: Prices) -> Json:
    owner = {n: channels[held[n]][0] for n in sorted(prices)}
    return {
        "leases": [
            {"buyer": names[n], "seller": owner[n], "channel": channels[held[n]][1]} for n in owner
        ],
        "charges": {names[n]: prices[n] for n in owner},
        "payments": {
            s: math.fsum(prices[n] for n in owner if owner[n] == s) for s in owner.values()
        },
    }


def prior_free(auction: Json, seed: int = 0, **options: Any) -> Json:
    """One run of the auction; the options are those of `lottery`."""
    return lottery(auction, rng=random.Random(seed), **options)[0][1]
