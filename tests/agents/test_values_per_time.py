"""Values and costs for a unit of time, with the oracle, replays, lies and the hindsight bound."""

import json

import numpy as np
import pytest

import scenarios
from scenarios.rule_notes import study_notes
from tests.agents.test_oracle import assert_calibrated, beliefs_and_books
from tests.helpers import UNIT, box, scenario, simulate
from tests.scenarios.test_verification import put, tamper

PER_TIME = {"lease_cycle": 4, "buyers.b.value_per": "time", "sellers.s.cost_per": "time"}
RANGE = {"dist": "uniform", "low": 0.5, "high": 3}


def test_the_same_draws_are_multiplied_by_each_window_s_length():
    settings = {"rounds": 5, "lease_cycle": 4, "buyers.b.duration": RANGE, "buyers.b.patience": 3}
    plain = simulate(settings).orders.drop_duplicates("order").set_index("order")
    results = simulate(settings | PER_TIME)
    orders = results.orders
    draws = orders["order"].map(plain["value"])
    assert orders["value"].tolist() == pytest.approx(draws * (orders["end"] - orders["start"]))
    assert scenarios.verify(results) == []


def test_a_lasting_value_is_for_a_unit_of_time():
    buyers = {"members": 2, "rate": 5, "persistent": True, "value": UNIT, "duration": [1, 4]}
    orders = simulate({"buyers.b": buyers} | PER_TIME).orders.query("side == 'buy'")
    for _, own in orders.groupby("agent"):
        low, high = sorted(set(own["value"]))
        assert high == pytest.approx(4 * low)


def test_a_longer_window_than_needed_adds_no_value():
    lie = {"name": "shade", "factor": 1, "duration_factor": 2}
    settings = {"buyers.b.value": 0.5, "buyers.b.duration": 1.5, "buyers.b.strategy": lie}
    results = simulate(settings | PER_TIME | {"rounds": 4})
    requests = results.orders.query("side == 'buy'")
    assert set(requests["end"] - requests["start"]) == {3}
    assert set(requests["value"]) == {0.75}
    assert scenarios.verify(results) == []


def test_a_lot_costs_only_for_the_part_inside_its_license(tmp_path):
    feature = {"type": "Feature", "geometry": box(0, 0, 1, 1), "properties": {"a": 2.5, "z": 9}}
    path = tmp_path / "license.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    license = {"file": str(path), "start_column": "a", "end_column": "z"}
    settings = {"geography.crs": "planar", "sellers.s": {"cost": 10, "license": license}}
    offers = simulate(settings | PER_TIME).orders.query("side == 'sell'")
    assert offers["value"].tolist() == [25, 35, 40, 40, 40, 30, 20, 10]
    beliefs_and_books(settings | PER_TIME)


@pytest.mark.parametrize(
    "buyers",
    [
        {"value": UNIT, "duration": RANGE},
        {"value": 0.7, "duration": RANGE},
        {"value": RANGE, "duration": [0.1, 3], "lead": 0.7},
        {"value": [1, 2], "lead": RANGE},
    ],
)
@pytest.mark.filterwarnings("ignore:trade stopped")  # the mechanism only watches
def test_the_oracle_knows_the_products(buyers):
    books = beliefs_and_books(
        {"rounds": 8, "buyers.b": {"rate": 60} | buyers, "sellers.s.rate": 15} | PER_TIME
    )
    assert_calibrated(books["buy"])
    assert_calibrated(books["sell"])


def test_the_oracle_follows_a_change_of_duration_with_orders_waiting():
    buyers = {"rate": 20, "value": RANGE, "duration": 0.5, "patience": 3}
    timeline = [{"at": 5.5, "set": {"buyers.b.duration": 4}}]
    books = beliefs_and_books({"buyers.b": buyers, "timeline": timeline} | PER_TIME)
    assert_calibrated(books["buy"])


@pytest.mark.parametrize("column", ["duration", "other"])
def test_a_replay_s_prices_can_be_for_a_unit_of_time(column, tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text(f"time,side,price,{column}\n0.5,buy,0.1,3\n0.6,buy,0.9,0.3\n1.5,buy,0.4,1\n")
    buyers = {"replay": {"value_per": "time", "patience": 2}}
    settings = {"lease_cycle": 4, "rounds": 3, "replay.file": str(path), "buyers": buyers}
    requests = simulate(settings).orders.query("side == 'buy'").drop_duplicates("order")
    lengths = [3, 0.3, 1] if column == "duration" else 4
    assert requests["value"].tolist() == pytest.approx(np.array([0.1, 0.9, 0.4]) * lengths)
    beliefs_and_books(settings)


def test_the_hindsight_bound_counts_values_over_time():
    """One buyer a round needs a lot for two of its four periods: 2 x 1, less 4 x 0.1."""
    settings = {
        "rounds": 1,
        "buyers.b": {"per_round": 1, "value": 1, "duration": 2},
        "sellers.s": {"members": 1, "cost": 0.1},
        "auctioneer.start": "pay-as-bid",
        "yardsticks.hindsight": True,
    }
    metrics = simulate(settings | PER_TIME).metrics()
    assert (metrics["welfare"], metrics["hindsight_bound"]) == pytest.approx((1.6, 1.6), rel=1e-4)


def test_the_verifier_finds_a_value_that_ignores_the_length(tmp_path):
    loaded = scenarios.load(scenario({"rounds": 3, "buyers.b.value": 0.5} | PER_TIME))
    scenarios.run(loaded, tmp_path, report=False)
    tamper(tmp_path, "orders", put("value", 0.5, "side == 'buy' and traded == 0"))
    assert "which no draw gives" in "\n".join(scenarios.verify(tmp_path))


def test_a_study_of_lengths_is_told_which_prices_ignore_them():
    def notes(*variants):
        return study_notes([scenario(variant) for variant in variants])

    (note,) = notes({}, {"lease_cycle": 4, "buyers.b.value_per": "time"})
    assert "sellers.s.cost_per" in note and "buyers.b" not in note
    (note,) = notes({}, {"buyers.b.duration": 0.5})
    assert "buyers.b.value_per" in note and "sellers.s" not in note
    assert notes({}, {"lease_cycle": 1}) == notes(PER_TIME, PER_TIME | {"lease_cycle": 2}) == []
