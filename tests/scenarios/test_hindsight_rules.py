"""The hindsight bound where reletting meets rules, values per time, radio and own conflicts."""

from itertools import pairwise

import pytest

import scenarios
from tests.helpers import UNIT
from tests.scenarios import radio_markets
from tests.scenarios.test_hindsight import between, crowded
from tests.scenarios.test_own_conflicts import GRAPH, IDS, LOSSES, SITES, write_pairs

pytestmark = pytest.mark.filterwarnings("ignore::geography.InputWarning")

BEST = {"auctioneer": {"start": "optimum"}, "yardsticks.hindsight": True}
RULES = {"relet": True, "reserve": 0.1, "fee": 0.05, "cap": 1}
MASTS = {
    "rounds": 3,
    "lease_cycle": 3,
    "buyers.masts.per_round": 5,
    "buyers.masts.value": UNIT,
    "buyers.masts.duration": between(0.5, 2),
    "sellers.holders.cost": between(0, 0.5),
}


def assert_one_bound_holds(load):
    """The optimum of each round stays within the same bound, with reletting and rules or not."""
    bounds = set()
    for rules in ({}, {"relet": True}, RULES):
        results = scenarios.run(load(BEST | {"rules": rules}))
        metrics = results.metrics()
        assert 0 < metrics["welfare"] <= metrics["hindsight_bound"]
        assert results.leases["prepaid"].any() == bool(rules)
        assert scenarios.verify(results) == []
        bounds.add(metrics["hindsight_bound"])
    assert len(bounds) == 1


def test_with_values_and_costs_for_a_unit_of_time():
    per_time = {
        "buyers.b.value_per": "time",
        "buyers.b.lead": 0,
        "sellers.s.cost_per": "time",
        "sellers.s.cost": between(0, 0.3),
    }
    assert_one_bound_holds(lambda changes: scenarios.load(crowded(per_time | changes)))


def test_with_radio():
    assert_one_bound_holds(lambda changes: radio_markets.load(MASTS | changes))


@pytest.mark.parametrize("form", ["graph", "losses"])
def test_with_own_conflicts(form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text(SITES)
    neighbors = list(pairwise(IDS))
    if form == "graph":
        write_pairs(tmp_path, "source,target", neighbors)
    else:
        write_pairs(tmp_path, "source,target,loss_db", [(*pair, 100) for pair in neighbors])
    own = GRAPH if form == "graph" else LOSSES
    assert_one_bound_holds(lambda changes: radio_markets.load(own | MASTS | changes))


def test_reletting_can_reach_the_bound():
    """One lot at 0.25 serves three buyers in turn, each worth 1."""
    market = {
        "rules.relet": True,
        "buyers.b": {"per_round": 1, "value": 1, "duration": 1},
        "sellers.s": {"members": 1, "cost": 0.25},
    }
    metrics = scenarios.run(scenarios.load(crowded(BEST | market))).metrics()
    assert metrics["welfare"] == 2.75
    assert metrics["hindsight_efficiency"] == pytest.approx(1)
