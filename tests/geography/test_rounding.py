"""Rounding decides nothing: not the map's origin or unit, and not a place beside longitude 180."""

import numpy as np
import pytest
import shapely

import market
import scenarios
from geography import EARTH, PLANE, shapes
from geography.arrays import objects
from geography.sites import Sites, close_pairs, coverage, touching
from scenarios.verification.geometry import gap
from tests.helpers import UNIT, box, simulate

# A unit and an origin. The last two are as far from it as UTM coordinates are.
MAPS = [(1, 0, 0), (5, 0, 0), (1e-6, 0, 0), (1, 0.3, -7.1), (1e4, 5e5, 4.6e6), (1, 5e5, 4.6e6)]
L_SHAPE = [(0, 0), (1, 0), (1, 0.4), (0.6, 0.4), (0.6, 1), (0, 1)]


def moved(xy, unit, east, north):
    return np.array(xy, dtype=float) * unit + [east, north]


def pairs(first, second, *_):
    return set(zip(first.tolist(), second.tolist(), strict=True))


def pieces_of(area, shape, size, surface=PLANE):
    return shapes.cut(surface, area, shapes.tiles(surface, area, shape, size))


@pytest.mark.parametrize(("unit", "east", "north"), MAPS)
def test_equal_pieces_tie_wherever_the_map_is(unit, east, north):
    square = {"bbox": [east, north, east + unit, north + unit]}
    pieces = {"shape": "grid", "size": 0.2 * unit}
    results = simulate(
        seed=0,
        rounds=50,
        geography={"interference_distance": 0.1 * unit, "region": square},
        buyers={"p": {"per_round": 30, "value": UNIT}},
        sellers={"s": {"members": 2, "cost": 0.2, "license": square, "pieces": pieces}},
        auctioneer={"start": "district-u-repaired"},
    )
    assert results.rounds["welfare"].sum() == pytest.approx(563.7, abs=0.05)
    assert scenarios.verify(results) == []


@pytest.mark.parametrize("cutter", ["grid", "hexagons", "listed"])
@pytest.mark.parametrize("outline", ["l-shape", "disc"])
def test_pieces_keep_their_order_ties_and_sites(cutter, outline):
    lattice = np.mgrid[0:11, 0:11].reshape(2, -1).T / 10  # many lie on borders

    def cut(*where):
        area = shapely.Polygon(moved(L_SHAPE, *where))
        if outline == "disc":
            area = shapes.discs(PLANE, moved([[0.5, 0.5]], *where), np.array([0.5 * where[0]]))[0]
        if cutter == "listed":
            low = np.mgrid[0:5, 0:5].reshape(2, -1).T / 5
            cutters = shapely.box(*moved(low, *where).T, *moved(low + 0.2, *where).T)
            pieces, shares = shapes.cut(PLANE, area, cutters)
        else:
            pieces, shares = pieces_of(area, cutter, 0.2 * where[0])
        return shares, pairs(*coverage(pieces, Sites(moved(lattice, *where))))

    shares, covered = cut(*MAPS[0])
    assert shares.sum() == pytest.approx(1, abs=1e-9)
    assert len(set(shares)) < len(shares)
    for where in MAPS[1:]:
        others, also_covered = cut(*where)
        assert others == pytest.approx(shares, abs=1e-7)
        assert np.array_equal(np.sign(others[:, None] - others), np.sign(shares[:, None] - shares))
        assert also_covered == covered


@pytest.mark.parametrize("shape", ["grid", "hexagons"])
def test_equal_pieces_of_drawn_licenses_tie_with_each_other(shape):
    centers = np.random.default_rng(1).uniform(0, 50_000, (20, 2)) + np.array([5e5, 4.6e6])
    discs = shapes.discs(PLANE, centers, np.full(20, 3000.0))
    assert len({tuple(pieces_of(disc, shape, 2000)[1]) for disc in discs}) == 1


@pytest.mark.parametrize("where", MAPS)
def test_borders_and_distances_hold_wherever_the_map_is(where):
    steps = np.arange(11) / 10
    sites = Sites(moved(np.column_stack([0.6 * steps, 0.8 * steps]), *where))
    triangle = shapely.Polygon(moved([(0, 0), (0.6, 0.8), (0, 1)], *where))
    assert len(coverage(objects([triangle]), sites)[0]) == 11
    assert touching(triangle, sites).all()
    assert not touching(triangle, Sites(sites.xy + np.array([1e-6 * where[0], 0]))).any()
    assert pairs(*close_pairs(PLANE, 0.1 * where[0], sites)) == set()
    assert len(close_pairs(PLANE, 0.100001 * where[0], sites)[0]) == 10
    disc = shapely.points(sites.xy[:1])
    assert len(coverage(disc, sites, np.array([0.3 * where[0]]))[0]) == 4


