"""The clock auction's processor time, memory and welfare, beside District-D's with true priors.

With AIRMARKET_DATA naming the folder of public data, it also runs a year of all US counties.
"""

import os
import random
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import numpy as np

import market
import scenarios
from benchmarks.common import goal, own_peak
from experiments.clock import welfare_of
from market.clearing import Mechanism
from market.jit import threads
from tests.oracles import district

_TRIES = 3


@dataclass(frozen=True)
class Measured:
    """What one mechanism took and gave."""

    seconds: float  # of processor time, in the mechanism
    welfare: float
    peak_megabytes: float


def single_auctions(name: str, auctions: list[market.Auction]) -> Measured:
    """The mean over some auctions of the best of a few tries, which remember nothing."""
    seconds = []
    welfares = []
    for auction in auctions:
        tries = []
        for _ in range(_TRIES):
            start = time.process_time()
            outcome = market.clear(replace(auction, memo={}), name)
            tries.append(time.process_time() - start)
        seconds.append(min(tries))
        welfares.append(welfare_of(outcome))
    return Measured(float(np.mean(seconds)), float(np.mean(welfares)), own_peak())


def national_run(name: str) -> Measured:
    """All rounds of the national scenario under one mechanism."""
    threads.set(1)
    seconds = []
    clear = Mechanism.clear

    def timed_clear(
        mechanism: Mechanism, auction: market.Auction, rng: np.random.Generator
    ) -> market.Outcome:
        start = time.process_time()
        outcome = clear(mechanism, auction, rng)
        seconds.append(time.process_time() - start)
        return outcome

    auctioneer = {"start": name} | ({"estimator": "oracle"} if name == "district-d" else {})
    with tempfile.TemporaryDirectory() as folder:
        spare = Path(folder)
        (spare / "data").symlink_to(Path(os.environ["AIRMARKET_DATA"]).resolve())
        shutil.copytree(Path(__file__).parents[1] / "tests/examples", spare / "examples")
        scenario = scenarios.load(spare / "examples/national.toml", {"auctioneer": auctioneer})
        with mock.patch.object(Mechanism, "clear", timed_clear):
            results = scenarios.run(scenario, spare / "run", report=False)
        return Measured(sum(seconds), float(results.rounds["welfare"].sum()), own_peak())


def in_own_process(name: str) -> Measured:
    """`national_run`, so that the peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(national_run, name).result()


def report(what: str, ours: Measured, theirs: Measured) -> None:
    """Print the clock's figures against its goals."""
    times = f"{ours.seconds * 1000:,.1f} ms against {theirs.seconds * 1000:,.1f}"
    welfares = f"welfare {ours.welfare:,.1f} against {theirs.welfare:,.1f}"
    detail = f"{times}; {welfares} ({ours.welfare / theirs.welfare:.3f})"
    goal(f"{what}, over District-D's time", ours.seconds / theirs.seconds, most=10, detail=detail)
    goal(f"{what}, peak MB", ours.peak_megabytes, most=4000)


def main() -> None:
    """District-D gets one thread, which is where its processor time is least."""
    threads.set(1)
    for buyers, sellers, count in ((100, 100, 30), (1000, 200, 3)):
        draws = [random.Random(seed) for seed in range(count)]
        documents = [district.paper_market(rng, buyers, sellers) for rng in draws]
        auctions = [market.load_auction(document) for document in documents]
        ours = single_auctions("clock-auction", auctions)
        report(f"{buyers:,} x {sellers}", ours, single_auctions("district-d", auctions))
    if os.environ.get("AIRMARKET_DATA"):
        report("national", in_own_process("clock-auction"), in_own_process("district-d"))


if __name__ == "__main__":
    main()
