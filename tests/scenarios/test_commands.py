"""The commands that help a newcomer: `list`, `new` and `check`, and progress in a log."""

import json
import re
import tomllib

import pytest
from scipy import stats

import scenarios
from agents.strategies import STRATEGIES
from market.catalog import known_flaw
from scenarios.cli import timing
from scenarios.cli.terminal import ProgressLog, duration
from scenarios.loading.documents import BUNDLED, Document, bundled_names
from scenarios.running import Run
from tests.helpers import scenario, write_toml


def test_list_has_a_line_about_everything(cli):
    listed = json.loads(cli("list", "--json").out)
    assert sorted([*listed["scenarios"], *listed["studies"]]) == bundled_names()
    assert "when-to-switch" in listed["studies"]
    assert list(listed["strategies"]) == list(STRATEGIES.entries)
    assert "district-u-repaired repairs" in listed["mechanisms"]["district-u"]
    text = cli("list").out
    for lines in listed.values():
        for name, line in lines.items():
            assert re.search(r"\w+ .*[.?]$", line), name
            assert re.search(rf"(?m)^  {re.escape(name)} +{re.escape(line)}$", text), name
    assert "truthful" not in cli("list", "policies").out
    assert "did you mean 'policies'" in cli("list", "policy").err


@pytest.mark.filterwarnings("ignore::geography.InputWarning")
@pytest.mark.parametrize("name", [*bundled_names(), "us-delaware"])
def test_a_copy_says_the_same_and_has_the_files_that_it_needs(name, cli, tmp_path):
    assert cli("new", "a b/mine.toml", "--from", name).status == 0
    copy = tmp_path / "a b/mine.toml"
    original = Document.bundled_as(name)
    written = tomllib.loads(copy.read_text("utf-8"))
    if not original.is_study:
        assert written == original.data
        assert scenarios.load(copy).inputs == scenarios.load(name).inputs
        return
    assert written | {"scenario": None} == original.data | {"scenario": None}
    assert (copy.parent / written["scenario"]).is_file()
    for source in scenarios.load_study(copy, {"worlds": None, "game": None})._sources.values():
        assert BUNDLED not in source.parents


def test_a_new_study_runs_and_no_template_has_a_flawed_mechanism(cli, tmp_path):
    assert "airmarket sweep study.toml" in cli("new", "--study").out
    small = ("--set", "replications=2", "--set", "set.rounds=3", "--workers", 1, "--no-report")
    assert cli("sweep", "study.toml", *small).status == 0
    auctioneers = [
        cell.settings["auctioneer"] for cell in scenarios.load_study("study.toml")._cells
    ]
    auctioneers.append(scenarios.load("scenario.toml").settings["auctioneer"])
    for auctioneer in auctioneers:
        assert not known_flaw(auctioneer["start"]) and not known_flaw(auctioneer.get("then"))


def test_a_new_study_can_be_of_a_scenario_of_ones_own(cli, tmp_path):
    for name, rounds in (("scenario.toml", 7), ("other é.toml", 8)):
        write_toml(tmp_path / name, scenario(rounds=rounds))
    cli("new", "--study")
    cli("new", "sub/study.toml", "--study", "--from", "other é.toml")
    for file, rounds in (("study.toml", 7), ("sub/study.toml", 8)):
        assert scenarios.load_study(file)._cells[0].settings["rounds"] == rounds
    assert "is a study" in cli("new", "x.toml", "--study", "--from", "study.toml").err
    assert "add --study" in cli("new", "x.toml", "--from", "scenario.toml").err


def test_new_writes_nothing_if_a_file_is_in_the_way(cli, tmp_path):
    (tmp_path / "uniform_price.py").write_text("mine")
    assert "uniform_price.py: already exists" in cli("new", "--from", "demand-reduction").err
    assert "name another" in cli("new", "district-switch.toml", "--from", "when-to-switch").err
    assert "did you mean 'two-bands'" in cli("new", "--from", "twobands").err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.fixture
