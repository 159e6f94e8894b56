import gc
import json
import types

import numpy as np
import pytest
from scipy import stats

import scenarios
from agents.populations.population import Population
from agents.strategies import STRATEGIES
from experiments.learning import BANDITS, COUNTERFACTUAL
from geography import InputError, InputWarning
from market import Outcome
from tests.helpers import UNIT, assert_same_tables, scenario, simulate

LEARNERS = [*BANDITS, *COUNTERFACTUAL, "zip"]


def posted(auction, rng):
    """Whoever bids 0.5 or more pays its bid, so the best report is just that."""
    winners = np.flatnonzero(auction.bids >= 0.5).tolist()
    return Outcome.of(
        auction, [(row, 0) for row in winners], {row: auction.bids[row] for row in winners}
    )


def facing_a_posted_price(strategy, overrides=None, rounds=300):
    return simulate(
        {"buyers.b": {"per_round": 3, "value": 1, "strategy": strategy}, "rounds": rounds}
        | (overrides or {}),
        geography={"interference_distance": 0},
        sellers={"s": {"members": 1, "cost": 0}},
        auctioneer={"start": posted, "feedback": "book" if strategy in COUNTERFACTUAL else "own"},
    )


def last_reading(results):
    return results.learning[results.learning["round"] == len(results.rounds)]


def test_fixed_strategies():
    changes = {
        "buyers.b.strategy": "zero-intelligence",
        "sellers.s.strategy": {"name": "shade", "markup": 0.25},
    }
    orders = simulate(changes, rounds=60).orders
    bids, asks = orders.query("side == 'buy'"), orders.query("side == 'sell'")
    assert stats.kstest(bids["price"] / bids["value"], "uniform").pvalue > 0.001
    assert (asks["price"] == asks["value"] + 0.25).all()


@pytest.mark.parametrize("name", LEARNERS)
def test_visitors_learn_the_best_bid_through_their_population(name):
    (favored,) = last_reading(
        facing_a_posted_price(name, rounds=60 if name in COUNTERFACTUAL else 400)
    )["favored"]
    assert favored == pytest.approx(0.5, abs={"roth-erev": 0.15, "zip": 0.03}.get(name, 0.051))


@pytest.mark.filterwarnings("ignore:learners end at the edge")
@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.parametrize("side", ["buyers.b", "sellers.s"])
def test_learners_act_the_same_in_any_unit_of_money(name, side):
    changes = {
        f"{side}.strategy": name,
        "auctioneer": {"start": "pay-as-bid", "feedback": "book"},
        "buyers.b.rate": 5,
    }
    dear = {"dist": "uniform", "low": 0, "high": 1024}
    one, other = (
        simulate(changes),
        simulate(changes | {"buyers.b.value": dear, "sellers.s.cost": dear}),
    )
    assert other.orders["price"].to_numpy() == pytest.approx(1024 * one.orders["price"])


@pytest.mark.filterwarnings("ignore:learners end at the edge")
def test_residents_learn_alone_and_each_band_apart():
    learner = {"name": "epsilon-greedy", "factors": [0.25, 0.5, 1.0]}
    buyers = {
        "members": 8,
        "each_round": True,
        "value": [1.1, 2.2],
        "persistent": True,
        "strategy": learner,
    }
    results = facing_a_posted_price(None, {"buyers.b": buyers}, rounds=60)
    values = results.orders.groupby("agent")["value"].first()
    assert {(values[row.agent], row.favored) for row in last_reading(results).itertuples()} == {
        (1.1, 0.5),
        (2.2, 0.25),
    }
    for bands in (2, [1.5]):
        banded = facing_a_posted_price(
            learner | {"bands": bands}, {"buyers.b.value": [1.1, 2.2]}, rounds=60
        )
        assert last_reading(banded)["favored"].tolist() == [0.5, 0.25]


