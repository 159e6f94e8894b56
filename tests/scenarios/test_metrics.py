import math

import numpy as np
import pytest
from scipy import stats

from scenarios.comparing import intervals, summary
from scenarios.metrics import METRICS
from tests.helpers import simulate


def test_every_metric_of_a_market_worked_by_hand():
    """The two buyers in the west share the one lot, and the one in the east is never served."""
    results = simulate(
        buyers={
            "a": {"per_round": 1, "value": 4, "sites": [0.1, 0.1], "duration": 0.5},
            "b": {"per_round": 1, "value": 2, "sites": [0.1, 0.9], "lead": 0.25, "duration": 0.5},
            "c": {"per_round": 1, "value": 9, "sites": [0.4, 0.5], "channels": 2},
        },
        sellers={
            "s": {"cost": 1, "license": {"bbox": [0, 0, 0.5, 1]}},
            "t": {"cost": 50, "license": {"bbox": [0, 0, 0.2, 1]}},
        },
        auctioneer={"start": "pay-as-bid"},
    )
    expected = dict.fromkeys(
        [
            "switch_round",
            "convergence_round",
            "welfare_lost",
            "efficiency",
            "r2_share",
            "exploitability",
            "hindsight_bound",
            "hindsight_efficiency",
            "hindsight_gap",
            "fees",
            "credits",
            "relet_share",
            "breach_share",
        ],
        math.nan,
    ) | {
        **{f"unserved_{why}": 0 for why in ("uncovered", "no_lot", "blocked", "rules", "unlisted")},
        "unserved_lost": 1 / 3,
        **dict.fromkeys(
            ["ever_in_debt", "deepest_debt", "switched", "fallbacks", "waiting_time"], 0
        ),
        "welfare": 50,
        "charges": 60,
        "payments": 10,
        "revenue": 50,
        "lowest_treasury": 15,
        "served_share": 2 / 3,
        "channel_share": 1 / 2,
        "selling_share": 1 / 2,
        "buyers_per_channel": 2,
        "buyer_surplus": 0,
        "seller_surplus": 0,
        "price_level": 3,
        "price_spread": 1,
        "spectrum_use": 0.5 * 0.75 / 0.7,
        "population_fairness": 2 / 3,
        "region_fairness": 2 / 3,
    }
    assert set(expected) == set(METRICS)
    assert results.metrics(warmup=2) == pytest.approx(expected, nan_ok=True)


def test_surpluses_and_revenue_add_up_to_welfare():
    changes = {"lease_cycle": 3, "sellers.s.frequencies": ["A", "B"], "buyers.b.patience": 3}
    found = simulate(changes, timeline=[{"at": 6.5, "reclaim": {"frequency": "A"}}]).metrics()
    assert found["buyer_surplus"] + found["seller_surplus"] + found["revenue"] == pytest.approx(
        found["welfare"]
    )


def test_a_poisson_arrival_waits_half_a_period():
    assert simulate({"buyers.b.rate": 50}, period=2).metrics()["waiting_time"] == pytest.approx(
        1, abs=0.1
    )


def coverage(interval, truth):
    rng = np.random.default_rng(1)
    found = [interval(rng) for _ in range(3000)]
    return np.mean([each.low <= truth <= each.high for each in found])


def pair(rng, count=20):
    world = rng.gamma(9, size=count)
    return world * 0.9 + rng.normal(0, 0.5, count), world


def flags(rng, chances, count):
    luck = rng.random(count)
    return [
        1.0 * (np.where(rng.random(count) < 0.7, luck, rng.random(count)) < chance)
        for chance in chances
    ]


@pytest.mark.parametrize(
    ("interval", "truth"),
    [
        (lambda rng: intervals.mean(np.subtract(*pair(rng, 5))), -0.9),
        (lambda rng: intervals.paired_ratio(*pair(rng)), 0.9),
        (lambda rng: intervals.unpaired_means(pair(rng, 8)[0], pair(rng, 30)[1]), -0.9),
    ],
)
def test_intervals_for_means_cover_95_percent(interval, truth):
    assert coverage(interval, truth) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(
    ("one", "other", "count"), [(0.02, 0.0, 30), (0.5, 0.4, 30), (0.05, 0.7, 100)]
)
def test_intervals_for_shares_cover_at_least_that(one, other, count):
    assert coverage(lambda rng: intervals.share(*flags(rng, [one], count)), one) > 0.94
    assert (
        coverage(lambda rng: intervals.paired_shares(*flags(rng, [one, other], count)), one - other)
        > 0.94
    )

    def apart(rng):
        return intervals.unpaired_shares(*flags(rng, [one], count), *flags(rng, [other], count))

    assert coverage(apart, one - other) > 0.94


@pytest.mark.parametrize("metric", ["served_share", "served_share.buyers.b", "unserved_lost"])
def test_the_interval_of_a_mean_share_stops_at_its_ends(metric):
    shares = np.array([0.3, 0.5])
    found = summary.mean_interval(metric, shares, skewed=False)
    assert (found.low, found.estimate, found.high) == (0, 0.4, 1)
    assert summary.mean_interval("welfare_lost", shares, skewed=False).low < 0


def test_the_binomial_interval_is_the_exact_one():
    found = intervals.share(np.arange(40) < 3)
    assert (found.low, found.high) == pytest.approx(stats.binomtest(3, 40).proportion_ci())


def test_the_unpaired_interval_of_symmetric_samples_is_welchs():
    one = np.linspace(0, 9, 12)
    other = np.linspace(2, 4, 5)
    found = intervals.unpaired_means(one, other)
    expected = stats.ttest_ind(one, other, equal_var=False).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)


def debts(rng, chance, count):
    return rng.exponential(size=count) * (rng.random(count) < chance)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_skewed_metric_is_covered_where_students_interval_falls_short(sign):
    samples = sign * debts(np.random.default_rng(1), 0.5, (1500, 10))
    truth = sign * 0.5
    students = stats.ttest_1samp(samples, truth, axis=1).pvalue >= 0.05
    ours = [intervals.mean(sample, skewed=True) for sample in samples]
    assert students.mean() < 0.9 < np.mean([each.low <= truth <= each.high for each in ours])


@pytest.mark.parametrize(("chance", "count"), [(0.02, 10), (0.15, 10), (0.03, 30), (0.01, 100)])
def test_intervals_of_rare_events_cover_too_little_and_say_so(chance, count):
    samples = debts(np.random.default_rng(1), chance, (300, count))
    found = [intervals.mean(sample, skewed=True) for sample in samples]
    assert np.mean([each.low <= chance <= each.high for each in found]) < 0.9
    assert all(each.doubtful for each in found)


def test_a_ratio_of_runs_that_mostly_agree_is_doubtful():
    baseline = np.linspace(5, 6, 10)
    assert intervals.paired_ratio(baseline - np.eye(10)[0], baseline).doubtful
    assert intervals.paired_ratio(baseline, baseline).doubtful


@pytest.mark.parametrize("count", [3, 10, 30])
def test_a_normal_metric_is_seldom_doubted(count):
    samples = np.random.default_rng(1).normal(size=(500, count))
    assert np.mean([intervals.mean(sample).doubtful for sample in samples]) < 0.08
