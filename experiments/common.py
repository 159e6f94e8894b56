"""What the experiments share."""

import argparse
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

UNIT = {"dist": "uniform", "low": 0, "high": 1}
_ROUNDING_ERROR = 0.003  # of a figure that is given to two decimals


def size(description: str | None, default: int, name: str = "runs") -> int:
    """How large an experiment is to be, from its one command-line option, `--NAME`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(f"--{name}", type=int, default=default)
    return getattr(parser.parse_args(), name)


class Gaps:
    """How far our means are from the oracle's, in standard errors.

    The oracle's came from `oracle_runs` runs of their own, and were rounded.
    """

    def __init__(self, oracle_runs: int) -> None:
        self._oracle_runs = oracle_runs
        self._gaps: list[float] = []

    def means(self, samples: ArrayLike, expected: ArrayLike) -> list[float]:
        """The mean of each column of `samples`. Its gap from the `expected` one is recorded."""
        samples = np.array(samples, dtype=float)
        means = samples.mean(axis=0)
        sampling_error = samples.std(axis=0) * np.sqrt(1 / self._oracle_runs + 1 / len(samples))
        error = np.hypot(sampling_error, _ROUNDING_ERROR)
        self._gaps += (np.abs(means - expected) / error).tolist()
        return means.tolist()

    def verdict(self) -> int:
        """Print the largest gap, and give an exit status.

        Sampling error alone gives 1 in 3% of tries at most.
        """
        print_largest_gap(self._gaps)
        limit = stats.norm.isf(0.015 / len(self._gaps))
        return int(max(self._gaps) > limit)


def print_largest_gap(gaps: Sequence[float]) -> None:
    """Report on some gaps from the oracle, which are in standard errors."""
    print(f"\nThe largest of {len(gaps)} gaps from the oracle is {max(gaps):.1f} standard errors.")


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, each row as soon as it is known."""
    print(f"\n| {' | '.join(header)} |")
    print("|" + "---|" * len(header))
    for row in rows:
        cells = [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row]
        print(f"| {' | '.join(cells)} |", flush=True)