def test_a_patient_buyer_learns_to_wait_for_the_cheap_round():
    def cheap_on_even_rounds(auction, rng):
        rows, price = range(len(auction.bids)), 0.8 if auction.offers.start[0] % 2 else 0.1
        return Outcome.of(auction, [(row, 0) for row in rows], dict.fromkeys(rows, price))

    rate = [
        {"at": t, "set": {"buyers.b.rate": 0 if t % 2 else 6}} for t in range(60)
    ]  # all come for odd rounds
    buyers = {
        "rate": 6,
        "value": 1,
        "patience": 2,
        "strategy": {"name": "ucb", "factors": [1], "waits": [0, 1]},
    }
    changes = {"buyers.b": buyers, "auctioneer.start": cheap_on_even_rounds, "timeline": rate}
    assert last_reading(facing_a_posted_price(None, changes, rounds=60))[
        "favored_wait"
    ].tolist() == [1]


@pytest.mark.parametrize("who", [{"per_round": 20}, {"members": 20, "each_round": True}])
def test_a_mix_drifts_to_what_earns_more(who):
    mix = [{"name": "truthful", "share": 3}, {"name": "shade", "factor": 0.6, "share": 1}]
    buyers = who | {"value": 1, "strategy": mix, "imitation": {"every": 2, "rate": 0.5}}
    results = facing_a_posted_price(None, {"buyers.b": buyers}, rounds=60)
    shares = results.learning.query("strategy == 'shade'").groupby("round")["share"].first()
    assert shares[1] == 0.25
    assert shares[60] > 0.95
    assert (results.orders.query("side == 'buy' and round > 55")["price"] == 0.6).mean() > 0.9


@pytest.mark.filterwarnings("ignore:learners end at the edge")
def test_a_coalition_finds_the_joint_optimum_that_rivals_compete_away():
    def favored(coalition):
        strategy = {"name": "epsilon-greedy", "factors": [0.2, 0.5, 0.8]}
        buyers = {
            "members": 3,
            "each_round": True,
            "value": UNIT,
            "strategy": strategy,
            "coalition": coalition,
        }
        changes = {
            "buyers.b": buyers,
            "auctioneer.start": "pay-as-bid",
            "geography.interference_distance": 2,
        }
        return last_reading(facing_a_posted_price(None, changes, rounds=600))["favored"]

    assert favored(True).tolist() == [0.2] * 3
    assert favored(False).mean() > 0.4


def test_a_strategy_chooses_once_and_is_rewarded_once():
    priced, told = [], []

    class Diary:
        def price(self, ticket):
            priced.append(ticket.value)
            return ticket.value

        def learn(self, ticket, result):
            told.append((ticket.value, result.traded, result.profit))

    orders = simulate({"buyers.b.strategy": Diary, "buyers.b.patience": 3}).orders.query(
        "side == 'buy'"
    )
    last = orders.assign(auctions=orders.groupby("order").cumcount() + 1).drop_duplicates(
        "order", keep="last"
    )
    over = last.query("traded > 0 or auctions == 3")
    assert sorted(priced) == sorted(last["value"])
    assert sorted(told) == sorted(
        zip(
            over["value"],
            over["traded"],
            over["value"] * over["traded"] - over["transfer"],
            strict=True,
        )
    )


def reachable(*roots):
    found, stack = {}, list(roots)
    while stack:
        item = stack.pop()
        if id(item) not in found and not isinstance(
            item, type | types.ModuleType | types.FunctionType
        ):
            found[id(item)] = item
            stack += gc.get_referents(item)
    return list(found.values())


