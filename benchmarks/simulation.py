"""The whole simulation against bare SimPy, and its growth with length and breadth.

With AIRMARKET_DATA naming the folder of public data, it also runs a year of all US counties.
"""

import os
import random
import shutil
import sys
import tempfile
import time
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


def throughput(spare: Path) -> None:
    """Orders a second against SimPy's events. Each part writes its runs in the folder `spare`."""
    scenarios.run(scenarios.load("district-switch"))  # so that compiling is not timed
    scenario = scenarios.load("district-switch", {"rounds": 1000})
    bare = []
    ours = []
    for _ in range(3):
        bare.append(simpy_rate())
        start = time.perf_counter()
        rounds = scenarios.run(scenario, spare / "a", overwrite=True, report=False).rounds
        orders = rounds[["buyers", "sellers"]].to_numpy().sum()
        ours.append(orders / (time.perf_counter() - start))
    detail = f"{max(ours):,.0f} orders against {max(bare):,.0f} events a second"
    goal("orders over bare SimPy's events", max(ours) / max(bare), least=0.1, detail=detail)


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
    """The time of `airmarket --help` against that of importing numpy."""
    ours = seconds(lambda: process(*AIRMARKET, "--help"))
    bare = seconds(lambda: process(sys.executable, "-c", "import numpy"))
    detail = f"{ours:.2f} s against {bare:.2f} s"
    goal("--help over importing numpy", ours / bare, most=5, detail=detail)


def national(spare: Path) -> None:
    """The time, memory and report of a year of all US counties, which must also verify."""
    (spare / "data").symlink_to(Path(os.environ["AIRMARKET_DATA"]).resolve())
    shutil.copytree(Path(__file__).parents[1] / "tests/examples", spare / "examples")
    usage = process(*AIRMARKET, "run", spare / "examples/national.toml", "--out", spare / "n")
    process(*AIRMARKET, "verify", spare / "n")
    millions = usage.seconds * simpy_rate() / 1e6
    detail = f"{usage.seconds:.0f} s; verified"
    goal("national, in millions of bare SimPy events", millions, most=200, detail=detail)
    goal("national, peak MB", usage.peak, most=4000)
    goal("national, report MB", (spare / "n/report.html").stat().st_size / 1e6, most=10)


def main() -> None:
    """Run the parts that the command line names, or all of them."""
    parts = {
        "start-up": start_up,
        "throughput": throughput,
        "length": length,
        "breadth": lambda spare: breadth(),
    }
    if os.environ.get("AIRMARKET_DATA"):
        parts["national"] = national
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as spare:
            parts[name](Path(spare))


if __name__ == "__main__":
    main()
