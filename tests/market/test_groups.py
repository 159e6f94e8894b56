"""The audit's search for groups, on lies that are known by hand."""

import numpy as np
import pytest

import market
from market import InputError, Outcome, Promises
from market.auditing import audit_family_groups, audit_groups
from market.auditing.random_auctions import RandomAuctions

# Two losers who both bid very high share the channel, and each is then charged nothing.
PATH = {
    "buyers": [{"id": "a", "bid": 0.3}, {"id": "b", "bid": 0.9}, {"id": "c", "bid": 0.4}],
    "sellers": [{"id": "s", "ask": 0}],
    "conflicts": [["a", "b"], ["b", "c"]],
}
# The third bid sets the price, which its bidder can lower to the highest ask.
MARGINAL = {
    "buyers": [{"id": f"b{n}", "bid": bid} for n, bid in enumerate([0.9, 0.8, 0.7])],
    "sellers": [{"id": f"s{n}", "ask": ask} for n, ask in enumerate([0.1, 0.2, 0.3])],
}


def test_two_losers_gain_together_under_vcg():
    found = audit_groups(market.load_auction(PATH), "vcg")
    assert found.deviations == []
    assert found.faults == ["truthful_for_groups"]
    assert found.broken_promises == []
    assert found.group_lies[0].gains == pytest.approx({"a": 0.3, "c": 0.4})
    assert "Group lie: a gains 0.3 and c gains 0.4" in str(found)


def test_a_price_setter_does_a_favor_under_the_repaired_district_u():
    found = audit_groups(market.load_auction(MARGINAL), "district-u-repaired")
    assert found.faults == []
    favors = {tuple(each.gains): each for each in found.group_favors}
    assert favors["b0", "b2"].gains == pytest.approx({"b0": 0.4, "b2": 0})
    assert favors["b0", "b2"].reports["b2"] == 0.3


def bribable(auction, rng, size=3, chance=1.0):
    """It gives everyone a channel for nothing if `size` buyers bid over 2."""
    is_open = chance == 1 or rng.random() < chance
    if is_open and len(auction.lots) and np.count_nonzero(auction.bids > 2) >= size:
        return Outcome.of(auction, [(request, 0) for request in range(len(auction.bids))])
    return Outcome.of(auction)


bribable.promises = Promises(one_sided=True, truthful_for_groups=True)


def test_a_lie_that_takes_three_is_found_only_among_three():
    auction = market.load_auction(MARGINAL)
    assert audit_groups(auction, bribable).faults == []
    found = audit_groups(auction, bribable, largest_group=3)
    assert found.broken_promises == ["truthful_for_groups"]
    assert found.group_lies[0].gains == pytest.approx({"b0": 0.9, "b1": 0.8, "b2": 0.7})


def test_a_randomized_mechanisms_group_lie_is_confirmed_on_new_draws():
    pair = market.load_auction(MARGINAL | {"buyers": MARGINAL["buyers"][:2]})
    found = audit_groups(pair, bribable, size=2, chance=0.5)
    assert found.searched.expectations == "sampled"
    assert found.group_lies[0].gains == pytest.approx({"b0": 0.45, "b1": 0.4}, abs=0.05)


def test_a_random_counter_example_is_as_small_as_the_group():
    def without_rivals(rng):
        buyers = [{"id": f"b{n}", "bid": rng.random()} for n in range(5)]
        return {"buyers": buyers, "sellers": [{"id": "s", "ask": 0}]}

    found = audit_family_groups(bribable, 3, family=without_rivals, size=2)
    assert found.broken_promises == ["truthful_for_groups"]
    assert len(found.counter_example["buyers"]) == 2


def test_no_two_or_three_gain_together_under_the_clock():
    family = RandomAuctions(buyers=4, sellers=2)
    found = audit_family_groups("clock-auction", 2, largest_group=3, family=family, allowance=0.2)
    assert found.faults == []
    assert found.searched.groups >= 40
    assert found.auctions_with_favors > 0


@pytest.mark.parametrize("size", [1, 6, 2.5, "2", True])
def test_a_bad_size_is_refused(size):
    with pytest.raises(InputError, match="largest group must be from 2 to 5"):
        audit_groups(market.load_auction(PATH), "vcg", largest_group=size)
