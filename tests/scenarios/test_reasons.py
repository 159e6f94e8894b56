"""Why requests go unserved: worked cases, the metrics, and the verifier's own account."""

import numpy as np
import pytest

import scenarios
from agents.reasons import REASONS
from scenarios import unserved
from tests.helpers import UNIT, scenario, simulate

WEST = {"bbox": [0, 0, 0.5, 1]}
SQUARE = {"region": {"width": 1, "height": 1}, "interference_distance": 2}
MIXED = {
    "lease_cycle": 3,
    "rounds": 20,
    "geography.interference_distance": 0.3,
    "buyers.b.duration": {"dist": "uniform", "low": 1.5, "high": 3},
    "buyers.b.patience": 2,
    "sellers.s": {
        "rate": 1,
        "cost": UNIT,
        "frequencies": ["A"],
        "license": {"shape": "disc", "radius": 0.3},
    },
    "sellers.t": {"cost": UNIT, "frequencies": ["A"], "channels": 2, "license": WEST},
    "auctioneer.start": "pay-as-bid",
}


def requests_of(results):
    return results.orders[results.orders["side"] == "buy"]


def one_lot(overrides=None):
    """One lot in the west, for which everyone conflicts. It sells at once, for three rounds."""
    sellers = {"s": {"members": 1, "cost": 0, "frequencies": ["A"], "license": WEST}}
    changes = {"auctioneer.start": "pay-as-bid", "buyers.b.rate": 30, **(overrides or {})}
    return simulate(changes, rounds=3, lease_cycle=3, geography=SQUARE, sellers=sellers)


def test_a_sold_lot_leaves_its_area_covered_but_without_a_lot():
    results = one_lot()
    requests = requests_of(results)
    in_the_west = np.where(requests["round"] == 1, "lost", "no-lot")
    expected = np.where(requests["x"] > 0.5, "uncovered", in_the_west)
    expected = np.where(requests["traded"] > 0, "", expected)
    assert requests["reason"].fillna("").tolist() == expected.tolist()
    assert results.orders.query("side == 'sell'")["reason"].isna().all()


def test_an_earlier_lease_blocks_the_same_channel_of_another_seller():
    other = {"members": 1, "cost": 5, "frequencies": ["A"]}
    later = requests_of(one_lot({"sellers.other": other})).query("round > 1")
    assert set(later["reason"]) == {"blocked"}


def test_an_incumbent_blocks():
    results = one_lot({"timeline": [{"at": 0, "reclaim": {"frequency": "A"}}]})
    assert set(requests_of(results).query("x < 0.5")["reason"]) == {"blocked"}


def test_a_license_in_another_band_does_not_cover():
    results = one_lot(
        {
            "bands": {"low": {}, "high": {}},
            "buyers.b.band": "low",
            "sellers.s.band": "low",
            "sellers.other": {"members": 1, "cost": 0, "band": "high"},
        }
    )
    assert set(requests_of(results).query("x > 0.5")["reason"]) == {"uncovered"}


def test_visitors_who_could_come_anywhere_leave_no_site_uncovered():
    reasons = requests_of(simulate({"sellers.s.rate": 0.3}))["reason"]
    assert set(reasons.dropna()) == {"no-lot", "lost"}


@pytest.mark.parametrize("warmup", [0, 7])
def test_the_shares_of_distinct_requests_add_up(warmup):
    results = simulate(MIXED)
    metrics = results.metrics(warmup)
    shares = [share for key, share in metrics.items() if key.startswith("unserved_")]
    assert metrics["served_share"] + sum(shares) == pytest.approx(1)
    assert sum(share > 0 for share in shares) == 4
    assert [row[0] for row in unserved.breakdown(results)[1:]] == [
        "uncovered",
        "no-lot",
        "blocked",
        "lost",
    ]


@pytest.mark.parametrize("radius", [0, 0.03])
def test_the_verifier_refuses_nearly_every_other_reason(radius, monkeypatch):
    """Only an area close to a border or to a lease may pass with two reasons."""
    monkeypatch.setattr("scenarios.verification._EXAMPLES", 10**6)
    monkeypatch.setattr("scenarios.verification._BLOCK", 200)
    loaded = scenarios.load(scenario(MIXED | ({"buyers.b.radius": radius} if radius else {})))
    sound = scenarios.run(loaded)
    assert scenarios.verify(sound) == []
    for reason in REASONS:
        given = np.array([*[reason] * len(REASONS), None], dtype=object)
        monkeypatch.setattr("agents.reasons._BY_HURDLES_PASSED", given)
        wrong = (sound.orders["reason"].dropna() != reason).sum()
        faults = scenarios.verify(scenarios.run(loaded))
        assert (0.95 if radius else 1) * wrong <= len(faults) <= wrong
