"""The whole simulation against bare SimPy, and its growth with length and breadth.

With AIRMARKET_DATA naming the folder of public data, it also runs a year of all US counties.
"""

import os
import random
import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import simpy

import scenarios
from benchmarks.common import AIRMARKET, goal, process, seconds
from experiments.common import UNIT


def simpy_rate() -> float:
    """The events a second of a SimPy model whose processes only wait."""
    env = simpy.Environment()
    rng = random.Random(1)
    events = 500_000

    def wait() -> Iterator[simpy.Timeout]:
        while True:
            yield env.timeout(rng.expovariate(1))

    for _ in range(10_000):
        env.process(wait())
    start = time.perf_counter()
    env.run(events / 10_000)
    return events / (time.perf_counter() - start)


def throughput() -> None:
    """Orders a second against SimPy's events, as the median of five pairs of timings."""
    for name, rounds, least in (("district-switch", 1000, 0.25), ("learning-sellers", 2000, 0.125)):
        scenario = scenarios.load(name, {"rounds": rounds})
        _order_rate(scenario)  # so that compiling is not timed
        pairs = [(_order_rate(scenario), simpy_rate()) for _ in range(5)]
        ours, bare = np.array(pairs).T
        detail = f"{np.median(ours):,.0f} orders against {np.median(bare):,.0f} events a second"
        ratio = float(np.median(ours / bare))
        goal(f"{name}, orders over bare SimPy's events", ratio, least=least, detail=detail)


def _order_rate(scenario: scenarios.Scenario) -> float:
    """The orders a second of a run whose tables stay in memory."""
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        rounds = scenarios.run(scenario).rounds
    orders = rounds[["buyers", "sellers"]].to_numpy().sum()
    return orders / (time.perf_counter() - start)


def length(spare: Path) -> None:
    """Time and memory at ten times the rounds.

    The report's fixed cost flatters the ratios, so they are also taken without it.
    """
    for what, flags in (("without the report", ["--no-report"]), ("with the report", [])):
        run = [*AIRMARKET, "run", "district-switch", "--overwrite", "--out", spare / "a", *flags]
        short = process(*run, "--set", "rounds=1000")
        long = process(*run, "--set", "rounds=10000")
        label = f"10 times the rounds {what}"
        detail = f"{long.seconds:.0f} s against {short.seconds:.0f}"
        goal(f"{label}, time", long.seconds / short.seconds, most=11, detail=detail)
        detail = f"{long.peak:.0f} MB against {short.peak:.0f}"
        goal(f"{label}, peak", long.peak / short.peak, most=1.3, detail=detail)
    goal("the report of 10,000 rounds, MB", (spare / "a/report.html").stat().st_size / 1e6, most=10)


def _region(squares: int, gap: float) -> dict:
    """A row of unit squares that are `gap` apart, or without a gap one square of their area."""
    if not gap:
        return {"width": squares**0.5, "height": squares**0.5}
    outline = []
    for square in range(squares):
        west = square * (1 + gap)
        outline += [[west, 0], [west, 1], [west + 1, 1], [west + 1, 0]]
    # A sliver along the bottom joins the squares into one polygon.
    east = outline[-1][0]
    return {"polygon": [[-1e-9, -1e-9], *outline, [east, -1e-9]]}


def _round_seconds(mechanism: str, squares: int, gap: float) -> float:
    """The median round, with 400 requests and 100 small licenses for each unit square."""
    disc = {"shape": "disc", "radius": 0.15}
    scenario = {
        "rounds": 21,
        "geography": {"region": _region(squares, gap), "interference_distance": 0.05},
        "buyers": {"all": {"per_round": 400 * squares, "value": UNIT}},
        "sellers": {"all": {"per_round": 100 * squares, "cost": UNIT, "license": disc}},
        "auctioneer": {"start": mechanism, "estimator": "oracle"},
    }
    loaded = scenarios.load(scenario)
    # Timing the rounds alone leaves out the setting up, which would flatter the ratio.
    ends: list[float] = []
    scenarios.run(loaded, progress=lambda done, rounds: ends.append(time.perf_counter()))
    return float(np.median(np.diff(ends)))


