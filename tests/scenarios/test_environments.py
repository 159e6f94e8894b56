import numpy as np
import pytest

pytest.importorskip("pettingzoo")  # the newest Pythons have none

from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import scenarios
from geography import InputError
from scenarios.environments import AgentEnv, MarketEnv
from tests.helpers import UNIT, assert_same_tables, scenario, simulate

MARKET = {
    "buyers.b": {"members": 3, "rate": 2, "value": UNIT, "patience": 2},
    "auctioneer": {
        "then": "district-d",
        "switch": {"policy": "at-round", "round": 6},
        "feedback": "local",
    },
}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(symmetric and normalized|Not able to test alternative render)"
)


def test_the_libraries_own_checks():
    loaded = scenarios.load(scenario(MARKET))
    parallel_api_test(MarketEnv(loaded), num_cycles=30)
    parallel_seed_test(lambda: MarketEnv(loaded), num_cycles=10)
    check_env(AgentEnv(loaded, "b:b:2"))
    assert MarketEnv(loaded).possible_agents == ["b:b:1", "b:b:2", "b:b:3", "s:s"]


def test_truthful_actions_give_the_tables_of_a_plain_run():
    env, rewards, active = MarketEnv(scenarios.load(scenario(MARKET))), [], []
    seen, _ = env.reset()
    while env.agents:
        active.append(seen["b:b:1"][0])
        seen, reward, *_ = env.step(dict.fromkeys(env.agents, np.ones(1)))
        rewards.append(reward["b:b:1"])
    plain = simulate(MARKET)
    assert_same_tables(env.results, plain)
    own = plain.orders.query("agent == 'b:b:1'")
    assert sum(rewards) == pytest.approx((own["value"] * own["traded"] - own["transfer"]).sum())
    assert set(np.flatnonzero(active) + 1) == set(own.drop_duplicates("order")["round"])


def test_one_agent_acts_and_the_others_keep_their_strategies():
    changes = MARKET | {"buyers.b.strategy": {"name": "shade", "factor": 0.9}}
    env, over = AgentEnv(scenarios.load(scenario(changes)), "b:b:2"), False
    env.reset()
    while not over:
        over = env.step(np.array([0.5]))[3]
    bids = env.results.orders.query("side == 'buy'")
    assert (
        bids["price"].tolist()
        == (bids["value"] * np.where(bids["agent"] == "b:b:2", 0.5, 0.9)).tolist()
    )


def test_copies_meet_the_same_worlds_unless_each_is_seeded():
    loaded = scenarios.load(scenario(MARKET | {"buyers.b.rate": 30}))

    def first_values(seed):
        env = AgentEnv(loaded, "b:b:1")
        return env.reset(seed=seed)[0][1], env.reset()[0][1]

    assert first_values(None) == first_values(None) == first_values(loaded.settings["seed"])
    assert len({*first_values(100), *first_values(101)}) == 4


# Lies about more than the price.

LIES = {"channels": 2, "duration": 3, "radius": 0.5}


def play(loaded, agent, action, lies=LIES):
    """The results and the rewards of one agent that always takes this action."""
    env = AgentEnv(loaded, agent, lies=lies)
    env.reset()
    rewards = [env.step(action)[1] for _ in range(loaded.settings["rounds"])]
    assert scenarios.verify(env.results) == []
    return env.results, rewards


def one_buyer(overrides=None):
    """A buyer who needs 2 channels worth 10 each for half a period, and 3 lots that cost 1 each."""
    need = {"value": 10, "channels": 2, "duration": 0.5, "radius": 0.1}
    tables = {
        "rounds": 1,
        "buyers": {"b": need | {"members": 1, "each_round": True}},
        "sellers": {"s": {"members": 1, "cost": 1, "channels": 3}},
        "auctioneer": {"start": "pay-as-bid"},
    }
    return scenarios.load(scenario(overrides, **tables))


def test_the_libraries_own_checks_pass_with_lies():
    loaded = scenarios.load(scenario(MARKET))
    parallel_api_test(MarketEnv(loaded, lies=LIES), num_cycles=12)
    parallel_seed_test(lambda: MarketEnv(loaded, lies=LIES), num_cycles=4)
    check_env(AgentEnv(loaded, "b:b:2", lies=LIES))


def test_lies_that_tell_the_truth_give_the_tables_of_a_plain_run():
    results, _ = play(scenarios.load(scenario(MARKET)), "b:b:1", [1, 1, 1, 0])
    assert_same_tables(results, simulate(MARKET))


