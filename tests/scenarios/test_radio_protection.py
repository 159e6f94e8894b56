"""Protected areas block lots before the clearing, on made-up maps and on the real masts."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import cKDTree

import scenarios
from geography import InputError
from geography.surface import EARTH
from tests.scenarios.radio_markets import (
    GEOD,
    TWO_BANDS,
    Ducted,
    auctions_of,
    harms,
    load,
    meters,
)

RADAR = (-95.1, 29.1)
PROTECTED = {"area": {"at": list(RADAR)}, "limit_dbm": -115, "height": "50 m"}
DUCTED = {"rounds": 1, "radio.model": Ducted(), "radio.margin_db": 2}


def test_just_the_lots_that_would_harm_an_area_are_barred():
    protected = {"protected": [PROTECTED | {"frequencies": ["A", "C"]}]}
    results, (auction,) = auctions_of(DUCTED | TWO_BANDS | protected)
    barred = []
    for row, one in enumerate(results.orders.query("side == 'buy'").itertuples()):
        path = (one.power_dbm, one.height, meters((one.x, one.y), RADAR))
        harmed = {
            name for name, mhz in (("A", 3600), ("C", 700)) if harms(Ducted(), *path, mhz, -117, 50)
        }
        usable = {auction.offers.frequencies[lot] for lot in auction.tradable(row)}
        assert usable == set("ABCD") - harmed
        barred.append(len(harmed))
    assert set(barred) == {0, 1, 2}


def test_a_site_inside_is_blocked_however_weak_and_for_the_yardsticks_too():
    west_half = {"area": {"bbox": [-96, 29, -95.5, 30]}, "limit_dbm": 0}
    overrides = {
        "rounds": 1,
        "protected": [west_half],
        "buyers.masts.power_dbm": -100,
        "auctioneer.start": "optimum",
        "yardsticks": {"optimum": True, "hindsight": True},
    }
    results = scenarios.run(load(overrides))
    requests = results.orders.query("side == 'buy'")
    inside = requests.x < -95.5
    assert inside.any()
    assert (requests.reason[inside] == "blocked").all()
    assert (requests.traded[~inside] == 1).all()
    metrics = results.metrics()
    assert results.rounds.optimum[0] == pytest.approx(metrics["welfare"])
    assert metrics["hindsight_bound"] == pytest.approx(metrics["welfare"], rel=1e-3)


def test_protection_needs_a_loss_model():
    plain = dict.fromkeys(("radio", "buyers.masts.power_dbm", "buyers.masts.height"))
    with pytest.warns(), pytest.raises(InputError, match=r"protected: needs \[radio\]"):
        load(plain | {"protected": [PROTECTED]})


def test_a_margin_buys_safety_with_welfare_in_the_bundled_market():
    def metrics(margin):
        overrides = {"rounds": 6, "radio.margin_db": margin}
        return scenarios.run(scenarios.load("cbrs-texas", overrides)).metrics()

    bare = metrics(0)
    careful = metrics(6)
    assert bare["breach_share"] > 0.1 > careful["breach_share"]
    assert bare["welfare"] > careful["welfare"]


def test_the_masts_of_texas_beside_the_published_radar_areas(data):
    """A loss of 43.6 + 30 log(d) dB gives each mast its distances in closed form."""
    masts = pd.read_csv(data / "radio/catb-texas.csv")
    overrides = {
        "rounds": 1,
        "radio": {"model": {"name": "log-distance", "exponent": 3}, "mhz": 3625, "limit_dbm": -96},
        "protected": [
            {
                "area": {"file": str(data / "radio/E-DPAs.kml")},
                "limit_dbm": {"column": "protectionCritDbmPer10MHz"},
                "height": "50 m",
            }
        ],
        "buyers.masts.per_round": len(masts),
        "buyers.masts.sites": {"file": str(data / "radio/catb-texas.csv"), "in_turn": True},
        "buyers.masts.power_dbm": {"column": "eirp_10mhz"},
        "buyers.masts.height": {"column": "height", "unit": "m"},
    }
    results, (auction,) = auctions_of(overrides)
    requests = results.orders.query("side == 'buy'")
    stored = requests[["x", "y", "power_dbm", "height"]].to_numpy()
    assert np.allclose(stored, masts[["longitude", "latitude", "eirp_10mhz", "height"]], rtol=1e-12)
    xy = stored[:, :2]

    def reach(limit):
        return 10 ** ((stored[:, 2] - limit - 20 * np.log10(3625) + 27.552) / 30)

    def assert_decided_by(found, distance, allowed):
        is_clear = np.abs(distance / allowed - 1) > 0.002
        assert (found == (distance < allowed))[is_clear].all()
        assert 0.01 < found.mean() < 0.9

    first, second = cKDTree(xy).query_pairs(0.05, output_type="ndarray").T
    listed = auction.conflicts.first * len(xy) + auction.conflicts.second
    found = np.isin(first * len(xy) + second, listed)
    assert found.sum() == len(listed)
    distance = GEOD.inv(*xy[first].T, *xy[second].T)[2]
    assert_decided_by(found, distance, np.maximum(reach(-96)[first], reach(-96)[second]))

    areas = results.protected_areas
    assert len(areas) == 95
    near = areas[shapely.intersects(areas.geometry, shapely.box(-100, 24, -92, 32))]
    assert (near.limit_dbm == -144).all()
    union = shapely.union_all(near.geometry)
    border = shapely.get_coordinates(shapely.segmentize(union, 0.01))
    nearest = border[cKDTree(EARTH.embed(border)).query(EARTH.embed(xy))[1]]
    distance = GEOD.inv(*xy.T, *nearest.T)[2] * ~shapely.intersects_xy(union, *xy.T)
    assert_decided_by((requests.reason == "blocked").to_numpy(), distance, reach(-144))
