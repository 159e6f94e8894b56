"""Quick distances to shapes, against the slow and exact ones of the Earth's surface."""

import numpy as np
import pytest
import shapely

from geography.arrays import objects
from geography.shapes import discs
from geography.sites import Sites
from geography.surface import EARTH
from market.radio.outlines import SiteGaps
from market.radio.protected import ProtectedArea

RING = shapely.box(-96, 28, -94, 30).difference(shapely.box(-95.8, 28.3, -94.4, 29.5))
SHAPES = {
    "ring": RING,
    "point": shapely.Point(-95, 29),
    "points": shapely.MultiPoint([(-95, 29), (-94, 30), (-96.5, 28)]),
    "islands": shapely.Point(-96, 28).buffer(0.4) | shapely.box(-94.5, 29.5, -94, 29.6),
    "mixed": shapely.union_all([shapely.Point(-96, 28), shapely.box(-95, 29, -94, 29.6)]),
}


def some_sites(count, share_of_areas, radius=15_000):
    rng = np.random.default_rng(count)
    xy = rng.uniform((-97, 27), (-93, 31), (count, 2))
    if not share_of_areas:
        return Sites(xy)
    areas = discs(EARTH, xy, rng.uniform(100, radius, count))
    return Sites(xy, np.where(rng.random(count) < share_of_areas, areas, None))


@pytest.mark.parametrize("share_of_areas", [0, 0.7])
@pytest.mark.parametrize("name", SHAPES)
def test_distances_to_a_protected_area(name, share_of_areas):
    sites = some_sites(25, share_of_areas)
    exact = EARTH.gap(sites.shapes(), objects([SHAPES[name]] * len(sites)))
    area = ProtectedArea(name, SHAPES[name], -144, 50)
    rows, found = area.within(sites, 1e7)
    assert found == pytest.approx(exact, rel=1e-5, abs=0.5)
    assert ((found == 0) == (exact == 0)).all()
    reach = np.linspace(0, 200_000, len(sites))
    rows, _ = area.within(sites, reach)
    assert rows.tolist() == np.flatnonzero(exact <= reach).tolist()


def test_borders_enclosures_and_the_antimeridian():
    east = ProtectedArea("east", shapely.box(179, 50, 180, 51), -144, 50)
    xy = np.array([[-180, 50.5], [179, 50.5], [-179.9, 50.5]])
    assert east.within(Sites(xy), 1e4)[1] == pytest.approx([0, 0, 7095], abs=1)
    radar = ProtectedArea("radar", shapely.Point(179.01, 50.5), -144, 50)
    around = Sites(xy, discs(EARTH, xy, np.full(3, 5000)))
    assert [each.tolist() for each in radar.within(around, 0)] == [[1], [0]]
    assert not len(radar.within(Sites(xy[:0]), 1e4)[0])


def test_gaps_between_areas_are_between_their_nearest_points():
    sites = some_sites(14, 0.8, radius=30_000)
    first, second = np.triu_indices(len(sites), 1)
    exact = EARTH.gap(sites.shapes()[first], sites.shapes()[second])
    apart = exact > 0
    found = SiteGaps(sites).between(first[apart], second[apart])
    assert found == pytest.approx(exact[apart], rel=5e-4)
