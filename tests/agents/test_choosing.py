"""The kernels that choose actions, against numpy."""

import numpy as np

from agents.strategies.choosing import leaders, sample


def test_leaders_are_the_best_of_each_row_however_large():
    rng = np.random.default_rng(0)
    scores = rng.choice([-np.inf, -2, 0, 0.3, 0.1 + 0.2, 5, np.inf], size=(500, 4))
    rounded = scores.round(9)
    assert (leaders(scores) == (rounded == rounded.max(axis=1, keepdims=True))).all()


def test_a_sample_inverts_the_running_sum_of_the_weights():
    weights = np.random.default_rng(1).choice([0, 0.1, 3], size=(500, 5))
    reached = weights.cumsum(axis=1)
    drawn = np.random.default_rng(2).random((500, 1)) * reached[:, -1:]
    assert (sample(weights, np.random.default_rng(2)) == (reached > drawn).argmax(axis=1)).all()
