"""What `[radio]` costs beside a fixed distance, and how that grows with the map.

Every figure is the processor time of whole runs, in memory, with their tables and sums.
"""

import math
import time
import warnings
from typing import Any

import numpy as np

import market
import scenarios
from benchmarks.common import goal
from geography import InputWarning
from market.mechanisms.base import Serves

Settings = dict[str, Any]

_PER_SQUARE_DEGREE = 50  # requests in a round
_TWO_BANDS = {
    "bands": {"low": {"mhz": [700, 800]}, "high": {}},
    "sellers.holders.band": "high",
    "sellers.others": {"per_round": 5, "frequencies": list("FGHIJ"), "cost": 0.1, "band": "low"},
}


def _market(requests: int, rounds: int) -> Settings:
    """Masts of 6 to 60 m at one density, whose leases last for up to three rounds."""
    half = math.sqrt(requests / _PER_SQUARE_DEGREE) / 2
    buyers = {
        "per_round": requests,
        "value": {"dist": "uniform", "low": 0, "high": 1},
        "duration": {"dist": "uniform", "low": 0.5, "high": 3},
        "power_dbm": {"dist": "uniform", "low": 37, "high": 47},
        "height": {"dist": "uniform", "low": "6 m", "high": "60 m"},
    }
    return {
        "rounds": rounds,
        "lease_cycle": 3,
        "geography": {"crs": "EPSG:4326", "region": {"bbox": [-half, -half, half, half]}},
        "radio": {"model": "3gpp-rma", "mhz": 3625, "limit_dbm": -120},
        "buyers": {"masts": buyers},
        "sellers": {"holders": {"per_round": 5, "frequencies": list("ABCDE"), "cost": 0.1}},
        "auctioneer": {"start": "district-u"},
    }


def _at_a_distance(meters: float) -> Settings:
    without = dict.fromkeys(("radio", "buyers.masts.power_dbm", "buyers.masts.height"))
    return without | {"geography.interference_distance": f"{meters} m"}


def _first_auction(settings: Settings, overrides: Settings) -> market.Auction:
    seen = []

    class Watcher:
        serves = Serves(joins_bands=True)

        def clear(self, auction: market.Auction, rng: np.random.Generator) -> market.Outcome:
            seen.append(auction)
            return market.Outcome.of(auction)

    scenarios.run(scenarios.load(settings, overrides | {"rounds": 1, "auctioneer.start": Watcher}))
    return seen[0]


def _matching_distance(settings: Settings, overrides: Settings) -> tuple[float, int]:
    """The meters at which as many pairs of the first auction conflict, and that number."""
    conflicts = _first_auction(settings, overrides).conflicts
    count = np.unique([conflicts.first, conflicts.second], axis=1).shape[1]
    gaps = _first_auction(settings, overrides | _at_a_distance(60_000)).conflicts.gap
    return float(np.sort(gaps)[count]), count


def _seconds(*runs: scenarios.Scenario) -> list[float]:
    """The least processor time of each, from tries that take turns. The first try compiles."""
    best = [math.inf] * len(runs)
    for _ in range(4):
        for place, scenario in enumerate(runs):
            start = time.process_time()
            scenarios.run(scenario)
            best[place] = min(best[place], time.process_time() - start)
    return best


def against_a_distance(what: str, settings: Settings, overrides: Settings) -> None:
    """A round takes at most twice as long as with a distance that gives as many conflicts."""
    meters, count = _matching_distance(settings, overrides)
    with_radio = scenarios.load(settings, overrides)
    fixed = scenarios.load(settings, overrides | _at_a_distance(meters))
    ours, theirs = (1000 * each / settings["rounds"] for each in _seconds(with_radio, fixed))
    detail = f"{ours:.3g} ms a round against {theirs:.3g}; {count:,} pairs, at {meters:,.0f} m"
    goal(f"radio over a fixed distance, {what}", ours / theirs, most=2, detail=detail)


def breadth() -> None:
    """Ten times the area, at the same density, takes at most 15 times as long."""
    small, large = _seconds(*(scenarios.load(_market(count, 6)) for count in (2_000, 20_000)))
    detail = f"{large:.3g} s against {small:.3g}"
    goal("10 times the area with radio, time", large / small, most=15, detail=detail)


def main() -> None:
    """Print each goal, met or missed."""
    warnings.simplefilter("ignore", InputWarning)
    against_a_distance("50 requests", _market(50, 400), {})
    against_a_distance("500 requests", _market(500, 100), {})
    against_a_distance("5,000 requests", _market(5_000, 20), {})
    against_a_distance("2,000 requests in two bands", _market(2_000, 30), _TWO_BANDS)
    breadth()


if __name__ == "__main__":
    main()
