"""Random streams. Each follows from the seed and its name, so a new one moves no other."""

import hashlib
import json
from collections.abc import Callable, Sequence

import numpy as np

_BLOCK = 512

DrawBlock = Callable[[np.random.Generator, int], Sequence[np.ndarray]]


def derived_seed(seed: int, *names: str | int) -> int:
    """A seed of 128 bits that follows from a seed and some names, and from nothing else."""
    digest = hashlib.sha256(json.dumps([seed, *names]).encode()).digest()
    return int.from_bytes(digest[:16])


def stream(seed: int, *names: str | int) -> np.random.Generator:
    """The generator of the stream with these names."""
    return np.random.default_rng(derived_seed(seed, *names))


class Blocks:
    """Draws in blocks of one size, so that the n-th item is the same however they are taken."""

    def __init__(self, draw: DrawBlock, rng: np.random.Generator) -> None:
        self._draw = draw
        self._rng = rng
        self._stock = draw(rng, _BLOCK)

    def take(self, count: int) -> list[np.ndarray]:
        """The next `count` rows of each array that `draw` gives."""
        missing = count - len(self._stock[0])
        if missing > 0:
            blocks = [self._draw(self._rng, _BLOCK) for _ in range(0, missing, _BLOCK)]
            self._stock = [np.concatenate(part) for part in zip(self._stock, *blocks, strict=True)]
        taken = [array[:count] for array in self._stock]
        self._stock = [array[count:] for array in self._stock]
        return taken
