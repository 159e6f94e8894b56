"""Powers and heights that are read row for row from a file of sites."""

import json

import numpy as np
import pandas as pd
import pytest

import scenarios
from geography import InputError, InputWarning
from tests.scenarios.radio_markets import load

MASTS = """name,lat,lon,people,eirp,Height (ft)
a,29.2,-95.8,1,41,100
nowhere,,,1,42,200
b,29.5,-95.5,2,-3,300
c,29.8,-95.2,3,44,400
"""
PLACES = {41: (-95.8, 29.2), -3: (-95.5, 29.5), 44: (-95.2, 29.8)}
FEET = {41: 100, -3: 300, 44: 400}
COLUMNS = {
    "buyers.masts.power_dbm": {"column": "eirp"},
    "buyers.masts.height": {"column": "height"},
}
SCATTERED = {"scatter": "2 km", "within": {"bbox": [-95.8, 29.2, -95.4, 30]}}


def requests_of(path, sites=None, overrides=None):
    keys = {"buyers.masts.sites": {"file": str(path)} | (sites or {})}
    results = scenarios.run(load(COLUMNS | keys | (overrides or {})))
    return results.orders.query("side == 'buy'")


@pytest.fixture
def masts(tmp_path):
    (tmp_path / "masts.csv").write_text(MASTS)
    return tmp_path / "masts.csv"


@pytest.mark.filterwarnings("ignore::geography.InputWarning")
@pytest.mark.parametrize("sites", [{}, {"weight": "people"}, SCATTERED, {"in_turn": True}])
@pytest.mark.parametrize("who", [{}, {"members": 9, "each_round": True, "per_round": None}])
def test_each_request_has_the_power_and_height_of_its_own_row(masts, sites, who):
    who = {f"buyers.masts.{key}": value for key, value in who.items()}
    requests = requests_of(masts, sites, who)
    homes = np.array(requests.power_dbm.map(PLACES).tolist())
    assert requests[["x", "y"]].to_numpy() == pytest.approx(homes, abs=0.1)
    assert requests.height.to_numpy() == pytest.approx(requests.power_dbm.map(FEET) * 0.3048)
    assert requests.power_dbm.nunique() > 1

    constants = {"buyers.masts.power_dbm": 40, "buyers.masts.height": "9 m"}
    same_sites = requests_of(masts, sites, who | constants)
    pd.testing.assert_frame_equal(requests[["x", "y"]], same_sites[["x", "y"]])


@pytest.mark.filterwarnings("ignore::geography.InputWarning")
def test_members_take_the_rows_in_turn(masts):
    who = {"members": 3, "each_round": True, "per_round": None}
    overrides = {f"buyers.masts.{key}": value for key, value in who.items()}
    assert requests_of(masts, {"in_turn": True}, overrides).power_dbm.tolist() == [41, -3, 44] * 4


def test_a_map_file_gives_its_points_and_areas_their_properties(tmp_path):
    square = [[[-96, 29], [-95.9, 29], [-95.9, 29.1], [-96, 29.1], [-96, 29]]]
    shapes = [
        ({"type": "MultiPoint", "coordinates": [[-95.2, 29.8], [-95.1, 29.9]]}, 30, "12.5"),
        ({"type": "Polygon", "coordinates": square}, 40, 20),
    ]
    features = [
        {"type": "Feature", "geometry": shape, "properties": {"eirp": eirp, "height": h, "n": 1}}
        for shape, eirp, h in shapes
    ]
    path = tmp_path / "masts.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.warns(InputWarning, match="'height' is taken as meters"):
        requests = requests_of(path, {"weight": "n"})
    found = set(zip(requests.x < -95.5, requests.power_dbm, requests.height, strict=True))
    assert found == {(False, 30, 12.5), (True, 40, 20)}


def test_a_site_without_a_height_is_left_out_with_a_warning(masts):
    masts.write_text(MASTS.replace("nowhere,,,1,42,200\n", "").replace("300", "0"))
    with pytest.warns(InputWarning, match="left out 1 site.*line 3, column 'height': '0'"):
        assert set(requests_of(masts).power_dbm) == {41, 44}


@pytest.mark.filterwarnings("ignore::geography.InputWarning")
@pytest.mark.parametrize(
    ("header", "column", "message"),
    [
        ("eirp", "erp", "power_dbm: .*masts.csv: .*did you mean 'eirp'"),
        ("eirp", "name", "line 2, column 'name': 'a' is not a number"),
        ("eirp (W)", "eirp", "'eirp .W.' is not in dBm"),
    ],
)
def test_a_wrong_column_is_refused(masts, header, column, message):
    masts.write_text(MASTS.replace("eirp", header))
    with pytest.raises(InputError, match=message):
        requests_of(masts, overrides={"buyers.masts.power_dbm": {"column": column}})
