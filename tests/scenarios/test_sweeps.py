import io
import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from scipy import stats

import scenarios
from geography import InputError, InputWarning
from scenarios.comparing import intervals
from scenarios.results import Results
from tests.helpers import scenario, write_toml

VARIANTS = {"plain": {}, "repaired": {"auctioneer.start": "district-u-repaired"}}
METRIC = "def demand(results):\n    return results.orders.query('side == \"buy\"')['value'].sum()\n"


def study(**keys):
    return {"scenario": scenario(rounds=5), "replications": 4, "variants": VARIANTS} | keys


def swept(out=None, **keys):
    return scenarios.sweep(scenarios.load_study(study(**keys)), out, workers=1, report=False)


def test_a_replication_meets_one_world_in_every_variant_and_differences_are_paired(tmp_path):
    (tmp_path / "mine.py").write_text(METRIC)
    file = write_toml(
        tmp_path / "study.toml",
        study(grid={"sellers.s.rate": [3, 9]}, metrics={"demand": "mine.py:demand"}),
    )
    results = scenarios.sweep(scenarios.load_study(file), workers=1)
    runs = results.runs
    assert runs.groupby("replication")["demand"].nunique().tolist() == [1] * 4
    assert runs["demand"].nunique() == 4
    welfare = runs[runs["sellers.s.rate"] == 9].pivot(
        index="replication", columns="variant", values="welfare"
    )
    row = results.summary.set_index(["variant", "sellers.s.rate", "metric"]).loc[
        "repaired", 9, "welfare"
    ]
    interval = stats.ttest_rel(welfare["repaired"], welfare["plain"]).confidence_interval()
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(interval)


def test_intervals_cover_a_known_difference_in_real_sweeps(monkeypatch):
    """A free channel with no conflicts serves every request, so ten more add 5 to welfare."""
    # The other metrics and the groups would take most of these 400 runs' time.
    monkeypatch.setattr(Results, "metrics", lambda run, _: {"welfare": run.rounds["welfare"].sum()})
    monkeypatch.setattr("scenarios.studies.worker.pack_groups", lambda *_: None)
    free = {
        "geography.interference_distance": 0,
        "sellers.s": {"members": 1, "cost": 0},
        "auctioneer.start": "pay-as-bid",
    }
    variants = {"base": {}, "more": {"buyers.b.rate": 22}}
    runs = swept(set=free | {"rounds": 1}, variants=variants, replications=200).runs
    gains = np.diff(runs["welfare"].to_numpy().reshape(40, 5, 2), axis=2)[..., 0]
    covered = sum(each.low <= 5 <= each.high for each in map(intervals.mean, gains))
    assert covered >= stats.binom.ppf(0.005, 40, 0.95)


def test_a_latin_hypercube_has_one_point_in_each_part_of_each_range():
    sample = {
        "points": 8,
        "buyers.b.rate": [4, 12],
        "buyers.b.patience": {"low": 1, "high": 8, "whole": True},
    }
    runs = swept(variants={}, replications=1, sample=sample).runs
    assert sorted(runs["buyers.b.rate"].astype(int)) == list(range(4, 12))
    assert sorted(runs["buyers.b.patience"]) == list(range(1, 9))


def test_a_run_replays_alone_and_the_warm_up_is_left_out(cli, tmp_path):
    (tmp_path / "bids.csv").write_text("price\n0.5\n0.7\n0.9\n")
    changes = {"buyers.b.value": {"file": "bids.csv", "column": "price"}}
    row = swept("out", warmup=2, set=changes).runs.set_index("run").loc[6]
    (tmp_path / "bids.csv").unlink()
    assert cli("replay", "out", 6, "--no-report").status == 0
    assert scenarios.open_results("out/run-6").rounds["welfare"][2:].sum() == pytest.approx(
        row["welfare"]
    )


def test_unquoted_dotted_keys_set_one_key_and_no_whole_table(tmp_path):
    (tmp_path / "study.toml").write_text(
        'scenario = "district-switch"\n[variants.a]\nauctioneer.start = "trust"\n'
        '[variants.b.auctioneer.switch]\npolicy = "never"\n'
    )
    one, other = (
        cell.settings["auctioneer"] for cell in scenarios.load_study(tmp_path / "study.toml")._cells
    )
    assert (one["start"], one["then"], one["switch"]["bids"]) == ("trust", "district-d", 1000)
    assert other == {"start": "district-u", "then": "district-d", "switch": {"policy": "never"}}


def test_every_variant_is_checked_before_any_runs(cli, tmp_path):
    file = write_toml(
        tmp_path / "study.toml", study(variants=VARIANTS | {"last": {"buyers.b.rat": 1}})
    )
    status, _, err = cli("sweep", file)
    assert status == 2
    assert all(word in err for word in ("study.toml", "variant 'last'", "did you mean 'rate'"))
    assert not (tmp_path / "results").exists()


