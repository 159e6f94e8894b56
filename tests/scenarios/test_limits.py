"""Input past a limit is refused by name, before memory is spent on it."""

import numpy as np
import pytest
import shapely

import market
import scenarios
from geography import PLANE, InputError
from geography.sites import Sites, close_pairs, coverage
from tests.helpers import scenario, simulate

SQUARE = {"bbox": [0, 0, 1, 1]}
DISC = {"shape": "disc", "radius": 0.5}
FINE = {"shape": "grid", "size": 0.02}


@pytest.mark.parametrize(
    ("buyers", "sellers", "message"),
    [
        ({"per_round": 100_000}, {"members": 2}, r"buyers\.b\.per_round.*interference_distance"),
        ({"rate": 100_000}, {"members": 2}, r"buyers\.b\.rate.*10,000,000 pairs"),
        ({"rate": 1}, {"members": 10**6, "channels": 10_000}, r"sellers\.s\.channels.*5,000,000"),
        ({"rate": 1}, {"rate": 10**6, "channels": 10_000}, r"sellers\.s\.channels.*lots"),
        ({"rate": 1}, {"members": 10_000, "license": SQUARE, "pieces": FINE}, r"s\.pieces.*offers"),
        ({"rate": 1000}, {"members": 100_000}, r"sellers\.s\.members.*could trade"),
        ({"rate": 1000}, {"rate": 100_000, "license": DISC}, r"sellers\.s\.rate.*could trade"),
        ({"rate": 300_000, "radius": 1e-6}, {"members": 1}, r"buyers\.b\.radius.*200,000"),
    ],
)
def test_a_world_that_is_too_large_is_refused_as_it_loads(buyers, sellers, message):
    tables = scenario(buyers={"b": buyers | {"value": 1}}, sellers={"s": sellers | {"cost": 0.1}})
    with pytest.raises(InputError, match=message):
        scenarios.load(tables)


def test_a_large_world_whose_sites_lie_far_apart_loads():
    small = {"shape": "disc", "radius": 0.005}
    loaded = scenarios.load(
        scenario(
            geography={"interference_distance": 0.005},
            buyers={"b": {"rate": 100_000, "value": 1}},
            sellers={"s": {"rate": 100_000, "cost": 0.1, "license": small}},
        )
    )
    assert loaded.settings["buyers"]["b"]["rate"] == 100_000


def test_a_book_that_grows_is_refused_in_its_round(monkeypatch):
    monkeypatch.setattr("geography.limits.MOST_CONFLICTS", 500)
    with pytest.raises(InputError, match=r"round 4.*500 pairs.*interference_distance"):
        simulate(
            geography={"interference_distance": 2},
            buyers={"b": {"per_round": 10, "value": 0, "patience": 100}},
            sellers={"s": {"members": 2, "cost": 1}},
        )


def test_an_auction_near_several_limits_at_once_is_refused(monkeypatch):
    monkeypatch.setattr("market.limits.MOST_BYTES", 1e7)
    with pytest.raises(InputError, match=r"round 1.*200,000 possible trades.*GB"):
        simulate(
            buyers={"b": {"per_round": 200, "value": 1}},
            sellers={"s": {"members": 1, "cost": 0, "channels": 1000}},
        )


def test_pairs_are_counted_before_they_are_listed():
    """Listed, any of these would take 80 GB or more."""
    sites = Sites(np.zeros((100_000, 2)))
    with pytest.raises(InputError, match="could conflict"):
        close_pairs(PLANE, 1, sites)
    with pytest.raises(InputError, match="could conflict"):
        close_pairs(PLANE, 1, sites, sites)
    with pytest.raises(InputError, match="could trade"):
        coverage(shapely.points(sites.xy), sites, np.ones(len(sites)))
    with pytest.raises(InputError, match="could trade"):
        coverage(np.full(len(sites), None), sites)


@pytest.mark.parametrize(
    ("buyers", "sellers", "message"), [(1, 600, "6,000,000 lots"), (30, 100, "could trade")]
)
def test_a_single_auction_that_is_too_large_is_refused(buyers, sellers, message):
    document = {
        "buyers": [{"id": f"b{n}", "bid": 1} for n in range(buyers)],
        "sellers": [{"id": f"s{n}", "ask": 0, "channels": 10_000} for n in range(sellers)],
    }
    with pytest.raises(InputError, match=f"{message}.*`channels`"):
        market.load_auction(document)


@pytest.mark.parametrize("name", ["optimum", "dca"])
def test_a_model_that_is_too_large_for_the_solver_is_refused(name):
    document = {
        "buyers": [{"id": f"b{n}", "bid": 1} for n in range(30)],
        "sellers": [{"id": "s", "ask": 0, "channels": 10_000}],
    }
    with pytest.raises(InputError, match="300,000 possible trades.*greedy"):
        market.clear(market.load_auction(document), name)
