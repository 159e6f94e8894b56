"""The optimum, VCG and the mechanisms of Huang et al., against brute force and the plain oracle."""

import itertools
import json
import math
import random
from collections import Counter

import highspy
import numpy as np
import pytest

import market
from market.feasibility import violations
from market.mechanisms import MECHANISMS
from market.mechanisms.reuse.book import Book, OneSided
from market.mechanisms.reuse.dca import by_expectation
from market.mechanisms.reuse.rows import paper_program
from tests.helpers import UNIT, case, varied_market
from tests.oracles import huang

PRIORS = [
    UNIT,
    {"dist": "exponential", "rate": 2, "low": 0, "high": 1},
    {"dist": "normal", "mean": 0.5, "sd": 0.2, "low": 0, "high": 1},
]


def markets(count, channels=3, most=9):
    rng = random.Random(1)
    for number in range(count):
        document = huang.paper_market(rng, rng.randint(1, most), rng.choice([(30, 30), (15, 45)]))
        kept = [f"s{j}" for j in range(channels)]
        for buyer in document["buyers"]:
            buyer["sellers"] = [name for name in buyer["sellers"] if name in kept]
        conflicts = [pair for pair in document["conflicts"] if set(pair[2:]) <= set(kept)]
        yield document | {
            "sellers": document["sellers"][:channels],
            "conflicts": conflicts,
            "priors": {"bids": PRIORS[number % 3]},
        }


def welfare(outcome):
    return outcome.auction.bids @ outcome.bought - outcome.auction.offers.asks @ outcome.sold


def assert_as_oracle(outcome, expected, tolerance=1e-4):
    def leases(found):
        return sorted(
            tuple(x if isinstance(x, str) else round(x, 9) for x in lease.values())
            for lease in found["leases"]
        )

    assert leases(outcome.to_json()) == leases(expected)
    assert {name: outcome.charges[name] for name in expected["charges"]} == pytest.approx(
        expected["charges"], abs=tolerance
    )
    assert outcome.revenue == pytest.approx(0, abs=1e-12)
    assert violations(outcome) == []


def brute_force(auction):
    options = []
    for row, (wanted, strict) in enumerate(
        zip(auction.requests.channels, auction.requests.strict, strict=True)
    ):
        sizes = {0, wanted} if strict else range(wanted + 1)
        options.append(
            [
                [(row, lot) for lot in lots]
                for n in sizes
                for lots in itertools.combinations(auction.tradable(row), n)
            ]
        )
    best = 0
    for choice in itertools.product(*options):
        leases = [lease for own in choice for lease in own]
        value = welfare(market.Outcome.of(auction, leases))
        if value > best and not any(
            auction.interferes(*pair) for pair in itertools.combinations(leases, 2)
        ):
            best = value
    return best


def test_the_optimum_equals_brute_force_with_asks_and_several_channels():
    rng = random.Random(2)
    for _ in range(120):
        document = varied_market(rng, 5)
        for buyer in document["buyers"]:
            buyer["strict"] = rng.random() < 0.5
        outcome = market.clear(auction := market.load_auction(document), "optimum")
        assert violations(outcome) == []
        assert outcome.notes["optimal"]
        assert welfare(outcome) == pytest.approx(brute_force(auction)) == outcome.revenue


def test_the_optimum_and_ip1_equal_the_oracles_ties_too():
    for number, document in enumerate(markets(60)):
        for buyer in document["buyers"] if number % 2 else ():
            buyer["bid"] = round(buyer["bid"] * 2) / 2 + 0.5
        auction = market.load_auction(document)
        assert_as_oracle(market.clear(auction, "optimum", rows="paper"), huang.ip1(document))
        assert (
            market.clear(auction, "optimum").to_json()["leases"]
            == huang.optimum(document)["leases"]
        )
        assert_as_oracle(market.clear(auction, "vcg"), huang.vcg(document))


