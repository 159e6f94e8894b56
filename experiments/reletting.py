"""What reletting gains on `us-ohio`, and an audit of auctions with prepaid lots.

It needs the extra `us`.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import market
import scenarios
from experiments.common import print_markdown, size
from market.auditing.random_auctions import Document, RandomAuctions
from market.clearing import Mechanism

AS_BUNDLED = "as bundled"  # the repaired District-U, and then District-D
MECHANISMS = (AS_BUNDLED, "district-u-repaired", "clock-auction", "pay-as-bid")
TRUTHFUL = ("district-u-repaired", "district-d", "district-d-profit", "clock-auction")
SHOWN = {
    "served_share": "served",
    "unserved_no_lot": "no lot",
    "unserved_blocked": "blocked",
    "welfare": "welfare",
    "seller_surplus": "sellers' surplus",
    "revenue": "revenue",
}
_SHARES = ("served_share", "unserved_no_lot", "unserved_blocked")
_AUCTIONS_FOR_EACH_RUN = 4


def metrics(mechanism: str, relet: bool, runs: int) -> pd.DataFrame:
    """A row for each seed from 1 on. Shares are in percent, and money is in thousands."""
    overrides: dict[str, object] = {"rules.relet": relet}
    if mechanism != AS_BUNDLED:
        overrides["auctioneer"] = {"start": mechanism}
    rows = []
    for seed in range(1, runs + 1):
        found = scenarios.run(scenarios.load("us-ohio", overrides, seed=seed)).metrics()
        rows.append({name: found[name] * (100 if name in _SHARES else 1e-3) for name in SHOWN})
    return pd.DataFrame(rows)


def gains(runs: int) -> Iterator[list[str]]:
    """For each mechanism, the means without reletting, and the change with a 95% interval."""
    for mechanism in MECHANISMS:
        without = metrics(mechanism, False, runs)
        change = metrics(mechanism, True, runs) - without
        margin = change.sem() * stats.t.ppf(0.975, runs - 1)
        yield [mechanism, "without", *(f"{mean:.1f}" for mean in without.mean())]
        yield [
            "",
            "change",
            *(f"{change[name].mean():+.1f} ± {margin[name]:.1f}" for name in SHOWN),
        ]


@dataclass(frozen=True)
class WithPrepaidLots:
    """Random auctions in which one seller is prepaid, and each other one may be."""

    family: RandomAuctions

    def __call__(self, rng: np.random.Generator) -> Document:
        """One auction."""
        document = self.family(rng)
        surely = rng.integers(len(document["sellers"]))
        for row, seller in enumerate(document["sellers"]):
            seller["prepaid"] = bool(row == surely or rng.random() < 0.25)
        return document


def audit(name: str, count: int) -> market.Audit:
    """Search so many auctions, with a reserve, a fee and credits too, for a broken promise."""
    rules = {"reserve": 0.1, "fee": 0.05}
    family = RandomAuctions(serves=Mechanism(name).serves, rules=rules, credit=0.25)
    return market.audit_family(name, count, family=WithPrepaidLots(family))


def main() -> None:
    """Print both tables, and exit with 1 if a truthful mechanism breaks a promise."""
    runs = size(__doc__, 10)
    print_markdown(["mechanism", "reletting", *SHOWN.values()], gains(runs))
    audits = {name: audit(name, _AUCTIONS_FOR_EACH_RUN * runs) for name in TRUTHFUL}
    rows = [
        [name, found.searched.auctions, found.searched.reports, ", ".join(found.broken_promises)]
        for name, found in audits.items()
    ]
    print_markdown(["mechanism", "auctions", "reports", "broken promises"], rows)
    sys.exit(1 if any(found.broken_promises for found in audits.values()) else 0)


if __name__ == "__main__":
    main()
