"""Reletting in a run: what stays on offer, whom it pays, and who learns nothing from it."""

import numpy as np
import pytest

import scenarios
from geography import InputError, InputWarning
from market import Outcome, Serves
from market.mechanisms.pay_as_bid import PayAsBid
from tests.helpers import UNIT, assert_same_tables, scenario, simulate
from tests.scenarios.test_verification import put, tamper

SHORT = {"rules.relet": True, "lease_cycle": 3, "buyers.b.duration": 1}
MARKET = SHORT | {
    "buyers.b.duration": {"dist": "uniform", "low": 0.5, "high": 2},
    "buyers.b.patience": 2,
    "sellers.s": {
        "rate": 2,
        "cost": UNIT,
        "channels": 2,
        "frequencies": ["A", "B"],
        "license": {"shape": "disc", "radius": 0.5},
    },
    "sellers.t": {
        "cost": UNIT,
        "frequencies": ["A"],
        "channels": 3,
        "license": {"bbox": [0, 0, 0.6, 1]},
        "pieces": {"shape": "grid", "size": 0.5},
    },
    "auctioneer.start": "pay-as-bid",
}


def one_lot(overrides=None):
    """One buyer a round, worth 1 for one period, and one lot of three periods that costs 0.4."""
    return simulate(
        SHORT | {"auctioneer.start": "pay-as-bid", **(overrides or {})},
        rounds=6,
        buyers={"b": {"members": 1, "each_round": True, "value": 1}},
        sellers={"s": {"members": 1, "cost": 0.4, "frequencies": ["A"]}},
    )


def test_a_lot_is_paid_for_once_and_leased_until_its_own_end():
    results = one_lot()
    rounds = results.rounds
    assert rounds["payments"].tolist() == [0.4, 0, 0, 0.4, 0, 0]
    assert rounds["welfare"].tolist() == [0.6, 1, 1, 0.6, 1, 1]
    assert rounds["sellers"].tolist() == rounds["channels_sold"].tolist() == [1, 0, 0, 1, 0, 0]
    for column in ("prepaid_lots", "relet_leases", "relet_charges"):
        assert rounds[column].tolist() == [0, 1, 1, 0, 1, 1]
    assert results.leases["seller"].tolist() == ["s:s:1#1"] * 3 + ["s:s:1#4"] * 3
    assert scenarios.verify(results) == []
    metrics = results.metrics()
    assert metrics["relet_share"] == pytest.approx(2 / 3)
    assert (metrics["selling_share"], metrics["seller_surplus"]) == (1, 0)
    assert metrics["spectrum_use"] == results.metrics(1)["spectrum_use"] == 1
    assert one_lot({"rules.relet": False}).metrics()["spectrum_use"] == pytest.approx(1 / 3)


def test_a_request_must_fit_what_is_left():
    rounds = one_lot({"buyers.b.duration": 0.5, "buyers.b.lead": 1}).rounds
    assert rounds["served"].tolist() == [1, 1, 0, 1, 1, 0]


def test_the_timeline_turns_it_on_and_off_for_lots_sold_before():
    timeline = [
        {"at": 2.5, "set": {"rules.relet": True}},
        {"at": 6, "set": {"rules": {"relet": False}}},
    ]
    results = one_lot({"rules.relet": False, "timeline": timeline})
    assert results.rounds["served"].tolist() == [1, 0, 1, 1, 1, 0]
    assert results.rounds["prepaid_lots"].isna().tolist() == [True, True, False, False, False, True]
    assert scenarios.verify(results) == []


def test_an_incumbent_ends_a_relet_lease_and_the_treasury_refunds_it():
    results = one_lot({"timeline": [{"at": 2.25, "reclaim": {"frequency": "A", "until": 3}}]})
    assert results.rounds["refunds"].tolist() == [0, 0, 0.75, 0, 0, 0]
    assert results.rounds["served"].tolist() == [1] * 6
    assert scenarios.verify(results) == []


def test_a_relet_lease_has_the_interference_distance_of_its_own_time():
    timeline = [{"at": 2, "set": {"geography.interference_distance": 0.5}}]
    results = one_lot({"timeline": timeline})
    assert results.leases["interference_distance"].tolist() == [0.2] + [0.5] * 5
    assert scenarios.verify(results) == []