@pytest.mark.parametrize(
    ("at", "radius", "served"),
    [([0.8, 0.9], None, 2), ([0.74, 0.82], 0.1, 2), ([0.74, 0.82], 0.101, 0)],
)
def test_a_disc_is_exact_beside_buyers_with_areas(at, radius, served):
    """The first site is on the border, and the second touches it from inside."""
    disc = {"shape": "disc", "radius": 0.5, "centers": {"at": [[0.5, 0.5]]}}
    results = simulate(
        {"buyers.p.radius": radius},
        rounds=2,
        buyers={
            "p": {"per_round": 1, "value": 1, "sites": {"at": [at]}},
            "far": {"rate": 0, "value": 1, "radius": 0.01},
        },
        sellers={"s": {"members": 1, "cost": 0.1, "license": disc}},
        auctioneer={"start": "pay-as-bid"},
    )
    assert results.rounds["served"].sum() == served
    assert scenarios.verify(results) == []


def test_trust_puts_a_site_between_two_cells_in_the_same_one_in_any_unit():
    def charges(unit):
        bids = {"a": 0.9, "b": 0.8}
        at = [0.75 * unit, 0.25 * 3**0.5 * unit]
        area = box(-3 * unit, -3 * unit, 3 * unit, 3 * unit)
        document = {
            "interference_distance": unit,
            "buyers": [{"id": name, "bid": bid, "at": at} for name, bid in bids.items()],
            "sellers": [{"id": name, "ask": 0.1, "area": area} for name in "st"],
        }
        return market.clear(market.load_auction(document), "trust", cell=unit).charges

    for unit in np.random.default_rng(2).lognormal(0, 3, 20).tolist():
        assert charges(unit) == {"a": 0.8}


def test_trusts_grid_moves_with_the_region():
    def served(unit, east, north):
        disc = {"shape": "disc", "radius": 0.4 * unit}
        region = {"bbox": [east, north, east + unit, north + unit]}
        results = simulate(
            rounds=4,
            geography={"interference_distance": 0.1 * unit, "region": region},
            buyers={"p": {"per_round": 60, "value": UNIT}},
            sellers={"s": {"per_round": 40, "cost": UNIT, "license": disc}},
            auctioneer={"start": "trust"},
        )
        return results.leases[["buyer", "seller"]].to_numpy().tolist()

    expected = served(*MAPS[0])
    assert expected
    assert served(*MAPS[3]) == served(*MAPS[4]) == expected


def fiji(longitude, mechanism, **sellers):
    """The same market at any longitude."""
    center = {"at": [[longitude, -16.5]]}
    disc = {"shape": "disc", "radius": "50 km", "centers": center}
    return simulate(
        rounds=3,
        geography={"crs": "EPSG:4326", "interference_distance": "10 km"},
        buyers={"p": {"per_round": 12, "value": UNIT, "sites": center | {"scatter": "15 km"}}},
        sellers={"s": {"members": 3, "cost": 0.1, "license": disc, **sellers}},
        auctioneer={"start": mechanism},
    )


@pytest.mark.parametrize(
    ("mechanism", "sellers"),
    [
        ("trust", {}),
        ("trust", {"pieces": {"shape": "hexagons", "size": "30 km"}}),
        ("pay-as-bid", {"pieces": {"shape": "grid", "size": "40 km"}}),
    ],
)
def test_a_market_across_longitude_180_clears_as_elsewhere(mechanism, sellers):
    expected = fiji(20, mechanism, **sellers).rounds
    assert expected["served"].sum() > 0
    for longitude in (179.8, 180, -179.9):
        results = fiji(longitude, mechanism, **sellers)
        assert results.rounds["served"].tolist() == expected["served"].tolist()
        assert results.rounds["welfare"].tolist() == pytest.approx(expected["welfare"], rel=1e-4)
        assert scenarios.verify(results) == []


def test_the_middle_of_islands_either_side_of_longitude_180_lies_between_them():
    islands = shapely.union(shapely.box(170, 0, 171, 1), shapely.box(-173, 0, -172, 1))
    assert EARTH.middle(objects([islands]))[0] == pytest.approx([179, 0.5])


def test_verify_measures_the_gap_between_areas_across_longitude_180():
    one = shapely.box(179, 0, 179.99, 1)
    other = shapely.box(-179.99, 0, -179, 1)
    assert gap(one, other, real=True) == pytest.approx(2226, rel=1e-3)
