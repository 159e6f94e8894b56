"""`airmarket contest`: its entries on awkward scenarios, and what it recommends."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from agents.switching.policies import POLICIES
from scenarios.comparing import advice
from scenarios.comparing.cells import Cell, CellRuns
from scenarios.studies.contest import load_contest
from tests.helpers import scenario, write_toml

ENTRIES = {"own", *POLICIES.entries, "clock", "clock-treasury", "true-priors"}
HALF = "class Half:\n    def price(self, ticket):\n        return ticket.value / 2\n"


def entries(tmp_path, changes):
    study = load_contest(str(write_toml(tmp_path / "mine.toml", scenario(changes))), {}, 2, 0.05)
    auctioneers = {cell.labels["variant"]: cell.settings.get("auctioneer") for cell in study._cells}
    return auctioneers, " ".join(study._contest.notes)


def test_a_contest_is_a_sweep_of_every_entry_that_resumes_and_replays(cli, tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far/mine.py").write_text(HALF)
    file = write_toml(tmp_path / "far/mine.toml", scenario({"buyers.b.strategy": "mine.py:Half"}))
    command = ["contest", file, "--set", "rounds=3", "--replications", 2, "--workers", 1]
    answer = cli(*command, "--no-report")
    found = scenarios.open_sweep("results")
    assert answer.status == 0
    assert set(found.runs["variant"]) == ENTRIES
    assert found.conclusion in answer.out
    assert "The prices of buyers.b follow a strategy" in answer.err
    own = found.runs.iloc[0]
    alone = scenarios.run(scenarios.load(file, {"rounds": 3}, seed=int(own["seed"])))
    assert alone.metrics()["welfare"] == own["welfare"]
    clock = found.runs.query("variant == 'clock-treasury'").iloc[0]
    again = scenarios.run(scenarios.replay("results", int(clock["run"])))
    assert set(again.rounds["mechanism"]) == {"clock-auction"}
    assert again.metrics()["welfare"] == clock["welfare"]
    journal = (tmp_path / "results/journal.jsonl").read_bytes()
    assert cli(*command, "--no-report", "--debt-risk", 0.5).status == 0
    assert (tmp_path / "results/journal.jsonl").read_bytes() == journal


def test_the_policies_keep_the_scenarios_mechanisms_and_estimator_but_not_its_fallback(tmp_path):
    own = {
        "start": "trust",
        "then": {"name": "district-d", "keep": 0.5},
        "switch": "shadow",
        "estimator": "kernel",
        "fallback": {"floor": -1},
        "feedback": "book",
    }
    found, _ = entries(tmp_path, {"auctioneer": own, "yardsticks.no_switch": True})
    assert set(found) == ENTRIES
    assert found["own"] == own
    del own["fallback"]
    assert found["at-round"] == own | {"switch": {"policy": "at-round", "round": 2}}
    assert found["clock"] == {"start": "clock-auction", "feedback": "book"}


def test_no_policy_inherits_the_oracle(tmp_path):
    found, _ = entries(tmp_path, {"auctioneer": {"start": "district-d", "estimator": "oracle"}})
    assert set(found) == ENTRIES
    assert {name for name in found if "estimator" in found[name]} == {"own", "true-priors"}


def test_entries_that_cannot_serve_the_scenario_are_left_out_with_the_cause(tmp_path):
    flexible = {"buyers.b.channels": 2, "buyers.b.strict": False}
    found, notes = entries(tmp_path, flexible | {"auctioneer.start": "heterogeneous-repaired"})
    assert set(found) == {"own", "never", "clock", "clock-treasury"}
    assert "Left out: at-round, sample-count" in notes
    assert "district-d serves only all-or-nothing requests" in notes


def entry(name, welfare, in_debt=0, **auctioneer):
    noise = np.random.default_rng(list(name.encode())).normal(size=20)
    columns = {"welfare": welfare + noise - noise.mean(), "ever_in_debt": np.arange(20) < in_debt}
    runs = pd.DataFrame(columns).assign(seed=range(20), error=None)
    labels = {"variant": name}
    return CellRuns(Cell(labels, {"auctioneer": auctioneer}, {}), labels, name, runs)


@pytest.mark.parametrize(
    ("rivals", "expected"),
    [
        ([entry("a", 20), entry("oracle", 40, estimator="oracle")], ["Use a.", "It reaches 50"]),
        ([entry("a", 20, 1), entry("b", 30, 2)], ["Use a.", "b had more welfare", "in 10.0% (95%"]),
        ([entry("a", 20), entry("b", 20.1)], ["Use b, which", "b and a lead and cannot be told"]),
        ([entry("a", 10.1)], ["Keep the scenario's own", "cannot be told apart", "and 16.8%"]),
    ],
)
def test_the_advice_weighs_debt_and_ties_and_never_picks_the_oracle(rivals, expected):
    text = advice.conclusion(advice.ContestRecord(0.05, []), [entry("own", 10), *rivals])
    assert text.startswith(expected[0])
    assert [part for part in expected if part not in text] == []


def test_nothing_is_recommended_where_every_entry_is_often_in_debt():
    cells = [entry("own", 10, 9), entry("a", 20, 5)]
    assert advice.conclusion(advice.ContestRecord(0.05, []), cells).startswith("No entry is")
    assert advice.conclusion(advice.ContestRecord(0.25, []), cells).startswith("Use a.")
