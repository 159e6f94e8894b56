"""A sweep on two workers against one, and the driver's memory as the runs multiply."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import AIRMARKET, goal, process

DRIVER = """
import scenarios
from benchmarks.common import own_peak
study = scenarios.load_study("when-to-switch", {{"replications": {replications}, "set.rounds": 3}})
scenarios.sweep(study, {folder!r}, workers=2, report=False)
print(own_peak())
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as spare:
        sweep = [*AIRMARKET, "sweep", "when-to-switch", "--no-report"]
        one, two = (
            process(*sweep, "--workers", n, "--out", Path(spare, str(n)))[0] for n in (1, 2)
        )
        goal(
            "two workers, times as fast as one",
            one / two,
            least=1.7,
            detail=f"{two:.0f} s against {one:.0f} s",
        )
        scripts = (DRIVER.format(replications=n // 5, folder=f"{spare}/{n}") for n in (200, 2000))
        few, many = (
            float(subprocess.check_output([sys.executable, "-c", script])) for script in scripts
        )
        goal(
            "the driver's peak at 2,000 runs over 200",
            many / few,
            most=1.5,
            detail=f"{many:.0f} MB against {few:.0f} MB",
        )


if __name__ == "__main__":
    main()
