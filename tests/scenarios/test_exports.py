"""Exported maps, and the paths that results are written to."""

import json
import os
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
import shapely

import scenarios
from scenarios import figures
from tests.helpers import scenario, simulate, write_toml

CLOCKWISE_WITH_HOLE = {
    "type": "Polygon",
    "coordinates": [
        [[10, 50], [10, 51], [11, 51], [11, 50], [10, 50]],
        [[10.4, 50.4], [10.6, 50.4], [10.6, 50.6], [10.4, 50.6], [10.4, 50.4]],
    ],
}


@pytest.mark.parametrize("crs", ["EPSG:4326", "planar"])
def test_geojson_follows_rfc_7946_and_keeps_its_shapes(tmp_path, crs):
    (tmp_path / "area.geojson").write_text(json.dumps(CLOCKWISE_WITH_HOLE))
    real = crs != "planar"
    changes = {
        "geography": {"crs": crs, "interference_distance": "5 km" if real else 0.1},
        "sellers.s": {"cost": 0.1, "license": {"file": str(tmp_path / "area.geojson")}},
        "buyers.b.radius": "1 km" if real else 0.01,
        "auctioneer.start": "pay-as-bid",
    }
    results = simulate(changes, rounds=2)
    for path in scenarios.export(results, tmp_path, "geojson"):
        content = json.loads(path.read_text("utf-8"))
        assert "crs" not in content
        shapes = [shapely.geometry.shape(each["geometry"]) for each in content["features"]]
        assert shapes
        for polygon in shapely.get_parts(shapes):
            assert polygon.exterior.is_ccw
            assert not any(hole.is_ccw for hole in polygon.interiors)
        stored = getattr(results, path.stem)["geometry"].to_numpy()
        assert shapely.hausdorff_distance(shapes, stored).max() < 1e-12
    for path in scenarios.export(results, tmp_path, "gpkg"):
        assert (pyogrio.read_info(path)["crs"] == "EPSG:4326") == real


@pytest.mark.parametrize("prefix", ["~/", "file:09:10-"])
def test_a_path_may_start_at_home_or_hold_a_colon(cli, tmp_path, monkeypatch, prefix):
    if ":" in prefix and os.name != "posix":
        pytest.skip("only POSIX allows a colon in a name")
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    # One figure is enough to show where they go.
    monkeypatch.setattr("scenarios.charts.gallery._TIMELINES", ("welfare",))

    def at(name):
        return Path(prefix + name).expanduser()

    write_toml(at("s.toml"), scenario(rounds=2))
    assert cli("new", f"{prefix}new.toml").status == 0
    assert cli("run", f"{prefix}s.toml", f"--out={prefix}cli", "--no-report").status == 0
    assert cli("verify", f"{prefix}cli").status == 0
    assert cli("export", f"{prefix}cli", "--format", "gpkg").status == 0
    results = scenarios.run(scenarios.load(f"{prefix}s.toml"), f"{prefix}run", report=False)
    scenarios.export(results, f"{prefix}csv")
    scenarios.write_report(results, f"{prefix}pages/page.html")
    figures.save_figures(results, f"{prefix}figures", "svg")

    assert len(pd.read_csv(at("csv/rounds.csv").absolute())) == 2
    for name in ("new.toml", "cli/export/leases.gpkg", "pages/page.html", "figures/welfare.svg"):
        assert at(name).is_file()
    assert not Path("~").exists()
