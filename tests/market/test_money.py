"""Neither the unit of money nor one huge bid changes who wins."""

import itertools
import random

import highspy
import numpy as np
import pytest

import market
from market.mechanisms import MECHANISMS
from market.mechanisms.reuse.optimum import Optimum
from tests.helpers import case, varied_market
from tests.market.test_reuse import brute_force, markets, welfare

SOLVED = ["optimum", "vcg", "dca", "dca-repaired", "mdca", "emdca", "cate", "cate-repaired"]


def with_outsider(document, bid):
    """One more buyer, who has a seller of its own and no rival."""
    names = [seller["id"] for seller in document["sellers"]]
    buyers = [{"sellers": names} | buyer for buyer in document["buyers"]]
    return document | {
        "buyers": [*buyers, {"id": "huge", "bid": bid, "sellers": ["own"]}],
        "sellers": [*document["sellers"], {"id": "own", "ask": 0}],
    }


@pytest.mark.parametrize("bid", [1e8, 1e15])
@pytest.mark.parametrize("name", SOLVED)
def test_an_unrelated_huge_bid_changes_nothing_for_the_others(name, bid):
    for document in markets(6, channels=1):
        usual = market.clear(market.load_auction(with_outsider(document, 0.5)), name)
        outcome = market.clear(market.load_auction(with_outsider(document, bid)), name)
        assert outcome.notes.get("optimal", True)
        if name == "cate":  # its lottery has many forms, with the same chances and prices
            expected = MECHANISMS.entries[name]().expected
            assert expected(outcome.auction)[:, :-1] == pytest.approx(
                expected(usual.auction)[:, :-1], abs=1e-6
            )
        else:
            assert outcome.leases == usual.leases
            assert outcome.charged[:-1] == pytest.approx(usual.charged[:-1], abs=1e-5)


@pytest.mark.parametrize("name", ["optimum", "vcg"])
def test_a_huge_bid_among_its_rivals_leaves_the_optimum_of_brute_force(name):
    rng = random.Random(7)
    for _ in range(25):
        document = varied_market(rng, 5)
        if name == "vcg":
            document["buyers"] = [buyer | {"channels": 1} for buyer in document["buyers"]]
            document["sellers"] = [seller | {"ask": 0} for seller in document["sellers"]]
        for buyer in document["buyers"][:1]:
            buyer["bid"] = 1e8
        auction = market.load_auction(document)
        found = welfare(market.clear(auction, name))
        assert found == pytest.approx(brute_force(auction), rel=0, abs=1e-6)


@pytest.mark.parametrize("name", SOLVED)
def test_rivals_too_far_apart_for_the_solver_are_not_called_optimal(name):
    bids = {"huge": 1e14, "a": 1, "b": 2}
    document = {
        "buyers": [{"id": buyer, "bid": bid} for buyer, bid in bids.items()],
        "sellers": [{"id": "s", "ask": 0, "channels": 2}],
        "conflicts": [["huge", "a"], ["huge", "b"], ["a", "b"]],
    }
    auction = market.load_auction(document)
    assert market.clear(auction, name).notes["optimal"] is False
    _, found, bound = Optimum().solve(auction)
    assert found < bound
    assert bound >= 1e14 + 2


@pytest.mark.parametrize(
    "name",
    [
        *("district-u", "trust", "pay-as-bid", "optimum", "vcg", "greedy", "emdca-repaired"),
        *("heterogeneous", "heterogeneous-repaired", "prior-free", "prior-free-repaired"),
    ],
)
def test_ties_fall_the_same_way_in_any_currency(name):
    rng = random.Random(8)
    for _ in range(4 if name in SOLVED else 60):
        ids = [f"b{n}" for n in range(7)]
        document = {
            "buyers": [{"id": each, "bid": rng.choice([1, 2, 3, 6, 9])} for each in ids],
            "sellers": [{"id": f"s{n}", "ask": rng.choice([1, 2, 3, 6])} for n in range(3)],
            "conflicts": [[a, b] for a in ids for b in ids if a < b and rng.random() < 0.4],
        }
        auction = market.load_auction(document)
        exact = market.clear(auction, name)
        for unit in (0.1, 7e-12, 1.1e9):
            scaled = auction.repriced(auction.bids * unit, auction.offers.asks * unit)
            outcome = market.clear(scaled, name)
            assert outcome.leases == exact.leases
            assert outcome.charged / unit == pytest.approx(exact.charged, abs=1e-9)


@pytest.mark.parametrize("band", [{}, {"band": "low"}])
def test_the_optimum_sells_the_earliest_of_equal_lots(band):
    for first, second in itertools.product([0.7, 0.9, 1.1], repeat=2):
        document = {
            "buyers": [{"id": "a", "bid": first}, {"id": "b", "bid": second}],
            "sellers": [{"id": f"s{n}", "ask": 0.2} | band for n in range(4)],
            "conflicts": [["a", "b"]],
        }
        outcome = market.clear(market.load_auction(document), "optimum")
        assert outcome.leases == [market.Lease("a", "s0"), market.Lease("b", "s1")]


@pytest.mark.parametrize("name", ["vcg", "optimum"])
def test_a_users_own_solves_with_two_threads_work_before_and_after(name):
    def own_solve():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVars(1, np.zeros(1), np.ones(1))
        highs.addRow(0, 1, 1, np.zeros(1, dtype=np.int32), np.ones(1))
        highs.run()
        return highs.getModelStatus().name

    auction = market.load_auction(case("ip1-path"))
    highspy.Highs.resetGlobalScheduler(True)
    try:
        assert own_solve() == "kOptimal"
        assert welfare(market.clear(auction, name)) == pytest.approx(1.6)
        assert own_solve() == "kOptimal"
    finally:
        highspy.Highs.resetGlobalScheduler(True)
