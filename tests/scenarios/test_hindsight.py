"""The hindsight bound: against brute force, against cases worked by hand, and against runs."""

import random
import warnings

import pytest

import market
import scenarios
from geography import InputError, InputWarning
from scenarios.hindsight import bounding, limits, moments
from scenarios.hindsight.bounding import PendingBound
from scenarios.hindsight.result import Hindsight
from tests.helpers import UNIT, scenario
from tests.oracles.hindsight import best_welfare

pytestmark = pytest.mark.filterwarnings("ignore::geography.InputWarning")


@pytest.fixture(autouse=True)
def nothing_remembered(monkeypatch):
    monkeypatch.setattr(bounding, "_known", {})


def between(low, high):
    return {"dist": "uniform", "low": low, "high": high}


def hindsight(data, time_limit=None):
    return PendingBound(scenarios.load(data)._world, time_limit).solve()


def welfare(data, mechanism, overrides=None):
    overrides = {"auctioneer.start": mechanism} | (overrides or {})
    return scenarios.run(scenarios.load(data, overrides)).metrics()["welfare"]


def no_trade(auction, rng):
    return market.Outcome.of(auction)


def brute_force(data, **options):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        results = scenarios.run(scenarios.load(data, {"auctioneer.start": no_trade}))
    return best_welfare(results, **options)


def tiny(seed):
    pick = random.Random(seed).choice
    buyers = {"per_round": 2, "value": UNIT, "duration": between(0.3, 1.5)}
    buyers |= pick([{}, {"lead": between(0, 0.5)}])
    buyers |= pick([{"patience": 2}, {"channels": [1, 2]}, {"channels": [1, 2], "strict": False}])
    residents = {"members": 1, "cost": between(0, 0.8), "frequencies": ["A"]}
    residents |= pick([{}, {"interference_distance": 0.9}])
    others = {"cost": between(0, 0.8), "frequencies": pick([["A"], ["B"], ["B"]])}
    others |= pick([{"members": 1}, {"members": 1, "channels": 2}, {"per_round": 1, "patience": 2}])
    others |= pick([{}, {"license": {"shape": "disc", "radius": 0.7}}])
    return scenario(
        seed=seed,
        rounds=3,
        lease_cycle=pick([2, 2.5, 3]),
        geography={"interference_distance": pick([0.4, 0.7])},
        buyers={"b": buyers},
        sellers={"residents": residents, "others": others},
    )


def crowded(overrides=None):
    """Long leases at all hours, on few channels."""
    buyers = {"rate": 6, "value": UNIT, "lead": UNIT, "duration": between(0.2, 2), "patience": 2}
    return scenario(
        overrides,
        rounds=3,
        lease_cycle=3,
        geography={"interference_distance": 0.5},
        buyers={"b": buyers},
        sellers={"s": {"members": 2, "cost": UNIT}},
    )


def one_spot(rounds, cycle, buyers, sellers, **tables):
    """A market in which everyone conflicts."""
    return scenario(
        rounds=rounds,
        lease_cycle=cycle,
        geography={"interference_distance": 5},
        buyers=buyers,
        sellers={"s": sellers},
        **tables,
    )


@pytest.mark.parametrize("seed", range(16))
def test_on_tiny_runs_both_ends_are_the_optimum(seed):
    best = brute_force(tiny(seed))
    found = hindsight(tiny(seed))
    assert best <= found.bound <= best * (1 + 1e-6)
    assert found.found == pytest.approx(best)
    assert found.gap == 0


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("loosened", ["rough", "coarse"])
def test_the_ways_of_large_runs_still_enclose_the_optimum(seed, loosened, monkeypatch):
    if loosened == "rough":
        monkeypatch.setattr(bounding, "_SMALL", 1)
        monkeypatch.setattr(bounding, "_MOST_STEPS", 10 + 40 * seed)
    else:
        monkeypatch.setattr(moments, "_MOST_USES", 0)
    found = hindsight(tiny(seed))
    assert found.found - 1e-9 <= brute_force(tiny(seed)) <= found.bound


def test_a_coarse_bound_is_looser_and_says_so(monkeypatch):
    full = hindsight(crowded())
    bounding._known.clear()
    monkeypatch.setattr(moments, "_MOST_USES", 0)
    coarse = hindsight(crowded())
    assert coarse.found <= full.bound < coarse.bound
    assert not full.notes()
    assert "looser" in coarse.notes()[0]


def test_with_leases_of_one_round_it_is_the_sum_of_the_rounds_optima():
    data = scenario({"rounds": 4, "sellers.s.frequencies": ["A", "B"], "buyers.b.radius": 0.05})
    data["sellers"]["s"] = {"members": 3, "cost": UNIT}
    assert hindsight(data).bound == pytest.approx(welfare(data, "optimum"))


def test_a_lot_is_paid_for_once_and_relet():
    buyers = {"b": {"per_round": 1, "value": 1, "duration": 1}}
    data = one_spot(3, 3, buyers, {"members": 1, "cost": 2.5})
    assert hindsight(data).bound == pytest.approx(3 - 2.5)


