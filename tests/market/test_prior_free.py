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
    chances = Counter()
    for chance, found in lottery:
        chances[
            tuple(
                (*lease.values(), round(found["charges"][lease["buyer"]], 9))
                for lease in found["leases"]
            )
        ] += chance
    return dict(chances)


@pytest.mark.parametrize("name", ["prior-free", "prior-free-repaired"])
@pytest.mark.parametrize("solver", ["exact", "min-degree", "first-fit"])
@pytest.mark.parametrize("split", ["halves", "coins"])
def test_the_lottery_equals_the_oracles(name, solver, split):
    rng = random.Random(1)
    for _ in range(40):
        document = random_market(rng, rng.randint(0, 6))
        ours = MECHANISMS.entries[name](solver, split).lottery(market.load_auction(document))
        theirs = gopinathan.lottery(document, solver, split, repaired=name != "prior-free")
        assert tally((chance, outcome.to_json()) for chance, outcome in ours) == pytest.approx(
            tally(theirs)
        )


@pytest.mark.parametrize("name", ["prior-free", "prior-free-repaired"])
def test_draws_follow_the_lottery(name):
    buyers = [
        {"id": f"b{n}", "bid": 9 - n} for n in range(6)
    ]  # so close that several survive phase 1
    auction = market.load_auction(
        {"buyers": buyers, "sellers": [{"id": "s", "ask": 0}], "conflicts": [["b0", "b5"]]}
    )
    listed = tally(
        (chance, outcome.to_json())
        for chance, outcome in MECHANISMS.entries[name]().lottery(auction)
    )
    drawn = tally(
        (1 / 1000, market.clear(auction, name, seed=seed).to_json()) for seed in range(1000)
    )
    assert len(listed) > 1
    assert drawn == pytest.approx(listed, abs=0.05)


def test_the_exact_solver_beyond_small_sizes_is_exact_whatever_it_was_asked_before():
    rng = random.Random(3)
    for _ in range(5):
        document = random_market(rng, 16)
        auction, sets = (
            market.load_auction(document),
            [np.arange(16) != absent for absent in range(4)],
        )
        rivals = [
            set(auction.graph.rival[slice(*auction.graph.rival_start[n : n + 2])])
            for n in range(16)
        ]
        forward, backward = Colorer(auction, "exact"), Colorer(auction, "exact")
        answers = [forward(each).tolist() for each in sets]
        assert answers == [backward(each).tolist() for each in sets[::-1]][::-1]
        assert len(answers[0]) == len(
            gopinathan.exact(rivals, len(auction.lots), frozenset(range(1, 16)))
        )


def test_the_repair_earns_a_quarter_of_r2():
    rng = random.Random(4)
    for _ in range(100):
        auction = market.load_auction(random_market(rng, rng.randint(2, 7)))
        lottery = MECHANISMS.entries["prior-free-repaired"]("exact").lottery(auction)
        assert (
            sum(chance * outcome.charged.sum() for chance, outcome in lottery)
            >= benchmark_r2(auction) / 4 - 1e-12
        )


def test_r2_needs_two_winners():
    buyers = [{"id": f"b{n}", "bid": 100 if n == 0 else 1} for n in range(10)]
    assert (
        benchmark_r2(market.load_auction({"buyers": buyers, "sellers": [{"id": "s", "ask": 0}]}))
        == 10
    )
