"""The clock auction against its own rule, brute force and the plain clock."""

import itertools
import math
import random

import numpy as np
import pytest

import market
from experiments import clock as experiment
from market import InputError, Outcome
from market.auditing.random_auctions import RandomAuctions
from market.clearing import Mechanism
from market.feasibility import violations
from market.mechanisms.clock import procedure
from tests.helpers import varied_market

CLOCK = "clock-auction"


def hard_market(seed):
    """Ties, windows, maps, several channels, flexible requests and conflicts on one frequency."""
    if seed % 2:
        return varied_market(random.Random(seed), most=25)
    rng = np.random.default_rng(seed)
    document = RandomAuctions(buyers=16, sellers=6)(rng)
    frequencies = [seller.get("frequency") for seller in document["sellers"]]
    for pair in document.get("conflicts", ()):
        if all(frequencies) and rng.random() < 0.5:
            pair.append(str(rng.choice(frequencies)))
    if "interference_distance" in document:
        for seller in document["sellers"]:
            seller["interference_distance"] = float(rng.uniform(0.05, 0.6))
    return document


@pytest.fixture(scope="module")
def auctions():
    return [market.load_auction(hard_market(seed)) for seed in range(150)]


def prices(bids, asks, **more):
    buyers = [{"id": f"b{n}", "bid": bid} for n, bid in enumerate(bids)]
    sellers = [{"id": f"s{n}", "ask": ask} for n, ask in enumerate(asks)]
    return {"buyers": buyers, "sellers": sellers, **more}


def profits(auction, outcome):
    buyers = auction.bids * outcome.bought - outcome.charged
    return np.concatenate([buyers, outcome.paid - auction.offers.asks * outcome.sold])


@pytest.mark.parametrize("allowance", [0, 0.3, 1e300])
def test_outcomes_are_feasible_and_nobody_loses_more_than_is_allowed(auctions, allowance):
    outcomes = [market.clear(auction, CLOCK, allowance=allowance) for auction in auctions]
    for auction, outcome in zip(auctions, outcomes, strict=True):
        assert violations(outcome) == []
        assert profits(auction, outcome).min(initial=0) >= 0
        assert outcome.revenue >= -allowance
    assert sum(bool(outcome.leases) for outcome in outcomes) > 75
    assert any(outcome.revenue < 0 for outcome in outcomes) == (allowance > 0)


@pytest.mark.parametrize("allowance", [0, 0.3])
def test_keener_reports_from_the_winners_change_nothing(auctions, allowance):
    rng = np.random.default_rng(1)
    for auction in auctions:
        outcome = market.clear(auction, CLOCK, allowance=allowance)
        bids = auction.bids
        asks = auction.offers.asks
        for _ in range(3):
            higher = bids * rng.choice([1, 1.01, 3, 1e9], len(bids))
            lower = asks * rng.choice([1, 0.99, 0.3, 0], len(asks))
            keener = auction.repriced(
                np.where(outcome.bought, higher, bids), np.where(outcome.sold, lower, asks)
            )
            assert market.clear(keener, CLOCK, allowance=allowance).to_json() == outcome.to_json()


def test_each_winner_trades_at_its_critical_price(auctions):
    for auction in auctions[:40]:
        outcome = market.clear(auction, CLOCK)
        for side, worse in (("buy", 1 - 1e-9), ("sell", 1 + 1e-9)):
            traded, transfer = outcome.results(side)
            for row in np.flatnonzero(traded):
                past = auction.with_report(side, row, transfer[row] / traded[row] * worse)
                assert market.clear(past, CLOCK).results(side)[0][row] == 0


