"""Searches, and variants with grids of their own."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from geography import InputError
from scenarios import figures
from scenarios.figures.style import blank
from scenarios.studies.journal import FinishedRun
from scenarios.studies.worker import Worker
from tests.helpers import scenario, write_toml

RATE = "buyers.b.rate"
SUPPLY = "sellers.s.rate"
FACTOR = "buyers.b.strategy.factor"
SHADING = {
    "auctioneer.start": "pay-as-bid",
    "buyers.b.strategy": {"name": "shade", "factor": 0.2},
    "rounds": 1,
}


def study(search, **keys):
    search = {"maximize": "welfare", "runs": 6, "keys": {RATE: [5, 30]}} | search
    search = {key: value for key, value in search.items() if value is not None}
    return {"scenario": scenario(rounds=2), "replications": 3, "search": search} | keys


def swept(table, out=None, **options):
    return scenarios.sweep(scenarios.load_study(table), out, workers=1, report=False, **options)


@pytest.fixture
def formula(monkeypatch):
    """Puts a function of the two rates and the world's luck in place of the simulation."""

    def use(metrics):
        made = []

        def run(worker, task):
            settings = worker._study._cell_at(task.point).settings
            luck = np.random.default_rng(task.seed).normal()
            made.append(task)
            found = metrics(settings["buyers"]["b"]["rate"], settings["sellers"]["s"]["rate"], luck)
            if found is None:
                return FinishedRun(task.number, error="it broke")
            return FinishedRun(task.number, found)

        monkeypatch.setattr(Worker, "run", run)
        return made

    return use


def test_it_finds_the_best_setting_of_a_full_grid_in_a_real_market():
    """Under pay-as-bid, a low bid loses the trade and a high one gives the surplus away."""
    factors = [round(0.1 * step, 1) for step in range(1, 11)]
    market = {"set": SHADING | {RATE: 40, SUPPLY: 40}, "replications": 4}
    grid = swept({"scenario": scenario(), "grid": {FACTOR: factors}} | market)
    surplus = grid.runs.groupby(FACTOR)["buyer_surplus"].mean()
    search = {"maximize": "buyer_surplus", "runs": 28, "replications": 4, "keys": {FACTOR: factors}}
    found = swept(study(search, **market))
    assert len(found.candidates) == 7
    assert surplus.idxmax() not in (0.1, 1.0)
    assert surplus[found.best[FACTOR]] >= 0.95 * surplus.max()
    # The confirmation is the grid's own runs at that point, whose worlds the search never met.
    confirmed = found.runs.query("variant == 'best'")
    at_best = grid.runs[grid.runs[FACTOR] == found.best[FACTOR]]
    assert confirmed["welfare"].tolist() == at_best["welfare"].tolist()
    assert not set(found.info["search"]["seeds"]) & set(found.runs["seed"])


def hill(rate, supply, luck):
    return {"welfare": 1000 - (rate - 30) ** 2 - (supply - 12) ** 2 + luck, "payments": rate}


def test_it_comes_near_the_best_of_1600_settings_under_a_limit_in_60_tries(formula):
    made = formula(hill)
    span = {"low": 1, "high": 40, "whole": True}
    search = {"at_most": {"payments": 20}, "runs": 120, "replications": 2}
    found = swept(study(search | {"keys": {RATE: span, SUPPLY: span}}))
    allowed = [hill(rate, supply, 0)["welfare"] for rate in range(1, 21) for supply in range(1, 41)]
    reached = hill(found.best[RATE], found.best[SUPPLY], 0)["welfare"]
    assert found.best[RATE] <= 20
    assert sum(welfare > reached for welfare in allowed) < 16  # the best 1% of the grid
    assert len(made) == 120 + 6
    assert len({task.point for task in made[:120]}) == 60
    assert {task.seed for task in made[:120]} == set(found.info["search"]["seeds"])
    assert "clearly better" in found.conclusion


