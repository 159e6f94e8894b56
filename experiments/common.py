"""What the experiments share."""

import argparse
from collections.abc import Iterable, Sequence
from typing import Any

UNIT = {"dist": "uniform", "low": 0, "high": 1}


def size(description: str | None, default: int, name: str = "runs") -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(f"--{name}", type=int, default=default)
    return getattr(parser.parse_args(), name)


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3f}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)