@pytest.mark.parametrize("feedback", ["own", "local", "book"])
def test_no_strategy_can_reach_more_than_it_is_told(feedback):
    numbers, kinds = set(), set()

    class Spy:
        def price(self, ticket):
            return ticket.value

        def learn(self, ticket, result):
            for item in reachable(ticket, result):
                kinds.add(type(item))
                if isinstance(item, float | np.ndarray) and np.asarray(item).dtype == float:
                    numbers.update(np.ravel(item).tolist())

    changes = {
        "buyers.b.strategy": {"name": "shade", "factor": 0.9},
        "auctioneer.feedback": feedback,
    }
    orders = simulate(changes | {"sellers.s.strategy": Spy}, rounds=3).orders.query("side == 'buy'")
    assert not numbers & set(orders["value"])
    assert bool(numbers & set(orders["price"].nsmallest(3))) == (feedback == "book")
    assert not any(issubclass(kind, Population) for kind in kinds)


def test_asking_for_more_than_is_told_is_an_error():
    class Nosy:
        def price(self, ticket):
            return ticket.value

        def learn(self, ticket, result):
            return result.book

    with pytest.raises(InputError, match='round 1: the strategy Nosy failed.*feedback = "book"'):
        simulate({"buyers.b.strategy": Nosy})
    with pytest.raises(InputError, match='buyers.b: hedge must be told more.*feedback = "book"'):
        scenarios.load(scenario({"buyers.b.strategy": "hedge", "auctioneer.feedback": "local"}))


def test_a_loser_is_told_the_price_of_its_own_region():
    told = set()

    class Listener:
        def price(self, ticket):
            return 0

        def learn(self, ticket, result):
            told.add((ticket.value, result.local_price))

    def at(x, value, **more):
        return {"per_round": 1, "sites": [x, 0.5], "value": value, **more}

    simulate(
        buyers={"w": at(0.1, 5), "e": at(0.9, 9)}
        | {f"{x}": at(x, x, strategy=Listener) for x in (0.1, 0.5, 0.9)},
        sellers={
            f"{x}": {"cost": 1, "license": {"bbox": [x, 0, x + 0.3, 1]}} for x in (0, 0.35, 0.7)
        },
        auctioneer={"start": "pay-as-bid", "feedback": "local"},
    )
    assert told == {(0.1, 5), (0.5, None), (0.9, 9)}


def best_factors(saved, agent, favored):
    """What a frozen learner may play: its favored factor, or the best one at each price level."""
    state = saved["states"][0]
    if "worth" not in state:
        return {round(favored, 9)}
    factors = saved["strategies"][0]["factors"]
    by_level = state["worth"][saved["learners"].index(agent)]
    return {round(max(zip(worth, factors, strict=True))[1], 9) for worth in by_level}