def test_an_interrupted_search_ends_the_same_and_repeats_no_run(formula, tmp_path):
    def interrupt(done, total):
        if done == 25:
            raise KeyboardInterrupt

    table = study({"runs": 32, "replications": 2, "keys": {RATE: {"low": 1, "high": 40}}})
    made = formula(hill)
    whole = swept(table)
    made.clear()
    with pytest.raises(KeyboardInterrupt):
        swept(table, tmp_path, progress=interrupt)
    with pytest.raises(InputError, match="incomplete"):
        scenarios.replay(tmp_path, 1)
    swept(table, tmp_path)
    resumed = scenarios.open_sweep(tmp_path)
    assert len(made) == 32 + 6
    pd.testing.assert_frame_equal(resumed.candidates, whole.candidates, check_exact=True)
    pd.testing.assert_frame_equal(resumed.runs, whole.runs, check_exact=True)
    table["search"]["at_most"] = {"payments": 3}
    with pytest.raises(InputError, match="holds another study: its search"):
        swept(table, tmp_path)


def test_failed_runs_are_counted_and_once_mended_leave_no_trace(formula, tmp_path):
    table = study({"runs": 16, "replications": 1, "keys": {RATE: {"low": 1, "high": 40}}})
    formula(lambda rate, supply, luck: hill(rate, supply, luck) if rate < 20 else None)
    broken = swept(table, tmp_path)
    failed = (broken.candidates[RATE] >= 20).sum()
    assert broken.notes[0].startswith(f"{failed} of 16 candidates had a run that failed")
    formula(hill)
    pd.testing.assert_frame_equal(swept(table, tmp_path).candidates, swept(table).candidates)


def test_a_choice_that_was_only_lucky_is_no_winner(formula):
    table = study({"at_most": {"payments": 1}})
    made = formula(lambda rate, _, luck: {"welfare": rate, "payments": 2.0 * (len(made) > 6)})
    found = swept(table)
    assert found.best is None
    assert "does not meet the limits in fresh worlds" in found.conclusion
    formula(lambda rate, _, luck: {"welfare": np.sin(1000 * rate * luck), "payments": 0.0})
    assert "not clearly better" in swept(table).conclusion


def test_a_minimum_keeps_a_margin_from_its_limit_and_may_lose_to_the_scenario(formula):
    formula(lambda rate, _, luck: {"payments": rate + luck, "welfare": rate + 3 * luck})
    search = {"maximize": None, "minimize": "payments", "keys": {RATE: [20, 30]}}
    mean = swept(study(search | {"at_least": {"welfare": 0}})).candidates["welfare"][0]
    found = swept(study(search | {"at_least": {"welfare": mean}}))
    assert found.candidates["status"].tolist() == ["near a limit", "within limits"]
    assert found.best == {RATE: 30}
    assert "clearly worse" in found.conclusion


def test_refused_settings_idle_keys_and_undefined_metrics_are_told(formula):
    formula(lambda rate, _, luck: {"welfare": rate if rate < 9 else np.nan})
    keys = {RATE: [5, 6, 9], SUPPLY: {"low": -1, "high": 1, "whole": True}}
    found = swept(study({"runs": 9, "keys": keys}))
    assert found.best[RATE] == 6
    assert found.notes[0].startswith("3 of 9 candidates were refused")
    assert found.notes[1].startswith("2 of 9 candidates left a metric undefined")
    assert f"only in {SUPPLY}" in found.notes[2]
    formula(lambda rate, _, luck: {"welfare": np.nan})
    assert "none of the 2 candidates could be judged" in swept(study({})).conclusion


