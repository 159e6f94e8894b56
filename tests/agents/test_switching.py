import json
import math

import numpy as np
import pytest

import market
import scenarios
from agents.switching.drift import DriftTest
from geography import InputError, InputWarning
from tests.helpers import assert_same_tables, scenario, simulate

FALL = [{"at": 20, "set": {"buyers.b.value": {"dist": "uniform", "low": 0, "high": 0.4}}}]


def switching(switch, overrides=None, **tables):
    auctioneer = {"start": "district-u-repaired", "then": "district-d", "switch": switch}
    return simulate(
        {"buyers.b.rate": 40, "rounds": 40} | (overrides or {}), auctioneer=auctioneer, **tables
    )


def first_round_of_then(results):
    first = results.rounds["round"][results.rounds["mechanism"] == "district-d"].min()
    assert results.switches["round"].min() == first
    return first


def test_never_and_at_round():
    assert set(switching("never").rounds["mechanism"]) == {"district-u-repaired"}
    assert first_round_of_then(switching({"policy": "at-round", "round": 7})) == 7


def test_sample_count_counts_an_order_in_every_auction():
    results = switching({"policy": "sample-count", "bids": 500}, {"buyers.b.patience": 4})
    seen = results.rounds["buyers"].cumsum()
    assert first_round_of_then(results) == np.searchsorted(seen, 500) + 2
    assert json.loads(results.switches["evidence"][0])["bids"] == seen[seen >= 500].min()


def test_confidence_counts_distinct_orders():
    results = switching(
        {"policy": "confidence", "width": 0.08}, {"buyers.b.patience": 4, "sellers.s.rate": 60}
    )
    needed = math.log(2 / 0.05) / (2 * 0.08**2)
    assert (
        first_round_of_then(results)
        == np.searchsorted(results.rounds["new_buyers"].cumsum(), needed) + 2
    )


def test_stability_waits_longer_for_a_tighter_tolerance():
    loose, tight = (switching({"policy": "stability", "tolerance": each}) for each in (0.2, 0.04))
    assert 4 < first_round_of_then(loose) < first_round_of_then(tight)
    assert json.loads(tight.switches["evidence"][0])["largest_move"] < 0.04


def test_shadow_switches_only_to_a_better_mechanism_and_changes_nothing_before():
    results, never = switching("shadow"), switching("never")
    first = first_round_of_then(results)
    assert results.rounds["welfare"][: first - 1].equals(never.rounds["welfare"][: first - 1])
    assert json.loads(results.switches["evidence"][0])["gain_bound"] > 0
    assert switching(
        "shadow", {"auctioneer.start": "pay-as-bid", "auctioneer.then": "trust"}
    ).switches.empty


def test_the_guard_keeps_what_the_treasury_lacks():
    rounds = switching({"policy": "treasury-guard", "cushion": 15}).rounds
    after = rounds["mechanism"] == "district-d"
    assert (
        rounds["keep"][after].tolist() == (15 - rounds["treasury"].shift()).clip(0)[after].tolist()
    )
    assert 0 == rounds["keep"].min() < rounds["keep"].max()


def test_the_default_guard_is_the_same_in_any_unit_of_money():
    dear = {"dist": "uniform", "low": 0, "high": 1024}
    one, other = (
        switching("treasury-guard"),
        switching("treasury-guard", {"buyers.b.value": dear, "sellers.s.cost": dear}),
    )
    assert other.rounds["treasury"].to_numpy() == pytest.approx(1024 * one.rounds["treasury"])


def test_the_guard_drops_stale_prices_after_a_fall():
    fresh = switching({"policy": "treasury-guard", "refresh": 1e-4}, timeline=FALL)
    with pytest.warns(InputWarning, match="trade stopped"):
        stale = switching({"policy": "treasury-guard", "refresh": 0}, timeline=FALL)
    assert fresh.switches.query("kind == 'refresh'")["round"].between(21, 25).all()
    assert fresh.rounds["bid_error"].iloc[-1] < 0.1 < stale.rounds["bid_error"].iloc[-1]


