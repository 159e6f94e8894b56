"""The highest of many scores that keep changing.

A tournament is a binary tree in an array. Node n has the children 2n and 2n + 1, and holds the
entry that has the highest score below it, the earliest among equals. So `tree[1]` is the best.
"""

import numpy as np

from geography.arrays import Floats, Ints
from market.jit import borrowing, compiled


@compiled
def no_scores(count: int) -> Floats:
    """Room for at least `count` scores, all -inf. The length is a power of two."""
    size = 2
    while size < count:
        size *= 2
    return np.full(size, -np.inf)


@compiled
def tournament(scores: Floats) -> Ints:
    """The tree over an array that `no_scores` made."""
    size = len(scores)
    tree = np.empty(2 * size, np.int64)
    for entry in range(size):
        tree[size + entry] = entry
    for node in range(size - 1, 0, -1):
        left = tree[2 * node]
        right = tree[2 * node + 1]
        tree[node] = left if scores[left] >= scores[right] else right
    return tree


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
