"""The prior-free revenue auction of Gopinathan and Li, "A Prior-Free Revenue Maximizing Auction For Secondary
Spectrum Access", as published and repaired."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, Literal

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.auction import Auction
from market.mechanisms.base import Erratum, Promises, Serves
from market.mechanisms.colorers import Colorer, Solver
from market.mechanisms.money import reaches
from market.mechanisms.pass_through import passed_on
from market.outcome import Outcome

Prices = dict[int, float]
Draw = tuple[float, Ints, Prices]  # its chance, slots, and the prices of those who win them

_LISTED = 8  # up to this many requests, every split is listed for the audit


@dataclass(frozen=True)
class Splits:
    """Equal halves or a coin each: one split from `rng`, or without it every split with its chance."""

    kind: str
    count: int
    rng: np.random.Generator | None = None

    def __call__(self, agents: list[int]) -> Iterator[tuple[float, list[int], list[int]]]:
        if self.rng is None:
            sizes = [len(agents) // 2] if self.kind == "halves" else range(len(agents) + 1)
            sides = [list(side) for size in sizes for side in itertools.combinations(agents, size)]
        else:
            luck = self.rng.random(self.count)  # one draw for each request, whoever takes part
            lucky = sorted(agents, key=luck.__getitem__)
            sides = [
                sorted(
                    lucky[: len(agents) // 2]
                    if self.kind == "halves"
                    else (a for a in agents if luck[a] < 0.5)
                )
            ]
        for side in sides:
            yield 1 / len(sides), side, sorted(set(agents) - set(side))


@dataclass(frozen=True)
class _Randomized:
    solver: Solver = "auto"
    split: Literal["halves", "coins"] = "halves"

    serves: ClassVar = Serves(several_channels=False, flexible=False)
    randomized: ClassVar = True

    def draws(self, auction: Auction, splits: Splits) -> Iterator[Draw]:
        raise NotImplementedError

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        return _outcome(
            auction, *next(self.draws(auction, Splits(self.split, len(auction.requests), rng)))[1:]
        )

    def expected(self, auction: Auction) -> Floats | None:
        """The lottery's means, without making its outcomes."""
        if (count := len(auction.requests)) > _LISTED:
            return None
        chances, charges, bids = [0.0] * count, [0.0] * count, auction.bids.tolist()
        for chance, _, prices in self.draws(auction, Splits(self.split, count)):
            for winner, price in prices.items():
                chances[winner] += chance
                charges[winner] += chance * min(price, bids[winner])
        return np.array([chances, charges])

    def lottery(self, auction: Auction) -> list[tuple[float, Outcome]] | None:
        if len(auction.requests) > _LISTED:
            return None
        chances: dict[tuple[bytes, tuple[tuple[int, float], ...]], Draw] = {}
        for chance, slots, prices in self.draws(auction, Splits(self.split, len(auction.requests))):
            key = slots.tobytes(), tuple(sorted(prices.items()))
            chances[key] = chance + chances.get(key, (0.0,))[0], slots, prices
        return [
            (chance, _outcome(auction, slots, prices)) for chance, slots, prices in chances.values()
        ]


def _outcome(auction: Auction, slots: Ints, prices: Prices) -> Outcome:
    charged = np.zeros(len(auction.requests))
    charged[list(prices)] = list(prices.values())
    won = [slot for slot in sorted(slots.tolist()) if auction.graph.slot_request[slot] in prices]
    return passed_on(auction, won, np.minimum(charged, auction.bids))


def _thresholds(bids: Floats, among: Bools, color: Colorer) -> Iterator[tuple[float, Ints]]:
    """Each of these bids in order of entry, with the coloring of those who reach it."""
    for bid in bids[among].tolist():
        yield bid, color(among & (bids >= bid))


def benchmark_r2(auction: Auction, solver: Solver = "auto") -> float:
    """The paper's yardstick: the most that one price earns from two winners or more."""
    colorings = _thresholds(
        auction.bids, np.ones(len(auction.requests), dtype=bool), Colorer.of(auction, solver)
    )
    return max((bid * len(won) for bid, won in colorings if len(won) > 1), default=0.0)