def breadth() -> None:
    """The time of a round on ten times the map."""
    for what, mechanism, gap, most in (
        ("10 times the area", "district-u", 0, 15),
        ("10 separate regions", "district-d-profit", 1, 15),
        ("10 times the area", "district-d", 0, 30),
    ):
        one = _round_seconds(mechanism, 1, gap)
        ten = _round_seconds(mechanism, 10, gap)
        detail = f"{ten * 1000:,.0f} ms a round against {one * 1000:.1f}"
        goal(f"{mechanism}, {what}", ten / one, most=most, detail=detail)


def start_up(spare: Path) -> None:
    """The time of `airmarket --help`, and of a first run, against that of importing libraries."""
    ours = seconds(lambda: process(*AIRMARKET, "--help"))
    bare = seconds(lambda: process(sys.executable, "-c", "import numpy"))
    detail = f"{ours:.2f} s against {bare:.2f} s"
    goal("--help over importing numpy", ours / bare, most=5, detail=detail)

    run = [*AIRMARKET, "run", "district-switch", "--overwrite", "--out", spare / "a"]
    libraries = [sys.executable, "-c", "import numpy, pandas, scipy.stats, shapely, numba, pyarrow"]
    process(*run)  # so that compiling is not timed
    pairs = [(process(*run).seconds, process(*libraries).seconds) for _ in range(5)]
    runs, imports = np.array(pairs).T
    detail = f"{np.median(runs):.2f} s against {np.median(imports):.2f} s"
    ratio = float(np.median(runs / imports))
    goal("a run with its report over importing its libraries", ratio, most=3, detail=detail)


def national(spare: Path) -> None:
    """The time, memory and report of a year of all US counties, which must also verify."""
    _national(spare, "national", [])


def national_in_full(spare: Path) -> None:
    """The same with the clock, reletting and radio. Lots last two rounds, and leases one."""
    settings = [
        "geography={}",
        'auctioneer={start="clock-auction"}',
        "lease_cycle=2",
        "buyers.cities.duration=1",
        "rules.relet=true",
        'radio={model={name="log-distance", exponent=3.2}, mhz=3625, limit_dbm=-125}',
        "buyers.cities.power_dbm=47",
        'buyers.cities.height="25 m"',
    ]
    _national(spare, "national in full", [f"--set={setting}" for setting in settings])


def _national(spare: Path, what: str, flags: list[str]) -> None:
    (spare / "data").symlink_to(Path(os.environ["AIRMARKET_DATA"]).resolve())
    shutil.copytree(Path(__file__).parents[1] / "tests/examples", spare / "examples")
    scenario = spare / "examples/national.toml"
    usage = process(*AIRMARKET, "run", scenario, "--out", spare / "n", *flags)
    process(*AIRMARKET, "verify", spare / "n")
    millions = usage.seconds * simpy_rate() / 1e6
    detail = f"{usage.seconds:.0f} s; verified"
    goal(f"{what}, in millions of bare SimPy events", millions, most=200, detail=detail)
    goal(f"{what}, peak MB", usage.peak, most=4000)
    goal(f"{what}, report MB", (spare / "n/report.html").stat().st_size / 1e6, most=10)


def main() -> None:
    """Run the parts that the command line names, or all. Each gets a `spare` folder for runs."""
    parts = {
        "start-up": start_up,
        "throughput": lambda spare: throughput(),
        "length": length,
        "breadth": lambda spare: breadth(),
    }
    if os.environ.get("AIRMARKET_DATA"):
        parts["national"] = national
        parts["national-in-full"] = national_in_full
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as spare:
            parts[name](Path(spare))


if __name__ == "__main__":
    main()
