"""Timing, peak memory, and reporting against goals."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import market

AIRMARKET = [sys.executable, "-m", "scenarios"]


def seconds(work: Callable[[], Any], budget: float = 1.0) -> float:
    """The best of as many tries as fit in the budget, which is in seconds too."""
    times: list[float] = []
    while sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def clearing(auction: market.Auction, name: str, **options: Any) -> float:
    """The seconds of `market.clear`, compiled, and with nothing remembered from an earlier try."""
    tiny = {
        "buyers": [{"id": n, "bid": n} for n in (1, 2, 3)],
        "sellers": [{"id": "s", "ask": 0}],
        "conflicts": [[1, 2]],
    }
    market.clear(replace(market.load_auction(tiny), priors=auction.priors), name, **options)
    return seconds(lambda: market.clear(replace(auction, memo={}), name, **options))


class Usage(NamedTuple):
    """What a command took."""

    seconds: float
    peak: float  # the megabytes of its largest process


def process(*command: object) -> Usage:
    """Run a command, and stop the benchmark if it fails."""
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"{command} failed")
    return Usage(time.perf_counter() - start, usage.ru_maxrss / 1024)


def own_peak() -> float:
    """This process's peak megabytes."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def goal(
    what: str,
    found: float,
    *,
    least: float | None = None,
    most: float | None = None,
    detail: str = "",
) -> None:
    """Print a figure, and whether it is at `least` or at `most` its target."""
    met = (least is None or found >= least) and (most is None or found <= most)
    target = f"at least {least:,g}" if most is None else f"at most {most:,g}"
    verdict = "met   " if met else "MISSED"
    line = f"{verdict} {what}: {found:,.4g} ({target})"
    print(f"{line}; {detail}" if detail else line, flush=True)


def faster(what: str, ours: float, theirs: float, least: float) -> None:
    """The goal that our seconds are at `least` so many times fewer than theirs."""
    detail = f"{ours * 1000:,.4g} ms against {theirs:.3g} s"
    goal(f"{what}, times as fast", theirs / ours, least=least, detail=detail)
