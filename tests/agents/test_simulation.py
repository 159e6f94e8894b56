import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scenarios
from geography import InputError, InputWarning
from market.mechanisms import MECHANISMS
from tests.helpers import UNIT, assert_same_tables, scenario, simulate

DISC = {"shape": "disc", "radius": {"dist": "uniform", "low": 0.3, "high": 0.6}}
BUSY = {
    "lease_cycle": 3,
    "buyers.b.duration": {"dist": "uniform", "low": 0.2, "high": 2},
    "buyers.b.lead": {"dist": "uniform", "low": 0, "high": 1},
    "buyers.b.patience": 2,
    "sellers.s": {
        "rate": 4,
        "cost": UNIT,
        "license": DISC,
        "frequencies": ["A", "B", "C"],
        "patience": 2,
    },
    "sellers.t": {
        "members": 3,
        "cost": UNIT,
        "frequencies": ["A", "D"],
        "channels": 2,
        "interference_distance": 0.3,
    },
}


def world(results):
    """What no market may change."""
    orders = results.orders.drop_duplicates("order")
    visitors = orders[orders["population"] != "t"]
    return (
        visitors[["order", "submitted", "value", "x", "y", "area"]]
        .sort_values("order")
        .reset_index(drop=True)
    )


def test_the_same_seed_gives_identical_tables():
    changes = BUSY | {"buyers.b.strategy": "roth-erev"}
    assert_same_tables(
        simulate(changes), simulate(changes), ("rounds", "orders", "leases", "learning")
    )
    assert (
        not simulate(changes).orders["value"].isin(simulate(changes, seed=4).orders["value"]).any()
    )


@pytest.mark.parametrize(
    "change", [{"auctioneer.start": "pay-as-bid"}, {"buyers.b.strategy": "zero-intelligence"}]
)
def test_the_market_never_changes_the_world(change):
    one, other = simulate(BUSY), simulate(BUSY | change)
    assert not one.rounds["served"].equals(other.rounds["served"])
    pd.testing.assert_frame_equal(world(one), world(other))
    costs = one.orders[one.orders["population"] == "t"].merge(other.orders, on="order")
    assert costs["value_x"].equals(costs["value_y"])


def test_a_new_population_leaves_the_others_draws_alone():
    more = world(
        simulate(buyers={"a": {"rate": 12, "value": UNIT}, "b": {"rate": 12, "value": UNIT}})
    )
    pd.testing.assert_frame_equal(
        more[~more["order"].str.startswith("b:a")].reset_index(drop=True), world(simulate())
    )
    assert more["value"].is_unique


def test_arrivals_are_poisson_and_enter_the_next_auction_in_order():
    results = simulate(rounds=300, period=0.5)
    requests = results.orders.query("side == 'buy'")
    assert stats.kstest(np.diff(requests["submitted"]), "expon", (0, 1 / 12)).pvalue > 0.001
    assert (np.ceil(requests["submitted"] / 0.5) == requests["round"]).all()
    assert stats.kstest(requests["value"], "uniform").pvalue > 0.001


# TRUST trades only in a cell that holds several groups and several licenses' centers.
CROWDED = BUSY | {
    "buyers.b.rate": 40,
    "sellers.s.rate": 12,
    "sellers.s.license": {"shape": "disc", "radius": 1.0},
}


@pytest.mark.parametrize("name", MECHANISMS.entries)
def test_no_mechanism_breaks_the_rules_across_rounds(name):
    changes = CROWDED if name == "trust" else BUSY
    results = simulate(changes, auctioneer={"start": name, "estimator": "oracle"})
    shared_across_rounds = 0
    for a, b in itertools.combinations(results.leases.itertuples(), 2):
        same_channel = (a.frequency, a.channel) == (b.frequency, b.channel)
        if same_channel and a.start < b.end and b.start < a.end:
            required = max(a.interference_distance, b.interference_distance)
            assert a.geometry.distance(b.geometry) >= required
            shared_across_rounds += a.round != b.round
    assert shared_across_rounds > 0
    assert scenarios.verify(results) == []


def test_the_ledger_blocks_no_more_than_it_must():
    """Channels are free and plentiful, so a request loses only to a live lease in its way."""
    changes = {
        "buyers.b": {"per_round": 1, "value": 1, "duration": 3},
        "lease_cycle": 3,
        "rounds": 200,
    }
    results = simulate(changes | {"sellers.s": {"per_round": 1, "cost": 0, "frequencies": ["A"]}},
                       auctioneer={"start": "pay-as-bid"})  # fmt: skip
    live = []
    for order in results.orders.query("side == 'buy'").itertuples():
        clear = all(
            order.round >= r + 3 or np.hypot(order.x - x, order.y - y) >= 0.2 for r, x, y in live
        )
        assert order.traded == clear
        live += [(order.round, order.x, order.y)] * clear
    assert 100 < len(live) < 200


