"""Empirical games, against games whose equilibria are known."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from geography import InputError, InputWarning
from scenarios import figures
from scenarios.figures.style import blank
from scenarios.games.bootstrap import analyze
from scenarios.games.payoffs import Payoffs, profit_per_round
from scenarios.games.profiles import Layout, Role
from scenarios.games.solving import solve, stability

UNIFORM = {"dist": "uniform", "low": 0, "high": 1}
BIDDERS = "buyers.bidders"


def shade(factor):
    return {"name": "shade", "factor": factor}


def auction(rounds, **bidders):
    """A first-price auction of one free channel."""
    return {
        "rounds": rounds,
        "geography": {"interference_distance": 10},
        "buyers": {"bidders": {"members": 2, "each_round": True, "value": UNIFORM, **bidders}},
        "sellers": {"holder": {"members": 1, "cost": 0}},
        "auctioneer": {"start": "pay-as-bid"},
    }


def payoffs_of(roles, payoff):
    """`payoff` takes a role's position and a profile."""
    layout = Layout(roles)
    rows = [[payoff(role, each) for role in range(len(roles))] for each in layout.profiles]
    return layout, np.array(rows, dtype=float)


def matrix_game(matrix, members=2, players=2):
    """Each member meets a random other."""
    role = Role("p", tuple("abcdef"[: len(matrix)]), members, players)

    def payoff(_, profile):
        (lineup,) = profile
        return np.dot(matrix[lineup.measured], lineup.others) / (members - 1)

    return payoffs_of([role], payoff)


def equilibria_of(layout, measured):
    payoffs = Payoffs(layout, measured)
    return {tuple(mix.round(6)): stability(payoffs, mix) for mix in solve(payoffs).mixes}


@pytest.mark.parametrize(("members", "players"), [(2, 2), (5, 5), (100, 2), (100, 5)])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_hawks_and_doves_mix_as_the_prize_is_to_the_injury(members, players, unit):
    hawk_dove = unit * np.array([[(1 - 4) / 2, 1], [0, 1 / 2]])
    assert equilibria_of(*matrix_game(hawk_dove, members, players)) == {(0.25, 0.75): "stable"}


def test_unstable_and_circling_equilibria_are_found():
    assert equilibria_of(*matrix_game([[3, 0], [0, 1]])) == {
        (1, 0): "stable",
        (0, 1): "stable",
        (0.25, 0.75): "unstable",
    }
    rock_paper_scissors = [[0, -1, 2], [1, 0, -1], [-2, 1, 0]]
    assert equilibria_of(*matrix_game(rock_paper_scissors)) == {(0.25, 0.5, 0.25): "neutral"}
    assert len(equilibria_of(*matrix_game(np.diag([1, 2, 3, 4])))) == 2**4 - 1


def test_two_populations_mix_to_leave_each_other_indifferent():
    roles = [Role(name, ("heads", "tails"), 1, 1) for name in "ab"]
    tables = [[[3, 0], [0, 1]], [[0, 1], [4, 0]]]
    game = payoffs_of(roles, lambda role, each: tables[role][each[0].measured][each[1].measured])
    assert list(equilibria_of(*game)) == [(0.8, 0.2, 0.25, 0.75)]


def test_payoffs_against_a_mix_are_those_of_every_way_to_deal_it():
    def earned(own, buyers, sellers):
        return math.sin(1 + own + buyers[0] * 2.0 + buyers[1] ** 2 * sellers[1])

    def payoff(_, profile):
        buyers, sellers = profile
        everyone = [count + (sellers.measured == s) for s, count in enumerate(sellers.others)]
        return earned(buyers.measured, buyers.others, everyone)

    roles = [Role("buyers", tuple("abc"), 3, 3), Role("sellers", tuple("de"), 2, 2)]
    mix = np.array([0.2, 0.3, 0.5, 0.9, 0.1])
    expected = np.zeros(3)
    for others in itertools.product(range(3), range(3), (3, 4), (3, 4)):
        counts = np.bincount(others, minlength=5)
        expected += mix[list(others)].prod() * np.array(
            [earned(s, counts, counts[3:]) for s in range(3)]
        )
    assert Payoffs(*payoffs_of(roles, payoff)).against(mix)[:3] == pytest.approx(expected)


