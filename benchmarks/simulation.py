"""The whole simulation against bare SimPy, and its growth with length and breadth.

With AIRMARKET_DATA naming the folder of public data, it also runs a year of all US counties.
"""

import os
import random
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import simpy

import scenarios
from benchmarks.common import AIRMARKET, goal, process, seconds
from experiments.common import UNIT


def simpy_rate() -> float:
    env, rng, events = simpy.Environment(), random.Random(1), 500_000

    def wait() -> Any:
        while True:
            yield env.timeout(rng.expovariate(1))

    for _ in range(10_000):
        env.process(wait())
    start = time.perf_counter()
    env.run(events / 10_000)
    return events / (time.perf_counter() - start)


def throughput(spare: Path) -> None:
    scenarios.run(scenarios.load("district-switch"))
    scenario, bare, ours = scenarios.load("district-switch", {"rounds": 1000}), [], []
    for _ in range(3):
        bare.append(simpy_rate())
        start = time.perf_counter()
        rounds = scenarios.run(scenario, spare / "a", overwrite=True, report=False).rounds
        ours.append(rounds[["buyers", "sellers"]].to_numpy().sum() / (time.perf_counter() - start))
    detail = f"{max(ours):,.0f} orders against {max(bare):,.0f} events a second"
    goal("orders over bare SimPy's events", max(ours) / max(bare), least=0.1, detail=detail)


def length(spare: Path) -> None:
    """The report's fixed cost flatters the ratios, so they are also taken without it."""
    for what, flags in (("without the report", ["--no-report"]), ("with the report", [])):
        run = [*AIRMARKET, "run", "district-switch", "--overwrite", "--out", spare / "a", *flags]
        short, long = (process(*run, "--set", f"rounds={rounds}") for rounds in (1000, 10_000))
        for measure, unit, most, one, ten in zip(
            ("time", "peak"), ("s", "MB"), (11, 1.3), short, long, strict=True
        ):
            detail = f"{ten:.0f} {unit} against {one:.0f}"
            goal(f"10 times the rounds {what}, {measure}", ten / one, most=most, detail=detail)
    goal("the report of 10,000 rounds, MB", (spare / "a/report.html").stat().st_size / 1e6, most=10)


def _round(mechanism: str, squares: int, gap: float) -> float:
    """A row of unit squares, `gap` apart, each with 400 requests and 100 small licenses a round."""
    tables: dict[str, Any] = {"buyers": {}, "sellers": {}}
    outline = [
        [x * (1 + gap) + dx, y]
        for x in range(squares)
        for dx, y in ((0, 0), (0, 1), (1, 1), (1, 0))
    ]
    region = {"polygon": [[-1e-9, -1e-9], *outline, [outline[-1][0], -1e-9]]}
    tables["buyers"]["all"] = {"per_round": 400 * squares, "value": UNIT}
    tables["sellers"]["all"] = {
        "per_round": 100 * squares,
        "cost": UNIT,
        "license": {"shape": "disc", "radius": 0.15},
    }
    geography = {
        "region": region if gap else {"width": squares**0.5, "height": squares**0.5},
        "interference_distance": 0.05,
    }
    auctioneer = {"start": mechanism, "estimator": "oracle"}
    loaded = scenarios.load(
        tables | {"rounds": 21, "geography": geography, "auctioneer": auctioneer}
    )
    ends: list[
        float
    ] = []  # timing the rounds alone leaves out the setting up, which would flatter the ratio
    scenarios.run(loaded, progress=lambda done, rounds: ends.append(time.perf_counter()))
    return float(np.median(np.diff(ends)))


def breadth() -> None:
    for what, mechanism, gap, most in (
        ("10 times the area", "district-u", 0, 15),
        ("10 separate regions", "district-d-profit", 1, 15),
        ("10 times the area", "district-d", 0, 30),
    ):
        one, ten = _round(mechanism, 1, gap), _round(mechanism, 10, gap)
        goal(
            f"{mechanism}, {what}",
            ten / one,
            most=most,
            detail=f"{ten * 1000:,.0f} ms a round against {one * 1000:.1f}",
        )


def start_up(spare: Path) -> None:
    ours, bare = (
        seconds(lambda each=each: process(*each))
        for each in ([*AIRMARKET, "--help"], [sys.executable, "-c", "import numpy"])
    )
    goal(
        "--help over importing numpy",
        ours / bare,
        most=5,
        detail=f"{ours:.2f} s against {bare:.2f} s",
    )


def national(spare: Path) -> None:
    (spare / "data").symlink_to(Path(os.environ["AIRMARKET_DATA"]).resolve())
    shutil.copytree(Path(__file__).parents[1] / "tests/examples", spare / "examples")
    took, peak = process(*AIRMARKET, "run", spare / "examples/national.toml", "--out", spare / "n")
    process(*AIRMARKET, "verify", spare / "n")
    goal(
        "national, in millions of bare SimPy events",
        took * simpy_rate() / 1e6,
        most=200,
        detail=f"{took:.0f} s; verified",
    )
    goal("national, peak MB", peak, most=4000)
    goal("national, report MB", (spare / "n/report.html").stat().st_size / 1e6, most=10)


def main() -> None:
    parts = {
        "start-up": start_up,
        "throughput": throughput,
        "length": length,
        "breadth": lambda spare: breadth(),
    }
    parts |= {"national": national} if os.environ.get("AIRMARKET_DATA") else {}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as spare:
            parts[name](Path(spare))


if __name__ == "__main__":
    main()