def test_sharing_in_space_only_and_in_time_only():
    windows = {"near": (0, 1), "later": (1, 2), "far": (0, 1)}
    buyers = [
        {"id": name, "bid": 2**n, "start": s, "end": e}
        for n, (name, (s, e)) in enumerate(windows.items())
    ]
    auction = market.load_auction(
        {"buyers": buyers, "sellers": [{"id": "s", "ask": 0}], "conflicts": [["near", "later"]]}
    )
    found = {
        reuse: welfare(market.clear(auction, "optimum", reuse=reuse))
        for reuse in ("both", "space", "time")
    }
    assert found == {"both": 7, "space": 6, "time": 6}
    auction = auction.repriced(np.array([4.0, 2, 1]))
    assert [
        welfare(market.clear(auction, "optimum", reuse=reuse)) for reuse in ("space", "time")
    ] == [5, 6]


def test_a_time_limit_gives_a_feasible_answer_with_its_gap():
    rng = random.Random(3)
    buyers = [{"id": f"b{n}", "bid": 1 + rng.random() / 10} for n in range(150)]
    conflicts = [
        [a["id"], b["id"]] for a, b in itertools.combinations(buyers, 2) if rng.random() < 0.1
    ]
    auction = market.load_auction(
        {
            "buyers": buyers,
            "sellers": [{"id": "s", "ask": 0, "channels": 3}],
            "conflicts": conflicts,
        }
    )
    outcome = market.clear(auction, "optimum", time_limit=0.5)
    assert violations(outcome) == []
    assert not outcome.notes["optimal"]
    assert (
        0 < welfare(outcome) == pytest.approx(outcome.notes["bound"] * (1 - outcome.notes["gap"]))
    )
    assert welfare(outcome) < outcome.notes["bound"] <= auction.bids.sum()


def test_the_exported_model_has_the_same_optimum(cli, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(varied_market(random.Random(5), 20)))
    found = json.loads(
        cli("clear", "a.json", "--mechanism", "optimum", "--lp", "a.lp", "--json").out
    )
    highs = highspy.Highs()
    highs.setOptionValue("threads", 1)
    highs.readModel("a.lp")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(found["welfare"])
    assert found["welfare"] > 0


@pytest.mark.parametrize("revenue", [False, True])
@pytest.mark.parametrize(
    ("name", "oracle"),
    [
        ("vcg", lambda *given: huang.vcg(*given, repaired=True)),
        ("greedy", huang.greedy),
        ("emdca-repaired", lambda *given: huang.emdca(*given, repaired=True)),
        ("mdca-repaired", lambda *given: huang.mdca(*given, repaired=True)),
    ],
)
def test_the_truthful_mechanisms_equal_the_oracle(name, oracle, revenue):
    more = {"guess": 0.5} if name == "mdca-repaired" else {}
    for number, document in enumerate([*markets(40), *markets(8, most=45)]):
        reserve = number % 2 * 0.1
        outcome = market.clear(
            market.load_auction(document), name, revenue=revenue, reserve=reserve, **more
        )
        assert_as_oracle(outcome, oracle(document, revenue, reserve))


@pytest.mark.parametrize(
    ("name", "oracle"),
    [
        ("dca", lambda document: huang.dca(document, guarded=True)),
        ("dca-repaired", lambda document: huang.dca(document, repaired=True)),
        ("mdca", huang.mdca),
        ("emdca", huang.emdca),
    ],
)
def test_the_lp_mechanisms_equal_the_oracle_on_one_channel(name, oracle):
    """With one channel and no equal bids, each LP has one solution, so the solver has no choice."""
    for document in [*markets(40, channels=1), *markets(3, channels=1, most=30)]:
        assert_as_oracle(market.clear(market.load_auction(document), name), oracle(document))


@pytest.mark.parametrize("revenue", [False, True])
@pytest.mark.parametrize("name", ["cate", "cate-repaired"])
def test_cates_chances_and_prices_equal_the_oracles(name, revenue):
    for document in markets(40):
        x, alpha, prices = huang.cate_terms(huang.read(document, revenue), repaired=name != "cate")
        chances, charges = MECHANISMS.entries[name](revenue).expected(market.load_auction(document))
        assert chances == pytest.approx(x.sum(axis=1) / alpha, abs=1e-6)
        assert {row: charges[row] / chances[row] for row in prices} == pytest.approx(
            prices, abs=1e-4
        )


