"""The processor time of compiling the inner loops, which an installation's first run waits for."""

import os
import resource
import subprocess
import tempfile
from pathlib import Path

from benchmarks.common import AIRMARKET, goal


def _processor_seconds(folder: Path) -> float:
    """Of `airmarket run district-switch`, which keeps its compiled code and results in a folder."""
    command = [*AIRMARKET, "run", "district-switch", "--out", str(folder / "results")]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [*command, "--overwrite", "--no-report"], env=environment, check=True, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    """Print the goal, met or missed. Compiling is what a first run takes beyond a second."""
    with tempfile.TemporaryDirectory() as folder:
        first = _processor_seconds(Path(folder))
        second = _processor_seconds(Path(folder))
    detail = f"the first run takes {first:.1f} s, and the second {second:.1f} s"
    goal("seconds of compiling for district-switch", first - second, most=10, detail=detail)


if __name__ == "__main__":
    main()
