import json

import geopandas
import pandas as pd
import pytest
import shapely

import scenarios
from geography import InputError
from tests.helpers import scenario, write_toml

ORDERS = """Time,Side,Price,lat,lon,Duration
2024-03-10 00:10:00-06:00,buy,9,30.0,-97.0,30 min
2024-03-10T06:20:00Z,sell,1,,,
2024-03-10 03:00:00-05:00,BUY,7,31.0,-97.0,1 h
2024-03-10 01:30:00-06:00,sell,2,,,
"""


@pytest.fixture
def texas(tmp_path, monkeypatch):
    """Two areas in a projected system, and sites in longitude and latitude."""
    monkeypatch.chdir(tmp_path)
    columns = {
        "code": ["01", "02"],
        "bands": ["A;B", "B"],
        "cost": [0.1, 0.2],
        "until": [None, 3.5],
    }
    areas = geopandas.GeoDataFrame(
        columns, geometry=[shapely.box(-98, 30, -97, 31), shapely.box(-97, 30, -96, 31)], crs=4326
    )
    areas.to_crs(32614).to_file("areas.shp")
    (tmp_path / "sites.csv").write_text("lat,lon\n30.5,-97.5\n30.5,-96.5\n")
    changes = {
        "buyers.b.sites.file": "sites.csv",
        "sellers.s": {"cost": 0, "license": {"file": "areas.shp", "id": "code"}},
    }
    return scenario(
        changes,
        geography={"interference_distance": "5 km"},
        auctioneer={"start": "pay-as-bid"},
        rounds=5,
    )


def test_areas_bring_their_own_frequencies_costs_and_windows(texas):
    keys = {"frequency_column": "bands", "cost_column": "cost", "end_column": "until"}
    results = scenarios.run(
        scenarios.load(texas, {"sellers.s": {"license": texas["sellers"]["s"]["license"] | keys}})
    )
    offers = (
        results.orders.query("side == 'sell'")
        .groupby("agent")
        .agg({"value": "max", "end": "max", "traded": "sum"})
    )
    assert offers.T.to_dict("list") == {
        "s:s:01:A": [0.1, 6, 5],
        "s:s:01:B": [0.1, 6, 5],
        "s:s:02:B": [0.2, 3.5, 2],
    }
    assert scenarios.verify(results) == []


def test_a_shapefile_travels_whole_to_a_sweeps_workers(texas):
    runs = scenarios.sweep(
        scenarios.load_study({"scenario": texas, "replications": 1}), workers=1
    ).runs
    assert runs["welfare"][0] > 0


@pytest.mark.parametrize(
    ("sites", "changes", "message"),
    [
        ("lat,lon\n30.5,97.5\n", {}, "west_positive = true"),
        (
            "lon,lat\n30.5,-87.5\n",
            {"sellers.s.license": {"bbox": [-88, 30, -87, 31]}},
            "look swapped",
        ),
        ("x,y\n620000,3370000\n", {}, "need `crs`"),
        ("lat,lon\n30.5,-97.5\n", {"geography.interference_distance": 25}, "needs a unit"),
    ],
)
def test_the_classic_mistakes_are_named(texas, tmp_path, sites, changes, message):
    (tmp_path / "sites.csv").write_text(sites)
    with pytest.raises(InputError, match=message):
        scenarios.load(texas, changes)


def test_check_shows_what_was_read(texas, cli, tmp_path):
    status, out, _ = cli("check", write_toml(tmp_path / "s.toml", texas))
    assert status == 0
    assert all(
        words in out
        for words in (
            "2 area(s)",
            "EPSG:32614",
            "['lon', 'lat']",
            "100.0% lie in",
            "about 70 orders",
        )
    )


@pytest.mark.parametrize("format", ["geojson", "gpkg"])
def test_a_gis_opens_the_export(texas, cli, format):
    results = scenarios.run(scenarios.load(texas), "out", report=False)
    assert cli("export", "out", "--format", format).status == 0
    leases = geopandas.read_file(f"out/export/leases.{format}")
    assert (leases.crs.to_epsg(), leases["buyer"].tolist()) == (
        4326,
        results.leases["buyer"].tolist(),
    )
    assert leases.within(geopandas.read_file(f"out/export/licenses.{format}").union_all()).all()
    assert cli("export", "out", "--format", format).status == 2


def test_an_exported_table_holds_no_formula(tmp_path):
    results = scenarios.run(scenarios.load(scenario({"sellers.s.frequencies": ["=1+1"]})))
    scenarios.export(results, tmp_path)
    assert set(pd.read_csv(tmp_path / "leases.csv")["frequency"]) == {"'=1+1"}
    assert pd.read_csv(tmp_path / "rounds.csv")["revenue"].tolist() == pytest.approx(
        results.rounds["revenue"].tolist()
    )


def test_real_orders_replay_across_a_clock_change(tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)
    given = {
        "period": "1 h",
        "replay": {"file": "orders.csv"},
        "geography": {"interference_distance": "5 km"},
    }
    file = write_toml(tmp_path / "s.toml", given | {"auctioneer": {"start": "pay-as-bid"}})
    results = scenarios.run(scenarios.load(file), tmp_path, report=False)
    orders = results.orders
    assert orders[["round", "price", "traded"]].to_numpy().tolist() == [
        [1, 9, 1],
        [1, 1, 1],
        [2, 7, 1],
        [2, 2, 1],
    ]
    assert orders["submitted"].tolist() == pytest.approx([1 / 6, 1 / 3, 2, 1.5])
    assert [(x.end - x.start, x.geometry.y) for x in results.leases.itertuples()] == [
        (0.5, 30),
        (1, 31),
    ]
    assert scenarios.verify(results) == []
    assert scenarios.run(scenarios.load(tmp_path / "run.json")).orders.equals(orders)


def test_a_new_scenario_runs_and_has_a_schema(cli, tmp_path):
    assert (
        cli("new").status
        == cli("run", "scenario.toml", "--set", "rounds=5", "--no-report").status
        == 0
    )
    assert (
        "interference_distance"
        in json.loads((tmp_path / "airmarket.schema.json").read_text())["$defs"]["Geography"][
            "properties"
        ]
    )
    assert cli("new").status == 2


@pytest.mark.parametrize(("name", "counties"), [("us-new-york", 62), ("us-AK", 29)])
def test_any_state_runs_by_name(name, counties):
    results = scenarios.run(scenarios.load(name, {"rounds": 4}))
    assert len(results.licenses) == pytest.approx(counties, abs=2)
    assert len(results.leases) > 0
    assert scenarios.verify(results) == []
