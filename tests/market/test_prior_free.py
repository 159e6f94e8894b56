"""The prior-free auction and its repair, against the plain oracle and their own claims."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest

import market
from market.mechanisms import MECHANISMS
from market.mechanisms.colorers import Colorer
from market.mechanisms.prior_free import benchmark_r2
from tests.oracles import gopinathan


def random_market(rng, count):
    buyers = [
        {"id": f"b{n}", "bid": rng.choice([rng.random(), rng.randint(1, 3) / 4])}
        for n in range(count)
    ]
    density = rng.random()
    conflicts = [
        [a["id"], b["id"]] for a, b in itertools.combinations(buyers, 2) if rng.random() < density
    ]
    return {
        "buyers": buyers,
        "sellers": [{"id": "s", "ask": 0, "channels": rng.randint(2, 3)}],
        "conflicts": conflicts,
    }


def tally(lottery):
    """The total chance of each distinct set of leases and charges."""
    chances = Counter()
    for chance, found in lottery:
        charges = {buyer: round(charge, 9) for buyer, charge in found["charges"].items()}
        leases = tuple((*lease.values(), charges[lease["buyer"]]) for lease in found["leases"])
        chances[leases] += chance
    return dict(chances)


def tally_outcomes(lottery):
    return tally((chance, outcome.to_json()) for chance, outcome in lottery)


@pytest.fixture(scope="module")
def small_markets():
    """Auction files, each with its auction."""
    rng = random.Random(1)
    documents = [random_market(rng, rng.randint(0, 6)) for _ in range(40)]
    return [(document, market.load_auction(document)) for document in documents]


@pytest.mark.parametrize("name", ["prior-free", "prior-free-repaired"])
@pytest.mark.parametrize("solver", ["exact", "min-degree", "first-fit"])
@pytest.mark.parametrize("split", ["halves", "coins"])
def test_the_lottery_equals_the_oracles(small_markets, name, solver, split):
    for document, auction in small_markets:
        ours = MECHANISMS.entries[name](solver, split).lottery(auction)
        theirs = gopinathan.lottery(document, solver, split, repaired=name != "prior-free")
        assert tally_outcomes(ours) == pytest.approx(tally(theirs))


@pytest.mark.parametrize("name", ["prior-free", "prior-free-repaired"])
def test_draws_follow_the_lottery(name):
    # The bids are so close that several buyers survive the first phase.
    buyers = [{"id": f"b{n}", "bid": 9 - n} for n in range(6)]
    sellers = [{"id": "s", "ask": 0}]
    document = {"buyers": buyers, "sellers": sellers, "conflicts": [["b0", "b5"]]}
    auction = market.load_auction(document)
    mechanism = MECHANISMS.entries[name]()
    listed = tally_outcomes(mechanism.lottery(auction))
    outcomes = [mechanism.clear(auction, np.random.default_rng(seed)) for seed in range(1000)]
    drawn = tally_outcomes((1 / len(outcomes), outcome) for outcome in outcomes)
    assert len(listed) > 1
    assert drawn == pytest.approx(listed, abs=0.05)


def test_the_exact_solver_beyond_small_sizes_is_exact_whatever_it_was_asked_before():
    rng = random.Random(3)
    for _ in range(5):
        auction = market.load_auction(random_market(rng, 16))
        questions = [np.arange(16) != absent for absent in range(4)]
        forward = Colorer(auction, "exact")
        backward = Colorer(auction, "exact")
        answers = [forward(among).tolist() for among in questions]
        assert answers == [backward(among).tolist() for among in questions[::-1]][::-1]

        rivals = [set(auction.graph.rivals(buyer)) for buyer in range(16)]
        expected = gopinathan.exact(rivals, len(auction.lots), frozenset(range(1, 16)))
        assert len(answers[0]) == len(expected)


def test_the_repair_earns_a_quarter_of_r2():
    rng = random.Random(4)
    for _ in range(100):
        auction = market.load_auction(random_market(rng, rng.randint(2, 7)))
        lottery = MECHANISMS.entries["prior-free-repaired"]("exact").lottery(auction)
        revenue = sum(chance * outcome.charged.sum() for chance, outcome in lottery)
        r2 = benchmark_r2(auction)
        assert r2 > 0
        assert revenue >= r2 / 4 - 1e-12


def test_r2_needs_two_winners():
    buyers = [{"id": f"b{n}", "bid": 100 if n == 0 else 1} for n in range(10)]
    auction = market.load_auction({"buyers": buyers, "sellers": [{"id": "s", "ask": 0}]})
    assert benchmark_r2(auction) == 10
