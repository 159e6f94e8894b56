"""The worked cases that give a lie or an outcome.

Those about one paper's inner steps are tested beside that paper.
"""

import numpy as np
import pytest

import market
from experiments.prior_free import Phases
from market.auditing.expectations import Expectations
from market.auditing.single import Auditor
from market.clearing import Mechanism
from market.mechanisms.prior_free import benchmark_r2
from tests.helpers import CASES, assert_same_outcome, case
from tests.market import test_reuse

NAMES = sorted(path.stem for path in CASES.glob("*.json"))

LIES = [name for name in NAMES if "deviation" in case(name)]
OUTCOMES = [name for name in NAMES if "leases" in case(name).get("outcome", {})]
LOTTERIES = [name for name in NAMES if "expected_revenue" in case(name).get("outcome", {})]


def mechanism_of(given):
    options = dict(given.get("options", {}))
    if "eta" in options:  # the paper's name
        options["reserve"] = options.pop("eta")
    options.pop("pricing", None)  # always the reading that the product has
    return Mechanism(Phases if given["mechanism"] == "prior-free" else given["mechanism"], options)


@pytest.mark.parametrize("name", LIES)
def test_a_lie_pays_what_the_case_says_and_the_audit_finds_as_good_a_one(name):
    given = case(name)
    lie = given["deviation"]
    auction = market.load_auction(given)
    mechanism = mechanism_of(given)
    buyers = len(auction.requests)
    ids = np.array([*auction.requests.ids, *auction.offers.ids])
    owners = np.array([*auction.requests.owners, *auction.offers.owners])
    values = np.concatenate([auction.bids, auction.offers.asks])
    row = list(ids).index(lie["agent"])
    owned = owners == owners[row]

    def utility(report):
        reports = np.where(ids == lie["agent"], report, values)
        reported = auction.repriced(reports[:buyers], reports[buyers:])
        results = Expectations(mechanism, auction, 0).mean(reported)
        surplus = (values * results.traded - results.transfer)[owned].sum()
        return surplus if row < buyers else -surplus

    assert utility(lie["value"]) == pytest.approx(lie["utility_truthful"], abs=2e-4)
    assert utility(lie["report"]) == pytest.approx(lie["utility_deviating"], abs=2e-4)

    found = Auditor(auction, mechanism, 0).run(liars=ids[owned].tolist())
    gains = [each.gain for each in found.deviations if each.agent == lie["agent"]]
    gains += [each.gain for each in found.owner_gains if each.owner == owners[row]]
    assert max(gains) >= lie["utility_deviating"] - lie["utility_truthful"] - 2e-4 > 0


@pytest.mark.parametrize("name", OUTCOMES)
def test_an_outcome_is_what_the_case_says(name):
    given = case(name)
    outcome = mechanism_of(given).clear(market.load_auction(given), np.random.default_rng(0))
    assert_same_outcome(outcome, given["outcome"])


@pytest.mark.parametrize("name", LOTTERIES)
def test_phase_two_earns_less_than_a_third_of_r2(name):
    given = case(name)
    auction = market.load_auction(given)
    lottery = mechanism_of(given).exactly("lottery", auction)
    revenue = sum(chance * outcome.charged.sum() for chance, outcome in lottery)
    assert revenue == pytest.approx(given["outcome"]["expected_revenue"])
    assert benchmark_r2(auction) == pytest.approx(given["outcome"]["r2"])
    assert revenue < benchmark_r2(auction) / 3


def test_every_case_is_some_test_s(monkeypatch):
    """A case with neither a lie nor leases counts only if a test that passes does read it."""
    read = set(LIES + OUTCOMES)

    def reading(name):
        read.add(name)
        return case(name)

    monkeypatch.setattr(test_reuse, "case", reading)
    test_reuse.test_cate_says_when_it_needs_another_alpha()
    test_reuse.test_the_repair_of_dca_meets_the_bound_that_dca_misses()
    test_reuse.test_dcas_estimate_can_fall()
    test_reuse.test_ip1_is_not_the_optimum_and_mdca_can_sell_nothing()
    infeasible = test_reuse.test_our_dca_is_feasible_where_the_printed_one_is_not
    for name in test_reuse.PRINTED_DCA_FAILS:
        infeasible(name, "deterministic")
    assert sorted(read | set(LOTTERIES)) == NAMES
