"""The clock auction's allowance in whole runs."""

import pytest

import scenarios
from tests.helpers import UNIT, simulate

SPENDER = {"name": "clock-auction", "allowance": "treasury"}
BANDS = {
    "bands": {"low": {"interference_distance": 0.5}, "mid": {}, "high": {}},
    "sellers.s.band": "low",
    "sellers.t": {"members": 2, "cost": UNIT, "band": "mid"},
    "sellers.u": {"members": 2, "cost": UNIT, "band": "high", "channels": 2},
    "buyers.c": {"rate": 6, "value": UNIT, "band": "mid"},
    "buyers.d": {"rate": 6, "value": UNIT, "band": "high"},
}
WORLDS = {
    "plain": {},
    "three bands": BANDS,
    "long leases": {"lease_cycle": 3, "buyers.b.patience": 3, "buyers.b.channels": [1, 2]},
    "liars": BANDS
    | {
        "buyers.b.strategy": {"name": "shade", "factor": 0.3},
        "sellers.s.strategy": {"name": "shade", "factor": 1.5},
    },
}


def rounds_of(overrides, auctioneer):
    results = simulate({"rounds": 25} | overrides, auctioneer=auctioneer)
    assert scenarios.verify(results) == []
    return results.rounds


@pytest.mark.parametrize("world", WORLDS)
def test_spending_the_treasury_never_makes_a_debt(world):
    rounds = rounds_of(WORLDS[world], {"start": SPENDER})
    assert rounds["treasury"].min() >= 0
    assert rounds["revenue"].min() < 0


def test_a_debt_is_not_deepened_and_does_not_stop_trade():
    start = {"name": "clock-auction", "allowance": 5}
    switch = {"policy": "at-round", "round": 8}
    rounds = rounds_of(BANDS, {"start": start, "then": SPENDER, "switch": switch})
    assert rounds["revenue"].min() >= -5
    in_debt = rounds[(rounds["round"] >= 8) & (rounds["treasury"].shift() < 0)]
    assert len(in_debt) > 0
    assert in_debt["revenue"].min() >= 0
    assert in_debt["served"].sum() > 0


def test_a_policy_rehearses_with_the_treasury():
    switch = {"policy": "shadow", "revenue": -100, "gain": -100}
    auctioneer = {"start": "district-u-repaired", "then": SPENDER, "switch": switch}
    rounds = rounds_of({}, auctioneer)
    assert rounds["mechanism"].iloc[-1] == "clock-auction"
    assert rounds["treasury"].min() >= 0
