"""With `[radio]`, every mechanism runs unchanged and keeps its promises, as do the yardsticks."""

from dataclasses import replace
from functools import cache

import pytest

import market
import scenarios
from tests.helpers import UNIT
from tests.scenarios.radio_markets import TWO_BANDS, Ducted, auctions_of, load

SMALL = {
    "rounds": 2,
    "radio.model": Ducted(),
    "radio.limit_dbm": -118,
    "buyers.masts.per_round": 5,
    "buyers.masts.value": UNIT,
    "sellers.holders.cost": {"dist": "uniform", "low": 0, "high": 0.5},
}
# One for each way of reading conflicts. `python -m experiments.radio` audits the others too.
AUDITED = ["district-u-repaired", "district-d", "trust", "heterogeneous-repaired", "greedy"]


@cache
def second_auction():
    """In two bands, with leases of the first round in its way."""
    auction = auctions_of(SMALL | TWO_BANDS)[1][1]
    uniform = {"buyers": [], "sellers": [], "priors": {"bids": UNIT, "asks": UNIT}}
    return replace(auction, priors=market.load_auction(uniform).priors)


@pytest.mark.parametrize("name", AUDITED)
def test_the_audit_finds_no_fault(name):
    auction = second_auction()
    assert 0 < len(auction.graph.slot_lot) < len(auction.requests) * len(auction.lots)
    assert len(auction.graph.rival)
    assert market.audit(auction, name).broken_promises == []


def test_the_yardsticks_know_the_conflicts():
    """In a single round of whole windows, the bound is that round's optimum."""
    yardsticks = {"yardsticks": {"optimum": True, "hindsight": True}, "auctioneer.start": "optimum"}
    one_round = {
        "rounds": 1,
        "buyers.masts.per_round": 16,
        "buyers.masts.duration": None,
        "radio.limit_dbm": -130,
    }
    results = scenarios.run(load(SMALL | TWO_BANDS | yardsticks | one_round))
    metrics = results.metrics()
    assert 0 < results.rounds.served[0] < 16
    assert results.rounds.efficiency[0] == pytest.approx(1)
    assert metrics["hindsight_bound"] == pytest.approx(metrics["welfare"], rel=0.02)


def test_a_larger_reported_area_meets_more_conflicts():
    lying = {"buyers.masts.strategy": {"name": "shade", "factor": 1, "extra_radius": "10 km"}}
    counts = []
    for overrides in ({}, lying):
        auction = auctions_of({"rounds": 1, "buyers.masts.per_round": 12} | overrides)[1][0]
        counts.append(set(zip(auction.conflicts.first, auction.conflicts.second, strict=True)))
    assert counts[0] < counts[1]
