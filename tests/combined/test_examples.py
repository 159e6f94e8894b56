"""Scenarios that once failed a check, shrunk. Each is written in a draft's units."""

import numpy as np
import pytest

from agents.strategies.choosing import leaders
from tests.combined.drafts import Draft
from tests.combined.invariants import INVARIANTS
from tests.combined.metamorphic import RELATIONS
from tests.combined.trials import Trial

EXAMPLES = []


def example(*checks):
    """Hold a small market to these checks, after the decorated function has changed its draft."""

    def keep(change):
        def case(frame):
            draft = Draft(frame, rounds=4)
            draft.settings = _market(draft)
            change(draft)
            draft.settings["rounds"] = draft.rounds + frame.more_rounds
            draft.settings["period"] = draft.time(1)
            return draft

        EXAMPLES.append(pytest.param(case, checks, id=change.__name__))
        return change

    return keep


def _market(draft):
    values = {"dist": "uniform", "low": draft.price(0.2), "high": draft.price(1)}
    return {
        "geography": {
            "region": draft.bbox(0, 0, 1, 1),
            "interference_distance": draft.distance(0.3),
        },
        "buyers": {"phones": {"per_round": 4, "value": values}},
        "sellers": {"towers": {"members": 2, "cost": draft.price(0.2)}},
        "auctioneer": {"start": {"name": "pay-as-bid"}},
    }


@example("moving_the_map", "scaling_the_map")
def sites_on_the_edges_of_the_fairness_grid(draft):
    places = [0.1, 0.25, 0.3, 0.4, 0.5, 0.55, 0.7]
    draft.settings["buyers"]["phones"]["sites"] = {"at": [draft.point(x, x) for x in places]}


@example("moving_the_map")
def sites_either_side_of_the_antimeridian(draft):
    draft.corner = (179.8, -17)
    draft.settings["seed"] = 1
    draft.settings["geography"] = {"crs": "EPSG:4326", "interference_distance": draft.distance(0.3)}
    sites = {"at": [draft.point(0.95, 0.5)], "scatter": draft.distance(0.3)}
    draft.settings["buyers"]["phones"]["sites"] = sites


@example("verify_finds_no_fault", "scaling_time")
def a_reclaim_at_an_auction_when_the_period_is_a_third(draft):
    draft.period = 1 / 3
    draft.settings["lease_cycle"] = draft.time(2)
    draft.settings["sellers"]["towers"] |= {"members": 4, "frequencies": ["A", "B", "C", "D"]}
    draft.settings["buyers"]["phones"]["per_round"] = 2
    for frequency in "ABCD":
        draft.add_event(at=draft.time(4), reclaim={"frequency": frequency})


@example("scaling_money")
def a_learner_whose_actions_all_earn_the_same(draft):
    draft.rounds = 8
    draft.settings["seed"] = 1
    draft.settings["buyers"]["phones"] = {"per_round": 6, "value": draft.price(1)}
    strategy = {"name": "ucb", "factors": [1, 1.1, 1.2, 1.3]}
    draft.settings["sellers"]["towers"] |= {"members": 3, "strategy": strategy}
    draft.settings["auctioneer"]["start"] = {"name": "greedy"}


@example("scaling_money")
def the_optimum_among_equal_lots_of_a_band(draft):
    draft.settings["bands"] = {"low": {}, "high": {}}
    draft.settings["sellers"]["towers"] |= {"members": 3, "channels": 2, "band": "low"}
    draft.settings["auctioneer"]["start"] = {"name": "optimum"}


@example("moving_the_map")
def a_license_whose_edge_is_a_round_number_of_degrees(draft):
    draft.corner = (20, 69)
    draft.settings["geography"] = {
        "crs": "EPSG:4326",
        "region": draft.bbox(0, 0, 1, 1),
        "interference_distance": draft.distance(0.3),
    }
    draft.settings["sellers"]["towers"] |= {
        "license": {"file": draft.map_file([(0.5, 0, 1, 1)])},
        "pieces": {"shape": "grid", "size": draft.distance(0.4)},
    }


@example("verify_finds_no_fault", "budgets_balance_as_declared")
def a_switch_between_two_forms_of_one_mechanism(draft):
    draft.settings["auctioneer"] = {
        "start": {"name": "optimum", "rows": "paper"},
        "then": {"name": "optimum"},
        "switch": {"policy": "at-round", "round": 3},
    }
    draft.settings["sellers"]["towers"]["cost"] = draft.price(3)


@example("verify_finds_no_fault")
def requests_over_areas_in_some_rounds_only(draft):
    strategy = {"name": "shade", "extra_radius": draft.distance(0.05), "until": "switch"}
    draft.settings["buyers"]["phones"]["strategy"] = strategy
    draft.settings["auctioneer"] |= {
        "then": {"name": "pay-as-bid"},
        "switch": {"policy": "at-round", "round": 3},
    }


@example("scaling_money")
def a_mix_of_factors_and_markups(draft):
    draft.settings["buyers"]["phones"]["strategy"] = [
        {"name": "ucb", "factors": [0.8]},
        {"name": "ucb", "markups": [-draft.price(0.1)]},
    ]


@pytest.mark.parametrize(("case", "checks"), EXAMPLES)
def test_example(case, checks, tmp_path):
    trial = Trial(case, tmp_path)
    for name in checks:
        (INVARIANTS | RELATIONS)[name](trial)


def test_gains_that_cancel_tie_with_none():
    """These are exp3's in a generated run. In another unit of money the third was exactly 0."""
    gains = np.array([[0.0, -1.489039067580251, 1.1102230246251565e-16, -2.4817317793004183]])
    assert leaders(gains).tolist() == [[True, False, True, False]]