def test_a_drift_causes_one_fallback_and_a_new_switch_on_new_data():
    results = switching(
        {"policy": "sample-count", "bids": 100}, {"auctioneer.fallback.drift": 1e-4}, timeline=FALL
    )
    assert results.switches[["kind", "reason"]].to_numpy().tolist() == [
        ["switch", "sample-count"],
        ["fallback", "drift"],
        ["switch", "sample-count"],
    ]
    assert 21 < results.switches["round"][1] < 26
    assert results.rounds["bid_error"].iloc[-1] < 0.1


def test_a_floor_falls_back_without_flapping():
    def spendthrift(auction, rng):
        fair = market.clear(auction, "district-u")
        return market.Outcome(
            auction, fair.lease_request, fair.lease_lot, fair.charged, fair.paid * 20
        )

    changes = {"auctioneer.fallback": {"floor": 0}, "auctioneer.then": spendthrift, "rounds": 200}
    results = switching({"policy": "at-round", "round": 2}, changes)
    switches = results.switches
    assert 3 <= (switches["kind"] == "fallback").sum() <= math.log2(200)
    assert (
        results.rounds["treasury"].to_numpy()[switches.query("kind == 'switch'")["round"] - 2] >= 0
    ).all()
    assert (
        results.rounds["treasury"].to_numpy()[switches.query("kind == 'fallback'")["round"] - 2] < 0
    ).all()


def test_the_drift_test_keeps_its_level():
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(400):
        test = DriftTest(3)
        for _ in range(10):
            test.add(rng.random(20))
        alarms += test.result().p_value < 0.05
    assert 4 <= alarms <= 30


def test_a_switch_waits_until_both_sides_have_been_seen():
    results = switching(
        {"policy": "at-round", "round": 2}, timeline=[{"at": 5, "enter": "sellers.s"}]
    )
    assert (
        first_round_of_then(results)
        == results.rounds["round"][results.rounds["sellers"] > 0].min() + 1
    )


def test_a_users_policy_is_recorded_with_its_evidence():
    class Rich:
        def ready(self, knowledge):
            return {"treasury": knowledge.treasury} if knowledge.treasury > 10 else None

    results = switching(Rich)
    assert first_round_of_then(results) == np.argmax(results.rounds["treasury"] > 10) + 2
    assert results.switches["reason"][0] == "Rich"


def test_the_guard_needs_a_mechanism_that_can_keep():
    with pytest.raises(InputError, match="sets `keep`"):
        scenarios.load(scenario(auctioneer={"then": "trust", "switch": "treasury-guard"}))


@pytest.mark.parametrize("policy", ["treasury-guard", {"policy": "at-round", "round": 10}])
def test_bidders_who_stop_shading_at_the_switch_cause_no_fallback(policy):
    poisoned = {
        "buyers.b.strategy": {"name": "shade", "factor": 0.5, "until": "switch"},
        "auctioneer.fallback.drift": 1e-4,
    }
    results = switching(policy, poisoned)
    assert "fallback" not in set(results.switches["kind"])
    assert results.rounds["bid_error"].iloc[-1] < 0.06


def test_a_frozen_estimate_is_renewed_by_falling_back():
    changes = {"auctioneer.fallback.drift": 1e-4, "auctioneer.estimator": {"refit": False}}
    results = switching({"policy": "at-round", "round": 20}, changes, timeline=FALL)
    assert results.switches["kind"].tolist() == ["switch", "fallback", "switch"]


class HomemadeGuard:
    refresh_level = 1e-4
    sets_options = ("keep",)

    def ready(self, knowledge):
        return knowledge.bids >= 20 and knowledge.asks >= 4

    def options(self, knowledge):
        return {"keep": max(0.0, 15 - knowledge.treasury)}


def test_a_users_policy_can_declare_all_that_the_guard_does():
    mine = switching(HomemadeGuard, timeline=FALL)
    built_in = switching({"policy": "treasury-guard", "cushion": 15}, timeline=FALL)
    assert "refresh" in set(mine.switches["kind"])
    assert_same_tables(mine, built_in)


@pytest.mark.parametrize(
    ("attribute", "value"), [("refresh_level", 2), ("refresh_level", "x"), ("sets_options", "keep")]
)
def test_a_bad_declaration_is_refused(attribute, value):
    with pytest.raises(InputError, match=f"`{attribute}` must be"):
        switching(type("Bad", (HomemadeGuard,), {attribute: value}))
