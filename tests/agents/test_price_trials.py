"""Exploitability and regret from a few clearings, against a clearing for every price."""

from dataclasses import replace

import numpy as np
import pytest

from agents.feedback import Clearing
from agents.price_trials import NO_TRADE, PriceTrials, Result, Scrutiny
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS
from market.mechanisms.base import Promises
from market.orders import BUY, SELL
from tests.helpers import UNIT, assert_same_tables, simulate
from tests.oracles import replays

pytestmark = pytest.mark.filterwarnings("ignore::geography.InputWarning")

LEARNERS = {"members": 2, "each_round": True, "value": UNIT, "strategy": "hedge", "regret": True}
MARKET = {
    "rounds": 3,
    "geography.interference_distance": 0.5,
    "buyers": {"learners": LEARNERS, "b": {"per_round": 4, "value": UNIT}},
    "sellers.s": {"members": 3, "cost": UNIT | {"high": 0.3}},
    "auctioneer": {"estimator": "oracle", "feedback": "book"},
    "yardsticks.exploitability": True,
}
RULES = {"rules": {"reserve": 0.2, "fee": 0.05, "cap": 1}, "buyers.b.credit": 0.25}
SCARCE = {"buyers.learners.patience": 2, "buyers.learners.budget": {"amount": 1, "refill": 0.2}}
RELET = RULES | {"rules.relet": True, "rounds": 4, "lease_cycle": 2, "buyers.b.duration": 1}
TIES = {"buyers.b.value": 0.6, "sellers.s.cost": 0.1, "auctioneer.estimator": "empirical"}


def compare_with_the_plain_search(monkeypatch, changes):
    """The results, and the share of the plain search's clearings that they took."""
    clearings = []
    clear = Mechanism.clear
    monkeypatch.setattr(Mechanism, "clear", lambda *given: clearings.append(1) or clear(*given))
    quick = simulate(MARKET | changes)
    few = len(clearings)
    monkeypatch.setattr(Clearing, "replay", replays.replay)
    plain = simulate(MARKET | changes)
    assert_same_tables(quick, plain, ("orders", "learning", "deviations"))
    assert quick.orders["traded"].any()
    return quick, few / (len(clearings) - few)


@pytest.mark.parametrize(
    ("mechanism", "changes"),
    [
        ("district-d", RULES),
        ("district-d", SCARCE | {"buyers.b.channels": 2}),
        ("district-u-repaired", TIES),
        ("district-u-repaired", RELET),
        ("clock-auction", RELET),
        ("trust", {}),
        ("heterogeneous-repaired", {}),
    ],
)
def test_a_truthful_mechanism_gives_the_same_tables_from_a_fraction_of_the_clearings(
    monkeypatch, mechanism, changes
):
    changes = changes | {"auctioneer.start": mechanism}
    results, share = compare_with_the_plain_search(monkeypatch, changes)
    assert results.leases["prepaid"].any() == ("rules.relet" in changes)
    assert share < 0.2


@pytest.mark.parametrize(("mechanism", "side"), [("pay-as-bid", BUY), ("district-u", SELL)])
def test_a_built_in_mechanism_that_is_wrongly_declared_truthful_is_caught(
    monkeypatch, mechanism, side
):
    monkeypatch.setattr(MECHANISMS.entries[mechanism], "promises", Promises())
    changes = {"auctioneer.start": mechanism, "rounds": 6, "sellers.s.cost": UNIT}
    results, _ = compare_with_the_plain_search(monkeypatch, changes)
    assert results.deviations.query("side == @side")["gain"].max() > 0.01


def with_a_loophole(auction, rng):
    """It promises truthfulness, as is the default, and waives the charge of bids in one range."""
    outcome = MECHANISMS.entries["district-u-repaired"]().clear(auction, rng)
    is_waived = (auction.bids > 1) & (auction.bids < 2)
    return replace(outcome, charged=np.where(is_waived, 0.0, outcome.charged))


def test_a_users_mechanism_has_every_price_cleared(monkeypatch):
    results, _ = compare_with_the_plain_search(monkeypatch, {"auctioneer.start": with_a_loophole})
    assert results.deviations["gain"].max() > 0.01


PRICES = np.linspace(0, 1, 41).tolist()


@pytest.mark.parametrize("side", [BUY, SELL])
@pytest.mark.parametrize("wins_a_tie", [False, True])
def test_any_step_is_found_from_any_report_in_a_few_clearings(side, wins_a_tie):
    sign = 1 if side == BUY else -1
    for critical in [-1, 0, 0.31, 0.5, 1, 2]:
        tried = []

        def clear_at(price, critical=critical, tried=tried):
            tried.append(price)
            wins = sign * price > sign * critical or (wins_a_tie and price == critical)
            return Result(2, 2 * critical) if wins else NO_TRADE

        expected = list(map(clear_at, PRICES))
        for report, result in zip(PRICES, expected, strict=True):
            tried.clear()
            trials = PriceTrials(side, report, result)
            assert trials.by_step(PRICES, clear_at, Scrutiny()) == expected
            assert len(tried) <= 5


@pytest.mark.parametrize("loophole", [0.1, 0.9])
def test_a_loophole_at_one_price_far_from_the_step_is_found_by_the_spot_checks(loophole):
    def clear_at(price):
        if price == loophole:
            return Result(1, 0.0)
        return Result(1, 0.51) if price > 0.51 else NO_TRADE

    scrutiny = Scrutiny()
    orders = (PriceTrials(BUY, 0.7, clear_at(0.7)) for _ in range(300))
    assert any(order.by_step(PRICES, clear_at, scrutiny) is None for order in orders)