def test_a_reduced_profile_is_dealt_fairly_to_the_members():
    layout = Layout([Role("p", ("a", "b"), 4, 3)])
    (lineup,) = next(each for each in layout.profiles if each[0].others == (1.5, 1.5))
    rng = np.random.default_rng(1)
    plays = np.array([lineup.dealt(2, rng).plays for _ in range(1000)])
    assert plays.mean(axis=0) == pytest.approx([0.5, 0.5, lineup.measured, 0.5], abs=0.06)


def test_the_bound_covers_the_true_regret_and_noise_is_not_called_firm():
    layout, truth = matrix_game([[1.0, 1.0], [0.9, 0.9]])
    rng = np.random.default_rng(2)
    covered = []
    for _ in range(20):
        for found in analyze(layout, truth + rng.normal(0, 0.5, (6, 4, 1))).equilibria[:1]:
            covered.append(found.regret_high >= 0.1 * found.mix[1] - 1e-12)
    assert np.mean(covered) >= 0.85
    (clear,) = analyze(layout, truth + rng.normal(0, 0.01, (6, 4, 1))).equilibria
    assert (clear.mix.tolist(), clear.persistence, clear.regret_high) == ([1, 0], 1, 0)


def test_strategies_that_tie_give_their_pure_ends_and_say_so():
    solution = solve(Payoffs(*matrix_game([[1, 2], [1, 2]])))
    assert len(solution.mixes) == 2
    assert solution.has_ties


def test_first_price_bidders_bid_half_their_values():
    factors = {"half": 0.5, "most": 0.75}
    game = {BIDDERS: {name: shade(factor) for name, factor in factors.items()}}
    study = {
        "scenario": auction(50),
        "set": {"learning.every": 50},
        "replications": 1,
        "game": game | {"replications": 8},
    }
    sweep = scenarios.sweep(scenarios.load_study(study), workers=1)
    assert sweep.equilibria["share"].tolist() == [1, 0]
    for (own, a), (other, b) in itertools.product(factors.items(), repeat=2):
        theory = (1 - a) * (a / (3 * b) if a <= b else 1 / 2 - b**2 / (6 * a**2))
        runs = sweep.profiles[sweep.profiles[f"plays.{BIDDERS}"] == f"{own} against 1 {other}"]
        # Three standard errors of 400 rounds.
        assert runs[f"payoff.{BIDDERS}"].mean() == pytest.approx(theory, abs=0.028)
    at_equilibrium = sweep.equilibrium_summary.set_index("metric")["mean"]
    assert at_equilibrium["charges"] / 50 == pytest.approx(1 / 3, abs=0.018)


# Alone, an entrant earns 0.5 - 0.4. With a rival it wins half the time, so entry at 0.4 earns 0.
ENTRY = {
    "scenario": auction(2, value=1, participation_cost=0.4),
    "replications": 2,
    "variants": {"dear": {}, "cheap": {"buyers.bidders.participation_cost": 0.1}},
    "game": {BIDDERS: {"<b>enter": shade(0.5), "out": {"name": "shade", "stay_out": True}}},
}


@pytest.fixture(scope="module")
def entry(tmp_path_factory):
    folder = tmp_path_factory.mktemp("entry")
    return scenarios.sweep(scenarios.load_study(ENTRY), folder, workers=1, report=False)


