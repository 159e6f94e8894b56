"""The waits of sweeps: short ones, two workers against one, and the driver's time and memory.

python -m benchmarks.sweeps [short] [workers] [driver] [memory] [--repeats 5]
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

import scenarios
from benchmarks.common import AIRMARKET, goal, process
from scenarios.studies import cluster

SEARCH = """
scenario = "district-switch"
replications = 3
set = { rounds = 10, "auctioneer.switch" = { policy = "sample-count", bids = 1000 } }
[search]
maximize = "welfare"
runs = 24
keys = { "auctioneer.switch.bids" = { low = 5, high = 2000, log = true, whole = true } }
"""
GAME = """
replications = 4
[scenario]
rounds = 20
geography.interference_distance = 2
buyers.bidders = { members = 2, each_round = true, value = { dist = "uniform", low = 0, high = 1 } }
sellers.holder = { members = 1, cost = 0 }
auctioneer.start = "pay-as-bid"
[game."buyers.bidders"]
honest = "truthful"
half = { name = "shade", factor = 0.5 }
"""
DRIVER = """
import scenarios
from benchmarks.common import own_peak
overrides = {{"replications": {replications}, "set.rounds": 3}}
study = scenarios.load_study("when-to-switch", overrides)
scenarios.sweep(study, {folder!r}, workers=2, report=False)
print(own_peak())
"""
UNIT = {"dist": "uniform", "low": 0, "high": 1}
TINY = {  # the driver's work for a run does not depend on the run's length
    "rounds": 1,
    "geography": {"interference_distance": 0.2},
    "buyers": {"b": {"rate": 20, "value": UNIT}},
    "sellers": {"s": {"rate": 5, "cost": UNIT}},
}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def _seconds(command: list[object], spare: Path) -> float:
    """The time of one of the commands that sweep, written under the folder `spare`."""
    return process(*AIRMARKET, *command, "--no-report", "--overwrite", "-o", spare / "out").seconds


def _pairs(
    first: list[object], second: list[object], repeats: int, spare: Path
) -> tuple[float, str]:
    """The median of the first command's time over the second's, and all the times."""
    times = [(_seconds(first, spare), _seconds(second, spare)) for _ in range(repeats)]
    detail = ", ".join(f"{one:.1f} s over {other:.1f} s" for one, other in times)
    return statistics.median(one / other for one, other in times), detail


def short(repeats: int, spare: Path) -> None:
    """Studies of a few seconds, of every kind, with the default workers against one."""
    (spare / "search.toml").write_text(SEARCH)
    (spare / "game.toml").write_text(GAME)
    commands: dict[str, list[object]] = {
        "sweep": ["sweep", "when-to-switch", "--set", "replications=2"],
        "search": ["sweep", spare / "search.toml"],
        "contest": ["contest", "district-switch", "--set", "rounds=3", "--replications", 2],
        "game": ["sweep", spare / "game.toml"],
    }
    for kind, command in commands.items():
        alone = [*command, "--workers", 1]
        _seconds(alone, spare)  # it may have to compile
        ratio, detail = _pairs(command, alone, repeats, spare)
        goal(f"a short {kind}, default workers over one", ratio, most=1.05, detail=detail)


def workers(repeats: int, spare: Path) -> None:
    """The bundled sweep, which takes about a minute, on two workers against one."""
    sweep = ["sweep", "when-to-switch"]
    _seconds([*sweep, "--workers", 1, "--set", "replications=1"], spare)  # it may have to compile
    ratio, detail = _pairs([*sweep, "--workers", 1], [*sweep, "--workers", 2], repeats, spare)
    goal("two workers, times as fast as one", ratio, least=1.8, detail=detail)


@contextmanager
def _scheduler(spare: Path) -> Iterator[str]:
    """Yields the address of a dask scheduler on loopback, with two workers."""
    with ExitStack() as stack:

        def start(*arguments: str) -> None:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            started = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(started.kill)

        where = spare / "scheduler.json"
        start("scheduler", "--port=0", f"--scheduler-file={where}")
        deadline = time.monotonic() + 120
        while not (where.exists() and where.read_text().endswith("}")):
            if time.monotonic() > deadline:
                sys.exit("the scheduler did not start")
            time.sleep(0.1)
        address = json.loads(where.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads=1", "--no-nanny", f"--local-directory={spare}")
        yield address


def _driver_seconds(runs: int, address: str, spare: Path) -> float:
    """This process's CPU time for a sweep of so many short runs, from its folder to its tables."""
    variants = {name: {"auctioneer.start": name} for name in ("district-u", "pay-as-bid")}
    table = {"scenario": TINY, "replications": runs // 2, "variants": variants}
    study = scenarios.load_study(table)
    start = time.process_time()
    scenarios.sweep(study, spare / "out", scheduler=address, overwrite=True, report=False)
    return time.process_time() - start


def driver(repeats: int, spare: Path) -> None:
    """What one more run costs the driver of a cluster, in batches and one by one. Done once."""
    few = 50
    many = 2050
    some = 250
    with _scheduler(spare) as address:
        _driver_seconds(10, address, spare)  # for the imports
        base = _driver_seconds(few, address, spare)
        batched = (_driver_seconds(many, address, spare) - base) / (many - few)
        with patch.object(cluster, "_BATCH_RUNS", 1):
            base = _driver_seconds(few, address, spare)
            single = (_driver_seconds(some, address, spare) - base) / (some - few)
    detail = f"{single * 1000:.2g} without batches, {single / batched:.3g} times as much"
    goal("the driver's milliseconds for each run", batched * 1000, most=0.6, detail=detail)


def _driver_peak(runs: int, spare: Path) -> float:
    """The peak megabytes of the process that hands out this many short runs."""
    script = DRIVER.format(replications=runs // 5, folder=f"{spare}/{runs}")
    return float(subprocess.check_output([sys.executable, "-c", script]))


def memory(repeats: int, spare: Path) -> None:
    """The driver's memory as the runs multiply. Done once."""
    few = _driver_peak(200, spare)
    many = _driver_peak(2000, spare)
    detail = f"{many:.0f} MB against {few:.0f} MB"
    goal("the driver's peak at 2,000 runs over 200", many / few, most=1.5, detail=detail)


PARTS = {part.__name__: part for part in (short, workers, driver, memory)}


def main() -> None:
    """Print the goals of the parts that are named, or of all, met or missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--repeats", type=int, default=5, help="of each pair of timed commands")
    arguments = parser.parse_args()
    if arguments.repeats < 1 or not PARTS.keys() >= set(arguments.parts):
        parser.error(f"give at least one repeat, and parts among {', '.join(PARTS)}")
    for name in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory() as spare:
            PARTS[name](arguments.repeats, Path(spare))


if __name__ == "__main__":
    main()
