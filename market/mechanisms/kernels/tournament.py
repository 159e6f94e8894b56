"""The highest of many scores that keep changing.

A tournament is a binary tree in an array. Node n has the children 2n and 2n + 1, and holds the
entry that has the highest score below it, the earliest among equals. So `tree[1]` is the best.
"""

from functools import cache

import numpy as np

from geography.arrays import Floats, Ints
from market.jit import borrowing


def new_tournament(count: int) -> tuple[Ints, Floats]:
    """The tree and the scores for at least `count` entries, all of which score -inf."""
    tree, scores = _empty_tournament(max(count - 1, 1).bit_length())
    return tree.copy(), scores.copy()


@cache
def _empty_tournament(depth: int) -> tuple[Ints, Floats]:
    """All scores are equal, so each node holds the first entry below it. Node 0 is not used."""
    size = 2**depth
    levels = [np.arange(0, size, size >> level) for level in range(depth + 1)]
    return np.concatenate([[0], *levels]).astype(np.int64), np.full(size, -np.inf)


@borrowing
def rescore(tree: Ints, scores: Floats, entry: int, score: float) -> None:
    """Change one entry's score, and replay its matches as far up as they can change."""
    scores[entry] = score
    node = (len(scores) + entry) >> 1
    while node:
        left = tree[2 * node]
        right = tree[2 * node + 1]
        best = left if scores[left] >= scores[right] else right
        if best == tree[node] and best != entry:
            break
        tree[node] = best
        node >>= 1
