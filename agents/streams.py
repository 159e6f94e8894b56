"""Random streams. Each is derived from the seed and its name, so that no stream moves when another is added."""

import hashlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np

_BLOCK = 512


def derived_seed(seed: int, *names: str | int) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps([seed, *names]).encode()).digest()[:16])


def stream(seed: int, *names: str | int) -> np.random.Generator:
    return np.random.default_rng(derived_seed(seed, *names))


class Blocks:
    """Draws in blocks of one size, so that the n-th item is the same however many are taken at a time."""

    def __init__(
        self, draw: Callable[[np.random.Generator, int], tuple[Any, ...]], rng: np.random.Generator
    ) -> None:
        self._draw, self._rng = draw, rng
        self._stock = draw(rng, _BLOCK)

    def take(self, count: int) -> list[Any]:
        """The next `count` rows of each array that `draw` gives."""
        if (short := count - len(self._stock[0])) > 0:
            blocks = [self._draw(self._rng, _BLOCK) for _ in range(-(-short // _BLOCK))]
            self._stock = tuple(map(np.concatenate, zip(self._stock, *blocks, strict=True)))
        taken, self._stock = (
            [part[:count] for part in self._stock],
            tuple(part[count:] for part in self._stock),
        )
        return taken