def test_bidders_enter_until_entry_earns_nothing_although_the_first_wins_every_tie(entry):
    table = pd.read_parquet(entry.folder / "equilibria.parquet")
    assert table["variant"].tolist() == ["dear", "dear", "cheap", "cheap"]
    assert table["share"].tolist() == pytest.approx([0.4, 0.6, 1, 0])
    assert table["payoff"].tolist() == pytest.approx([0, 0, 0.15, 0])
    assert (table["regret"] == 0).all()
    assert (table["regret_high"] > 0).all()
    welfare = entry.equilibrium_summary.query("metric == 'welfare'")
    dear = 2 * (1 - 0.6**2 - 2 * 0.4 * 0.4)
    assert welfare["mean"].tolist() == pytest.approx([dear, 2 * 0.8])
    assert welfare["difference"].iloc[1] == pytest.approx(1.6 - dear)
    assert "too noisy to tell" in entry.conclusion
    assert any("only among the listed strategies" in note for note in entry.notes)


def test_a_game_resumes_replays_exports_and_is_drawn(entry, tmp_path):
    journal = entry.folder / "journal.jsonl"
    journal.write_text("\n".join(journal.read_text().splitlines()[:-2]))
    told = []
    study = scenarios.load_study(ENTRY)
    scenarios.sweep(
        study, entry.folder, workers=1, report=False, progress=lambda *at: told.append(at)
    )
    assert told == [(18, 20), (19, 20), (20, 20)]
    opened = scenarios.open_sweep(entry.folder)
    pd.testing.assert_frame_equal(opened.equilibria, entry.equilibria)
    assert (opened.conclusion, opened.notes) == (entry.conclusion, entry.notes)
    row = entry.profiles.iloc[1]
    results = scenarios.run(scenarios.replay(entry.folder, int(row["run"])))
    assert sorted(results.info["scenario"]["buyers"]["bidders"]["plays"]) == [0, 1]
    assert results.metrics()["welfare"] == row["welfare"] == pytest.approx(1.2)
    assert tmp_path / "equilibria.csv" in scenarios.export(opened, tmp_path)
    assert "not the equilibria" in " ".join(scenarios.compare(opened, entry).attrs["notes"])
    assert "<b>" not in opened._repr_html_()
    assert "cheap" in figures.dynamics(opened, ax=blank(), where={"variant": "cheap"}).get_title(
        "left"
    )
    assert figures.means(opened, ax=blank()).get_legend().get_texts()[1].get_text() == "equilibrium"
    other = scenarios.load_study(ENTRY, {"game.replications": 3})
    with pytest.raises(InputError, match="its game changed"):
        scenarios.sweep(other, entry.folder, workers=1)


def test_a_stored_game_opens_whole_and_its_runs_can_be_replayed():
    folder = Path(__file__).parents[1] / "stored/format-1/game"
    sweep = scenarios.open_sweep(folder)
    for name in ("equilibria", "equilibrium_summary", "profiles"):
        stored = pd.read_parquet(folder / f"{name}.parquet")
        pd.testing.assert_frame_equal(getattr(sweep, name)[stored.columns], stored)
    assert "too noisy to tell" in sweep.conclusion
    again = scenarios.run(scenarios.replay(folder, int(sweep.profiles["run"][1])))
    assert again.metrics()["welfare"] == sweep.profiles["welfare"][1]


def test_the_bundled_study_gives_its_learners_the_strategies_of_its_game():
    study = scenarios.load_study("three-rankings")
    learning = study._cells[-1].settings
    assert learning["learning"]["freeze_round"] == study.warmup + 1
    played = study._game.cells[0].settings
    assert played["rounds"] == learning["rounds"] - study.warmup
    _, *shading = played["buyers"]["operators"]["strategy"]
    factors = learning["buyers"]["operators"]["strategy"]["factors"]
    assert {1, *(each["factor"] for each in shading)} == set(factors)
    _, *shading = played["sellers"]["holders"]["strategy"]
    markups = learning["sellers"]["holders"]["strategy"]["markups"]
    assert {0, *(each["markup"] for each in shading)} == set(markups)


