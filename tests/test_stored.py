"""Files that Airmarket wrote keep opening, whole. tests/stored/ is never regenerated."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
import shapely

import scenarios
from scenarios.comparing.sweep_results import FORMAT as SWEEP_FORMAT
from scenarios.storage.formats import RUN_FORMAT
from scenarios.storage.learners import FORMAT as LEARNERS_FORMAT

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=sorted(path.name for path in STORED.iterdir()))
def stored(request, tmp_path):
    return Path(shutil.copytree(STORED / request.param, tmp_path / "stored"))


def assert_whole(found, written):
    if "geometry" in written:
        written = written.assign(
            geometry=shapely.from_wkb(written["geometry"].to_numpy(dtype=object))
        )
    pd.testing.assert_frame_equal(
        found[written.columns], written, check_dtype=False, check_exact=True
    )


def test_the_newest_format_has_a_folder():
    assert (STORED / f"format-{max(RUN_FORMAT, LEARNERS_FORMAT, SWEEP_FORMAT)}").is_dir()


def test_a_run_opens_whole_and_can_be_verified_reported_and_exported(stored):
    results, tables = scenarios.open_results(stored / "run"), sorted(stored.glob("run/*.parquet"))
    assert len(tables) >= 7
    for path in tables:
        assert_whole(getattr(results, path.stem), pd.read_parquet(path))
    assert results.metrics()["welfare"] == pytest.approx(results.rounds["welfare"].sum())
    assert scenarios.verify(results) == []
    assert "district-d" in scenarios.write_report(results).read_text()
    assert {path.stem for path in scenarios.export(results, stored / "csv")} >= {
        path.stem for path in tables
    }


def test_a_stopped_run_opens_with_its_finished_rounds(stored):
    results = scenarios.open_results(stored / "stopped", incomplete=True)
    assert results.rounds["round"].tolist() == [1, 2, 3]
    for path in stored.glob("stopped/*.arrows"):
        with pa.ipc.open_stream(path) as stream:
            assert_whole(
                getattr(results, path.name.split(".")[0]), stream.read_pandas().query("round <= 3")
            )


@pytest.mark.parametrize("name", ["scenario.toml", "run/run.json"])
def test_a_scenario_runs_in_the_same_world(stored, name):
    again, before = (
        scenarios.run(scenarios.load(stored / name)),
        pd.read_parquet(stored / "run/orders.parquet"),
    )
    columns = ["round", "order", "side", "value", "x", "y"]
    pd.testing.assert_frame_equal(
        again.orders.query("round == 1")[columns], before.query("round == 1")[columns]
    )
    assert again.switches["round"].tolist() == [5]


def test_learners_load_with_all_that_they_knew(stored):
    frozen = {"sellers.towers.load": "run", "sellers.towers.frozen": True}
    scenarios.run(scenarios.load(stored / "scenario.toml", frozen)).save_learners(
        stored / "again.json"
    )
    before, after = (
        json.loads((stored / name).read_text()) for name in ("run/learners.json", "again.json")
    )
    assert after["populations"] == before["populations"]


def test_a_sweep_opens_whole_and_its_runs_can_be_replayed(stored):
    sweep = scenarios.open_sweep(stored / "sweep")
    for name in ("runs", "summary"):
        assert_whole(getattr(sweep, name), pd.read_parquet(stored / f"sweep/{name}.parquet"))
    assert sweep.failures["run"].tolist() == [3, 6]
    assert len(scenarios.load_study(stored / "study.toml")) == len(sweep.runs)
    assert "staying" in scenarios.write_report(sweep).read_text()
    assert (
        scenarios.run(scenarios.replay(stored / "sweep", 4)).info["seed"] == sweep.runs["seed"][3]
    )
    with pytest.raises(scenarios.InputError, match="round 4.*tired"):
        scenarios.run(scenarios.replay(stored / "sweep", 3))


def test_a_run_and_a_sweep_with_rules_radio_and_groups_open_whole(tmp_path):
    folder = shutil.copytree(STORED / "format-1/regulated", tmp_path / "stored")
    results = scenarios.open_results(folder / "run")
    for name in ("rounds", "orders", "leases", "protected", "protected_areas"):
        written = pd.read_parquet(folder / f"run/{name}.parquet")
        assert len(written)
        assert_whole(getattr(results, name), written)
    assert results.leases["prepaid"].any()
    assert results.groups("area")["served"].sum() == results.rounds["served"].sum()
    assert scenarios.verify(results) == []
    again = scenarios.run(scenarios.load(folder / "run/run.json"))
    assert again.orders["value"].equals(results.orders["value"])

    sweep = scenarios.open_sweep(folder / "sweep")
    assert_whole(sweep.groups, pd.read_parquet(folder / "sweep/groups.parquet"))
    assert "Rules, reletting and radio" in scenarios.write_report(sweep).read_text()