def test_a_request_may_change_channels():
    """Early and late buyers hold a band each, so only a split serves the one who takes either."""
    one = {"per_round": 1, "value": 1}
    buyers = {
        "early": one | {"duration": 0.5, "band": "low"},
        "late": one | {"lead": 0.5, "band": "high"},
        "either": one,
    }
    data = one_spot(1, 1, buyers, {"members": 1, "cost": 0, "band": "low"})
    data["sellers"]["t"] = {"members": 1, "cost": 0, "band": "high"}
    data["bands"] = {"low": {}, "high": {}}
    assert welfare(data, "optimum") == 2
    assert hindsight(data).bound == pytest.approx(3)


def test_a_reclaim_that_frees_a_channel_cannot_take_a_run_past_the_bound():
    buyers = {"b": {"per_round": 1, "value": 1}}
    sellers = {"members": 2, "cost": 0, "frequencies": ["A"]}

    def reclaimed(**until):
        event = {"at": 2.9, "reclaim": {"frequency": "A", **until}}
        return one_spot(3, 3, buyers, sellers, timeline=[event])

    assert hindsight(one_spot(3, 3, buyers, sellers)).bound == pytest.approx(1)
    assert hindsight(reclaimed()).bound == pytest.approx(1)
    assert welfare(reclaimed(until=3), "optimum") == pytest.approx(1.9 / 3 + 1)
    assert hindsight(reclaimed(until=3)).bound == pytest.approx(2)


FEATURES = {
    "plain": {},
    "areas and pieces": {
        "buyers.b.radius": 0.05,
        "sellers.s.license": {"shape": "disc", "radius": 0.6},
        "sellers.s.pieces": {"shape": "grid", "size": 0.7},
    },
    "a random graph": {"geography": {"conflict_probability": 0.5}},
    "shrinking distances and a departure": {
        "timeline": [
            {"at": 1, "until": 3, "set": {"geography.interference_distance": 0.1}},
            {"at": 2.5, "leave": "buyers.b"},
        ]
    },
}


@pytest.mark.parametrize("feature", FEATURES)
def test_no_run_passes_it(feature):
    data = crowded(FEATURES[feature])
    bound = hindsight(data).bound
    for mechanism in ("optimum", "emdca"):
        assert 0 < welfare(data, mechanism) <= bound


def test_variants_of_one_world_share_one_solve(monkeypatch):
    residents = {"buyers.b.members": 6}
    first = hindsight(crowded(residents))
    monkeypatch.setattr(bounding._Bounding, "solve", None)
    variant = {
        "auctioneer.start": "pay-as-bid",
        "buyers.b.strategy": {"name": "shade", "factor": 0.5, "duration_factor": 1.2},
        "buyers.b.budget": {"amount": 0.1, "refill": 0},
        "buyers.b.participation_cost": 0.5,
        "sellers.s.strategy": "zero-intelligence",
    }
    assert hindsight(crowded(residents | variant)) is first


def test_solving_again_gives_the_same_digits(monkeypatch):
    monkeypatch.setattr(bounding, "_SMALL", 1)
    data = crowded({"rounds": 2})
    first = hindsight(data)
    bounding._known.clear()
    assert hindsight(data) == first


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_money_does_not_matter(unit):
    prices = {"buyers.b.value": between(0, unit), "sellers.s.cost": between(0, unit)}
    plain = hindsight(crowded({"rounds": 2}))
    assert hindsight(crowded({"rounds": 2} | prices)).bound / unit == pytest.approx(plain.bound)


@pytest.mark.parametrize(
    "change",
    [{"buyers.b.rate": 0}, {"sellers.s.rate": 0}, {"sellers.s.cost": 99}, {"buyers.b.value": 0}],
)
def test_a_market_with_nothing_to_gain_has_the_bound_0(change):
    found = hindsight(scenario({"rounds": 2} | change))
    assert (found.bound, found.found, found.gap) == (0, 0, 0)


def test_a_wide_gap_gets_a_note():
    assert not Hindsight(bound=100, found=98).notes()
    assert "wide" in Hindsight(bound=100, found=60).notes()[0]


def test_a_time_limit_leaves_a_bound_that_holds_and_says_so():
    hurried = hindsight(tiny(0), time_limit=1e-12)
    assert hurried.found - 1e-9 <= brute_force(tiny(0)) <= hurried.bound
    assert "time_limit" in hurried.notes()[0]


@pytest.mark.parametrize(
    "name", ["ORDERS", "CARRIED", "EXAMINED", "SLOTS", "CLASHES", "RIVALS", "ENTRIES"]
)
def test_a_run_that_is_too_large_is_refused_before_any_solving(name, monkeypatch):
    what = getattr(limits, name).what
    monkeypatch.setattr(limits, name, limits.Limit(3, what))
    with pytest.raises(InputError, match=f"yardsticks.hindsight: the run has over 3 {what}"):
        PendingBound(scenarios.load(crowded())._world)