@pytest.mark.parametrize(
    "name", [name for name, entry in STRATEGIES.entries.items() if entry.learns]
)
def test_saved_learners_play_on_frozen(name, tmp_path):
    changes = {
        "buyers.b.members": 3,
        "buyers.b.strategy": name,
        "auctioneer": {"start": "pay-as-bid", "feedback": "book"},
        "buyers.b.rate": 5,
    }
    trained = scenarios.run(scenarios.load(scenario(changes)), tmp_path, report=False)
    frozen = simulate(changes | {"buyers.b.load": str(tmp_path), "buyers.b.frozen": True}, seed=9)
    frozen.save_learners(tmp_path / "again.json")
    favored = last_reading(trained).set_index("agent")["favored"]
    assert (favored < 1).any()  # an untrained learner favors the truth
    before, after = (
        json.loads((tmp_path / file).read_text())["populations"]
        for file in ("learners.json", "again.json")
    )
    # The last price level seen is q-learning's place in the market, and not what it has learned.
    for saved in (before, after):
        saved["b:b"]["states"][0].pop("level", None)
    assert before == after

    bids = frozen.orders.query("side == 'buy'")
    factors = bids["price"] / bids["value"]
    first = bids["round"] == 1
    assert first.any()
    assert factors[first].tolist() == pytest.approx(favored[bids["agent"][first]].tolist())
    for agent, own in factors.groupby(bids["agent"]):
        assert set(own.round(9)) <= best_factors(before["b:b"], agent, favored[agent])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"buyers.b.members": 6}, "5 learner.s. were saved, but there are 6"),
        ({"buyers.b.strategy": "exp3"}, "was saved by.*ucb"),
        ({"buyers.b.strategy.factors": [0.5, 1]}, "was saved by"),
        ({"sellers.s.load": "learners.json"}, "no learners of the population 's:s'"),
    ],
)
def test_state_that_does_not_match_is_refused(change, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changes = {"buyers.b.members": 5, "buyers.b.strategy": "ucb"}
    simulate(changes).save_learners("learners.json")
    with pytest.raises(InputError, match=message):
        scenarios.load(scenario(changes | {"buyers.b.load": "learners.json"} | change))


def test_learners_keep_or_reset_at_the_switch():
    def tries(on_switch):
        auctioneer = {"then": "pay-as-bid", "switch": {"policy": "at-round", "round": 9}}
        changes = {
            "buyers.b": {"per_round": 2, "value": UNIT, "strategy": "ucb", "on_switch": on_switch}
        }
        return np.sum(
            simulate(changes, auctioneer=auctioneer)._learned["b:b"]["states"][0]["tries"]
        )

    assert (tries("keep"), tries("reset")) == (24, 8)


def test_measures_change_nothing_and_equal_a_count_by_hand():
    shade = {"name": "shade", "factor": 0.8}
    changes = {"buyers.b.regret": True, "learning.truthful_twin": True}
    results = facing_a_posted_price(shade, changes | {"buyers.b.value": [1, 1]}, rounds=10)
    assert_same_tables(results, facing_a_posted_price(shade, rounds=10), ("orders", "leases"))
    row = last_reading(results).iloc[0]
    assert row[["price_ratio", "profit", "regret", "deviation_gain"]].tolist() == pytest.approx(
        [0.8, 0.6, 0.3, 0.3]
    )
    too_low = facing_a_posted_price({"name": "shade", "factor": 0.4}, changes, rounds=10)
    assert too_low.metrics()["welfare_lost"] == 30


@pytest.mark.parametrize("price", [float("nan"), -1, None, "1"])
def test_a_price_that_is_no_price_stops_the_run_at_once(price):
    class Broken:
        def price(self, ticket):
            return ticket.value if ticket.round < 3 else price

    with pytest.raises(InputError, match="round 3: the strategy Broken failed: its price"):
        simulate({"buyers.b.strategy": Broken})


@pytest.mark.parametrize(
    ("field", "method"),
    [
        *((field, "price") for field in ("budget", "value", "patience", "side", "price")),
        *((field, "learn") for field in ("channels", "wait")),
    ],
)
def test_setting_what_is_not_the_strategys_to_set_warns_once_and_does_nothing(field, method):
    class Meddler:
        def price(self, ticket):
            value = ticket.value
            if method == "price":
                setattr(ticket, field, 7)
            return value

        def learn(self, ticket, result):
            if method == "learn":
                setattr(ticket, field, 7)

    message = f"the strategy Meddler sets ticket.{field}, which has no effect"
    with pytest.warns(InputWarning, match=message) as caught:
        results = simulate({"buyers.b.strategy": Meddler}, rounds=3)
    assert len(caught) == 1
    assert_same_tables(results, simulate(rounds=3))


def test_a_strategy_may_set_its_wait_its_note_and_what_changes_nothing():
    class Tidy:
        def price(self, ticket):
            ticket.wait = 1
            ticket.note = np.zeros(2)
            ticket.channels = 1.0
            ticket.price = ticket.value / 2
            return ticket.price

    results = simulate({"buyers.b.strategy": Tidy, "buyers.b.patience": 2}, rounds=3)
    assert results.orders.query("side == 'buy'")["round"].min() == 2


def test_a_misspelled_field_is_refused_with_its_likely_spelling():
    class Hasty:
        def price(self, ticket):
            ticket.wiat = 1
            return ticket.value

    with pytest.raises(InputError, match="Hasty failed: .*no field 'wiat'; did you mean 'wait'"):
        simulate({"buyers.b.strategy": Hasty})
