"""The learning table: what it counts, the gain from deviating, and the caution about edges."""

import re

import numpy as np
import pandas as pd
import pytest

from agents.populations.ranks import RunningRanks
from market import Outcome
from scenarios.learning_cautions import edge_cautions
from tests.helpers import UNIT, simulate

pytestmark = pytest.mark.filterwarnings("ignore:learners end at the edge")

MIX = [{"name": "ucb", "bands": 2}, {"name": "shade", "factor": 0.5}, "truthful"]
IMITATING = {"strategy": MIX, "imitation": {"every": 3, "rate": 1}}
RESIDENTS = {"members": 10, "each_round": True, "value": UNIT}


def one_site(buyers, sellers, rounds, mechanism="pay-as-bid", every=None, **tables):
    """A market in which every two requests conflict."""
    return simulate(
        rounds=rounds,
        geography={"interference_distance": 2},
        buyers={"b": buyers},
        sellers={"s": sellers},
        auctioneer={"start": mechanism, "feedback": "book"},
        learning={"every": every or rounds},
        **tables,
    )


def pinned_sellers(strategy="hedge", unit=1, rounds=40, mechanism="pay-as-bid", **changes):
    """Three sellers of cost 5 face eight buyers with values from 50 to 100."""
    values = {"dist": "uniform", "low": 50 * unit, "high": 100 * unit}
    sellers = {"members": 3, "cost": 5 * unit, "strategy": strategy} | changes
    return one_site({"per_round": 8, "value": values}, sellers, rounds, mechanism)


@pytest.mark.parametrize(
    "buyers",
    [
        RESIDENTS | IMITATING,
        RESIDENTS | IMITATING | {"regret": True, "members": 4},
        {"per_round": 10, "value": UNIT} | IMITATING,
        RESIDENTS | {"strategy": "ucb", "coalition": True},
    ],
)
def test_every_finished_order_is_counted_once(buyers):
    results = one_site(buyers, {"members": 3, "cost": 0}, rounds=20, every=10)
    bids = results.orders.query("side == 'buy'")
    totals = results.learning[["orders", "value", "price", "profit"]].sum()
    profit = bids["value"] @ bids["traded"] - bids["transfer"].sum()
    expected = [len(bids), bids["value"].sum(), bids["price"].sum(), profit]
    assert totals.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("play", [IMITATING, {"strategy": "exp3", "coalition": True}])
def test_orders_that_leave_with_their_population_are_counted(play):
    buyers = RESIDENTS | play | {"patience": 4}
    timeline = [{"at": 7.5, "leave": "buyers.b"}]
    results = one_site(buyers, {"members": 3, "cost": 0}, 20, every=10, timeline=timeline)
    assert results.learning["orders"].sum() == 70


def test_a_member_favors_an_action_only_under_its_present_strategy():
    buyers = RESIDENTS | IMITATING | {"strategy": ["ucb", "exp3"]}
    learning = one_site(buyers, {"members": 3, "cost": 0}, rounds=20, every=10).learning
    assert len(learning) > 20
    assert learning.groupby(["round", "agent"])["favored"].count().tolist() == [1] * 20


def test_running_ranks_equal_a_count_over_the_values_so_far():
    rng = np.random.default_rng(1)
    ranks = RunningRanks()
    seen = []
    for size in rng.integers(0, 9, 60):
        values = rng.integers(0, 30, size).astype(float)
        seen += values.tolist()
        expected = [sum(other < value for other in seen) / len(seen) for value in values]
        assert ranks.add(values).tolist() == pytest.approx(expected)


class Doubler:
    def price(self, ticket):
        return 2 * ticket.value


@pytest.mark.parametrize(
    ("strategy", "cost"), [("hedge", 5), ("truthful", 5), (Doubler, 5), ("truthful", 0)]
)
def test_the_deviation_gain_is_near_that_of_the_best_fixed_ask(strategy, cost):
    results = pinned_sellers(strategy, regret=True, cost=cost)
    # The dearest of three sellers meets the third bid, and sells if that covers its ask.
    bids = results.orders.query("side == 'buy'").groupby("round")["price"]
    third = bids.apply(lambda prices: prices.nlargest(3).min()).to_numpy()
    best = max((ask - cost) * (third >= ask).mean() for ask in third)
    learning = results.learning
    with_deviation = learning["deviation_gain"] + learning["profit"] / learning["orders"]
    assert with_deviation.tolist() == pytest.approx([best] * 3, rel=0.2)


def test_the_deviation_gain_is_the_same_in_any_unit_of_money():
    def gains(unit):
        results = pinned_sellers("truthful", unit, rounds=8, regret=True)
        return (results.learning["deviation_gain"] / unit).tolist()

    assert gains(2**-30) == pytest.approx(gains(2**30))
    assert min(gains(1)) > 10


def test_a_buyer_far_above_its_rivals_would_gain_nearly_its_whole_value():
    buyers = {"members": 1, "each_round": True, "value": 1e6, "regret": True}
    learning = one_site(buyers, {"members": 1, "cost": 3}, rounds=5).learning
    assert learning["deviation_gain"].tolist() == pytest.approx([1e6 - 3], abs=0.01)


