import numpy as np
import pytest
from scipy import stats

import agents
import scenarios
from agents.switching.estimators import ESTIMATORS, Parametric
from agents.switching.sketch import KNOTS, Sketch, merged
from geography import InputError
from tests.helpers import scenario, simulate

SAMPLES = {
    "uniform": lambda rng: rng.random(3000),
    "point masses": lambda rng: rng.choice([0.0, 1.0, 5.0], 3000),
    "a mass among the rest": lambda rng: np.maximum(rng.normal(0.3, 0.5, 3000), 0),
    "heavy tail": lambda rng: rng.pareto(1.1, 3000) + 1,
    "two peaks": lambda rng: rng.normal(rng.choice([2, 8], 3000), 0.3),
    "one value": lambda rng: np.full(50, 0.7),
    "one price": lambda rng: np.array([3.0]),
}
FALL = [{"at": 20, "set": {"buyers.b.value": {"dist": "uniform", "low": 0, "high": 0.5}}}]


def errors(estimator, overrides=None, **tables):
    changes = {"auctioneer.estimator": estimator, "buyers.b.rate": 60, "rounds": 40} | (
        overrides or {}
    )
    return simulate(changes, **tables).rounds.set_index("round")["bid_error"]


@pytest.mark.parametrize("name", ESTIMATORS.entries)
@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("side", ["buy", "sell"])
def test_virtual_values_increase_strictly_whatever_the_prices(name, kind, side):
    prices = SAMPLES[kind](np.random.default_rng(1))
    sketch = Sketch.of(prices)
    prior = ESTIMATORS.entries[name]().fit(side, sketch.values, sketch.weights)
    seen = np.unique(prices)
    if (
        name == "parametric"
    ):  # a fitted tail may be too thin for the very highest asks, which then cannot trade
        seen = seen[seen <= np.quantile(prices, 0.995)]
    virtuals = prior.virtual(seen)
    assert np.isfinite(virtuals).all()
    assert (np.diff(virtuals) > 0).all()
    assert prior.price(virtuals) == pytest.approx(seen, rel=1e-6, abs=1e-9)
    if name != "parametric":
        assert np.abs(prior.cdf(seen) - sketch.cdf(seen)).max() < 0.12


@pytest.mark.parametrize("name", ESTIMATORS.entries)
def test_estimates_approach_the_true_virtual_values_in_any_unit(name):
    sketch, prices = Sketch.of(np.random.default_rng(2).random(50_000)), np.linspace(0.2, 0.9, 8)
    for side, truth in (("buy", 2 * prices - 1), ("sell", 2 * prices)):
        virtuals = (
            ESTIMATORS.entries[name]().fit(side, sketch.values, sketch.weights).virtual(prices)
        )
        assert virtuals == pytest.approx(truth, abs=0.1)
        scaled = ESTIMATORS.entries[name]().fit(side, sketch.values * 1024, sketch.weights)
        assert scaled.virtual(prices * 1024) == pytest.approx(virtuals * 1024, rel=1e-6)


@pytest.mark.parametrize(
    "truth", [stats.lognorm(0.6, scale=400), stats.expon(scale=3), stats.norm(10, 1)]
)
def test_the_best_family_by_aic_fits_closely(truth):
    sketch = Sketch.of(truth.rvs(20_000, random_state=3))
    prior = Parametric().fit("buy", sketch.values, sketch.weights)
    shares = np.linspace(0.01, 0.99, 50)
    assert prior.cdf(truth.ppf(shares)) == pytest.approx(shares, abs=0.015)


def test_a_sketch_stays_small_and_close_however_long_the_history():
    rounds, sketch = np.random.default_rng(4).lognormal(size=(2000, 100)), Sketch()
    rounds[:, :10] = 1.5
    for prices in rounds:
        sketch = merged([sketch, Sketch.of(prices)])
        assert len(sketch.values) <= 2 * KNOTS
    every = np.sort(rounds.ravel())
    assert (
        np.abs(sketch.cdf(every) - np.searchsorted(every, every, "right") / len(every)).max()
        < 0.003
    )
    assert (sketch.values[[0, -1]] == every[[0, -1]]).all()
    assert sketch.weights[sketch.values == 1.5] == 20_000


def test_the_recorded_error_is_the_distance_of_earlier_bids_from_the_true_values():
    results = simulate(
        {"auctioneer.estimator": "empirical", "buyers.b.strategy": {"name": "shade", "factor": 0.8}}
    )
    bids = results.orders.query("side == 'buy' and round < 12")["price"]
    assert results.rounds["bid_error"].iloc[-1] == pytest.approx(
        stats.kstest(bids, "uniform").statistic, abs=0.01
    )
    assert np.isnan(results.rounds["bid_error"].iloc[0])


def test_a_window_or_forgetting_follows_a_change_and_all_history_does_not():
    found = [
        errors(each, timeline=FALL)[40]
        for each in ("empirical", {"window": 10}, {"forget": 0.2}, "oracle")
    ]
    assert found == pytest.approx([0.25, 0, 0, 0], abs=0.08)


def test_a_frozen_estimate_stays_as_it_was_at_the_switch():
    switch = {
        "auctioneer.then": "district-d",
        "auctioneer.switch": {"policy": "at-round", "round": 5},
    }
    frozen, refitted = errors({"refit": False}, switch), errors("empirical", switch)
    assert frozen.loc[5:].nunique() == 1
    assert frozen[5] == refitted[5] != refitted[40]


def test_waiting_losers_bias_the_estimate_unless_counted_once():
    patient = {"buyers.b.patience": 6, "sellers.s.rate": 20}
    assert errors({"count": "once"}, patient)[40] < 0.04 < 0.1 < errors("empirical", patient)[40]


def test_each_population_can_have_its_own_prior():
    rich = {
        "buyers.rich": {"rate": 30, "value": {"dist": "uniform", "low": 1, "high": 2}},
        "rounds": 30,
    }
    curves = simulate(rich | {"auctioneer.estimator": {"per_population": True}}).priors.groupby(
        "population"
    )
    assert curves["price"].median().to_dict() == pytest.approx(
        {"b": 0.5, "rich": 1.5, "s": 0.5}, abs=0.02
    )
    pooled = simulate(rich | {"auctioneer.estimator": "oracle"}).priors.query("side == 'buy'")
    assert np.interp(1, pooled["price"], pooled["estimated"]) == pytest.approx(12 / 42, abs=0.01)


def test_a_users_estimator_sees_only_earlier_reports():
    seen = []

    class Mine:
        def fit(self, side, values, weights):
            seen.append((side, values))
            return agents.sampled_prior(side, values, weights)

    results = simulate(
        {"auctioneer.estimator": Mine, "buyers.b.strategy": {"name": "shade", "factor": 0.5}}
    )
    earlier = results.orders.query("side == 'buy' and round < 12")["price"]
    assert [values for side, values in seen if side == "buy"][-1].tolist() == sorted(earlier)


def test_a_mechanism_that_needs_priors_cannot_start_without_them():
    with pytest.raises(InputError, match="district-d needs priors.*oracle"):
        scenarios.load(scenario({"auctioneer.start": "district-d"}))
    with pytest.raises(InputError, match="district-d needs priors.*switch later"):
        scenarios.load(
            scenario(
                auctioneer={"then": "district-d", "switch": {"policy": "at-round", "round": 1}}
            )
        )
