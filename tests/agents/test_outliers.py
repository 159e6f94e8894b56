"""Estimators and policies against extreme prices."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from agents.specs import BeliefSpec
from agents.switching.beliefs import Beliefs
from agents.switching.estimators import ESTIMATORS, Parametric
from agents.switching.policies import TreasuryGuard
from agents.switching.sketch import Sketch
from market import Outcome
from tests.helpers import UNIT, simulate

MEMORIES = [{}, {"window": 3}, {"forget": 0.2}, {"per_population": True}, {"count_once": True}]
# In each: the side, the outliers as multiples of a usual price, and the rounds that have them.
OUTLIERS = {
    "a huge bid": ("buy", [1e3], [4]),
    "a burst of huge bids": ("buy", np.geomspace(1e3, 1e9, 8), [4]),
    "huge bids from the start": ("buy", [1e3, 2e3], [0, 1, 2]),
    "bids near zero": ("buy", [0, 1e-12], [0, 4]),
    "huge asks": ("sell", [1e3, 1e9], [0, 4]),
    "asks near zero": ("sell", [0, 1e-12], [0, 4]),
}


def learned(name, books, **memory):
    """The priors after these rounds of prices by side. A repeated price is a waiting order."""
    beliefs = Beliefs(BeliefSpec(make=ESTIMATORS.entries[name], **memory), None, 1)
    before = {"buy": [], "sell": []}
    for book in books:
        auction = SimpleNamespace(
            rules=None,
            bids=book["buy"],
            requests=SimpleNamespace(populations=["all"] * len(book["buy"])),
            offers=SimpleNamespace(
                populations=["all"] * len(book["sell"]), asks=book["sell"], prepaid=None
            ),
        )
        fresh = {side: ~np.isin(book[side], before[side]) for side in book}
        beliefs.observe(auction, fresh, 1)
        before = book
    return beliefs.priors()


def even_books(low, rounds=6, orders=40):
    """Prices spread evenly from `low` to `low` + 1, so that no sampling error hides a bias."""
    grid = low + (np.arange(rounds * orders) + 0.5) / (rounds * orders)
    return [{"buy": grid[start::rounds], "sell": grid[start::rounds]} for start in range(rounds)]


def spoiled(low, kind):
    side, multiples, rounds = OUTLIERS[kind]
    books = even_books(low)
    for number in rounds:
        outliers = np.array(multiples) * (low + 1) * (1 + number / 100)
        books[number][side] = np.append(books[number][side], outliers)
    return side, books


@pytest.mark.parametrize("name", ESTIMATORS.entries)
@pytest.mark.parametrize("kind", OUTLIERS)
@pytest.mark.parametrize("low", [0, 100])
def test_outliers_leave_the_virtual_values_of_usual_prices_near_the_truth(name, kind, low):
    side, books = spoiled(low, kind)
    prior = learned(name, books).of(side, "all")
    prices = low + np.array([0.4, 0.5, 0.6])
    truth = 2 * prices - (low + 1 if side == "buy" else low)
    assert prior.virtual(prices) == pytest.approx(truth, abs=0.15)


@pytest.mark.parametrize("name", ESTIMATORS.entries)
@pytest.mark.parametrize("memory", MEMORIES, ids=str)
def test_a_huge_bid_that_waits_does_not_become_usual(name, memory):
    books = even_books(0)
    for book in books:
        book["buy"] = np.append(book["buy"], 1000.0)
    prior = learned(name, books, **memory).of("buy", "all")
    assert prior.virtual(np.array([0.6]))[0] == pytest.approx(0.2, abs=0.15)


@pytest.mark.parametrize("name", ESTIMATORS.entries)
@pytest.mark.parametrize("kind", OUTLIERS)
def test_limited_priors_increase_invert_and_scale(name, kind):
    side, books = spoiled(5, kind)
    prior = learned(name, books).of(side, "all")
    beyond = np.geomspace(6.01, 1e12, 30) if side == "buy" else np.linspace(0, 4.99, 30)
    prices = np.sort(np.append(np.linspace(5.05, 5.95, 30), beyond))
    virtuals = prior.virtual(prices)
    assert (np.diff(virtuals) > 0).all()
    assert prior.price(virtuals) == pytest.approx(prices, rel=1e-6, abs=1e-6)
    seen = Sketch.of(np.concatenate([book[side] for book in books]))
    assert prior.cdf(prices) == pytest.approx(seen.cdf(prices), abs=0.02)
    in_cents = [{side: 100 * book[side] for side in book} for book in books]
    scaled = learned(name, in_cents).of(side, "all")
    assert scaled.virtual(100 * prices) == pytest.approx(100 * virtuals, rel=1e-4)


@pytest.mark.parametrize("stray", [0, 1e-12, 1e6])
def test_a_stray_does_not_bend_a_fitted_family(stray):
    prices = np.random.default_rng(5).lognormal(0, 0.5, 200)
    fits = []
    for sample in (prices, np.append(prices, stray)):
        seen = Sketch.of(sample)
        fits.append(Parametric("lognormal").fit("sell", seen.values, seen.weights).cdf(prices))
    assert fits[1] == pytest.approx(fits[0], abs=0.01)


def test_the_limit_leaves_a_familys_fit_of_a_heavy_tail_as_it_is():
    truth = stats.lognorm(1.3)
    bids = truth.ppf((np.arange(300) + 0.5) / 300)
    books = [{"buy": bids[start::30], "sell": np.linspace(0, 1, 5)} for start in range(30)]
    prices = np.array([1.0, 2.0, 3.0])
    expected = prices - truth.sf(prices) / truth.pdf(prices)
    assert learned("parametric", books).bids.virtual(prices) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("name", ESTIMATORS.entries)
def test_high_bids_that_come_in_most_rounds_are_believed(name):
    books = even_books(0)
    for number, book in enumerate(books):
        book["buy"] = np.append(book["buy"], 100.0 + number)
    low, high = learned(name, books).bids.virtual(np.array([0.9, 103.0]))
    assert low < 0
    assert high > 90


def guarded(overrides=None, **tables):
    auctioneer = {"start": "district-u-repaired", "then": "district-d", "switch": "treasury-guard"}
    market = {"rounds": 30, "buyers.b.rate": 20, "sellers.s.rate": 10}
    return simulate(market | (overrides or {}), auctioneer=auctioneer, **tables)


def whales(count, round):
    """`count` buyers who bid 1,000 times the usual amount, in one round."""
    visit = [
        {"at": round - 0.5, "enter": "buyers.whale"},
        {"at": round + 0.5, "leave": "buyers.whale"},
    ]
    return {"buyers.whale": {"per_round": count, "value": 1000}, "timeline": visit}


@pytest.mark.parametrize(("count", "round"), [(1, 10), (8, 10), (1, 1), (4, 1)])
def test_the_market_goes_on_after_huge_bids(count, round):
    calm = guarded().rounds.set_index("round")
    shaken = guarded(whales(count, round)).rounds.set_index("round")
    assert shaken.at[round, "welfare"] > 900
    assert shaken.loc[11:, "welfare"].sum() > 0.95 * calm.loc[11:, "welfare"].sum()
    assert shaken["treasury"].min() >= 0


def test_rare_buyers_who_alone_can_afford_a_lot_are_served_without_a_deficit():
    market = {
        "rounds": 60,
        "buyers.rich": {"rate": 0.3, "value": UNIT | {"low": 50, "high": 100}},
        "sellers.s.cost": UNIT | {"low": 20, "high": 30},
        "auctioneer.switch": {"policy": "at-round", "round": 10},
    }
    results = guarded(market)
    rich = results.orders.query("population == 'rich' and round >= 10")
    assert rich["traded"].mean() > 0.9
    assert results.rounds["revenue"][9:].sum() > -0.05 * results.rounds["welfare"].sum()


def test_the_guards_cushion_ignores_a_windfall_and_heeds_a_loss():
    def cushion(last_revenue):
        revenues = (*[1.0, -1.0] * 5, last_revenue)
        return TreasuryGuard().options(SimpleNamespace(revenues=revenues, treasury=0.0))["keep"]

    assert cushion(1e3) == cushion(1e9) < 4 * cushion(1.0)
    assert cushion(-1e3) > 1e3


def test_a_huge_bid_does_not_hold_up_the_shadow_policy():
    def switch_round(overrides):
        return guarded({"auctioneer.switch": "shadow"} | overrides).switches["round"][0]

    # The first mechanism serves nobody, so the whole of the huge bid counts as the shadow's gain.
    def idle(auction, rng):
        return Outcome.of(auction)

    start = {"auctioneer.start": idle, "auctioneer.then": "district-d-profit"}
    assert switch_round(start | whales(1, 3)) <= switch_round(start) + 2
