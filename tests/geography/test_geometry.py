import itertools

import numpy as np
import pytest
import shapely
from pyproj import Geod
from scipy import stats

from geography import EARTH, PLANE, placement, shapes
from geography.arrays import objects
from geography.sites import Sites, close_pairs, coverage, touching

GEOD = Geod(ellps="WGS84")


def pairs(first, second, *_):
    return set(zip(first.tolist(), second.tolist(), strict=True))


@pytest.mark.parametrize("span", [0.01, 0.4, 60])
def test_distances_are_the_ellipsoids(span):
    rng = np.random.default_rng(1)
    a = rng.uniform([-180, -25], [180, 25], (500, 2)) * [1, 1 + (span < 1) * 2.4]
    b = a + rng.uniform(-span, span, (500, 2))
    assert EARTH.distance(a, b) == pytest.approx(GEOD.inv(*a.T, *b.T)[2], rel=1e-6)


@pytest.mark.parametrize("count", [40, 200])  # either side of where an index takes over
def test_close_pairs_equal_brute_force_across_the_antimeridian(count):
    xy = np.random.default_rng(2).uniform([178, 60], [182, 62], (count, 2))
    xy[:, 0] = (xy[:, 0] + 180) % 360 - 180
    near = {
        (i, j)
        for i, j in itertools.product(range(count), repeat=2)
        if GEOD.inv(*xy[i], *xy[j])[2] < 40_000
    }
    assert pairs(*close_pairs(EARTH, 40_000, Sites(xy))) == {(i, j) for i, j in near if i < j}
    assert pairs(*close_pairs(EARTH, 40_000, Sites(xy), Sites(xy))) == near


def test_sites_conflict_only_if_strictly_closer_or_touching():
    sites = Sites(np.array([[0.2, 0], [0.3, 0], [0.3, 0]]))
    assert (
        pairs(*close_pairs(PLANE, 0.1, sites)) == pairs(*close_pairs(PLANE, 0, sites)) == {(1, 2)}
    )


def test_close_areas_equal_brute_force():
    rng = np.random.default_rng(3)
    xy = rng.random((40, 2))
    areas = shapes.rectangles(PLANE, xy, *rng.uniform(0.01, 0.2, (2, 40)))
    expected = {
        (i, j)
        for i, j in itertools.combinations(range(40), 2)
        if areas[i].distance(areas[j]) < 0.05
    }
    assert pairs(*close_pairs(PLANE, 0.05, Sites(xy, areas))) == expected


def test_coverage_counts_the_border_and_not_holes():
    ring = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    sites = Sites(np.array([[0, 1.5], [1.5, 1.5], [1, 1.5], [4, 4]], dtype=float))
    assert pairs(*coverage(objects([ring, None]), sites)) == {
        (0, 0),
        (2, 0),
        (0, 1),
        (1, 1),
        (2, 1),
        (3, 1),
    }


@pytest.mark.parametrize("side", [1, -1])
def test_longitudes_180_and_minus_180_are_one_border(side):
    across = shapely.box(-180 * side, 0, -179 * side, 1)
    areas = objects([across, shapely.box(-180, 0, 180, 1), None])
    sites = Sites(np.array([[180 * side, 0.5], [179.99 * side, 0.5], [180 * side, 2]]))
    on_a_plane = [(0, 1), (0, 2), (1, 1), (1, 2), (2, 2)]
    assert sorted(zip(*coverage(areas, sites, surface=PLANE), strict=True)) == on_a_plane
    assert sorted(zip(*coverage(areas, sites, surface=EARTH), strict=True)) == [(0, 0), *on_a_plane]
    assert touching(across, sites, EARTH).tolist() == [True, False, False]
    assert not touching(across, sites, PLANE).any()


@pytest.mark.parametrize("count", [30, 300])
def test_discs_cover_by_true_distance_beside_polygons(count):
    rng = np.random.default_rng(4)
    sites, centers = rng.uniform([10, 50], [12, 52], (2, count, 2))
    radii = np.append(rng.uniform(1e4, 6e4, count), 0)
    areas = np.append(shapely.points(centers), shapely.box(10, 50, 11, 52))
    expected = {
        (i, j)
        for i in range(count)
        for j in range(count)
        if GEOD.inv(*sites[i], *centers[j])[2] <= radii[j]
    }
    expected |= {(i, count) for i in range(count) if sites[i, 0] <= 11}
    assert pairs(*coverage(areas, Sites(sites), radii, EARTH)) == expected


def test_an_area_is_covered_by_what_it_was_cut_from():
    rng = np.random.default_rng(5)
    for _ in range(100):
        discs = shapes.discs(PLANE, rng.uniform(0.4, 0.6, (2, 2)), rng.uniform(0.3, 0.5, 2))
        site = Sites(np.zeros((1, 2)), objects([discs[0].intersection(discs[1])]))
        assert pairs(*coverage(discs, site)) == {(0, 0), (0, 1)}


@pytest.mark.parametrize("shape", ["grid", "hexagons"])
@pytest.mark.parametrize(("surface", "size"), [(PLANE, 0.7), (EARTH, 60_000)])
def test_pieces_share_out_the_whole_license(shape, surface, size):
    area = shapely.Polygon([(-100, 40), (-97, 40.5), (-98, 43)])
    pieces, shares = shapes.cut(surface, area, shapes.tiles(surface, area, shape, size))
    assert len(pieces) > 4
    assert shares.sum() == pytest.approx(1, abs=1e-4)
    true = np.array(
        [
            abs(GEOD.geometry_area_perimeter(p.segmentize(0.01))[0]) if surface.crs else p.area
            for p in pieces
        ]
    )
    assert shares == pytest.approx(true / true.sum(), abs=1e-4)


def test_a_disc_across_the_antimeridian_keeps_its_area():
    disc = shapes.discs(EARTH, np.array([[179.9, -17.0]]), np.array([1e5]))
    assert EARTH.area(disc) == pytest.approx(EARTH.disc_area(np.array([1e5])), rel=2e-3)


def test_uniform_sites_are_uniform_by_true_area():
    xy = placement.uniform(EARTH, shapely.box(0, 0, 40, 80))(np.random.default_rng(6), 5000)
    assert (
        stats.kstest(np.sin(np.radians(xy[:, 1])) / np.sin(np.radians(80)), "uniform").pvalue
        > 0.001
    )
    assert stats.kstest(xy[:, 0] / 40, "uniform").pvalue > 0.001


def test_weighted_sites_follow_their_weights_and_scatter():
    points, rng = np.array([[0.0, 60], [50, 0]]), np.random.default_rng(7)
    xy = placement.weighted(EARTH, points, np.array([3.0, 1]), scatter=1000)(rng, 4000)
    north = xy[xy[:, 1] > 30]
    assert stats.binomtest(len(north), 4000, 0.75).pvalue > 0.001
    assert (
        stats.kstest(
            EARTH.distance(north, np.tile(points[0], (len(north), 1))), "rayleigh", (0, 1000)
        ).pvalue
        > 0.001
    )


def test_many_offers_of_a_few_areas_cover_what_each_would_alone():
    rng = np.random.default_rng(0)
    corners = rng.random((6, 2))
    shapes = np.append(shapely.box(*corners.T, *(corners + 0.4).T), None)
    areas = shapes[rng.integers(len(shapes), size=150)]
    points = rng.random((40, 2))
    expected = [
        (site, row)
        for site, point in enumerate(shapely.points(points))
        for row, area in enumerate(areas)
        if area is None or area.covers(point)
    ]
    assert sorted(zip(*coverage(areas, Sites(points)), strict=True)) == expected
