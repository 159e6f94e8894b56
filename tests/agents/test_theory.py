"""Short versions of the experiments in `experiments/`, which run over more seeds."""

import numpy as np
import pytest

from experiments import adaptation, district, learning

pytestmark = pytest.mark.filterwarnings("ignore:learners end at the edge")


@pytest.mark.parametrize(("strategy", "bidders"), [("hedge", 3), ("regret-matching", 3)])
def test_counterfactual_learners_find_the_first_price_equilibrium(strategy, bidders):
    """One seed. Two bidders end further below theory, as docs/strategies.md reports."""
    assert learning.first_price(bidders, strategy, 2000, seed=1) == pytest.approx(
        1 - 1 / bidders, abs=0.05
    )


@pytest.mark.parametrize("strategy", ["epsilon-greedy", "exp3"])
def test_bandits_come_near_it(strategy):
    assert learning.first_price(3, strategy, 4000, seed=1) == pytest.approx(2 / 3, abs=0.1)


@pytest.mark.parametrize("bidders", [2, 3, 5])
def test_no_play_of_the_rivals_makes_a_factor_above_the_equilibrium_best(bidders):
    """So exploration on either side can only lower a learner's bids."""
    equilibrium = 1 - 1 / bidders

    def response(*factors):
        return learning.best_response([np.array(factors)] * (bidders - 1))

    assert response(equilibrium) == response(1.0) == pytest.approx(equilibrium, abs=0.005)
    assert response(equilibrium - 0.2, equilibrium + 0.2) < equilibrium - 0.02


def test_a_bandit_rediscovers_demand_reduction():
    """Theory: it asks for one channel, pays nothing, and earns 1/2 in place of 1/3."""
    truthful = adaptation.reduced_demand(False, seed=1, rounds=200)
    learned = adaptation.reduced_demand(True, seed=1, rounds=600)
    assert truthful["charges"] == pytest.approx(2 / 3, abs=0.15)  # three standard errors
    assert learned["channels asked"] == 1
    assert learned["charges"] == 0
    assert learned["its profit"] == pytest.approx(1 / 2, abs=0.05)


def test_the_truth_has_no_regret_under_a_truthful_mechanism():
    assert learning.regret("truthful", 100, seed=1).abs().max() < 1e-12


@pytest.mark.parametrize("strategy", ["hedge", "ucb"])
def test_a_learners_regret_falls(strategy):
    regret = learning.regret(strategy, 1000, seed=1)
    assert 0 <= regret[1000] < regret[100] * 0.7


def test_sellers_find_the_flaw_in_district_u_and_none_in_the_repair():
    assert learning.sellers("district-u", False, seed=1, rounds=500)[0] == pytest.approx(
        0.3, abs=0.05
    )
    assert learning.sellers("district-u", True, seed=1)[0] == pytest.approx(0.7, abs=0.05)
    assert learning.sellers("district-u-repaired", True, seed=1)[2] <= 0.1


@pytest.mark.parametrize(
    "form", ["district-u", "district-u-repaired", "district-d", "district-d-profit"]
)
def test_the_papers_setting_agrees_with_the_oracle(form):
    assert max(district.gaps(district.auctions(50, 10, form, 300), (50, 10, form))) < district.LIMIT
