"""What a finished run tells its reader, in the terminal, the report, a notebook and Python."""

import html
import re
import warnings

import pytest

import market
import scenarios
from geography import InputWarning
from scenarios import cautions, figures, wording
from scenarios.figures.style import blank
from tests.helpers import UNIT, scenario, simulate, write_toml

SWITCH = {"then": "district-d", "switch": {"policy": "at-round", "round": 6}}


class Closed:
    """A mechanism that never trades."""

    def clear(self, auction, rng):
        return market.Outcome.of(auction)


def closing(round):
    return {"then": Closed(), "switch": {"policy": "at-round", "round": round}}


def test_trade_that_stops_is_warned_of_and_the_warning_is_stored(tmp_path):
    loaded = scenarios.load(scenario(rounds=30, auctioneer=closing(11)))
    with pytest.warns(InputWarning, match="trade stopped.* rounds 11 to 30") as caught:
        scenarios.run(loaded, tmp_path, report=False)
    (warning,) = caught
    stored = scenarios.open_results(tmp_path)
    assert stored.cautions[0] == str(warning.message)
    assert str(warning.message) in html.unescape(stored._repr_html_())


def test_priors_that_have_gone_stale_stop_trade_and_a_sweep_records_it():
    """Prices fall a hundredfold, and the auctioneer goes on asking what buyers once paid."""
    stale = scenario(
        {
            "buyers.b.value": {"dist": "uniform", "low": 0, "high": 100},
            "sellers.s.cost": {"dist": "uniform", "low": 0, "high": 0.1},
        },
        rounds=30,
        auctioneer=SWITCH | {"estimator": {"refit": False}},
        timeline=[{"at": 12, "set": {"buyers.b.value": UNIT}}],
    )
    variants = {"stale": {}, "never": {"auctioneer.switch": "never"}}
    study = scenarios.load_study({"scenario": stale, "replications": 1, "variants": variants})
    recorded = scenarios.sweep(study, workers=1).runs.set_index("variant")["warning"]
    assert "trade stopped" in recorded["stale"]
    assert recorded.isna()["never"]


def test_a_market_of_one_seller_that_used_to_trade_is_warned_of():
    one_seller = {"sellers.s": {"members": 1, "cost": 0.1}, "auctioneer.start": "pay-as-bid"}
    with pytest.warns(InputWarning, match="rounds 11 to 25"):
        simulate(one_seller, rounds=25, auctioneer=closing(11))


def test_a_deep_market_that_never_trades_is_warned_of():
    with pytest.warns(InputWarning, match="rounds 1 to 20"):
        simulate({"auctioneer.start": Closed(), "sellers.s.rate": 20}, rounds=20)


@pytest.mark.parametrize(
    "changes",
    [
        {"sellers.s.cost": 2},
        {"timeline": [{"at": 5, "leave": "sellers.s"}]},
        {"sellers.s": {"members": 1, "cost": 0.1}, "auctioneer.start": "district-u-repaired"},
        {"buyers.b.rate": 1.5, "sellers.s.rate": 1.5, "rounds": 150},
        {"buyers.b.rate": 1.5, "sellers.s.rate": 1.5, "rounds": 160, "auctioneer.start": "trust"},
        {
            "buyers.b.channels": 3,
            "sellers.s": {"members": 2, "cost": 0.1},
            "auctioneer.start": "pay-as-bid",
        },
        {
            "sellers.s.frequencies": ["A"],
            "timeline": [{"at": 5, "reclaim": {"frequency": "A"}}],
            "auctioneer.start": "pay-as-bid",
        },
    ],
    ids=[
        "dear",
        "sellers-left",
        "one-seller",
        "thin",
        "thin-trust",
        "too-few-channels",
        "reclaimed",
    ],
)
def test_a_market_that_is_rightly_idle_or_merely_thin_draws_no_warning(changes):
    with warnings.catch_warnings(action="error"):
        results = simulate(changes, rounds=30)
    idle = results.rounds["served"] == 0
    assert idle.rolling(10).sum().max() == 10
    assert cautions.run_warnings(results) == []


