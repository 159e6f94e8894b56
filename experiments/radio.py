"""The audit of every mechanism, on auctions whose conflicts come from powers and heights."""

import sys
import warnings
from dataclasses import replace

import numpy as np

import market
import scenarios
from experiments.common import UNIT, print_markdown, size
from geography import InputWarning
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS
from market.mechanisms.base import Serves

_MARKET = {
    "rounds": 2,
    "lease_cycle": 3,
    "geography": {"crs": "EPSG:4326", "region": {"bbox": [-95.3, 29.0, -95.0, 29.3]}},
    "radio": {"model": "3gpp-rma", "mhz": 3625, "limit_dbm": -116},
    "bands": {"low": {"mhz": [1700, 1780]}, "high": {}},
    "protected": [{"area": {"at": [-95.0, 29.0]}, "frequencies": ["A"], "limit_dbm": -130}],
    "buyers": {
        "masts": {
            "per_round": 5,
            "value": UNIT,
            "duration": {"dist": "uniform", "low": 0.5, "high": 3},
            "power_dbm": {"dist": "uniform", "low": 30, "high": 47},
            "height": {"dist": "uniform", "low": "10 m", "high": "60 m"},
        }
    },
    "sellers": {
        "high": {"per_round": 2, "frequencies": ["A", "B"], "band": "high", "cost": 0.2},
        "low": {"per_round": 2, "frequencies": ["C", "D"], "band": "low", "cost": 0.3},
    },
}


def second_auction(seed: int) -> market.Auction:
    """One in two bands, with a protected point and the first round's leases in its way."""
    seen = []

    class Watcher:
        serves = Serves(joins_bands=True)

        def clear(self, auction: market.Auction, rng: np.random.Generator) -> market.Outcome:
            seen.append(auction)
            return market.clear(auction, "pay-as-bid")

    scenarios.run(scenarios.load(_MARKET, {"auctioneer.start": Watcher}, seed=seed))
    uniform = {"buyers": [], "sellers": [], "priors": {"bids": UNIT, "asks": UNIT}}
    asks = np.random.default_rng(seed).uniform(0, 0.6, len(seen[1].offers))
    return replace(seen[1].repriced(asks=asks), priors=market.load_auction(uniform).priors)


def main() -> None:
    """Print the promises that are broken, beside those that each paper is known to break."""
    warnings.simplefilter("ignore", InputWarning)
    auctions = [second_auction(seed) for seed in range(size(__doc__, 2))]
    unexpected: set[str] = set()

    def row(name: str) -> list[object]:
        errata = getattr(MECHANISMS.entries[name], "errata", ())
        known = {erratum.promise for erratum in errata}
        audits = [market.audit(auction, name) for auction in auctions]
        broken = {promise for audit in audits for promise in audit.broken_promises}
        unexpected.update(broken - known)
        return [name, ", ".join(sorted(broken)), ", ".join(sorted(known))]

    # An audit of a mechanism that draws lots can take minutes, so those come last.
    names = sorted(MECHANISMS.entries, key=lambda name: Mechanism(name).may_draw)
    print_markdown(["mechanism", "broken", "known errata"], map(row, names))
    sys.exit(bool(unexpected))


if __name__ == "__main__":
    main()
