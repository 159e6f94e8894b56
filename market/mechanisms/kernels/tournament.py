"""The highest of many scores that keep changing."""

import numpy as np

from geography.arrays import Floats, Ints
from market.jit import borrowing, compiled


@compiled
def tournament(scores: Floats) -> Ints:
    """A tree whose node 1 names the highest score, the earliest among equals. Its length is a power of two."""
    size = len(scores)
    tree = np.empty(2 * size, np.int64)
    for leaf in range(size):
        tree[size + leaf] = leaf
    for node in range(size - 1, 0, -1):
        left, right = tree[2 * node], tree[2 * node + 1]
        tree[node] = left if scores[left] >= scores[right] else right
    return tree


@borrowing
def rescore(tree: Ints, scores: Floats, entry: int, score: float) -> None:
    scores[entry] = score
    node = (len(scores) + entry) >> 1
    while node:
        left, right = tree[2 * node], tree[2 * node + 1]
        best = left if scores[left] >= scores[right] else right
        if best == tree[node] and best != entry:
            break
        tree[node] = best
        node >>= 1


@compiled
def no_scores(count: int) -> Floats:
    size = 2
    while size < count:
        size *= 2
    return np.full(size, -np.inf)
