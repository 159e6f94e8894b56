"""The rules in a run: the cap across rounds, the timeline, the priors and the verifier."""

import shutil

import numpy as np
import pytest
from scipy import stats

import market
import scenarios
from geography import InputError, InputWarning
from tests.helpers import UNIT, assert_same_tables, scenario, simulate
from tests.scenarios.test_verification import put, tamper

REGULATED = {
    "rounds": 10,
    "lease_cycle": 3,
    "rules": {"reserve": 0.3, "fee": 0.05, "cap": 2},
    "buyers.b": {"members": 3, "rate": 6, "value": UNIT, "duration": [1, 3], "patience": 2},
    "buyers.rural": {"rate": 4, "value": UNIT, "credit": 0.25},
    "sellers.s": {"rate": 5, "cost": {"dist": "uniform", "low": 0, "high": 0.3}},
    "auctioneer.start": "clock-auction",
    "timeline": [{"at": 5, "until": 9, "set": {"rules.fee": 0.25}}],
}


def requests_of(results):
    return results.orders[results.orders["side"] == "buy"]


def test_rules_that_bind_nobody_change_no_trade():
    plain = simulate({"rounds": 5})
    assert plain.rounds["reserve"].isna().all()
    ruled = simulate({"rounds": 5, "rules.cap": 1})
    assert_same_tables(plain, ruled, ["leases"])
    assert (ruled.rounds["cap"] == 1).all()


def test_a_lone_bidder_pays_the_reserve_and_the_treasury_keeps_it():
    """Under `vcg` its own price is 0, and that is all that the seller gets."""
    results = simulate(
        {"rules.reserve": 0.5, "auctioneer.start": "vcg", "rounds": 12},
        buyers={"b": {"per_round": 1, "value": UNIT}},
        sellers={"s": {"members": 1, "cost": 0}},
    )
    requests = requests_of(results)
    assert requests["transfer"].tolist() == (0.5 * (requests["value"] >= 0.5)).tolist()
    assert set(requests["reason"].dropna()) == {"rules"}
    assert results.metrics()["revenue"] == requests["transfer"].sum()


ONE_BUYER = {
    "rounds": 8,
    "lease_cycle": 3,
    "rules.cap": 1,
    "auctioneer.start": "pay-as-bid",
    "buyers.b": {"members": 1, "each_round": True, "value": 1},
    "sellers.s": {"members": 8, "cost": 0, "frequencies": list("ABCDEFGH")},
}


@pytest.mark.parametrize(
    ("more", "rounds"),
    [
        ({}, [1, 4, 7]),
        ({"buyers.b.lead": 1, "buyers.b.duration": 2}, [1, 3, 5, 7]),
        ({"timeline": [{"at": 1.5, "reclaim": {"frequency": "A"}}]}, [1, 2, 5, 8]),
        ({"timeline": [{"at": 6, "set": {"rules.cap": float("inf")}}]}, [1, 4, 6, 7, 8]),
        ({"rules": {}, "timeline": [{"at": 3, "set": {"rules": {"cap": 1}}}]}, [1, 2, 5, 8]),
        (
            {
                "rules": {},
                "timeline": [
                    {"at": 3, "set": {"rules.cap": 1}},
                    {"at": 5, "until": 8, "set": {"rules.cap": 3}},
                ],
            },
            [1, 2, 5, 7, 8],
        ),
    ],
)
def test_the_cap_counts_the_leases_of_earlier_rounds(more, rounds):
    results = simulate(ONE_BUYER | more)
    assert results.leases["round"].tolist() == rounds
    assert scenarios.verify(results) == []


def test_the_cap_counts_a_family_s_requests_in_all_bands():
    requests = {"low": {"value": 1}, "high": {"value": 2}}
    sellers = {band: {"members": 4, "cost": 0, "band": band} for band in requests}
    buyer = {"members": 1, "each_round": True, "requests": requests}
    bands = {"low": {}, "high": {}}
    results = simulate(ONE_BUYER | {"buyers.b": buyer, "sellers": sellers, "bands": bands})
    assert results.leases["round"].tolist() == [1, 4, 7]


def places_in_priors(estimator, overrides, first_round):
    """Where each bid that the mechanism meets lies in its prior, and the run."""
    places = []

    def watch(auction, rng):
        prior = auction.priors.bids
        places.append([] if prior is None else prior.cdf(auction.bids))
        return market.Outcome.of(auction)

    buyers = {
        "town": {"per_round": 36, "value": UNIT},
        "rural": {"per_round": 24, "value": {"dist": "exponential", "rate": 2}, "credit": 0.4},
    }
    auctioneer = {"start": watch, "estimator": estimator}
    sellers = {"s": {"members": 1, "cost": 9}}
    settings = {"rounds": 16, "rules": {"reserve": 0.5, "fee": 0.1}} | overrides
    results = simulate(settings, buyers=buyers, sellers=sellers, auctioneer=auctioneer)
    return np.concatenate(places[first_round - 1 :]), results


NEW_RULES = {"rules.reserve": 0.1, "rules.fee": 0, "buyers.rural.credit": 0.7}


@pytest.mark.parametrize("estimator", ["empirical", "kernel", "oracle"])
@pytest.mark.parametrize("timeline", [[], [{"at": 13, "set": NEW_RULES}]], ids=["fixed", "new"])
def test_priors_describe_the_bids_that_the_mechanism_meets(estimator, timeline):
    """From the very round in which new rules let in bids that no mechanism has met yet."""
    places, results = places_in_priors(estimator, {"timeline": timeline}, first_round=13)
    assert stats.kstest(places, "uniform").pvalue > 0.001
    assert results.rounds["bid_error"][12:].max() < (0.003 if estimator == "oracle" else 0.1)


