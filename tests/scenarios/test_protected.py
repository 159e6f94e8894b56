"""Reading `[[protected]]`."""

import json
from collections import Counter

import pytest
import shapely

import scenarios
from geography import InputError, InputWarning
from tests.scenarios.radio_markets import load

SQUARE = shapely.box(-96, 28, -95.5, 28.5)
COLUMNS = {
    "limit_dbm": {"column": "limit"},
    "height": {"column": "height_ft"},
    "frequencies": {"column": "on"},
}
TWO_BANDS = {
    "bands": {"low": {"mhz": [3550, 3650]}, "high": {"mhz": [3650, 3700]}},
    "sellers": {
        "low": {"band": "low", "frequencies": ["A"], "cost": 0.1},
        "high": {"band": "high", "frequencies": ["B"], "cost": 0.1},
    },
}


def areas_of(*tables, **overrides):
    return load({"protected": list(tables), **overrides})._world.radio.protected


def geojson(folder, **changes):
    """A square and a point. `changes` go to the point."""
    radar = {
        "geometry": shapely.Point(-95, 29),
        "limit": -139,
        "height_ft": 10,
        "on": "B",
    } | changes
    features = []
    for name, own in (
        ("sea", {"geometry": SQUARE, "limit": "-144", "height_ft": 100, "on": "A, B"}),
        ("radar", radar),
    ):
        geometry = own.pop("geometry").__geo_interface__
        features.append(
            {"type": "Feature", "geometry": geometry, "properties": own | {"name": name}}
        )
    path = folder / "areas.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"area": {"file": str(path)}, **COLUMNS}


def test_each_area_and_point_has_its_own_columns(tmp_path):
    sea, radar = areas_of(geojson(tmp_path))
    assert (sea.name, sea.limit_dbm, sea.height, sea.frequencies) == ("sea", -144, 30.48, None)
    assert (radar.name, radar.limit_dbm, radar.frequencies) == ("radar", -139, {"B"})
    assert sea.shape.equals(SQUARE)
    assert radar.shape == shapely.Point(-95, 29)


def test_one_file_may_serve_twice_and_its_features_merge(tmp_path):
    table = geojson(tmp_path, limit="-144", on="A, B")
    names = [area.name for area in areas_of(table, table)]
    assert names == ["sea", "radar", "sea (protected 2)", "radar (protected 2)"]
    (both,) = areas_of({"area": table["area"] | {"merge": "on"}, "limit_dbm": COLUMNS["limit_dbm"]})
    assert both.height == 1.5
    assert both.shape.covers(shapely.Point(-95, 29))


def test_a_table_of_coordinates_gives_points(tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text("name;x;y;limit\nHouston;270000;3295000;-129,5\n")
    area = {"file": str(path), "crs": "EPSG:32615"}
    (station,) = areas_of({"area": area, "limit_dbm": {"column": "limit"}})
    assert (station.name, station.limit_dbm) == ("Houston", -129.5)
    assert station.shape.coords[0] == pytest.approx((-95.379, 29.764), abs=0.002)
    path.write_text("name,lat,lon\na,29,-95\nb,,-95\nc,28,-95\n")
    with pytest.raises(InputError, match="stations.csv.*line 3"):
        areas_of({"area": {"file": str(path)}, "limit_dbm": -129})


@pytest.mark.parametrize(
    ("written", "expected"),
    [("3550-3650", {"A"}), (["3650 to 3660 MHz"], {"B"}), (["3600-3660"], None), (["B"], {"B"})],
)
def test_a_range_protects_the_bands_that_it_overlaps(written, expected):
    table = {"area": {"at": [-95, 29]}, "limit_dbm": -144, "frequencies": written}
    assert areas_of(table, **TWO_BANDS)[0].frequencies == expected


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        ({"limit": None}, {}, r"protected\[0\].limit_dbm: .*areas.geojson.*'radar' has nothing"),
        ({"height_ft": -3}, {}, r"height: .*'radar' has -3, and needs a number above 0"),
        ({"on": ""}, {}, "'radar': it has no frequency"),
        ({"geometry": shapely.LineString([(0, 0), (1, 1)])}, {}, "feature 2: it has no usable"),
        ({}, {"limit_dbm": {"column": "limt"}}, "did you mean 'limit'"),
        ({}, {"height": 50}, "needs a unit"),
        ({}, {"frequencies": ["a"]}, "no seller has the frequency 'a'; did you mean 'A'"),
        ({}, {"frequencies": []}, "must list names"),
        ({}, {"name": "mine"}, "has no meaning beside a file"),
        ({}, {"area": {"at": [29, -95]}}, "not a longitude and latitude"),
        ({}, {"area": {"at": [-95, 29]}}, "names a column, but `area` has no `file`"),
    ],
)
def test_nothing_is_left_unprotected_in_silence(tmp_path, changes, keys, message):
    with pytest.raises(InputError, match=message):
        areas_of(geojson(tmp_path, **changes) | keys)


@pytest.mark.parametrize(("on", "message"), [("C", "frequency 'C'"), ("900-960", "1 of 2 area")])
def test_an_area_that_protects_nothing_is_warned_of(tmp_path, on, message):
    with pytest.warns(InputWarning, match=message):
        areas_of(geojson(tmp_path, on=on))


def test_the_radar_areas_of_cbrs_as_published(data):
    table = {
        "area": {"file": str(data / "radio" / "E-DPAs.kml")},
        "limit_dbm": {"column": "protectionCritDbmPer10MHz"},
        "height": {"column": "refHeightMeters"},
        "frequencies": {"column": "freqRangeMHz"},
    }
    scenario = load({"rounds": 1, "radio.model.exponent": 3.2, "protected": [table]})
    results = scenarios.run(scenario)
    areas = results.protected_areas.set_index("area")
    assert Counter(areas["limit_dbm"]) == {-144: 90, -139: 5}
    assert areas["frequencies"].isna().all()
    points = areas[shapely.get_dimensions(areas["geometry"].to_numpy()) == 0]
    assert points["limit_dbm"].to_dict() == {"WebsterField": -139, "Pensacola": -139}
    assert (results.orders["reason"] == "blocked").any()
    assert results.protected["area"].nunique() == 95