@dataclass(frozen=True)
class PriorFree(_Randomized):
    """Keeps the set of best single-price revenue, then sets its two random halves against each other; as published.

    Each of its parts lets a buyer gain by lying, and it guarantees no constant share of R2.
    """

    promises: ClassVar = Promises("no", "no", one_sided=True)
    errata: ClassVar = (Erratum("truthful_for_buyers", repair="prior-free-repaired"),)

    def draws(self, auction: Auction, splits: Splits) -> Iterator[Draw]:
        slots, floors = phase_one(auction, Colorer.of(auction, self.solver))
        for chance, prices in phase_two(auction.bids.tolist(), sorted(floors), splits):
            yield (
                chance,
                slots,
                {winner: max(price, floors[winner]) for winner, price in prices.items()},
            )


def phase_one(auction: Auction, color: Colorer) -> tuple[Ints, Prices]:
    """Algorithms 3 and 4: the survivors' slots and their floor prices."""
    count, request = len(auction.requests), auction.graph.slot_request
    survivors, most, without = np.zeros(0, dtype=np.int64), 0.0, np.zeros(count + 1)
    revenues, members = [], []  # of every outcome tried
    for absent in (count, *range(count)):
        for bid, won in _thresholds(auction.bids, np.arange(count) != absent, color):
            if (revenue := bid * len(won)) > 0:
                if not reaches(most, revenue):
                    survivors = won
                    most = revenue
                without[absent] = max(without[absent], revenue)
                revenues.append((revenue, len(won)))
                members.append(np.packbits(np.bincount(request[won], minlength=count)))
    earned, sizes = np.array(revenues).reshape(-1, 2).T
    holds, floors = np.array(members), {}
    for each in request[survivors].tolist():
        rivaling = reaches(earned, without[each]) & (holds[:, each // 8] & (128 >> each % 8) > 0)
        least = earned[rivaling].min(initial=np.inf)
        floors[each] = without[each] / sizes[(rivaling & reaches(least, earned)).argmax()]
    return survivors, floors


def phase_two(
    bids: list[float],
    agents: list[int],
    splits: Splits,
    largest: bool = False,
    iterate: bool = True,
) -> Iterator[tuple[float, Prices]]:
    """Algorithms 1 and 2. The paper takes the smallest set that can pay the target; the classic takes the `largest`."""

    def ranked(side: list[int]) -> list[tuple[float, int]]:
        return [
            (count * bids[agent], agent)
            for count, agent in enumerate(sorted(side, key=lambda a: -bids[a]), 1)
        ]

    def extract(side: list[int], other: list[int]) -> Prices:
        target, order = max(ranked(other), default=(0.0,))[0], ranked(side)
        count = (max if largest else min)(
            (n for n, (revenue, _) in enumerate(order, 1) if reaches(revenue, target)), default=0
        )
        return {agent: target / count for _, agent in order[:count]}

    for chance, one, other in splits(agents):
        first, second = extract(one, other), extract(other, one)
        failed = one if not first else other if not second else []
        later = (
            phase_two(bids, failed, splits, largest, iterate)
            if iterate and len(failed) > 1
            else [(1.0, {})]
        )
        for then, won in later:
            yield chance * then, first | second | won


@dataclass(frozen=True)
class PriorFreeRepaired(_Randomized):
    """Splits the buyers first; each half faces a rising clock whose target the other half sets.

    It is truthful for every split, and with the exact solver earns a quarter of R2 in expectation.
    """

    promises: ClassVar = Promises(truthful_for_sellers="no", one_sided=True)

    def draws(self, auction: Auction, splits: Splits) -> Iterator[Draw]:
        count, color = len(auction.requests), Colorer.of(auction, self.solver)

        @cache
        def steps(*side: int) -> list[tuple[float, Ints]]:
            among = np.bincount(side, minlength=count) > 0
            return sorted(_thresholds(auction.bids, among, color), key=lambda step: step[0])

        for chance, one, other in splits(list(range(count))):
            sides = steps(*one), steps(*other)
            best = [max((bid * len(won) for bid, won in side), default=0.0) for side in sides]
            # The second half must beat its target outright, so that only one half can win.
            first_leads = reaches(best[0], best[1])
            side, target = (sides[0], best[1]) if first_leads else (sides[1], best[0])
            slots, price = _clock(side, target, outright=not first_leads)
            yield chance, slots, dict.fromkeys(auction.graph.slot_request[slots].tolist(), price)


def _clock(steps: list[tuple[float, Ints]], target: float, outright: bool) -> tuple[Ints, float]:
    passed = 0.0
    for bid, won in steps:
        revenue = bid * len(won)
        if len(won) and (not reaches(target, revenue) if outright else reaches(revenue, target)):
            return won, max(passed, target / len(won))
        passed = bid
    return np.zeros(0, dtype=np.int64), 0.0
