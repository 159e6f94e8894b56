"""The kernels for a few points against the general way, to the last bit."""

import numpy as np
import pytest
import shapely

from geography import PLANE, sites
from geography.sites import Sites, close_pairs, coverage


def points(rng, count, unit, origin):
    """On a coarse grid, so that many coincide or lie exactly at a distance."""
    return origin + unit * rng.integers(12, size=(count, 2)) / 10


def answers(seed, unit, origin):
    rng = np.random.default_rng(seed)
    some = Sites(points(rng, rng.integers(40), unit, origin))
    others = Sites(points(rng, rng.integers(1, 40), unit, origin))
    distance = unit * rng.integers(6) / 10
    radii = unit * rng.integers(1, 6, size=len(others)) / 10
    found = [
        close_pairs(PLANE, distance, some),
        close_pairs(PLANE, distance, some, others),
        coverage(shapely.points(others.xy), some, radii),
    ]
    return [sorted(zip(*columns, strict=True)) for columns in found]


@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (1e-6, 0), (1000, 5e6), (1, -5e6)])
def test_a_few_points_have_the_pairs_that_many_would(unit, origin, monkeypatch):
    quick = [answers(seed, unit, origin) for seed in range(30)]
    monkeypatch.setattr(sites, "FEW", -1)
    assert quick == [answers(seed, unit, origin) for seed in range(30)]
    assert all(any(each[kind] for each in quick) for kind in range(3))
