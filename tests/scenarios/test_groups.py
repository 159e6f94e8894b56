"""Groups by population and by area, of a run and of a sweep."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import scenarios
from geography import InputError, InputWarning
from scenarios.comparing import column_intervals, group_summary, intervals
from scenarios.storage import stretches
from tests.helpers import UNIT, box, scenario, simulate

STORED = Path(__file__).parent.parent / "stored/format-1"
SUMMED = ["requests", "served", "buyer_surplus", "seller_surplus"]
WEST = ({"name": "West"}, box(0, 0, 0.5, 1))
EAST = ({"name": "East"}, box(0.5, 0, 1, 1))


def map_file(path, *areas):
    features = [
        {"type": "Feature", "properties": properties, "geometry": geometry}
        for properties, geometry in areas
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"file": str(path)}


def by_hand(tmp_path, overrides):
    """One round in which everyone who can trade does, at its own value or half of it."""
    shading = {"name": "shade", "factor": 0.5}
    return simulate(
        {"auctioneer.start": "pay-as-bid", "geography.crs": "planar"} | overrides,
        rounds=1,
        geography={"interference_distance": 0.01},
        buyers={
            "town": {"per_round": 1, "value": 8, "sites": [0.2, 0.2], "strategy": shading},
            "farm": {"per_round": 1, "value": 6, "sites": [0.7, 0.7], "strategy": shading},
            "poor": {"per_round": 1, "value": 0.01, "sites": [0.7, 0.7], "participation_cost": 1},
        },
        sellers={"state": {"members": 1, "cost": 1, "strategy": {"name": "shade", "factor": 2}}},
    )


def rows(table):
    return {row[0]: row[1:] for row in table[["group", *SUMMED]].values.tolist()}


def test_a_market_worked_by_hand(tmp_path):
    areas = map_file(tmp_path / "a.geojson", WEST, ({"name": "Sea"}, box(2, 2, 3, 3)))
    results = by_hand(tmp_path, {"geography.areas": areas})
    assert rows(results.groups("population")) == {
        "town": [1, 1, 4, 0],
        "farm": [1, 1, 3, 0],
        "poor": [1, 0, -1, 0],
        "state": [0, 0, 0, 1],
    }
    # The seller covers everywhere, so its surplus counts where its two leases are.
    assert rows(results.groups("area")) == {
        "West": [1, 1, 4, 0.5],
        "Sea": [0, 0, 0, 0],
        "(no area)": [2, 1, 2, 0.5],
    }
    assert results.groups("population")["unserved_lost"].tolist()[:3] == [0, 0, 1]
    assert results.groups("area")["price_level"].tolist()[::2] == [4, 3]


def test_a_site_counts_for_the_smallest_area_and_a_license_for_its_own(tmp_path):
    state = ({"name": "State", "cost": 1}, box(0, 0, 1, 1))
    town = ({"name": "Town", "cost": 100}, box(0.1, 0.1, 0.3, 0.3))
    license = map_file(tmp_path / "a.geojson", state, town) | {"cost_column": "cost"}
    results = by_hand(tmp_path, {"sellers.state.license": license, "sellers.state.members": None})
    found = rows(results.groups("area"))
    assert found["Town"] == [1, 1, 4, 0]
    assert found["State"] == [2, 1, 2, 1]


def test_an_unsold_offer_costs_the_area_of_its_license(tmp_path):
    idle = {"cost": 50, "participation_cost": 2, "license": {"bbox": [0.6, 0, 0.9, 0.2]}}
    areas = map_file(tmp_path / "a.geojson", WEST, EAST)
    results = by_hand(tmp_path, {"geography.areas": areas, "sellers.idle": idle})
    assert results.groups("area")["seller_surplus"].tolist() == [0.5, 0.5 - 2, 0]


@pytest.mark.parametrize("warmup", [0, 2, 3, 4])
def test_a_refund_counts_for_its_buyer_in_the_round_that_books_it(tmp_path, warmup):
    """The west loses its leases before they begin, and the east while they run."""
    reclaims = [
        {"at": 2.5, "reclaim": {"frequency": "A", "area": {"bbox": [0, 0, 0.5, 1]}}},
        {"at": 3.5, "reclaim": {"frequency": "A"}},
    ]
    changes = {
        "auctioneer.start": "greedy",
        "buyers.b": {"rate": 12, "value": UNIT, "lead": 2, "duration": 3},
        "sellers.s": {"cost": 0, "frequencies": ["A"]},
        "geography.areas": map_file(tmp_path / "a.geojson", WEST, EAST),
    }
    results = simulate(changes, rounds=5, lease_cycle=5, timeline=reclaims)
    leases = results.leases
    is_west = shapely.get_x(leases["geometry"]) < 0.5
    gain = (leases["value"] - leases["charge"]) * (leases["round"] > warmup)
    gain += (leases["refund"] - leases["value_lost"]) * (np.where(is_west, 3, 4) > warmup)
    assert is_west.any()
    assert not is_west.all()
    found = results.groups("area", warmup)["buyer_surplus"]
    assert found.tolist() == pytest.approx([gain[is_west].sum(), gain[~is_west].sum(), 0])
    assert found.sum() == pytest.approx(results.metrics(warmup)["buyer_surplus"])


def test_areas_keep_their_names_and_namesakes_stay_apart(tmp_path):
    named = [
        ({"NAME": name, "code": f"0{row}"}, box(row / 4, 0, (row + 1) / 4, 1))
        for row, name in enumerate(["Doña Ana", "Lake", "Lake", "(no area)"])
    ]
    file = map_file(tmp_path / "a.geojson", *named)
    changes = {"geography.crs": "planar", "geography.areas": file}
    scenarios.run(scenarios.load(scenario(changes, rounds=2)), tmp_path / "run", report=False)
    names = ["Doña Ana", "Lake (2)", "Lake (3)", "(no area) (4)", "(no area)"]
    assert scenarios.open_results(tmp_path / "run").groups("area")["group"].tolist() == names
    results = simulate(changes | {"geography.areas": file | {"id": "code"}}, rounds=2)
    assert results.areas["group"].tolist() == ["00", "01", "02", "03"]
    assert results.areas["name"].tolist()[:2] == ["Doña Ana", "Lake (01)"]


def test_bad_areas_and_arguments_are_explained(tmp_path):
    with pytest.raises(InputError, match=r"geography\.areas.*none\.geojson"):
        scenarios.load(scenario({"geography.areas": {"file": str(tmp_path / "none.geojson")}}))
    far = map_file(tmp_path / "a.geojson", ({}, box(5, 5, 6, 6)))
    with pytest.warns(InputWarning, match="where the buyers are"):
        results = simulate({"geography.areas": far}, rounds=2)
    with pytest.raises(InputError, match='"population" or by "area"'):
        results.groups("county")
    with pytest.raises(InputError, match="warm-up"):
        results.groups("area", warmup=2)


@pytest.mark.parametrize("by", ["population", "area"])
def test_a_run_of_the_first_release_has_groups(by):
    results = scenarios.open_results(STORED / "run")
    found = results.groups(by)[SUMMED].sum()
    metrics = results.metrics()
    assert found["served"] / found["requests"] == pytest.approx(metrics["served_share"])
    for name in SUMMED[2:]:
        assert found[name] == pytest.approx(metrics[name])


def test_a_run_stored_without_areas_takes_its_licenses_whole(tmp_path):
    license = map_file(tmp_path / "a.geojson", WEST, EAST) | {"id": "name"}
    seller = {"cost": 0.1, "license": license, "pieces": {"shape": "grid", "size": 0.5}}
    data = scenario({"geography.crs": "planar", "sellers.s": seller}, rounds=4)
    results = scenarios.run(scenarios.load(data), tmp_path / "run", report=False)
    (tmp_path / "run/areas.parquet").unlink()
    older = scenarios.open_results(tmp_path / "run")
    with pytest.raises(InputError, match=r"areas\.parquet: no such file"):
        older.groups("area")
    del older.info["areas"]
    assert older.groups("area")["served"].sum() > 0
    pd.testing.assert_frame_equal(older.groups("area"), results.groups("area"))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("groups")
    areas = map_file(folder / "a.geojson", WEST, ({"name": "=East"}, box(0.5, 0, 0.9, 1)))
    changes = {"geography.areas": areas, "auctioneer.start": "greedy", "sellers.s.rate": 2}
    entrant = {"rate": 6, "value": UNIT, "sites": [0.7, 0.5]}
    other_areas = {"geography.areas": map_file(folder / "b.geojson", WEST)}
    study = {
        "scenario": scenario(changes, rounds=4),
        "replications": 6,
        "warmup": 1,
        "variants": {"base": {}, "an/entrant": {"buyers.new": entrant}, "redrawn": other_areas},
    }
    study = scenarios.load_study(study)
    return study, scenarios.sweep(study, folder / "sweep", workers=1, report=False)


def test_a_sweeps_groups_are_paired_means_of_its_runs(swept):
    _, sweep = swept
    groups = sweep.groups
    assert {"by", "group", *sweep.summary.columns} <= set(groups.columns)
    totals = groups.groupby(["by", "variant", "metric"])[["mean", "difference"]].sum()
    summary = sweep.summary.set_index(["variant", "metric"])
    for by in ("population", "area"):
        for metric in SUMMED[2:]:
            expected = summary.loc[("an/entrant", metric), ["mean", "difference"]].tolist()
            assert totals.loc[(by, "an/entrant", metric)].tolist() == pytest.approx(expected)

    def east(variant):
        numbers = sweep.runs["run"][sweep.runs["variant"] == variant]
        replays = [scenarios.run(scenarios.replay(sweep.folder, number)) for number in numbers]
        return np.array([each.groups("area", 1)["buyer_surplus"][1] for each in replays])

    expected = intervals.mean(east("an/entrant") - east("base"), skewed=True)
    row = groups.query("variant == 'an/entrant' and group == '=East' and metric == 'buyer_surplus'")
    found = row[["difference", "difference_low", "difference_high"]].iloc[0].tolist()
    assert found == pytest.approx([expected.estimate, expected.low, expected.high])


def test_other_areas_are_not_compared(swept):
    rows = swept[1].groups.query("variant == 'redrawn' and by == 'area'")
    assert rows["group"].unique().tolist() == ["West", "(no area)"]
    assert rows["difference"].isna().all()
    assert rows["note"].str.contains("other areas").all()


def test_groups_survive_a_kill_and_reopening(swept, tmp_path):
    study, sweep = swept
    folder = shutil.copytree(sweep.folder, tmp_path / "sweep")
    pd.testing.assert_frame_equal(scenarios.open_sweep(folder).groups, sweep.groups)
    journal = (folder / "journal.jsonl").read_bytes()
    (folder / "journal.jsonl").write_bytes(journal[: len(journal) * 5 // 6])
    resumed = scenarios.sweep(study, folder, workers=1, report=False)
    pd.testing.assert_frame_equal(resumed.groups, sweep.groups)


def read_map(path):
    meta, _, shapes, columns = pyogrio.raw.read(path)
    table = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)))
    return table.assign(geometry=shapely.from_wkb(shapes))


@pytest.mark.parametrize("format", ["geojson", "gpkg"])
def test_map_files_hold_the_groups(swept, cli, tmp_path, format):
    _, sweep = swept
    assert cli("export", sweep.folder, "--format", format, "--out", tmp_path).status == 0
    table = read_map(tmp_path / f"areas-2-an-entrant.{format}")
    rows = sweep.groups.query("variant == 'an/entrant' and by == 'area' and metric == 'served'")
    assert table["group"].tolist() == ["West", "=East", "(no area)"]
    assert table["served_difference"].tolist() == pytest.approx(rows["difference"].tolist())
    assert table["geometry"][0].equals(shapely.box(0, 0, 0.5, 1))
    assert table["geometry"][2] is None

    results = simulate(rounds=3)
    scenarios.export(results, tmp_path, format)
    table = read_map(tmp_path / f"areas.{format}")
    assert table["served"].sum() == results.rounds["served"].sum() > 0


def test_a_sweep_of_the_first_release_has_no_groups(tmp_path):
    sweep = scenarios.open_sweep(STORED / "sweep")
    assert sweep.groups.empty
    with pytest.raises(InputError, match="earlier release"):
        scenarios.export(sweep, tmp_path, "gpkg")


@pytest.mark.parametrize("skewed", [False, True])
def test_intervals_of_columns_are_the_plain_ones(skewed):
    rng = np.random.default_rng(5)
    shape = (24, 40)
    kinds = [rng.normal(3, 1, shape), rng.lognormal(0, 1.5, shape), rng.poisson(0.4, shape)]
    values = np.hstack([*kinds, np.ones(shape)])
    values[rng.random(values.shape) < rng.random(values.shape[1]) ** 2] = np.nan
    values[:, 0] = np.nan
    baseline = values + rng.poisson(0.5, values.shape)
    means = column_intervals.means(values, skewed, 0.001)
    ratios = column_intervals.paired_ratios(values, baseline, skewed)
    for column, (one, other) in enumerate(zip(values.T, baseline.T, strict=True)):
        known = ~np.isnan(one)
        mean = intervals.mean(one[known], skewed=skewed, tail=0.001)
        ratio = intervals.paired_ratio(one[known], other[known], skewed=skewed)
        for found, expected in ((means, mean), (ratios, ratio)):
            own = {name: array[column] for name, array in vars(found).items()}
            assert own == pytest.approx(vars(expected), nan_ok=True, abs=1e-9)


@pytest.mark.parametrize("runs", [3, 10, 30])
def test_chance_seldom_makes_any_of_many_areas_clear(runs):
    rng = np.random.default_rng(runs)
    requests = rng.lognormal(1, 1.2, 88)

    def served():
        return rng.poisson(requests, (runs, 88)).astype(float)

    trials = [group_summary._paired(served(), served(), True).clear.any() for _ in range(200)]
    assert np.mean(trials) < 0.08
    far_more = served() + rng.normal(1000, 1, (runs, 88))
    assert group_summary._paired(far_more, served(), True).clear.all()


@pytest.mark.parametrize("warmup", [0, 5])
def test_a_long_run_has_the_same_groups_and_reasons_a_stretch_at_a_time(warmup, monkeypatch):
    changes = {
        "lease_cycle": 4,
        "rules.relet": True,
        "buyers.b.patience": 3,
        "buyers.b.duration": 1.5,
        "sellers.s.frequencies": ["A", "B"],
        "sellers.s.participation_cost": 0.01,
    }
    timeline = [{"at": 4.5, "reclaim": {"frequency": "A", "until": 6}}]
    results = simulate(changes, timeline=timeline)
    assert results.leases["prepaid"].any() and results.leases["refund"].any()
    whole = [results.groups(by, warmup) for by in ("population", "area")]
    metrics = results.metrics(warmup)
    monkeypatch.setattr(stretches, "_ORDERS", 40)
    assert len(stretches.stretches(results)) > 3
    for by, expected in zip(("population", "area"), whole, strict=True):
        pd.testing.assert_frame_equal(results.groups(by, warmup), expected)
    assert results.metrics(warmup) == pytest.approx(metrics, nan_ok=True)