def test_learners_at_the_edge_of_their_actions_are_warned_of():
    timid = {"name": "epsilon-greedy", "factors": [1, 1.1]}
    monopoly = {"members": 1, "cost": 0.1, "strategy": timid}
    with pytest.warns(InputWarning, match="edge of their actions") as caught:
        results = simulate({"sellers.s": monopoly, "auctioneer.start": "pay-as-bid"}, rounds=80)
    assert results.cautions == [str(warning.message) for warning in caught]


def test_every_display_gives_the_same_notes(cli, tmp_path):
    changes = {
        "rounds": 4,
        "buyers.operators.rate": 6,
        "sellers.holders.rate": 6,
        "auctioneer.switch": '{ policy = "at-round", round = 3 }',
        "yardsticks.optimum": "true",
    }
    status, out, err = cli(
        "run", "district-switch", *(f"--set={k}={v}" for k, v in changes.items())
    )
    results = scenarios.open_results("results")
    made_up, flaw, phases, efficiency = results.cautions
    assert "district-switch are made up" in made_up
    assert "a seller can gain by lying. The repair is district-u-repaired" in flaw
    assert "--against-no-switch" in phases
    assert "each round's own optimum" in efficiency
    assert status == 0
    assert err.splitlines() == [f"note: {note}" for note in results.cautions]
    pages = ((tmp_path / "results/report.html").read_text("utf-8"), results._repr_html_())
    report, display = (html.unescape(re.sub("</?code>", "", page)) for page in pages)
    for note in results.cautions:
        assert note in report
        assert note in display
        assert note not in out
    assert "against reports" in report
    for measure, words in {"efficiency": "cannot rank", "welfare": "not comparable"}.items():
        ax = figures.timeline(results, measure, blank())
        assert any(words in text.get_text() for text in ax.texts)


def test_made_up_values_are_remembered_through_run_json_and_a_users_own_are_not(tmp_path):
    source = "two-bands"
    for folder in (tmp_path / "first", tmp_path / "second", tmp_path / "third"):
        results = scenarios.run(scenarios.load(source, {"rounds": 1}), folder, report=False)
        assert cautions.made_up("two-bands") in results.cautions
        source = folder / "run.json"
    own = write_toml(tmp_path / "two-bands.toml", scenario({"auctioneer.start": "pay-as-bid"}))
    assert scenarios.run(scenarios.load(own)).cautions == []


@pytest.mark.parametrize(("name", "bundled"), [("us-ohio", True), ("us-ohio.toml", False)])
def test_an_older_run_is_known_as_bundled_by_its_name(name, bundled):
    results = simulate(rounds=1)
    del results.info["bundled"]
    results.info["name"] = name
    assert (cautions.made_up(name) in results.cautions) == bundled


def test_phases_are_listed_with_no_measure_to_compare():
    assert wording.phases(simulate(auctioneer=SWITCH)) == [
        ["rounds", "mechanism"],
        ["1-5", "district-u"],
        ["6-12", "district-d"],
    ]


def test_the_twin_is_the_run_that_never_switches(cli, tmp_path):
    changes = {"lease_cycle": 3, "buyers.b.patience": 2}
    changes["sellers.s.strategy"] = {"name": "shade", "factor": 1.1}
    data = scenario(changes, auctioneer=SWITCH | {"fallback": {"floor": -100}})
    path = write_toml(tmp_path / "s.toml", data)
    status, out, err = cli("run", path, "--against-no-switch", "--no-report")
    assert status == 0
    assert "--against-no-switch" not in err

    both = scenarios.open_results("results").rounds
    alone = scenarios.run(scenarios.load(data)).rounds
    never = scenarios.run(scenarios.load(data, {"auctioneer.switch": "never"})).rounds
    for column in ("served", "welfare", "revenue"):
        assert both[column].tolist() == alone[column].tolist()
        assert both[f"no_switch_{column}"].tolist() == never[column].tolist()
    printed = re.search(r"(?m)^welfare +(\S+) +(\S+) +(\S+)$", out).groups()
    as_run = alone["welfare"].sum()
    no_switch = never["welfare"].sum()
    assert as_run != no_switch
    expected = [as_run, no_switch, as_run - no_switch]
    assert list(map(float, printed)) == pytest.approx(expected, rel=1e-3)
