"""Scatter that `within` keeps inside an area."""

import numpy as np
import pytest
import shapely
from scipy import stats

import scenarios
from agents.streams import Blocks, stream
from geography import EARTH, PLANE, InputError, InputWarning, placement
from geography.scatter import BoundedScatter
from tests.helpers import assert_same_tables, scenario

SQUARE = shapely.box(0, 0, 1, 1)


def drawn(sites, count=1500, at_a_time=1500, **tables):
    world = scenarios.load(scenario({"buyers.b.sites": sites}, **tables))._world
    blocks = Blocks(lambda rng, n: (world.buyers[0].sites(rng, n),), stream(1, "sites"))
    return np.concatenate([blocks.take(at_a_time)[0] for _ in range(count // at_a_time)])


def inside(area, xy):
    return shapely.intersects_xy(area, *xy.T)


@pytest.mark.parametrize("form", ["at", "file"])
def test_only_the_sites_that_fell_outside_are_drawn_again(tmp_path, form):
    (tmp_path / "s.csv").write_text("x,y\n0.02,0.5\n0.9,0.95\n1.05,0.2\n")
    given = {"at": [[0.02, 0.5], [0.9, 0.95], [1.05, 0.2]], "file": str(tmp_path / "s.csv")}
    sites = {form: given[form], "scatter": 0.05}
    free = drawn(sites)
    bounded = drawn(sites | {"within": "region"})
    stayed = inside(SQUARE, free)
    assert 0.3 < stayed.mean() < 0.7
    assert inside(SQUARE, bounded).all()
    assert (bounded[stayed] == free[stayed]).all()
    assert np.linalg.norm(bounded - free, axis=1).max() < 0.45  # each keeps to its own point
    assert (drawn(sites | {"within": "region"}, 700, 7) == bounded[:700]).all()


@pytest.mark.parametrize("outside_by", [-0.5, 1, 2.9])
def test_bounded_scatter_is_a_truncated_normal(outside_by):
    home = placement.in_turn(PLANE, np.array([[-outside_by, 0.0]]))
    bounded = BoundedScatter(PLANE, shapely.box(0, -50, 50, 50), scatter=1)
    xy = bounded.around(home)(np.random.default_rng(1), 2000)
    assert stats.kstest(xy[:, 0] + outside_by, stats.truncnorm(outside_by, 60).cdf).pvalue > 0.001
    assert stats.kstest(xy[:, 1], stats.norm.cdf).pvalue > 0.001


@pytest.mark.parametrize("scatter", [2e4, 1e7])
def test_an_island_far_smaller_than_the_scatter_is_still_hit(scatter):
    island = shapely.box(10, 60, 10.001, 60.001)
    home = placement.in_turn(EARTH, np.array([[10.1, 60.1]]))
    xy = BoundedScatter(EARTH, island, scatter).around(home)(np.random.default_rng(1), 50)
    assert inside(island, xy).all()
    assert len(np.unique(xy, axis=0)) == 50


def test_sites_out_of_reach_are_counted_and_give_their_share_to_the_rest(tmp_path):
    (tmp_path / "s.csv").write_text("x,y,w\n0.2,0.5,1\n0.8,0.5,3\n9,9,4\n")
    sites = {"file": str(tmp_path / "s.csv"), "weight": "w", "scatter": 0.01, "within": "region"}
    with pytest.warns(InputWarning, match="left out 1 site"):
        xy = drawn(sites)
    assert inside(SQUARE, xy).all()
    assert (xy[:, 0] > 0.5).mean() == pytest.approx(0.75, abs=0.04)
    with pytest.raises(InputError, match="no site .* lies in or near"):
        drawn(sites | {"within": {"bbox": [3, 3, 4, 4]}})
    with pytest.raises(InputError, match=r"\(9, 9\) lies outside `within`"):
        drawn({"at": [9, 9], "scatter": 0.01, "within": "region"})


@pytest.mark.parametrize("sites", [{}, {"clusters": 3, "spread": 0.2}])
def test_uniform_and_clustered_sites_keep_within_an_area_too(sites):
    xy = drawn(sites | {"within": {"bbox": [0, 0, 0.3, 0.4]}})
    assert inside(shapely.box(0, 0, 0.3, 0.4), xy).all()


def test_license_centers_keep_within_and_their_radii_do_not_move():
    def licenses(**keys):
        centers = {"at": [0.0, 0.5], "scatter": 0.1, **keys}
        radius = {"dist": "uniform", "low": 0.2, "high": 0.4}
        disc = {"shape": "disc", "radius": radius, "centers": centers}
        world = scenarios.load(scenario({"sellers.s.license": disc}))._world
        points, radii = Blocks(world.sellers[0].shapes, stream(1, "licenses")).take(1200)
        return shapely.get_coordinates(points), radii

    free, free_radii = licenses()
    bounded, radii = licenses(within="region")
    assert inside(SQUARE, bounded).all()
    assert (bounded[inside(SQUARE, free)] == free[inside(SQUARE, free)]).all()
    assert (radii == free_radii).all()


def test_a_stored_run_keeps_within_the_region_when_it_is_replayed(tmp_path):
    sites = {"at": [0, 0], "scatter": 0.2, "within": "region"}
    loaded = scenarios.load(scenario({"buyers.b.sites": sites}, rounds=2))
    first = scenarios.run(loaded, tmp_path, report=False)
    assert_same_tables(first, scenarios.run(scenarios.load(tmp_path / "run.json")))


def test_a_bundled_state_keeps_its_requests_in_the_state():
    world = scenarios.load("us-ohio")._world
    state = shapely.union_all(world.sellers[0].listed.shapes)
    assert inside(state, world.buyers[0].sites(stream(1, "sites"), 3000)).all()