def round_costs(monkeypatch):
    """A clock on which a round takes 1/8 s under District-U, 1/2 s under any other, and no more."""
    now = [0.0]
    step = Run.step

    def costly_step(run):
        mechanism = run.simulation.auctioneer.mechanism_choice.mechanism.name
        now[0] += 0.125 if mechanism == "district-u" else 0.5
        step(run)

    monkeypatch.setattr(Run, "step", costly_step)
    monkeypatch.setattr(timing.time, "process_time", lambda: now[0])
    return now


def switch_at(round):
    return {"auctioneer": {"then": "district-d", "switch": {"name": "at-round", "round": round}}}


def estimate(overrides):
    return timing.time_of_run(scenarios.load(scenario(overrides, rounds=1000)))


def test_the_time_of_a_run_follows_the_switch_and_the_load(round_costs):
    assert estimate({}) == timing.Estimate(125, 125)
    assert estimate(switch_at(2)).high == pytest.approx(0.125 + 999 * 0.5)
    late = estimate(switch_at(500))
    assert (late.low, late.high) == (125, pytest.approx(500, rel=0.02))
    growing = estimate({"timeline": [{"at": 100, "set": {"buyers.b.rate": 114}}]})
    assert (growing.low, growing.high) == (125, pytest.approx(125 * 6.4, rel=0.05))


def test_compiling_in_a_later_round_is_not_taken_for_the_pace(round_costs, monkeypatch):
    step = Run.step
    compilations = [20.0]

    def compiling_step(run):
        step(run)
        if run.simulation.round == 5 and compilations:
            round_costs[0] += compilations.pop()

    monkeypatch.setattr(Run, "step", compiling_step)
    assert estimate({}) == timing.Estimate(125, 125)
    assert not compilations


def test_a_queue_that_still_grows_gives_only_a_least_time(round_costs):
    assert str(estimate({"buyers.b.patience": 100, "sellers.s.rate": 1})) == "over 2.1 min"
    assert str(estimate({"buyers.b.patience": 2, "sellers.s.rate": 1})) == "about 2.1 min"


def test_check_counts_and_times_a_study(round_costs, cli, tmp_path):
    variants = {"a": {}, "b": {"auctioneer.start": "pay-as-bid"}}
    study = {"scenario": scenario(rounds=80), "replications": 10, "variants": variants}
    status, out, _ = cli("check", write_toml(tmp_path / "study.toml", study))
    assert status == 0
    assert "20 runs (2 cell(s) x 10 replication(s))" in out
    assert "time: about 8.3 min on one core" in out  # 10 x 80 x (1/8 + 1/2) s
    assert "time" not in cli("check", "study.toml", "--no-time").out
    assert "did you mean 'a'" in cli("check", "study.toml", "--set", "baseline=A").err
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


@pytest.mark.parametrize(
    "more",
    [
        {"search": {"maximize": "welfare", "runs": 40, "keys": {"buyers.b.rate": [5, 6]}}},
        {"game": {"buyers.b": {"honest": "truthful", "less": {"name": "shade", "factor": 0.5}}}},
    ],
)
def test_a_search_and_a_game_are_timed_with_all_their_runs(more, round_costs):
    market = scenario({"buyers.b.members": 2}, rounds=8)
    study = scenarios.load_study({"scenario": market, "replications": 2} | more)
    assert timing.time_of_sweep(study).high == pytest.approx(len(study))


def test_a_trial_that_fails_is_a_warning(cli, tmp_path):
    (tmp_path / "mine.py").write_text("class Mine:\n    def price(self, ticket):\n        1 / 0\n")
    file = write_toml(tmp_path / "s.toml", scenario({"buyers.b.strategy": "mine.py:Mine"}))
    status, out, err = cli("check", file)
    assert (status, "time:" in out, "ZeroDivisionError" in err) == (0, False, True)


