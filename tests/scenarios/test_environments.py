import numpy as np
import pytest

pytest.importorskip("pettingzoo")  # the newest Pythons have none

from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import scenarios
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