@pytest.mark.parametrize("estimator", ["empirical", "oracle"])
def test_priors_leave_out_what_the_cap_keeps_out(estimator):
    carriers = {"members": 2, "rate": 90, "value": {"dist": "uniform", "low": 2, "high": 3}}
    places, _ = places_in_priors(estimator, {"rules.cap": 1, "buyers.big": carriers}, 8)
    assert stats.kstest(places, "uniform").pvalue > 0.001


def test_district_d_spends_its_surplus_and_leaves_the_fees():
    """On right priors its own revenue is about 0. On those of the bids as sent it would not be."""
    settings = {"rounds": 100, "rules": {"reserve": 0.4, "fee": 0.3}, "buyers.b.credit": 0.5}
    auctioneer = {"start": "district-d", "estimator": "oracle"}
    rounds = simulate(settings, auctioneer=auctioneer).rounds
    assert rounds["served"].sum() > 300
    assert (
        stats.ttest_1samp(rounds["revenue"] - rounds["fees"] + rounds["credits"], 0).statistic > -3
    )


def test_no_buyer_gains_by_another_price_under_the_rules():
    settings = REGULATED | {"yardsticks.exploitability": True, "rounds": 6, "timeline": []}
    settings["buyers.b"] = {"members": 3, "each_round": True, "value": UNIT, "regret": True}
    results = simulate(settings)
    assert results.deviations["gain"].max() < 1e-9
    assert results.learning["deviation_gain"].max() < 1e-9


def test_credits_are_declared_as_a_cost():
    results = simulate({"buyers.b.credit": 0.5, "auctioneer.start": "greedy", "sellers.s.rate": 1})
    declared = results.info["mechanisms"]["greedy"]
    assert declared["budget_balanced"] == "no"
    totals = results.rounds[["revenue", "credits", "payments"]].sum()
    assert totals["payments"] > 0
    assert -totals["revenue"] == pytest.approx(totals["credits"])
    assert totals["credits"] == pytest.approx(totals["payments"] / 2)
    assert any("bidding credits" in note for note in results.cautions)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"buyers.b.credit": 1}, "buyers.b.credit"),
        ({"rules.cap": 0}, "rules.cap"),
        ({"timeline": [{"at": 2, "set": {"buyers.b.credit": 25}}]}, "must be a share"),
        ({"timeline": [{"at": 2, "set": {"rules.fee": -1}}]}, "must not be negative"),
        ({"timeline": [{"at": 2, "set": {"rules.cap": 1.5}}]}, "whole number"),
        ({"timeline": [{"at": 2, "until": 5, "set": {"rules.cap": 1}}]}, "a cap at both ends"),
    ],
)
def test_bad_rules_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        scenarios.load(scenario(settings))


def test_a_reserve_is_refused_before_the_run_by_a_lottery_that_cannot_take_it():
    def lottery(auction, rng):
        return market.Outcome.of(auction)

    lottery.promises = market.Promises("in expectation")
    settings = {"auctioneer.start": lottery, "timeline": [{"at": 9, "set": {"rules.reserve": 0.1}}]}
    with pytest.raises(InputError, match="leave out the reserve"):
        scenarios.load(scenario(settings))


def test_an_infinite_cap_is_none():
    results = simulate(ONE_BUYER | {"rules.cap": float("inf"), "rounds": 3})
    assert results.leases["round"].tolist() == [1, 2, 3]
    assert results.cautions == []
    assert scenarios.verify(results) == []


@pytest.mark.parametrize("settings", [{"rules.fee": 2}, {"rules.cap": 1, "buyers.b.channels": 2}])
def test_rules_that_shut_out_a_population_give_a_warning(settings):
    with pytest.warns(InputWarning, match="keep out all"):
        scenarios.load(scenario(settings))


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return scenarios.run(scenarios.load(scenario(REGULATED)), folder, report=False)


@pytest.mark.parametrize("block", [10**6, 150])
def test_a_sound_run_is_verified(sound, block, monkeypatch):
    monkeypatch.setattr("scenarios.verification._BLOCK", block)
    assert scenarios.verify(sound) == []


CAPPED = "reason == 'rules' and price > 0.4"


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("rounds", put("fee", 0.05, "round == 7"), "the fee is 0.05, but the scenario"),
        ("rounds", put("cap", 3), "the cap is 3"),
        ("rounds", put("credits", 0.0, "credits > 0"), "credits is 0.0"),
        ("orders", put("credit", 0.0, "credit > 0"), "has a credit of 0.0"),
        ("orders", put("entered_bid", 0.1, "side == 'buy' and price < 0.3"), "below the least"),
        ("orders", put("entered_bid", 0.1, CAPPED), "over the cap"),
        ("orders", put("entered_bid", 2.0, "entered_bid > 0"), "do not make 2.0"),
        ("orders", put("entered_bid", None, "reason == 'lost' and credit > 0"), "within any cap"),
        ("orders", put("entered_bid", None, "credit > 0 and traded > 0"), "kept out by the rules"),
        ("orders", put("mechanism_charge", 5.0, "credit > 0 and traded > 0"), "the rules give"),
    ],
)
def test_a_broken_rule_is_found(sound, table, change, message, tmp_path):
    folder = shutil.copytree(sound.folder, tmp_path / "copy")
    tamper(folder, table, change)
    assert message in "\n".join(scenarios.verify(folder))
