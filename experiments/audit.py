"""The audit, unaided: it must find each published flaw, and none where none is declared."""

import itertools
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import market
from experiments.common import print_markdown, size
from market.auditing.family import Family
from market.auditing.random_auctions import PRIORS, RandomAuctions
from market.clearing import Mechanism

TWO_SIDED = ("district-u-repaired", "district-d", "trust", "heterogeneous-repaired")
REUSE = ("greedy", "emdca-repaired", "mdca-repaired", "cate-repaired", "vcg")
HEADER = ["mechanism", "options", "prior", "auctions", "reports", "faults"]


@dataclass(frozen=True)
class Search:
    """Up to `count` random auctions for one mechanism."""

    name: str
    count: int
    family: Family
    options: dict[str, Any] = field(default_factory=dict)
    seed: int = 0

    def run(self) -> market.Audit:
        """Stop at the first fault."""
        return market.audit_family(
            self.name, self.count, family=self.family, seed=self.seed, **self.options
        )


def varied(name: str, **shape: Any) -> RandomAuctions:
    """Maps, graphs, windows and shared frequencies, in orders that the mechanism serves."""
    return RandomAuctions(serves=Mechanism(name).serves, **shape)


def sound_searches(runs: int) -> Iterator[Search]:
    """Those that should find nothing. The slower a mechanism is, the fewer auctions it gets."""
    for name in TWO_SIDED:
        yield Search(name, runs, varied(name))
    # Every split is listed for every report, so these auctions are small.
    yield Search("prior-free-repaired", runs // 2 + 1, varied("prior-free-repaired", buyers=5))
    for name in REUSE:
        for seed, (prior, revenue) in enumerate(itertools.product(PRIORS, (False, True))):
            options = {"revenue": revenue, "reserve": 0.05 * (seed % 3)}
            yield Search(name, runs // 40 + 1, varied(name, buyers=6, prior=prior), options, seed)


def flawed_searches() -> Iterator[Search]:
    """Those that should find a fault. Each stops at its first, so its size costs nothing."""
    yield Search("district-u", 200, varied("district-u"))
    yield Search("heterogeneous", 200, varied("heterogeneous"))
    yield Search("prior-free", 200, varied("prior-free", buyers=5))
    # Each report takes `mdca` some twenty runs for its price, so these auctions are small.
    for name in ("mdca", "emdca", "cate"):
        yield Search(name, 20, varied(name, buyers=3, sellers=2, channels=1), {"reserve": 0.2})


def main() -> None:
    """Print both tables, and exit with 1 if any search ends otherwise than it should."""
    runs = size(__doc__, 100)
    surprises = []

    def rows(searches: Iterator[Search], flawed: bool) -> Iterator[list[Any]]:
        for search in searches:
            found = search.run()
            if bool(found.faults) != flawed:
                surprises.append(search)
            yield [
                search.name,
                search.options or "",
                getattr(search.family, "prior", "uniform"),
                found.searched.auctions,
                found.searched.reports,
                ", ".join(found.faults),
            ]

    print_markdown(HEADER, rows(flawed_searches(), flawed=True))
    print_markdown(HEADER, rows(sound_searches(runs), flawed=False))
    sys.exit(1 if surprises else 0)


if __name__ == "__main__":
    main()
