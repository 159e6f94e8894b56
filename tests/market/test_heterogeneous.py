import math
import random

import pytest

import market
from geography import InputError, InputWarning
from market.feasibility import violations
from tests.helpers import assert_same_outcome
from tests.oracles import mazoochi

FORMS = [
    ("heterogeneous", {}),
    *(("heterogeneous-repaired", {"repair": each}) for each in mazoochi.REPAIRS),
]


@pytest.mark.parametrize("grouping", mazoochi.GROUPINGS)
@pytest.mark.parametrize(("name", "options"), FORMS)
def test_outcomes_equal_the_oracles(name, options, grouping):
    rng = random.Random(1)
    for number in range(80):
        document = mazoochi.paper_market(
            rng, rng.randint(1, 30), rng.randint(2, 9), rng.random(), demand=rng.choice([1, 3])
        )
        for row, order in enumerate(document["sellers"] + document["buyers"]):
            order |= {"channels": rng.randint(1, 3)} if "ask" in order else {}
            order |= {"band": "xy"[row % 2]} if number % 3 == 0 else {}
        outcome = market.clear(market.load_auction(document), name, grouping=grouping, **options)
        expected = mazoochi.heterogeneous(document, grouping, repaired=bool(options), **options)
        assert_same_outcome(outcome, expected)
        assert {(x.buyer, x.seller, x.channel) for x in outcome.leases} == {
            tuple(x.values()) for x in expected["leases"]
        }


def test_only_buyers_who_share_an_offer_are_grouped():
    buyers = [
        {"id": n, "bid": bid, "sellers": [s]}
        for n, bid, s in [("w", 9, "west"), ("e", 8, "east"), ("x", 3, "dear")]
    ]
    sellers = [{"id": "west", "ask": 1}, {"id": "east", "ask": 1}, {"id": "dear", "ask": 2}]
    outcome = market.clear(
        market.load_auction({"buyers": buyers, "sellers": sellers}), "heterogeneous", grouping="mis"
    )
    assert (outcome.charges, violations(outcome)) == ({"w": 3, "e": 3}, [])


def two_bands(*buyers, **more):
    sellers = [{"id": "h", "ask": 0, "band": "high"}, {"id": "l", "ask": 0, "band": "low"}]
    return {
        "buyers": list(buyers),
        "sellers": sellers,
        "conflicts": [["a", "b"]] * (len(buyers) > 1),
    } | more


@pytest.mark.parametrize("name", ["pay-as-bid", "greedy", "vcg"])
def test_a_request_for_either_band_wins_once_in_the_declared_order(name):
    either, only_low = (
        {"id": "a", "bid": 2, "band": ["high", "low"]},
        {"id": "b", "bid": 1, "band": "low"},
    )

    def leases(mechanism, *order):
        auction = market.load_auction(
            two_bands(either, only_low, bands={band: {} for band in order})
        )
        return {lease.buyer: lease.seller for lease in market.clear(auction, mechanism).leases}

    assert leases(name, "low", "high") == {"a": "l"}
    assert leases(name, "high", "low") == leases("optimum", "low", "high") == {"a": "h", "b": "l"}


def test_such_a_request_is_promised_nothing():
    either, rival = (
        {"id": "a", "bid": 2, "band": ["high", "low"]},
        {"id": "b", "bid": 1, "band": "high"},
    )
    found = market.audit(market.load_auction(two_bands(either, rival)), "vcg")
    assert (found.faults, found.owner_gains[0].gain) == (
        [],
        1,
    )  # by losing in the first band, it gets the second free


def test_a_bands_distance_follows_from_path_loss_at_its_lowest_frequency():
    bands = {
        "low": {"mhz": [600, 700], "path_loss": {"limit_db": 120}},
        "high": {"interference_distance": 5},
    }
    high, low = market.load_auction(
        two_bands({"id": "a", "bid": 1}, bands=bands)
    ).offers.interference_distance
    assert (high, 20 * math.log10(600) + 30 * math.log10(low / 2) - 28) == (5, pytest.approx(120))


def test_a_misspelled_band_is_never_silent():
    buyer = {"id": "a", "bid": 1, "band": "lwo"}
    with pytest.warns(InputWarning, match="did you mean 'low'"):
        market.load_auction(two_bands(buyer))
    with pytest.raises(InputError, match="did you mean 'low'"):
        market.load_auction(two_bands(buyer, bands={"low": {}, "high": {}}))