def test_a_failing_run_is_recorded_and_the_others_finish(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Bad:\n    def price(self, ticket):\n        return 1 / (ticket.round < 3)\n"
    )
    file = write_toml(
        tmp_path / "study.toml",
        study(variants=VARIANTS | {"bad": {"buyers.b.strategy": "mine.py:Bad"}}),
    )
    status, out, err = cli("sweep", file, "--workers", 1, "--no-report")
    assert status == 1
    assert "4 of 12 runs failed" in err
    assert "repaired" in out
    runs = scenarios.open_sweep("results").runs
    assert (
        runs["error"].notna().tolist()
        == runs["welfare"].isna().tolist()
        == (runs["variant"] == "bad").tolist()
    )
    assert "round 3" in runs["error"][2]


def test_a_sweep_resumes_and_notices_any_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bids.csv").write_text("price\n0.5\n0.7\n")
    keys = {"set": {"buyers.b.value": {"file": "bids.csv", "column": "price"}}}
    whole = swept("out", **keys)
    journal = tmp_path / "out/journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:2500])  # in the middle of a line
    done = []
    resumed = scenarios.sweep(
        scenarios.load_study(study(**keys)),
        "out",
        workers=1,
        report=False,
        progress=lambda n, _: done.append(n),
    )
    assert 0 < done[0] < done[-1] == 8
    pd.testing.assert_frame_equal(resumed.runs, whole.runs, check_exact=True)
    with pytest.raises(InputError, match="another study: warmup changed"):
        swept("out", **keys, warmup=1)
    (tmp_path / "bids.csv").write_text("price\n0.5\n0.8\n")
    with pytest.raises(InputError, match="bids.csv has changed"):
        swept("out", **keys)


def test_compare_pairs_by_seed_and_says_when_it_cannot(cli):
    both = swept().summary.query("variant == 'repaired' and metric == 'welfare'").iloc[0]
    swept("a", variants={"x": {}})
    swept("b", variants={"x": VARIANTS["repaired"]})
    swept("c", variants={"x": VARIANTS["repaired"]}, seed=99)
    row = json.loads(cli("compare", "a", "b", "--json").out)[0]
    assert (row["paired"], row["difference_low"]) == (True, pytest.approx(both["difference_low"]))
    assert "not paired" in cli("compare", "a", "c").out
    with pytest.warns(InputWarning, match="not paired"):
        assert not scenarios.compare("a", "c")["paired"].any()


def test_two_single_runs_are_compared_without_an_interval(tmp_path):
    one, other = (scenarios.run(scenarios.load(scenario(changes))) for changes in VARIANTS.values())
    row = scenarios.compare(one, other).iloc[0]
    assert row["difference"] == pytest.approx(
        other.rounds["welfare"].sum() - one.rounds["welfare"].sum()
    )
    assert np.isnan(row["difference_low"])


@pytest.mark.parametrize(
    "name", ["when-to-switch", "switching-contest", "learning-across-the-switch"]
)
@pytest.mark.filterwarnings("ignore:the event at 50")
def test_the_bundled_studies_run(name):
    small = scenarios.load_study(name, {"replications": 1, "set.rounds": 4, "warmup": 1})
    results = scenarios.sweep(small, workers=1)
    assert results.failures.empty
    assert (results.runs["welfare"] >= 0).any()


RATE = "buyers.b.rate"
HIGH = "buyers.b.value.high"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"grid": {"seed": [1, 2]}}, "grid.seed: cannot be swept"),
        ({"grid": {"'seed'": [1, 2]}}, "cannot be swept"),
        ({"sample": {"points": 2, "seed": {"low": 1, "high": 9, "whole": True}}}, "be swept"),
        ({"grid": {RATE: [1, 1.0]}}, "listed twice"),
        ({"grid": {RATE: [1, 2], "buyers.'b'.rate": [3]}}, "would be overwritten"),
        ({"grid": {HIGH: [1, 2], "buyers.b.value": [3]}}, "would be overwritten"),
        ({"grid": {RATE: [1, 2]}, "sample": {"points": 2, RATE: [1, 9]}}, "would be overwritten"),
        ({"variants": {"a": {}, "b": {RATE: 3}}, "grid": {RATE: [1]}}, "b: would change nothing"),
        ({"worlds": {"w": {RATE: 3}}, "variants": {"a": {RATE: 1}}}, "w: would change nothing"),
        ({"metrics": {"study": len}}, "name is taken"),
        ({"metrics": {"period": len}, "sample": {"points": 2, "period": [1, 2]}}, "name is taken"),
        ({"grid": {f"timeline.{n}.at": list(range(10)) for n in range(7)}}, "limit is 100,000"),
        ({"sample": {"points": 10**9, RATE: [1, 9]}}, "limit is 100,000"),
    ],
)
def test_a_label_that_would_lie_and_a_study_too_large_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        scenarios.load_study(study(**keys))