def test_a_log_gets_a_line_after_each_tenth_or_each_minute(capsys):
    def lines(seconds_a_run, first, total):
        times = iter(range(10**6))
        log = ProgressLog("runs", lambda: next(times) * seconds_a_run)
        for done in range(first, total + 1):
            log(done, total)
        return capsys.readouterr().err.splitlines()

    assert lines(0.01, 0, 100) == []
    assert len(lines(1, 0, 100)) == 10
    assert len(lines(1, 0, 6000)) == 100
    resumed = lines(1, 80, 100)
    assert resumed == ["90 of 100 runs after 10 s; about 10 s left", "100 of 100 runs after 20 s"]


def test_a_redirected_sweep_logs_its_progress(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("scenarios.cli.terminal._SHORTEST_SILENCE", 0)
    file = write_toml(tmp_path / "study.toml", {"scenario": scenario(rounds=2), "replications": 2})
    _, out, err = cli("sweep", file, "--workers", 1, "--no-report", "--json")
    assert json.loads(out)
    assert re.findall(r"(\d) of 2 runs after", err) == ["1", "2"]


def test_times_have_two_digits_and_a_unit():
    seconds = (0.347, 119, 1234, 9000, 10**9)
    assert list(map(duration, seconds)) == ["0.35 s", "120 s", "21 min", "2.5 h", "12,000 days"]


def test_a_switch_takes_name_or_policy():
    def switch(table):
        overrides = {"auctioneer": {"then": "district-d", "switch": table}}
        return scenarios.load(scenario(overrides))._world.auctioneer.policy()

    assert switch({"name": "at-round", "round": 3}) == switch({"policy": "at-round", "round": 3})
    with pytest.raises(scenarios.InputError, match="only one of them"):
        switch({"name": "never", "policy": "at-round", "round": 3})


@pytest.mark.parametrize(("written", "set"), [("name", "policy"), ("policy", "name")])
def test_setting_either_key_of_a_switch_replaces_the_other(written, set):
    market = scenario({"auctioneer": {"then": "district-d", "switch": {written: "never"}}})
    loaded = scenarios.load(market, {f"auctioneer.switch.{set}": "shadow"})
    assert loaded._world.auctioneer.policy_name == "shadow"


def test_a_scenario_that_is_set_is_first_looked_for_in_the_working_folder(cli, tmp_path):
    def rounds(overrides):
        return scenarios.load_study("sub/study.toml", overrides)._cells[0].settings["rounds"]

    (tmp_path / "sub").mkdir()
    write_toml(tmp_path / "sub/study.toml", {"scenario": "mine.toml"})
    for name, count in (("mine", 1), ("sub/mine", 2), ("sub/other", 3)):
        write_toml(tmp_path / f"{name}.toml", scenario(rounds=count))
    assert rounds({}) == 2
    assert rounds({"scenario": "mine.toml"}) == 1
    assert rounds({"scenario": "other.toml"}) == 3
    assert cli("check", "template-study", "--set", "scenario=mine.toml", "--no-time").status == 0


def test_the_hint_for_a_lognormal_gives_the_mean_and_deviation_that_were_meant():
    def hint(**keys):
        with pytest.raises(scenarios.InputError, match="takes `median` and `sigma`") as refusal:
            scenarios.load(scenario({"buyers.b.value": {"dist": "lognormal", **keys}}))
        return str(refusal.value)

    median, sigma = re.search(r"median = (\S+), sigma = (\S+)\. ", hint(mean=400, sd=300)).groups()
    advised = stats.lognorm(float(sigma), scale=float(median))
    assert (advised.mean(), advised.std()) == pytest.approx((400, 300), rel=1e-5)
    for keys in ({"mean": 0, "sd": 1}, {"mean": 1, "sigma": 1}, {"median": 1, "sd": "1 km"}):
        assert "sqrt(ln(1 + (sd / mean)^2))" in hint(**keys)