def test_a_seller_would_gain_what_the_buyers_who_share_its_lot_pay_together():
    def all_share(auction, rng):
        ask = auction.asks[0]
        if ask > auction.bids.sum():
            return Outcome.of(auction)
        leases = [(row, 0) for row in range(len(auction.bids))]
        return Outcome.of(auction, leases, dict(enumerate(auction.bids)), {0: ask})

    results = simulate(
        rounds=4,
        geography={"interference_distance": 0},
        buyers={"b": {"per_round": 7, "value": 1}},
        sellers={"s": {"members": 1, "cost": 0, "regret": True}},
        auctioneer={"start": all_share},
    )
    gains = results.learning["deviation_gain"].tolist()
    assert gains == pytest.approx([np.nan, 7, 7, 7], nan_ok=True)


def test_the_truth_leaves_nothing_to_gain_under_a_truthful_mechanism():
    buyers = {"members": 4, "each_round": True, "value": UNIT, "regret": True}
    sellers = {"members": 3, "cost": UNIT, "regret": True}
    results = one_site(buyers, sellers, 15, "district-u-repaired", every=3)
    assert results.rounds["served"].sum() > 0
    assert (results.learning["deviation_gain"] < 1e-9).all()


@pytest.mark.parametrize(("factor", "gain"), [(0.5, 0), (1, 1 / 12)])
def test_the_deviation_gain_of_two_first_price_bidders_agrees_with_theory(factor, gain):
    """Half the value is the best reply to both. With hindsight, either would gain 1/8 or more."""
    strategy = {"name": "shade", "factor": factor}
    buyers = {"per_round": 2, "value": UNIT, "strategy": strategy, "regret": True}
    learning = one_site(buyers, {"members": 1, "cost": 0}, rounds=250).learning
    assert learning["deviation_gain"].tolist() == pytest.approx([gain], abs=0.02)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "3 of 3 hedge learners end at their highest factor, 2, .* higher `factors`"),
        ({"strategy": {"name": "hedge", "markups": [0, 1]}}, "markup, 1, .* higher `markups`"),
        ({"strategy": {"name": "hedge", "factors": [30, 40]}}, "factor, 30, .* lower `factors`"),
        ({"strategy": ["truthful", "hedge"], "members": 2}, "the hedge learner ends at its"),
        ({"strategy": {"name": "zip", "most": 1.1}}, "factor, 1.1, .* `most`"),
        ({"cost": 0}, "every cost is 0.*`markups`"),
    ],
)
def test_learners_at_the_edge_of_their_actions_get_one_caution(changes, words):
    (sentence,) = edge_cautions(pinned_sellers(**changes))
    assert re.search(f"in sellers.s, .*{words}", sentence)


@pytest.mark.parametrize(
    "changes",
    [
        {"strategy": {"name": "hedge", "factors": [1, 12, 30]}},
        {"strategy": {"name": "hedge", "factors": [2]}},
        {"strategy": {"name": "shade", "factor": 2}},
        {"strategy": {"name": "hedge", "factors": [1, 30]}, "mechanism": "district-u-repaired"},
        {"strategy": "ucb", "mechanism": "greedy"},
        {"rounds": 10},
    ],
)
def test_there_is_no_caution_inside_the_actions_or_at_a_natural_edge(changes):
    assert edge_cautions(pinned_sellers(**changes)) == []


@pytest.mark.parametrize(
    ("factors", "mechanism", "cautions"),
    [([0.2, 1], "greedy", 0), ([0.2, 0.8], "greedy", 1), ([1, 2], "pay-as-bid", 1)],
)
def test_a_buyers_edge_is_natural_only_at_the_truth_of_a_truthful_mechanism(
    factors, mechanism, cautions
):
    buyers = RESIDENTS | {"members": 3, "strategy": {"name": "hedge", "factors": factors}}
    results = one_site(buyers, {"members": 1, "cost": 0}, 40, mechanism)
    assert len(edge_cautions(results)) == cautions


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_learners_in_a_replay_depend_on_neither_later_rows_nor_the_runs_length(side, tmp_path):
    rng = np.random.default_rng(2)
    times = np.arange(1, 81) / 10
    prices = rng.random(80) + 5 * (times > 4)
    rows = [f"{time},{side},{price}\n" for time, price in zip(times, prices, strict=True)]
    play = {"strategy": [{"name": "ucb", "bands": 3}, "zip"], "regret": True}

    def first_rounds(rounds):
        path = tmp_path / f"{rounds}.csv"
        path.write_text("time,side,price\n" + "".join(rows[: 10 * rounds]))
        changes = {f"{side}ers.replay": play, "learning.every": 2, "auctioneer.start": "pay-as-bid"}
        results = simulate(changes, rounds=rounds, replay={"file": str(path)})
        return results.orders.query("round <= 4"), results.learning.query("round <= 4")

    for short, long in zip(first_rounds(4), first_rounds(8), strict=True):
        assert len(short)
        pd.testing.assert_frame_equal(short, long, check_exact=True)
