import itertools

import numpy as np
import pytest
from scipy import stats

import scenarios
from geography import InputError
from market.mechanisms import MECHANISMS
from tests.helpers import UNIT, scenario, simulate

BANDS = {
    "bands": {"low": {"interference_distance": 0.5}, "high": {}},
    "sellers.s.band": "low",
    "sellers.t": {"members": 3, "cost": UNIT, "band": "high"},
    "buyers.b.rate": 5,
    "buyers.c": {"rate": 3, "value": UNIT, "band": "high"},
}


def test_the_high_band_is_reused_more():
    results = scenarios.run(scenarios.load("two-bands"))
    assert scenarios.verify(results) == []
    leases = results.leases.merge(
        results.orders[["order", "band"]], left_on="seller", right_on="order"
    )
    reuse = leases.groupby(["band", "seller", "channel"]).size().groupby("band").mean()
    assert reuse["high"] > reuse["low"] > 1
    requests = results.orders.query("side == 'buy'").groupby("agent")
    assert (requests["band"].nunique() == 2).all()
    assert (requests[["x", "submitted"]].nunique() == 1).all(axis=None)


@pytest.mark.parametrize("name", MECHANISMS.entries)
def test_every_mechanism_runs_with_bands_on_either_side_of_a_switch(name):
    for start, then in ((name, "district-u"), ("district-u", name)):
        auctioneer = {"start": start, "then": then, "switch": {"policy": "at-round", "round": 3}}
        oracle = {"estimator": "oracle"} if start == name else {}
        results = simulate(BANDS | {"lease_cycle": 2, "rounds": 4}, auctioneer=auctioneer | oracle)
        assert scenarios.verify(results) == []


@pytest.mark.parametrize("real", [False, True])
def test_requests_over_areas(real):
    place = {
        "geography": {
            "crs": "EPSG:4326",
            "region": {"bbox": [0, 50, 1, 51]},
            "interference_distance": "9 km",
        }
    }
    changes = {
        "buyers.b.radius": "8 km" if real else 0.1,
        "sellers.s.license": {"bbox": [0, 50 * real, 0.7, 1 + 50 * real]},
    }
    results = simulate(
        changes | {"rounds": 3}, auctioneer={"start": "pay-as-bid"}, **(place if real else {})
    )
    assert scenarios.verify(results) == []
    assert all(site.area > 0 and site.bounds[2] <= 0.7 for site in results.leases["geometry"])
    assert results.metrics()["buyers_per_channel"] > 1


def test_each_frequency_can_have_its_own_distance():
    changes = {
        "sellers.s.frequencies": ["A", "B"],
        "geography.interference_distance": {"A": 0.1, "B": 0.4},
    }
    assert simulate(changes).leases.groupby("frequency")[
        "interference_distance"
    ].unique().tolist() == [0.1, 0.4]
    with pytest.raises(InputError, match="no interference distance is given for 'B'"):
        scenarios.load(scenario(changes | {"geography.interference_distance": {"A": 0.1}}))


def test_a_random_conflict_graph_has_independent_edges_that_last():
    seen = []

    def watch(auction, rng):
        seen.append(
            {
                pair
                for pair in itertools.combinations(range(60), 2)
                if auction.interferes((pair[0], 0), (pair[1], 0))
            }
        )
        return MECHANISMS.entries["greedy"]().clear(auction, rng)

    buyers = {"b": {"members": 60, "each_round": True, "value": UNIT}}
    results = simulate(
        {"sellers.s": {"members": 1, "cost": 0}},
        rounds=2,
        geography={"conflict_probability": 0.3},
        buyers=buyers,
        auctioneer={"start": watch},
    )
    assert seen[0] == seen[1]
    assert stats.binomtest(len(seen[0]), 60 * 59 // 2, 0.3).pvalue > 0.001
    triangles = np.mean(
        [{(a, b), (a, c), (b, c)} <= seen[0] for a, b, c in itertools.combinations(range(60), 3)]
    )
    assert triangles == pytest.approx(0.3**3, rel=0.3)
    assert scenarios.verify(results) == []


def test_split_requests_pass_the_ledger_and_verify_only_where_declared():
    changes = {
        "lease_cycle": 4,
        "buyers.b": {
            "rate": 14,
            "value": UNIT,
            "lead": {**UNIT, "high": 2},
            "duration": {**UNIT, "high": 2},
        },
        "sellers.s": {"per_round": 2, "cost": 0.1, "frequencies": ["A", "B", "C", "D", "E", "F"]},
        "geography.interference_distance": 0.5,
    }
    timeline = [{"at": 9.5, "reclaim": {"frequency": "A"}}]
    results = simulate(
        changes,
        rounds=30,
        timeline=timeline,
        auctioneer={"start": {"name": "emdca-repaired", "reserve": 0.05}},
    )
    assert results.leases["buyer"].duplicated().any()
    assert scenarios.verify(results) == []
    results.info["mechanisms"]["emdca-repaired"]["splits"] = False
    assert "wrong window" in scenarios.verify(results)[0]


def test_the_efficiency_ratio_uses_true_values():
    def efficiency(start, strategy="truthful"):
        results = simulate(
            {"buyers.b.strategy": strategy},
            yardsticks={"optimum": True, "r2": True},
            auctioneer={"start": start},
        )
        assert (results.rounds["efficiency"].dropna() <= 1 + 1e-9).all()
        assert results.metrics()["r2_share"] > 0
        return results.metrics()["efficiency"]

    assert efficiency("optimum") == pytest.approx(1)
    assert efficiency("district-u") < efficiency("pay-as-bid") <= 1
    assert efficiency("optimum", "zero-intelligence") < 0.98
