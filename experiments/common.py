"""What the experiments share."""

import argparse
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import stats

UNIT = {"dist": "uniform", "low": 0, "high": 1}


def size(description: str | None, default: int, name: str = "runs") -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(f"--{name}", type=int, default=default)
    return getattr(parser.parse_args(), name)


class Gaps:
    """How far our means are from the oracle's, which came from `runs` runs of their own and were rounded."""

    def __init__(self, runs: int) -> None:
        self._runs, self._gaps = runs, []

    def means(self, samples: Any, expected: Any) -> list[float]:
        samples = np.array(samples, dtype=float)
        error = np.hypot(samples.std(axis=0) * np.sqrt(1 / self._runs + 1 / len(samples)), 0.003)
        self._gaps += (np.abs(samples.mean(axis=0) - expected) / error).tolist()
        return samples.mean(axis=0).tolist()

    def verdict(self) -> int:
        """An exit status. Sampling error alone gives 1 in 3% of tries at most."""
        print(
            f"\nThe largest of {len(self._gaps)} gaps from the oracle is {max(self._gaps):.1f} standard errors."
        )
        return int(max(self._gaps) > stats.norm.isf(0.015 / len(self._gaps)))


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(
            f"| {' | '.join(f'{cell:.3f}' if isinstance(cell, float) else str(cell) for cell in row)} |",
            flush=True,
        )