@pytest.mark.parametrize(
    ("period", "cycle", "every"), [(0.1, 0.1, 1), (0.1, 0.3, 3), (1 / 3, 1, 3), (1, 2.5, 3)]
)
def test_a_sold_lot_is_free_exactly_when_its_window_ends(period, cycle, every):
    results = simulate(
        {
            "buyers.b": {"members": 1, "each_round": True, "value": 1},
            "sellers.s": {"members": 1, "cost": 0},
        },
        rounds=90, period=period, lease_cycle=cycle, auctioneer={"start": "pay-as-bid"},
    )  # fmt: skip
    assert results.leases["round"].tolist() == list(range(1, 91, every))
    assert results.rounds["sellers"].tolist() == results.rounds["served"].tolist()


def test_a_loser_waits_with_the_same_value_and_price_as_long_as_its_patience():
    orders = simulate(
        {"buyers.b.patience": 3, "buyers.b.strategy": "zero-intelligence"}
    ).orders.query("side == 'buy'")
    stays = orders.groupby("order").agg(
        n=("round", "size"), last=("round", "max"), won=("traded", "sum")
    )
    assert (orders.groupby("order")[["value", "price"]].nunique() == 1).all(axis=None)
    assert set(stays.query("won == 0 and last < 12")["n"]) == {3}
    assert set(stays.query("won == 1")["n"]) == {1, 2, 3}


def test_residents_keep_their_sites_and_persistent_values():
    orders = simulate({"buyers.b.members": 4, "buyers.b.persistent": True}).orders.query(
        "side == 'buy'"
    )
    assert (orders.groupby("agent")[["x", "value"]].nunique() == 1).all(axis=None)
    assert orders["agent"].nunique() == orders["value"].nunique() == 4


def test_pieces_share_a_licenses_cost_by_area_and_are_sold_apart():
    seller = {
        "cost": 0.4,
        "license": {"bbox": [0, 0, 1, 0.75]},
        "pieces": {"shape": "grid", "size": 0.5},
    }
    results = simulate(
        {"sellers.s": seller, "lease_cycle": 2, "buyers.b.rate": 3},
        auctioneer={"start": "pay-as-bid"},
    )
    first = results.orders.query("side == 'sell' and round == 1")
    assert sorted(first["value"]) == pytest.approx([0.4 / 6, 0.4 / 6, 0.4 / 3, 0.4 / 3])
    assert results.rounds["sellers"].between(1, 3).any()
    assert scenarios.verify(results) == []


@pytest.mark.parametrize("name", MECHANISMS.entries)
def test_empty_one_sided_and_non_crossing_rounds_pass_quietly(name):
    changes = {"buyers.b.rate": 0.8, "sellers.s.rate": 0.8, "sellers.s.license": DISC, "rounds": 30}
    results = simulate(changes, auctioneer={"start": name, "estimator": "oracle"})
    assert {(0, 0), (1, 0), (0, 1), (1, 1)} <= set(
        zip(results.rounds["buyers"], results.rounds["sellers"], strict=True)
    )
    assert scenarios.verify(results) == []


def test_a_run_with_no_orders_has_metrics_and_a_report(tmp_path):
    results = scenarios.run(
        scenarios.load(scenario({"buyers.b.rate": 0, "sellers.s.rate": 0})), tmp_path
    )
    assert results.metrics()["welfare"] == 0
    assert np.isnan(results.metrics()["served_share"])
    assert "0 of 0 requests" in (tmp_path / "report.html").read_text()


def test_requests_that_cannot_fit_a_lot():
    with pytest.warns(InputWarning, match="50% of requests can never fit"):
        scenarios.load(scenario({"buyers.b.duration": {"dist": "uniform", "low": 0, "high": 2}}))
    with pytest.raises(InputError, match="no request can ever fit"):
        scenarios.load(scenario({"buyers.b.duration": 0.6, "buyers.b.lead": 0.5}))


def test_the_served_share_rises_at_the_switch():
    results = scenarios.run(scenarios.load("district-switch"))
    sums = results.rounds.groupby("mechanism")[["served", "buyers"]].sum()
    assert (sums["served"] / sums["buyers"]).to_dict() == pytest.approx(
        {"district-u": 0.48, "district-d": 0.9}, abs=0.04
    )
    seen = results.rounds[["buyers", "sellers"]].cumsum().min(axis=1)
    assert results.metrics()["switch_round"] == results.rounds["round"][seen >= 1000].min() + 1
