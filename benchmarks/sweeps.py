"""A sweep on two workers against one, and the driver's memory as the runs multiply."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import AIRMARKET, goal, process

DRIVER = """
import scenarios
from benchmarks.common import own_peak
overrides = {{"replications": {replications}, "set.rounds": 3}}
study = scenarios.load_study("when-to-switch", overrides)
scenarios.sweep(study, {folder!r}, workers=2, report=False)
print(own_peak())
"""


def sweep_seconds(workers: int, spare: str) -> float:
    """The time of the bundled sweep, written under the folder `spare`."""
    sweep = [*AIRMARKET, "sweep", "when-to-switch", "--no-report"]
    return process(*sweep, "--workers", workers, "--out", Path(spare, str(workers))).seconds


def driver_peak(runs: int, spare: str) -> float:
    """The peak megabytes of the process that hands out this many short runs."""
    script = DRIVER.format(replications=runs // 5, folder=f"{spare}/{runs}")
    return float(subprocess.check_output([sys.executable, "-c", script]))


def main() -> None:
    """Print both goals, met or missed."""
    with tempfile.TemporaryDirectory() as spare:
        one = sweep_seconds(1, spare)
        two = sweep_seconds(2, spare)
        detail = f"{two:.0f} s against {one:.0f} s"
        goal("two workers, times as fast as one", one / two, least=1.7, detail=detail)

        few = driver_peak(200, spare)
        many = driver_peak(2000, spare)
        detail = f"{many:.0f} MB against {few:.0f} MB"
        goal("the driver's peak at 2,000 runs over 200", many / few, most=1.5, detail=detail)


if __name__ == "__main__":
    main()
