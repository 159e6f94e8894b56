"""What a study says beside its figures, in Python, the terminal and the report alike."""

import html
import json
import re
import warnings
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scenarios
from geography import InputWarning
from scenarios import cautions, figures
from scenarios.comparing.answer import Answer
from scenarios.comparing.cells import Cell, CellRuns
from scenarios.comparing.tables import DOUBT
from scenarios.comparing.winners import Ranking
from scenarios.figures.style import blank
from scenarios.running import Run
from tests.helpers import UNIT, scenario, write_toml


def swept(**study):
    return scenarios.sweep(scenarios.load_study(study), workers=1)


def cell(name, welfare, world="w", **auctioneer):
    labels = {"world": world, "variant": name}
    runs = pd.DataFrame({"welfare": welfare, "seed": range(len(welfare)), "error": None})
    return CellRuns(Cell(labels, {"auctioneer": auctioneer}, {}), labels, name, runs)


def conclusion(cells, baseline):
    return " ".join(Answer(cells, baseline, ["welfare"]).paragraphs())


def winner(*cells):
    (verdict,) = Ranking(cells, cells[0].name).verdicts()
    return verdict.winner and verdict.winner.name


def caption(results, metric):
    return " ".join(figures.differences(results, metric, blank()).texts[0].get_text().split())


LUCK = np.linspace(90, 110, 10)
NOISE = stats.zscore(np.arange(10.0), ddof=1) * np.sqrt(10)  # its mean has a standard error of 1


def test_variants_that_five_runs_cannot_tell_apart_have_no_winner():
    distance = "geography.interference_distance"
    results = swept(
        scenario="district-switch",
        replications=5,
        set={"rounds": 10, "auctioneer.switch": "never"},
        variants={"a": {}, "b": {distance: 0.101}, "c": {distance: 0.099}},
    )
    assert "No variant is clearly ahead" in results.conclusion


def test_a_winner_is_ahead_of_every_rival_and_may_be_the_baseline():
    base = cell("base", LUCK)
    good = cell("good", LUCK + 20 + NOISE)
    assert winner(base, good) == "good"
    assert winner(good, base) == "good"
    assert winner(base, good, cell("close", LUCK + 19)) is None
    assert winner(base, cell("rounding", LUCK * (1 + 1e-14))) is None


def test_a_lead_must_be_larger_among_more_comparisons():
    """With nine degrees of freedom, t is 2.26 for one comparison and 3.11 for four."""
    pair = [cell("base", LUCK), cell("good", LUCK + 2.7 + NOISE)]
    assert winner(*pair) == "good"
    assert winner(*pair, *(cell(f"poor{n}", LUCK / 2) for n in range(3))) is None
    elsewhere = [cell(name, LUCK, world) for world in "xyz" for name in ("base", "good")]
    assert "No variant is clearly ahead in welfare in any" in conclusion(
        [*pair, *elsewhere], "base"
    )


def test_equal_variants_seldom_have_a_winner():
    studies = np.random.default_rng(1).normal(100, 1, (150, 3, 5))
    named = [winner(*map(cell, ("one", "two", "three"), study)) for study in studies]
    assert np.mean([name is not None for name in named]) <= 0.05


@pytest.mark.parametrize(
    "yardstick",
    [
        {"estimator": "oracle"},
        {"estimator": {"name": "oracle"}},
        {"start": "optimum"},
        {"then": {"name": "optimum", "time_limit": 1}},
    ],
)
def test_a_yardstick_cannot_win(yardstick):
    cells = [cell("base", LUCK), cell("good", LUCK + 20), cell("ideal", LUCK + 50, **yardstick)]
    assert winner(*cells) == "good"
    assert 'leaves out "ideal", as the' in conclusion(cells, "base")
    assert winner(cells[0], cells[2]) is None


def test_a_winner_that_counts_on_truthful_bids_where_lying_pays_says_so():
    for mechanism, is_said in (("pay-as-bid", True), ("district-u-repaired", False)):
        cells = [cell("base", LUCK), cell("good", LUCK + 20, start=mechanism)]
        assert ("lying pays" in conclusion(cells, "base")) == is_said


