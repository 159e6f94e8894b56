"""The audit of every truthful mechanism under each of a regulator's rules, and under all."""

import sys
from collections.abc import Iterator
from typing import Any

import market
from experiments.common import print_markdown, size
from market.auditing.random_auctions import RandomAuctions
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS

HEADER = ["mechanism", "rules", "auctions", "reports", "broken promises"]
_CREDIT = 0.3
_RULES = {"reserve": 0.35, "fee": 0.15, "cap": 2}


def families(mechanism: Mechanism) -> Iterator[tuple[str, RandomAuctions]]:
    """Random auctions under each rule by itself, and then under all of them."""
    shape: dict[str, Any] = {"buyers": 7, "serves": mechanism.serves}
    if mechanism.promises.one_sided:  # these solve a program, or list every split, for each report
        shape |= {"buyers": 5, "sellers": 2, "channels": 1}
    for name, level in _RULES.items():
        if name == "cap" and not mechanism.serves.several_channels:
            level = 1
        yield name, RandomAuctions(rules={name: level}, **shape)
    yield "credit", RandomAuctions(credit=_CREDIT, **shape)
    yield "all", RandomAuctions(credit=_CREDIT, rules=_RULES, **shape)


def main() -> None:
    """Print the table, and exit with 1 if any promise is broken."""
    runs = size(__doc__, 10)
    broken: list[str] = []

    def rows() -> Iterator[list[Any]]:
        for name in MECHANISMS.entries:
            mechanism = Mechanism(name)
            if mechanism.promises.truthful_for_buyers == "no":
                continue
            for seed, (rules, family) in enumerate(families(mechanism)):
                found = market.audit_family(
                    name, runs, family=family, promised_only=True, seed=seed
                )
                broken.extend(found.broken_promises)
                searched = found.searched
                faults = ", ".join(found.broken_promises)
                yield [name, rules, searched.auctions, searched.reports, faults]

    print_markdown(HEADER, rows())
    sys.exit(1 if broken else 0)


if __name__ == "__main__":
    main()
