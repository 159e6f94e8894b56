"""Turning scores into choices. An array has a row for each choice, and a column an action."""

import math

import numpy as np

from geography.arrays import Bools, Floats, Ints
from market.jit import filling

_TIE = 1e-10  # of the largest score in a row: a smaller difference is rounding


def leaders(scores: Floats) -> Bools:
    """The best actions of each row. Equal profits, summed in another order, still tie."""
    is_leader = np.empty(scores.shape, dtype=bool)
    _mark_leaders(np.ascontiguousarray(scores, dtype=float), is_leader)
    return is_leader


def sample(weights: Floats | Bools, rng: np.random.Generator) -> Ints:
    """An action for each row, with chances in proportion to its weights."""
    actions = np.zeros(len(weights), dtype=np.int64)
    _draw(np.ascontiguousarray(weights, dtype=float), rng.random(len(weights)), actions)
    return actions


@filling
def _mark_leaders(scores: Floats, is_leader: Bools) -> None:
    rows, actions = scores.shape
    for row in range(rows):
        best = -math.inf
        # Gains that cancel leave noise of the size of the others, however near 0 the best one is.
        size = 0.0
        for action in range(actions):
            score = scores[row, action]
            best = max(best, score)
            if math.isfinite(score):
                size = max(size, abs(score))
        for action in range(actions):
            is_leader[row, action] = scores[row, action] >= best - _TIE * size


@filling
def _draw(weights: Floats, shares: Floats, chosen: Ints) -> None:
    """In each row, choose the first action at which the weights add up to more than that share."""
    rows, actions = weights.shape
    for row in range(rows):
        total = 0.0
        for action in range(actions):
            total += weights[row, action]
        reached = 0.0
        for action in range(actions):
            reached += weights[row, action]
            if reached > shares[row] * total:
                chosen[row] = action
                break