@pytest.mark.parametrize(
    ("action", "column", "reported", "reward"),
    [
        ([0.5, 1.5, 1, 0], "reported_channels", 3, 20 - 15),
        ([0.5, 0.5, 1, 0], "reported_channels", 1, -5),
        ([0.5, 9, 1, 0], "reported_channels", 4, 0),
        ([0.5, 1, 2, 0], "end", 2, 20 - 10),
        ([0.5, 1, 0.5, 0], "end", 1.25, -10),
        ([0.5, 1, 0, 0], "end", 1, -10),
        ([0.5, 1, 3, 0], "end", 2.5, 0),
        ([0.5, 1, 1, 0.2], "reported_radius", 0.3, 20 - 10),
    ],
)
def test_a_buyer_reports_its_action_and_is_rewarded_by_its_need(action, column, reported, reward):
    results, rewards = play(one_buyer(), "b:b:1", action)
    assert results.orders[column].iloc[0] == pytest.approx(reported, abs=1e-5)
    assert rewards == [reward]


def test_an_action_follows_the_order_of_the_lies():
    results, _ = play(one_buyer(), "b:b:1", [1, 0.2, 1.5], {"radius": 1, "channels": np.int64(2)})
    request = results.orders.iloc[0]
    assert request[["reported_radius", "reported_channels"]].tolist() == pytest.approx([0.3, 3])


@pytest.mark.parametrize(("agent", "side"), [("b:b:1", "buyers.b"), ("s:s:1", "sellers.s")])
def test_staying_out_saves_the_participation_cost(agent, side):
    loaded = one_buyer({f"{side}.participation_cost": 0.25, "rounds": 2})
    results, rewards = play(loaded, agent, [1, 0.1, 1, 0])
    assert rewards == [0, 0]
    assert results.unlisted["reason"].tolist() == ["stayed-out"] * 2
    assert play(loaded, agent, [1, 1, 1, 0])[1] == [-0.25] * 2


def test_an_action_replaces_all_that_the_agents_own_strategy_chose():
    own = {"name": "shade", "stay_out": True, "extra_channels": 1, "duration_factor": 0.5}
    assert play(one_buyer({"buyers.b.strategy": own}), "b:b:1", [0.5], None)[1] == [20 - 10]


def test_a_budget_binds_an_outside_action():
    loaded = one_buyer({"buyers.b.budget": {"amount": 12, "refill": 6}, "rounds": 2})
    results, rewards = play(loaded, "b:b:1", [3, 1.5, 1, 0])
    assert results.orders.query("side == 'buy'")["price"].tolist() == [12 / 3, 6 / 3]
    assert rewards == [20 - 12, 20 - 6]


@pytest.mark.parametrize(("factor", "offered", "reward"), [(2, 3, 2), (0.7, 2, 2), (0.3, 1, 0)])
def test_a_seller_withholds_channels_but_offers_no_more_than_it_has(factor, offered, reward):
    results, rewards = play(one_buyer(), "s:s:1", [2, factor, 0.1, 0.5])
    assert results.orders["reported_channels"].iloc[1] == offered
    assert rewards == [reward]


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ({}, {"lies": {"channel": 2}}, "no kind 'channel'"),
        ({}, {"lies": ["channels"]}, "with its highest value"),
        ({}, {"lies": {"radius": 0}}, "radius must be a number above 0"),
        ({}, {"highest_factor": float("nan")}, "highest_factor must be"),
        (
            {"auctioneer": {"start": "greedy"}},
            {"lies": {"channels": 1.5}},
            "greedy serves one channel",
        ),
        ({"geography": {"conflict_probability": 0.5}}, {"lies": {"radius": 1}}, "has no distances"),
    ],
)
def test_lies_that_cannot_work_are_refused_before_the_first_step(tables, options, message):
    with pytest.raises(InputError, match=message):
        MarketEnv(scenarios.load(scenario(**tables)), **options)


def test_fewer_channels_and_sellers_lies_suit_a_mechanism_for_single_channels():
    loaded = scenarios.load(scenario({"auctioneer.start": "greedy"}))
    assert MarketEnv(loaded, lies={"channels": 1}).action_space("b:b").high.tolist() == [3, 1]
    assert AgentEnv(loaded, "s:s", lies={"channels": 2}).action_space.high.tolist() == [3, 2]


def test_a_reward_has_the_cost_of_orders_that_leave_with_their_population():
    buyers = {"members": 1, "each_round": True, "value": 1, "patience": 9}
    overrides = {"rounds": 4, "buyers.b": buyers | {"participation_cost": 0.25}}
    leaving = scenario(overrides, timeline=[{"at": 2.5, "leave": "buyers.b"}])
    env = AgentEnv(scenarios.load(leaving), "b:b:1")
    env.reset()
    assert [env.step([0.0])[1] for _ in range(4)] == [0, 0, -0.5, 0]
