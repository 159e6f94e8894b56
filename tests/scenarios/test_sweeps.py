import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scenarios
from geography import InputError, InputWarning
from scenarios.comparing import intervals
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


def test_intervals_cover_a_known_difference_in_real_sweeps():
    """With a free channel and no conflicts every request is served, so ten more add 5 to welfare."""
    free = {
        "geography.interference_distance": 0,
        "sellers.s": {"members": 1, "cost": 0},
        "auctioneer.start": "pay-as-bid",
    }
    variants = {"base": {}, "more": {"buyers.b.rate": 22}}
    runs = swept(set=free | {"rounds": 1}, variants=variants, replications=200).runs
    gains = np.diff(runs["welfare"].to_numpy().reshape(40, 5, 2), axis=2)[..., 0]
    assert sum(low <= 5 <= high for _, low, high in map(intervals.mean, gains)) >= stats.binom.ppf(
        0.005, 40, 0.95
    )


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
