"""Learning measures as the metrics of a sweep."""

import pytest

import scenarios
from scenarios.figures.study_gallery import _learning_means

FAVORED = "favored.buyers.bidders"
RATIO = "price_ratio.buyers.bidders"
SCENARIO = {
    "rounds": 6,
    "geography": {"interference_distance": 10},
    "buyers": {"bidders": {"members": 2, "each_round": True, "value": [1, 2, 3]}},
    "sellers": {"holder": {"members": 1, "cost": 0}},
    "auctioneer": {"start": "pay-as-bid"},
}
LEARNING = {"buyers.bidders.strategy": "ucb"}


def swept(out=None, **keys):
    study = scenarios.load_study({"scenario": SCENARIO, "replications": 2} | keys)
    return scenarios.sweep(study, out, workers=1, report=False)


def test_each_variant_has_the_measures_that_its_runs_define(tmp_path, cli):
    shading = {"buyers.bidders.strategy": {"name": "shade", "factor": 0.5}}
    sweep = swept(tmp_path / "s", variants={"half": shading, "honest": {}, "learning": LEARNING})
    assert "favored.sellers.holder" not in sweep.runs
    ratios = sweep.summary[sweep.summary["metric"] == RATIO]
    assert ratios["runs"].tolist() == [2, 0, 2]
    assert ratios["difference"].iloc[2] == pytest.approx(ratios["mean"].iloc[2] - 0.5)
    again = scenarios.run(scenarios.replay(tmp_path / "s", 3)).metrics()
    assert sweep.runs[FAVORED][2] == again[FAVORED]
    titles = [picture.ax.get_title("left") for picture in _learning_means(sweep)]
    assert any(title.startswith('Price ratio of the "bidders"') for title in titles)
    assert FAVORED in cli("compare", "s", "s", "--metric", "favored").out
    assert FAVORED not in cli("compare", "s", "s").out


@pytest.mark.parametrize("name", ["exploitability", FAVORED, "warmup_debt"])
def test_a_study_keeps_its_own_metric_whose_name_is_built_in(name):
    sweep = swept(metrics={name: lambda results: 7}, set=LEARNING, warmup=1, replications=1)
    assert sweep.runs[name].tolist() == [7]
    assert sweep.summary["mean"][sweep.summary["metric"] == name].tolist() == [7]
    assert not any("were in debt" in note for note in sweep.notes)


@pytest.mark.parametrize(
    ("learning", "warmup", "expected"),
    [
        ({"freeze_round": 4}, 2, "set warmup = 3"),
        ({"freeze_round": 4, "truthful_twin": True}, 3, None),
        ({"truthful_twin": True}, 3, "never freeze"),
        ({}, 0, None),
    ],
)
def test_a_note_tells_of_exploration_in_the_metrics(learning, warmup, expected):
    sweep = swept(set=LEARNING | {"learning": learning}, warmup=warmup, replications=1)
    notes = [note for note in sweep.notes if "exploration" in note]
    assert [expected in note for note in notes] == ([True] if expected else [])
