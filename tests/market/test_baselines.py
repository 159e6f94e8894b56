import numpy as np
import pytest

import market
from market.clearing import Mechanism
from scenarios.loading.units import DistanceUnit
from tests.helpers import box


def bidders(*bids):
    return [{"id": f"b{n}", "bid": bid} for n, bid in enumerate(bids, 1)]


def askers(*asks):
    return [{"id": f"s{n}", "ask": ask} for n, ask in enumerate(asks, 1)]


def all_in_conflict(buyers):
    return [[a["id"], b["id"]] for row, a in enumerate(buyers) for b in buyers[:row]]


def test_pay_as_bid_with_one_free_channel_is_a_first_price_auction():
    buyers = bidders(0.3, 0.8, 0.5)
    auction = market.load_auction(
        {"buyers": buyers, "sellers": askers(0), "conflicts": all_in_conflict(buyers)}
    )
    outcome = market.clear(auction, "pay-as-bid")
    assert (outcome.charges, outcome.payments) == ({"b2": 0.8}, {"s1": 0})


def test_trust_without_reuse_is_trade_reduction():
    rng = np.random.default_rng(1)
    for _ in range(50):
        bids, asks = rng.random((2, 6))
        buyers = bidders(*bids)
        auction = market.load_auction(
            {"buyers": buyers, "sellers": askers(*asks), "conflicts": all_in_conflict(buyers)}
        )
        bids, asks = np.sort(bids)[::-1], np.sort(asks)
        trades = max(np.count_nonzero(bids >= asks) - 1, 0)
        outcome = market.clear(auction, "trust")
        assert list(outcome.charges.values()) == pytest.approx([bids[trades]] * trades)
        assert list(outcome.payments.values()) == pytest.approx([asks[trades]] * trades)


def test_a_trust_group_bids_its_size_times_its_lowest_bid():
    # The groups {b1, b3} and {b2} bid 0.8 and 0.7.
    document = {
        "buyers": bidders(0.9, 0.7, 0.4),
        "sellers": askers(0.1, 0.2),
        "conflicts": [["b1", "b2"], ["b2", "b3"]],
    }
    outcome = market.clear(market.load_auction(document), "trust")
    assert (outcome.charges, outcome.payments) == ({"b1": 0.35, "b3": 0.35}, {"s1": 0.2})


def test_trust_serves_only_the_cell_of_a_licenses_center():
    buyers = [
        b | {"at": at}
        for b, at in zip(
            bidders(0.9, 0.8, 1, 1), [[0, 0], [0.01, 0], [0.9, 0], [0.91, 0]], strict=True
        )
    ]
    sellers = [seller | {"area": box(-1, -1, 1, 1)} for seller in askers(0.1, 0.2)]
    auction = market.load_auction(
        {"interference_distance": 0.1, "buyers": buyers, "sellers": sellers}
    )
    assert market.clear(auction, "trust").charges == {"b1": 0.8}
    assert market.clear(auction, "trust", cell=5).charges == {}  # no license covers so large a cell


def test_a_mechanism_declares_which_of_its_options_are_distances():
    class Local:
        distance_options = ("reach",)

        def __init__(self, reach: float, share: float = 1.0):
            self.reach = reach

        def clear(self, auction, rng):
            return market.Outcome.of(auction)

    ruler = DistanceUnit(real=True)
    options = {"reach": "2 km", "share": 0.5}
    assert Mechanism(Local, options, measure=ruler).options == {"reach": 2000, "share": 0.5}
    assert Mechanism("trust", {"cell": "1 km"}, measure=ruler).options == {"cell": 1000}
    with pytest.raises(market.InputError, match="reach: .*needs a unit"):
        Mechanism(Local, {"reach": 2}, measure=ruler)


def test_a_mechanism_says_what_would_serve_a_request_that_it_cannot():
    auction = market.load_auction(
        {"buyers": [{"id": "b", "bid": 1, "channels": 2}], "sellers": askers(0)}
    )
    with pytest.raises(market.InputError, match="one channel a request.*district-u"):
        market.clear(auction, "trust")