@pytest.mark.parametrize("unit", [1e-12, 0.3, 7e14])
def test_the_unit_of_money_changes_nothing(auctions, unit):
    for auction in auctions:
        outcome = market.clear(auction, CLOCK, allowance=0.2)
        converted = auction.repriced(auction.bids * unit, auction.offers.asks * unit)
        other = market.clear(converted, CLOCK, allowance=0.2 * unit)
        assert other.leases == outcome.leases
        assert other.charged / unit == pytest.approx(outcome.charged, rel=1e-12)
        assert other.paid / unit == pytest.approx(outcome.paid, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_brute_force_finds_no_lie_by_any_group(seed):
    """Every profile of a grid is taken as the truth, and every other as the lie."""
    document = prices([1, 1, 1], [1, 1], conflicts=[["b0", "b1"], ["b1", "b2"]][seed % 2 :])
    document["buyers"][0] |= {"channels": 2, "strict": seed == 1}
    document["sellers"][0]["channels"] = 1 + seed
    auction = market.load_auction(document)
    grids = [(0.3, 0.5, 0.9, 2)] * 3 + [(0, 0.1, 0.4)] * 2
    profiles = np.array(list(itertools.product(*grids)))
    outcomes = [market.clear(auction.repriced(each[:3], each[3:]), CLOCK) for each in profiles]
    traded = np.array([[*each.bought, *-each.sold] for each in outcomes])
    received = np.array([[*-each.charged, *each.paid] for each in outcomes])
    assert traded.any(axis=1).mean() > 0.25
    for truth, values in enumerate(profiles):
        earned = values * traded + received
        gains = earned > earned[truth] + 1e-12
        lies = profiles != values
        every_liar_gains = (gains | ~lies).all(axis=1) & lies.any(axis=1)
        assert not every_liar_gains.any()


@pytest.mark.parametrize("name", ["steady", "thin", "narrow", "dense"])
def test_welfare_is_at_least_the_plain_clocks_and_at_most_the_optimum(name):
    """`python -m experiments.clock` has more markets."""
    documents = experiment.documents(name, most=150)
    stored = experiment.stored_yardsticks(name).head(len(documents))
    assert experiment.plain_welfare(documents[0]) == pytest.approx(stored["plain"].iloc[0], 1e-5)
    outcomes = [market.clear(market.load_auction(each), CLOCK) for each in documents]
    ours = np.array([experiment.welfare_of(outcome) for outcome in outcomes])
    assert ours.sum() >= stored["plain"].sum()
    assert (ours <= stored["optimum"] * (1 + 1e-5)).all()


def test_buyers_share_a_license_that_none_could_pay_for_alone():
    bids = np.linspace(0.5, 1, 20).tolist()
    outcome = market.clear(market.load_auction(prices(bids, [3])), CLOCK)
    assert len(outcome.leases) >= 12
    assert outcome.payments["s0"] >= 3


def test_a_high_bid_displaces_many_rivals():
    star = [["b0", f"b{n}"] for n in range(1, 9)]
    for center, winners in ((1000, {"b0"}), (3, {f"b{n}" for n in range(4, 9)})):
        document = prices([center, 0.1, 0.2, 0.3, 2, 2, 2, 2, 2], [0], conflicts=star)
        assert winners <= set(market.clear(market.load_auction(document), CLOCK).charges)


@pytest.mark.parametrize(
    ("bids", "asks"),
    [
        ([0, 0, 0], [0]),
        ([1], [0]),
        ([1, 2], []),
        ([], [1]),
        ([1e-90, 1, 2, 1e90], [0, 1e90]),
        ([1] * 9, [0] * 3),
    ],
)
def test_odd_prices(bids, asks):
    outcome = market.clear(market.load_auction(prices(bids, asks)), CLOCK)
    assert violations(outcome) == []
    assert outcome.revenue >= 0


@pytest.mark.parametrize("allowance", [-1, math.inf, math.nan, True, "5", "treasure", None, [1]])
def test_a_bad_allowance_is_refused(allowance):
    with pytest.raises(InputError, match="option allowance of clock-auction: must be a finite"):
        Mechanism(CLOCK, {"allowance": allowance})


@pytest.mark.parametrize("call", [market.clear, market.audit])
def test_a_single_auction_has_no_treasury(call):
    with pytest.raises(InputError, match='"treasury" needs a scenario'):
        call(market.load_auction(prices([1, 2], [0])), CLOCK, allowance="treasury")


def test_only_an_allowance_of_the_treasury_follows_the_balance():
    spender = Mechanism(CLOCK, {"allowance": "treasury"})
    assert spender.promises.budget_balanced == "within allowance"
    assert spender.with_treasury(2.5).allowance == 2.5
    assert spender.with_treasury(-2.5).allowance == 0
    for other in (Mechanism(CLOCK), Mechanism(CLOCK, {"allowance": 1}), Mechanism("trust")):
        assert other.with_treasury(2.5) is other


def test_each_band_gets_what_the_earlier_ones_left():
    given = []

    def spend(auction, rng, purse=0.0):
        given.append(purse)
        loss = min(purse, auction.asks[0])
        return Outcome.of(auction, [(0, 0)], {0: 1}, {0: 1 + loss})

    spend.budget_option = "purse"
    document = prices([1] * 4, [2, 0, 4, 1])
    for seller, band in zip(document["sellers"], "abcd", strict=True):
        seller["band"] = band
    assert market.clear(market.load_auction(document), spend, purse=5).revenue == -5
    assert given == [5, 3, 3, 0]


def test_a_budget_option_must_be_an_option():
    def spend(auction, rng):
        return Outcome.of(auction)

    spend.budget_option = "purse"
    with pytest.raises(InputError, match="`budget_option` of spend must name one of its options"):
        Mechanism(spend)


def test_the_audit_excuses_a_deficit_only_within_the_allowance():
    def overspend(auction, rng, purse=0.0):
        return Outcome.of(auction, [(0, 0)], {0: 0}, {0: 1})

    overspend.budget_option = "purse"
    auction = market.load_auction(prices([1], [0]))
    assert market.audit(auction, overspend, purse=1).faults == []
    assert market.audit(auction, overspend, purse=0.9).broken_promises == ["budget_balanced"]


def test_an_edit_of_any_of_its_files_makes_the_compiled_clock_stale():
    _, digests = procedure.run_clocks._cache._cache_file._source_stamp
    assert len(digests) >= 7


def test_in_a_crowd_the_sellers_give_way_before_good_buyers_do():
    """All conflict, so the best that can be done is to pair the 20 highest bids with all asks."""
    bids = np.linspace(0.01, 1, 120)
    asks = np.linspace(0, 0.5, 20)
    everyone = [[f"b{one}", f"b{other}"] for one in range(120) for other in range(one)]
    auction = market.load_auction(prices(bids.tolist(), asks.tolist(), conflicts=everyone))
    best = bids[-20:].sum() - asks.sum()
    assert experiment.welfare_of(market.clear(auction, CLOCK)) > 0.97 * best