def test_the_command_names_the_reduction_and_does_not_solve_a_game_with_failed_runs(cli, tmp_path):
    (tmp_path / "own.py").write_text(
        "class Late:\n    def price(self, ticket):\n        return 1 / (3 - ticket.round)\n"
    )
    (tmp_path / "study.toml").write_text("""
        replications = 1
        [scenario]
        rounds = 2
        geography.interference_distance = 10
        buyers.bidders = { members = 6, each_round = true, value = 2 }
        sellers.holder = { members = 1, cost = 0 }
        auctioneer.start = "pay-as-bid"
        [grid]
        rounds = [2, 3]
        [game]
        players = 2
        [game.buyers.bidders]
        honest = "truthful"
        late = "own.py:Late"
    """)
    status, out, err = cli("sweep", "study.toml", "--workers", 1, "--no-report")
    assert status == 1
    assert "not solved: runs failed" in out
    assert "too noisy to tell" in out
    assert "deviation-preserving reduction cut the 6 members of buyers.bidders to 2 players" in err
    assert "3 of 10 runs failed" in err


def test_the_members_payoffs_add_up_to_the_surpluses():
    scenario = auction(9, participation_cost=0.01, strategy=shade(0.6), channels=2)
    scenario["lease_cycle"] = 3
    scenario["sellers"]["holder"] = {"frequencies": ["A", "B"], "cost": 0.05}
    scenario["timeline"] = [{"at": 5, "reclaim": {"frequency": "A", "until": 6}}]
    results = scenarios.run(scenarios.load(scenario))
    assert results.rounds["refunds"].sum() > 0
    for side, orders in results.orders.groupby("side"):
        total = sum(profit_per_round(results, agent, 2) for agent in orders["agent"].unique())
        assert total * 7 == pytest.approx(results.metrics(2)[f"{side}er_surplus"])


TWO = {"honest": "truthful", "half": shade(0.5)}
SEARCH = {"maximize": "welfare", "runs": 9, "keys": {"rounds": [2, 3]}}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"game": {"buyers.bidder": TWO}}, "no such population"),
        ({"game": {"players": 2}}, "lists no population"),
        ({"game": {BIDDERS: {"honest": "truthful"}}}, "nothing to choose"),
        ({"game": {BIDDERS: TWO | {"odd": shade(-1)}}}, "odd.*factor"),
        ({"game": {BIDDERS: TWO | {"odd": shade(1) | {"share": 2}}}}, "finds the shares"),
        ({"game": {BIDDERS: TWO, "players": 1}}, "players"),
        ({"game": {BIDDERS: TWO, "worlds": ["thin"]}}, "no world 'thin'"),
        ({"scenario": auction(2, members=None, each_round=False, rate=2)}, "visitors"),
        ({"scenario": auction(2, strategy="ucb", coalition=True)}, "choose as one"),
        ({"scenario": auction(2, imitation={})}, "has `imitation`"),
        ({"search": SEARCH}, r"beside \[search\]"),
        ({"scenario": auction(2, plays=[0, 1])}, "numbered from 0 to 0"),
        ({"scenario": auction(2, plays=[0])}, "lists 1 members, but there are 2"),
    ],
)
def test_what_cannot_be_a_game_is_refused_before_any_run(changes, cause):
    with pytest.raises(InputError, match=cause):
        scenarios.load_study({"scenario": auction(2), "game": {BIDDERS: TWO}} | changes)


def test_a_game_can_skip_the_worlds_and_the_warm_up_that_are_for_learners(tmp_path):
    study = {
        "scenario": auction(5, value=1),
        "replications": 1,
        "warmup": 3,
        "worlds": {"honest": {}, "learning": {"buyers.bidders.strategy": "ucb"}},
        "game": {BIDDERS: TWO},
    }
    with pytest.warns(InputWarning, match="have the same game"):
        scenarios.load_study(study)
    loaded = scenarios.load_study(study, {"game.worlds": ["honest"], "game.warmup": 0})
    sweep = scenarios.sweep(loaded, tmp_path, workers=1, report=False)
    assert set(sweep.profiles["world"]) == {"honest"}
    assert set(sweep.profiles["welfare"]) == set(sweep.runs["welfare"]) == {2}
    assert (
        json.loads((tmp_path / "sweep.json").read_text())["game"]["cells"][0]["settings"]["rounds"]
        == 2
    )