@pytest.mark.parametrize("name", ["cate", "cate-repaired"])
def test_cate_draws_what_it_expects(name):
    auction = market.load_auction(huang.paper_market(random.Random(6), 12))
    outcomes = [market.clear(auction, name, seed=seed) for seed in range(400)]
    assert not any(map(violations, outcomes))
    chances = MECHANISMS.entries[name]().expected(auction)[0]
    assert np.mean([outcome.bought for outcome in outcomes], axis=0) == pytest.approx(
        chances, abs=0.085
    )


def test_cate_says_when_it_needs_another_alpha():
    auction = market.load_auction(case("cate-no-decomposition"))
    outcomes = [market.clear(auction, "cate", seed=seed) for seed in range(100)]
    assert outcomes[0].notes == {"alpha": pytest.approx(5 / 3), "alpha_raised": True}
    assert Counter(len(outcome.leases) for outcome in outcomes) == {1: 100}


def test_the_repair_of_dca_meets_the_bound_that_dca_misses():
    for document in [case("dca-bound")["auction"], *markets(60, most=20)]:
        found = welfare(market.clear(market.load_auction(document), "dca-repaired"))
        assert found >= (1 - 1 / math.e) * huang.lp2(document)[0] - 1e-9
    document = case("dca-bound")["auction"]
    missed = welfare(market.clear(market.load_auction(document), "dca"))
    assert missed == pytest.approx(0.9)
    assert missed < (1 - 1 / math.e) * huang.lp2(document)[0]


def test_dcas_estimate_can_fall():
    book = Book(market.load_auction(case("dca-invariant")), OneSided())
    estimates = by_expectation(book, paper_program(book).solve(book.weights, book.open())[1])[1]
    assert np.array(estimates)[[0, -1]] * book.unit[0] == pytest.approx([2.5 / 3, 0.8])


PRINTED_DCA_FAILS = ["dca-conflict", "dca-unlicensed-channel"]


@pytest.mark.parametrize("name", PRINTED_DCA_FAILS)
@pytest.mark.parametrize("rounding", ["deterministic", "randomized"])
def test_our_dca_is_feasible_where_the_printed_one_is_not(name, rounding):
    auction = market.load_auction(case(name))
    outcomes = [market.clear(auction, "dca", rounding=rounding, seed=seed) for seed in range(20)]
    assert not any(map(violations, outcomes))
    assert any(outcome.leases for outcome in outcomes)


def test_ip1_is_not_the_optimum_and_mdca_can_sell_nothing():
    auction = market.load_auction(case("ip1-path"))
    assert welfare(market.clear(auction, "optimum")) == pytest.approx(1.6)
    for name, options in (("optimum", {"rows": "paper"}), ("dca", {}), ("mdca", {})):
        assert list(market.clear(auction, name, **options).charges) == ["b1"]
    assert market.clear(market.load_auction(case("mdca-sells-nothing")), "mdca").leases == []


def test_a_split_request_shares_its_charge_by_duration():
    buyers = [
        {"id": "early", "bid": 9, "start": 0, "end": 1, "sellers": ["s1"]},
        {"id": "late", "bid": 9, "start": 1, "end": 4, "sellers": ["s2"]},
        {"id": "long", "bid": 2},
    ]
    document = {"buyers": buyers, "sellers": [{"id": "s1", "ask": 0}, {"id": "s2", "ask": 0}]}
    auction = market.load_auction(document | {"conflicts": [["early", "long"], ["late", "long"]]})
    outcome = market.clear(auction, "emdca-repaired", reserve=1)
    assert outcome.to_json()["leases"][2:] == [
        {"buyer": "long", "seller": "s2", "end": 1},
        {"buyer": "long", "seller": "s1", "start": 1},
    ]
    assert outcome.payments == pytest.approx(
        {"s1": 4 / 3 + 0.75, "s2": 3 + 0.25}
    )  # `long` pays the reserve, 1
    assert (outcome.bought.tolist(), violations(outcome)) == ([1, 1, 1], [])