def test_a_search_works_with_the_rest_of_a_study_and_says_when_nothing_meets_a_limit(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def count(results):\n    return len(results.orders)\n")
    values = []
    for price in (1, 9):
        (tmp_path / f"{price}.csv").write_text(f"price\n{price}\n")
        values.append({"file": f"{price}.csv", "column": "price"})
    search = {"at_most": {"count": 0}, "keys": {"buyers.b.value": values}}
    table = study(search, warmup=1, metrics={"count": "mine.py:count"})
    file = write_toml(tmp_path / "study.toml", table)
    answer = cli("sweep", file, "--workers", 1, "--no-report")
    found = scenarios.open_sweep("results")
    assert found.conclusion.startswith("No winner is named: no candidate met the limits.")
    assert found.conclusion in answer.out
    assert found.best is None
    (tmp_path / "9.csv").rename("moved")
    row = found.runs.iloc[1]
    assert row["variant"] == "nearest"
    again = scenarios.run(scenarios.replay("results", 2))
    assert again.metrics(1)["welfare"] == row["welfare"] > 9
    (tmp_path / "moved").rename("9.csv")
    given = scenarios.replay("results", 2, scenarios.load_study(file))
    assert given.settings["buyers"]["b"]["value"] == values[1]
    assert cli("export", "results").status == 0
    assert set(scenarios.compare("results", "results")["variant"]) == {"own", "nearest"}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (study({"maximize": "wellfare"}), "search.maximize: there is no metric"),
        (study({"minimize": "revenue"}), "either `maximize` or `minimize`"),
        (study({"at_most": {"ever_in_debt": 5}}), "from 0 to 1"),
        (study({"at_most": {"revenue": 1}, "at_least": {"revenue": 2}}), "above its limit"),
        (study({"runs": 5, "replications": 3}), "two candidates"),
        (study({"keys": {"seed": [1, 2]}}), "cannot be swept"),
        (study({"keys": {RATE: 3}}), "must be a list of values, or a table"),
        (study({"keys": {RATE: {"low": 0, "high": 1, "log": True}}}), "above 0 on a log"),
        (study({"keys": {RATE: {"low": 0.1, "high": 0.9, "whole": True}}}), "no whole number"),
        (study({"keys": {"buyers.b.rat": [1, 2]}}), "refused in all 2.*unknown key"),
        (study({"keys": {RATE: [1, -2]}}), r"rate\[1\]: is refused"),
        (study({"keys": {"auctioneer.estimator": ["kernel", "oracle"]}}), "only a yardstick"),
        (study({}, variants={"a": {}}), "variants: cannot stand beside"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_it_runs(table, cause):
    with pytest.raises(InputError, match=cause):
        scenarios.load_study(table)


def test_a_stored_search_opens_and_reports_and_a_newer_one_is_refused(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored/format-1/search", tmp_path / "s")
    found = scenarios.open_sweep(folder)
    assert found.best == {RATE: 30}
    assert found.candidates["status"].tolist() == ["within limits"] * 2
    assert "What the search tried" in scenarios.write_report(found).read_text()
    assert scenarios.replay(folder, 2).settings["buyers"]["b"]["rate"] == 30
    found.info["search"]["format"] = 2
    (folder / "sweep.json").write_text(json.dumps(found.info))
    with pytest.raises(InputError, match="search: format 2 is newer"):
        scenarios.open_sweep(folder)


def test_each_point_of_a_variants_grid_is_compared_with_the_baselines_first():
    patience = "buyers.b.patience"
    variants = {
        "plain": {},
        "busy": {"grid": {RATE: [20, 40]}},
        "waiting": {"grid": {patience: [2]}},
    }
    table = {"scenario": scenario(rounds=2), "replications": 2, "baseline": "busy"}
    found = swept(table | {"variants": variants, "grid": {SUPPLY: [5, 9]}})
    assert found.runs[RATE].isna().equals(found.runs["variant"] != "busy")
    rows = found.summary.query("metric == 'welfare'")
    assert len(rows) == 8
    for _, at_one_supply in rows.groupby(SUPPLY):
        first = at_one_supply[at_one_supply[RATE] == 20].iloc[0]
        others = at_one_supply.drop(first.name)
        assert np.isnan(first["difference"])
        assert others["difference"].tolist() == pytest.approx(list(others["mean"] - first["mean"]))
    assert len(scenarios.compare(found, found)) == len(found.summary)
    assert len(figures.response(found, keys=[SUPPLY], ax=blank()).get_legend().texts) == 4
    assert len(figures.response(found, keys=[RATE], ax=blank()).get_legend().texts) == 2


@pytest.mark.parametrize(
    "written",
    [
        'grid = { "buyers.operators.rate" = [1, 2] }',
        "grid = { buyers.operators.rate = [1, 2] }",
        "grid.buyers.operators.rate = [1, 2]",
        "[variants.a.grid]\nbuyers.operators.rate = [1, 2]",
    ],
)
def test_a_variants_grid_may_be_written_in_any_way_but_not_swept_twice(tmp_path, written):
    file = tmp_path / "study.toml"
    file.write_text(f'scenario = "district-switch"\n[variants.a]\n{written}\n')
    cells = scenarios.load_study(file)._cells
    assert [cell.settings["buyers"]["operators"]["rate"] for cell in cells] == [1, 2]
    with pytest.raises(InputError, match="would be overwritten"):
        scenarios.load_study(file, {"grid": {"buyers.operators.rate": [3]}})
