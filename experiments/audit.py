"""The audit, unaided: it must find each published fault, and none in a mechanism that promises to have none."""

import sys
from typing import Any

import market
from experiments.common import print_markdown, size
from market.auditing.random_auctions import PRIORS, RandomAuctions
from market.clearing import Mechanism

FAULTY = ("district-u", "heterogeneous", "prior-free", "mdca")
SOUND = {
    "heterogeneous-repaired": 1,
    "prior-free-repaired": 1,
    "district-u-repaired": 10,
    "district-d": 10,
    "trust": 10,
}
REUSE = ("greedy", "emdca-repaired", "mdca-repaired", "cate-repaired", "vcg")


def row(name: str, count: int, prior: str = "uniform", seed: int = 0, **options: Any) -> list[Any]:
    small = (
        {"buyers": 5} if name.startswith("prior-free") else {}
    )  # every split is listed for every report
    small |= (
        {"buyers": 9, "sellers": 2, "channels": 1} if name == "mdca" else {}
    )  # buyers who compete
    family = RandomAuctions(prior=prior, serves=Mechanism(name, options).serves, **small)
    found = market.audit_family(name, count, family=family, seed=seed, **options)
    return [
        name,
        options or "",
        prior,
        found.searched.auctions,
        found.searched.reports,
        ", ".join(found.faults),
    ]


def main() -> None:
    runs, rows = size(__doc__, 2000), []

    def kept(*given: Any, **more: Any) -> list[Any]:
        rows.append(row(*given, **more))
        return rows[-1]

    header = ["mechanism", "options", "prior", "auctions", "reports", "faults"]
    print_markdown(header, (kept(name, runs // share + 1) for name, share in SOUND.items()))
    settings = [(prior, revenue) for prior in PRIORS for revenue in (False, True)]
    print_markdown(
        header,
        (
            kept(name, runs // 100 + 1, prior, seed, revenue=revenue, reserve=0.05 * (seed % 3))
            for name in REUSE
            for seed, (prior, revenue) in enumerate(settings)
        ),
    )
    print_markdown(header, (kept(name, max(runs, 500)) for name in FAULTY))
    sys.exit(any(bool(each[-1]) != (each[0] in FAULTY) for each in rows))


if __name__ == "__main__":
    main()