def test_so_it_has_on_a_random_graph():
    timeline = [{"at": 2, "set": {"geography.conflict_probability": 0.7}}]
    results = one_lot({"geography": {"conflict_probability": 0.1}, "timeline": timeline})
    assert results.leases["interference_distance"].nunique() == 2
    assert scenarios.verify(results) == []


class Shunning:
    """Pay-as-bid among the lots that are for sale, which leaves the prepaid ones idle."""

    promises = PayAsBid.promises
    serves = Serves(prepaid=True)

    def clear(self, auction, rng):
        for_sale = np.flatnonzero(~auction.offers.prepaid_mask())
        part, lots = auction.part(np.arange(len(auction.requests)), for_sale)
        outcome = PayAsBid().clear(part, rng)
        paid = np.zeros(len(auction.offers))
        paid[for_sale] = outcome.paid
        lease_lot = lots[outcome.lease_lot]
        return Outcome(auction, outcome.lease_request, lease_lot, outcome.charged, paid)


def test_idle_prepaid_lots_teach_nobody_anything():
    """Estimates, counts, feedback, regret and exploitability are all as if they were not there."""
    changes = {
        "rounds": 5,
        "buyers.b.rate": 4,
        "lease_cycle": 3,
        "buyers.b.duration": 1,
        "sellers.s": {"members": 4, "cost": UNIT, "strategy": "zip", "regret": True},
        "yardsticks.exploitability": True,
        "auctioneer": {
            "start": Shunning,
            "then": Shunning,
            "switch": {"policy": "sample-count", "asks": 8},
            "estimator": {"name": "empirical", "per_population": True},
            "feedback": "book",
        },
    }
    without = simulate(changes)
    beside = simulate(changes | {"rules.relet": True})
    assert beside.rounds["prepaid_lots"].sum() > 0
    assert len(beside.switches) == 1
    assert_same_tables(without, beside, ["priors", "switches", "learning", "deviations", "leases"])


def test_a_mechanism_that_does_not_declare_it_is_refused_before_the_run():
    later = {"auctioneer": {"then": "trust", "switch": {"policy": "at-round", "round": 9}}}
    with pytest.raises(InputError, match="rules.relet: trust cannot relet"):
        scenarios.load(scenario(SHORT | later))


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"set": {"rules.relet": False}, "until": 5}, "on or off"),
        ({"set": {"rules.relet": 1}}, "true"),
    ],
)
def test_it_is_only_on_or_off(event, cause):
    with pytest.raises(InputError, match=cause):
        scenarios.load(scenario(SHORT, timeline=[{"at": 2, **event}]))


@pytest.mark.parametrize(
    "changes",
    [{}, {"lease_cycle": 3}, {"lease_cycle": 3, "buyers.b.duration": 1.5, "buyers.b.lead": 1}],
)
def test_it_warns_if_nothing_could_be_relet(changes):
    with pytest.warns(InputWarning, match="rules.relet will change nothing"):
        scenarios.load(scenario({"rules.relet": True, **changes}))


@pytest.mark.parametrize(
    ("table", "change", "fault"),
    [
        ("leases", put("prepaid", False, "prepaid"), "not in the book"),
        ("leases", put("prepaid", True, "not prepaid"), "not in the book"),
        ("leases", put("channel", 7, "prepaid"), "not in the book"),
        ("rounds", put("prepaid_lots", lambda count: count + 1), "prepaid_lots is"),
        ("rounds", put("relet_charges", 9.0), "relet_charges is"),
    ],
)
def test_the_verifier_finds_tampering(table, change, fault, tmp_path, monkeypatch):
    monkeypatch.setattr("scenarios.verification._BLOCK", 150)
    results = scenarios.run(scenarios.load(scenario(MARKET)), tmp_path, report=False)
    assert set(results.leases.query("prepaid")["seller"].str[:3]) == {"s:s", "s:t"}
    tamper(tmp_path, table, change)
    assert fault in "\n".join(scenarios.verify(tmp_path))


def test_visitors_pieces_and_several_channels_pass_in_any_blocks(monkeypatch):
    results = simulate(MARKET)
    for size in (10**6, 100):
        monkeypatch.setattr("scenarios.verification._BLOCK", size)
        assert scenarios.verify(results) == []
