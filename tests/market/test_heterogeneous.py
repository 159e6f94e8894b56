"""The heterogeneous-band auction against the plain oracle, and clearing band by band."""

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


@pytest.fixture(scope="module")
def markets():
    """Auction files, each with its auction. A third of them have two bands."""
    rng = random.Random(1)
    documents = []
    for number in range(80):
        buyers = rng.randint(1, 30)
        sellers = rng.randint(2, 9)
        density = rng.random()
        document = mazoochi.paper_market(rng, buyers, sellers, density, demand=rng.choice([1, 3]))
        for seller in document["sellers"]:
            seller["channels"] = rng.randint(1, 3)
        if number % 3 == 0:
            for row, order in enumerate(document["sellers"] + document["buyers"]):
                order["band"] = "xy"[row % 2]
        documents.append(document)
    return [(document, market.load_auction(document)) for document in documents]


@pytest.mark.parametrize("grouping", mazoochi.GROUPINGS)
@pytest.mark.parametrize(("name", "options"), FORMS)
def test_outcomes_equal_the_oracles(markets, name, options, grouping):
    with_trade = 0
    for document, auction in markets:
        outcome = market.clear(auction, name, grouping=grouping, **options)
        expected = mazoochi.heterogeneous(document, grouping, repaired=bool(options), **options)
        assert_same_outcome(outcome, expected)
        ours = {(lease.buyer, lease.seller, lease.channel) for lease in outcome.leases}
        assert ours == {tuple(lease.values()) for lease in expected["leases"]}
        with_trade += bool(ours)
    assert with_trade > len(markets) / 2


def test_only_buyers_who_share_an_offer_are_grouped():
    buyers = [
        {"id": "w", "bid": 9, "sellers": ["west"]},
        {"id": "e", "bid": 8, "sellers": ["east"]},
        {"id": "x", "bid": 3, "sellers": ["dear"]},
    ]
    sellers = [{"id": "west", "ask": 1}, {"id": "east", "ask": 1}, {"id": "dear", "ask": 2}]
    auction = market.load_auction({"buyers": buyers, "sellers": sellers})
    outcome = market.clear(auction, "heterogeneous", grouping="mis")
    assert outcome.charges == {"w": 3, "e": 3}
    assert violations(outcome) == []


def two_bands(*buyers, **more):
    sellers = [{"id": "h", "ask": 0, "band": "high"}, {"id": "l", "ask": 0, "band": "low"}]
    conflicts = [["a", "b"]] if len(buyers) > 1 else []
    return {"buyers": list(buyers), "sellers": sellers, "conflicts": conflicts} | more


@pytest.mark.parametrize("name", ["pay-as-bid", "greedy", "vcg"])
def test_a_request_for_either_band_wins_once_in_the_declared_order(name):
    either = {"id": "a", "bid": 2, "band": ["high", "low"]}
    only_low = {"id": "b", "bid": 1, "band": "low"}

    def leases(mechanism, *order):
        document = two_bands(either, only_low, bands={band: {} for band in order})
        outcome = market.clear(market.load_auction(document), mechanism)
        return {lease.buyer: lease.seller for lease in outcome.leases}

    assert leases(name, "low", "high") == {"a": "l"}
    assert leases(name, "high", "low") == leases("optimum", "low", "high") == {"a": "h", "b": "l"}


def test_such_a_request_is_promised_nothing():
    either = {"id": "a", "bid": 2, "band": ["high", "low"]}
    rival = {"id": "b", "bid": 1, "band": "high"}
    found = market.audit(market.load_auction(two_bands(either, rival)), "vcg")
    assert found.faults == []
    assert found.owner_gains[0].gain == 1  # by losing in the first band, it gets the second free


def test_a_bands_distance_follows_from_path_loss_at_its_lowest_frequency():
    bands = {
        "low": {"mhz": [600, 700], "path_loss": {"limit_db": 120}},
        "high": {"interference_distance": 5},
    }
    auction = market.load_auction(two_bands({"id": "a", "bid": 1}, bands=bands))
    high, low = auction.offers.interference_distance
    assert high == 5
    assert 20 * math.log10(600) + 30 * math.log10(low / 2) - 28 == pytest.approx(120)


def test_a_misspelled_band_is_never_silent():
    buyer = {"id": "a", "bid": 1, "band": "lwo"}
    with pytest.warns(InputWarning, match="did you mean 'low'"):
        market.load_auction(two_bands(buyer))
    with pytest.raises(InputError, match="did you mean 'low'"):
        market.load_auction(two_bands(buyer, bands={"low": {}, "high": {}}))