def test_a_key_that_is_overwritten_in_every_cell_gets_a_warning_and_a_refined_one_does_not():
    table = {"buyers.b.value": {"dist": "uniform", "low": 0.5, "high": 1}}
    scenarios.load_study(study(variants={"a": table}, grid={HIGH: [1, 2]}))
    with pytest.warns(InputWarning, match="variants.a: buyers.b.rate is overwritten"):
        scenarios.load_study(study(variants={"a": table | {RATE: 3}}, grid={RATE: [1, 2]}))


def test_checking_a_study_shows_progress(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("scenarios.cli.studies._CELLS_A_LINE", 2)
    file = write_toml(tmp_path / "study.toml", study(grid={RATE: [1, 2]}))
    stopped_after_checking = cli("sweep", file, "--metric", "none")
    assert stopped_after_checking.err.splitlines()[:3] == [
        f"checked {done} of 4 cells" for done in (1, 2, 4)
    ]


@pytest.mark.skipif(os.name != "posix", reason="needs a colon in a folder's name")
@pytest.mark.parametrize(
    ("named", "real"), [("run-2024-03-01T09:10", "run-2024-03-01T09:10"), ("~/x", "home/x")]
)
def test_a_folder_with_a_colon_or_a_tilde_is_a_folder(tmp_path, monkeypatch, named, real):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    pd.DataFrame({"price": [0.5, 0.7]}).to_parquet("bids.parquet")
    from_file = {"buyers.b.value": {"file": "bids.parquet", "column": "price"}}
    results = swept(named, replications=1, set=from_file)
    assert results.failures.empty
    assert (tmp_path / real / "runs.parquet").is_file()
    pd.testing.assert_frame_equal(scenarios.open_sweep(named).runs, results.runs)
    assert (scenarios.compare(named, named)["difference"].dropna() == 0).all()
    assert scenarios.replay(named, 1).settings["seed"] == results.runs["seed"][0]


def test_a_sweep_resumes_and_replays_though_its_shapefile_was_packed_otherwise(
    tmp_path, monkeypatch
):
    def write_map(east):
        shapes = shapely.to_wkb([shapely.box(0, 0, east, 1)])
        pyogrio.raw.write(
            "map.shp", shapes, [np.array([1])], ["n"], geometry_type="Polygon", crs="EPSG:4326"
        )

    def packed_otherwise(path):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for part in sorted(path.parent.glob("map.*")):
                entry = zipfile.ZipInfo(part.name)
                entry.create_system = 10
                archive.writestr(entry, part.read_bytes())
        return packed.getvalue()

    monkeypatch.chdir(tmp_path)
    write_map(east=1)
    changes = {"sellers.s.license": {"file": "map.shp"}, "geography.interference_distance": "9 km"}
    keys = {"replications": 1, "set": changes}
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("scenarios.loading.inputs.content", packed_otherwise)
        elsewhere.setattr("scenarios.studies.folder.content", packed_otherwise)
        whole = swept("out", **keys)
    loaded = scenarios.load_study(study(**keys))
    assert loaded._cells[0].files != whole.info["cells"][0]["files"]
    journal = tmp_path / "out/journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-9])
    pd.testing.assert_frame_equal(swept("out", **keys).runs, whole.runs, check_exact=True)
    for given in (None, loaded):
        again = scenarios.run(scenarios.replay("out", 2, given))
        assert again.metrics()["welfare"] == whole.runs["welfare"][1] > 0
    write_map(east=2)
    with pytest.raises(InputError, match="map.shp has changed"):
        swept("out", **keys)


def test_a_stored_sweep_of_the_first_release_resumes_and_gains_its_notes(tmp_path):
    stored = shutil.copytree(Path(__file__).parents[1] / "stored/format-1", tmp_path / "stored")
    before = scenarios.open_sweep(stored / "sweep")
    assert "runs failed" in before.conclusion
    assert before.summary.query("metric == 'deepest_debt'")["doubtful"].iloc[0] == "mean"
    done = []
    resumed = scenarios.sweep(
        scenarios.load_study(stored / "study.toml"),
        stored / "sweep",
        workers=1,
        report=False,
        progress=lambda count, _: done.append(count),
    )
    assert done == [4, 5, 6]
    assert resumed.runs["welfare"].equals(before.runs["welfare"])
