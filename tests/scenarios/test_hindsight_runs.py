"""The hindsight bound as a user meets it: in metrics, the summary, the folder and `verify`."""

import json
import math

import pytest

import scenarios
from geography import InputError
from scenarios.hindsight import limits
from tests.helpers import scenario, simulate, write_toml

METRICS = ("hindsight_bound", "hindsight_efficiency", "hindsight_gap")
# One lot at 0.25 could be relet to three buyers, and an auction sells it to the first alone.
RELET = {
    "rounds": 3,
    "lease_cycle": 3,
    "buyers.b": {"per_round": 1, "value": 1, "duration": 1},
    "sellers.s": {"members": 1, "cost": 0.25},
    "auctioneer.start": "pay-as-bid",
}
ASKED = {"yardsticks.hindsight": True}


def test_the_metrics_are_of_the_whole_run_or_undefined():
    results = simulate(RELET | ASKED)
    assert [results.metrics()[name] for name in METRICS] == pytest.approx([2.75, 0.75 / 2.75, 0])
    for undefined in (results.metrics(warmup=1), simulate(RELET).metrics()):
        assert all(math.isnan(undefined[name]) for name in METRICS)


def test_it_is_shown_stored_and_verified(cli, tmp_path):
    file = write_toml(tmp_path / "relet.toml", scenario(RELET | ASKED))
    assert "27.3% of the hindsight bound of 2.75" in cli("run", file, "--out", "run").out
    assert "27.3% of the hindsight bound of 2.75" in (tmp_path / "run/report.html").read_text()
    assert cli("verify", "run").status == 0

    path = tmp_path / "run/run.json"
    info = json.loads(path.read_text())
    info["hindsight"] |= {"bound": 0.5, "found": 0.4}
    path.write_text(json.dumps(info))
    assert "welfare of 0.75 exceeds the hindsight bound of 0.5" in cli("verify", "run").out
    assert "gap is 20%" in scenarios.open_results("run")._repr_html_()


def test_a_run_that_is_too_large_is_refused_before_it_has_a_folder(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="yardsticks.hindsight: .* too large"):
        scenarios.load(scenario(ASKED | {"rounds": 10_000, "buyers.b.rate": 1000}))
    monkeypatch.setattr(limits, "SLOTS", limits.Limit(3, "possible leases"))
    with pytest.raises(InputError, match="yardsticks.hindsight: .* too large"):
        scenarios.run(scenarios.load(scenario(ASKED)), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_study_says_when_its_variants_do_not_share_the_bound(tmp_path):
    file = write_toml(tmp_path / "relet.toml", scenario(RELET | ASKED))
    variants = {"base": {}, "best": {"auctioneer.start": "optimum"}, "rich": {"buyers.b.value": 2}}
    study = scenarios.load_study({"scenario": str(file), "replications": 2, "variants": variants})
    (note,) = [note for note in scenarios.sweep(study, workers=1).notes if "hindsight" in note]
    assert "rich" in note
    assert "best" not in note