def test_the_summary_tells_of_debt_and_fallbacks_in_the_warm_up(tmp_path):
    auctioneer = {
        "start": "district-u-repaired",
        "then": "district-d",
        "estimator": "oracle",
        "switch": {"policy": "at-round", "round": 1},
        "fallback": {"floor": -0.01},
    }
    study = {"scenario": scenario(auctioneer=auctioneer), "replications": 6, "warmup": 9}
    results = scenarios.sweep(scenarios.load_study(study), tmp_path, workers=1, report=False)
    runs = [scenarios.run(scenarios.replay(tmp_path, number)) for number in range(1, 7)]
    debts = [max(0, -run.rounds["treasury"][:9].min()) for run in runs]
    fallbacks = [len(run.switches.query("kind == 'fallback' and round <= 9")) for run in runs]
    assert results.runs["warmup_debt"].tolist() == debts
    assert results.runs["warmup_fallbacks"].tolist() == fallbacks
    assert np.count_nonzero(debts) > results.runs["ever_in_debt"].sum()
    notes = results.summary.set_index("metric")["note"]
    for metric, clause in (
        ("ever_in_debt", f"{np.count_nonzero(debts)} of 6 runs were in debt"),
        ("fallbacks", f"{np.count_nonzero(fallbacks)} of 6 runs fell back"),
    ):
        assert clause in notes[metric]
        assert clause in " ".join(results.notes)
        assert clause in " ".join(scenarios.compare(results, results).attrs["notes"])


def test_the_terminal_the_report_and_python_say_the_same(cli, tmp_path, monkeypatch):
    page_module = import_module("scenarios.report.study_page")
    monkeypatch.setattr(page_module, "study_pictures", lambda _: [])  # they are slow to draw
    (tmp_path / "mine.py").write_text("def rare(results):\n    return 0\n")
    holders = {"frequencies": ["A", "B"], "cost": UNIT}
    small = {"rounds": 3, "buyers.operators.rate": 5, "sellers.holders": holders}
    study = {
        "scenario": "district-switch",
        "replications": 3,
        "set": small | {"yardsticks.optimum": True},
        "variants": {"two": {}, "three": {"sellers.holders.frequencies": ["A", "B", "C"]}},
        "metrics": {"rare": "mine.py:rare"},
    }
    _, out, err = cli("sweep", write_toml(tmp_path / "study.toml", study), "--workers", 1)
    results = scenarios.open_sweep("results")
    expected = [cautions.made_up("district-switch"), *cautions.known_flaws(["district-u"])]
    assert {*expected, cautions.EFFICIENCY, DOUBT} <= set(results.notes)
    assert "variant three: sellers.holders redraws `cost`" in " ".join(results.notes)
    report = (tmp_path / "results/report.html").read_text()
    pages = [html.unescape(re.sub("<.*?>", "", each)) for each in (report, results._repr_html_())]
    for display in (out + err, *pages):
        sentences = (*results.conclusion.split("\n\n"), *results.notes)
        assert all(each.replace("`", "") in display.replace("`", "") for each in sentences)
        assert "0 [0 to 0]?" in display.rpartition("Rare")[2]

    compared = cli("compare", "results", "results", "--json")
    assert all(note in compared.err for note in (*expected, cautions.EFFICIENCY, DOUBT))
    assert json.loads(compared.out)[-1]["doubtful"] == "mean difference"
    assert "own optimum" in caption(results, "efficiency")
    assert "under 90%" in caption(results, "rare")
    assert cautions.made_up("district-switch") in cli("replay", "results", 1, "--no-report").err


def test_every_kind_of_warning_is_counted_over_the_runs(monkeypatch):
    finish = Run.finish

    def finish_with_warnings(run):
        warnings.warn(f"trade stopped: seed {run.info['seed']}", InputWarning, 1)
        warnings.warn("something else", InputWarning, 1)
        return finish(run)

    monkeypatch.setattr(Run, "finish", finish_with_warnings)
    notes = swept(scenario=scenario(rounds=1), replications=2).notes
    assert notes[0].startswith("2 of 2 runs gave a warning such as this: trade stopped: seed")
    assert notes[1] == "2 of 2 runs gave a warning such as this: something else"
