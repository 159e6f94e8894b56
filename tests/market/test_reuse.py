"""The optimum, VCG and the mechanisms of Huang et al., against brute force and the oracle."""

import itertools
import json
import math
import random
from collections import Counter
from dataclasses import replace

import highspy
import numpy as np
import pytest

import market
from market.feasibility import violations
from market.mechanisms import MECHANISMS
from market.mechanisms.reuse.dca import relaxed_shares, round_by_expectation
from market.mechanisms.reuse.weighted import WeightedAuction
from tests.helpers import UNIT, case, varied_market
from tests.oracles import huang

PRIORS = [
    UNIT,
    {"dist": "exponential", "rate": 2, "low": 0, "high": 1},
    {"dist": "normal", "mean": 0.5, "sd": 0.2, "low": 0, "high": 1},
]


def markets(count, channels=3, most=9):
    """Auction files in the paper's setting, with up to `most` buyers. Each call gives the same."""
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


def leases_of(document):
    def rounded(item):
        return item if isinstance(item, str) else round(item, 9)

    return sorted(tuple(map(rounded, lease.values())) for lease in document["leases"])


def assert_as_oracle(outcome, expected):
    """Where the oracle only allocates, and so gives no charges, each winner must pay its bid."""
    requests = outcome.auction.requests
    bids = dict(zip(requests.ids, requests.bids, strict=True))
    winners_bids = {lease["buyer"]: bids[lease["buyer"]] for lease in expected["leases"]}
    assert leases_of(outcome.to_json()) == leases_of(expected)
    assert outcome.charges == pytest.approx(expected["charges"] or winners_bids, abs=1e-4)
    assert outcome.revenue == pytest.approx(0, abs=1e-12)
    assert violations(outcome) == []


def ways_to_serve(auction, request):
    wanted = auction.requests.channels[request]
    sizes = {0, wanted} if auction.requests.strict[request] else range(wanted + 1)
    for size in sizes:
        for lots in itertools.combinations(auction.tradable(request), size):
            yield [(request, lot) for lot in lots]


def brute_force(auction):
    """The best welfare of all allocations without conflict, which are built request by request."""
    allocations = [[]]
    for request in range(len(auction.requests)):
        extended = []
        for held, added in itertools.product(allocations, ways_to_serve(auction, request)):
            pairs = [*itertools.product(held, added), *itertools.combinations(added, 2)]
            if not any(auction.interferes(*pair) for pair in pairs):
                extended.append(held + added)
        allocations = extended
    return max(welfare(market.Outcome.of(auction, leases)) for leases in allocations)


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
        tied = number % 2
        for buyer in document["buyers"] if tied else ():
            buyer["bid"] = round(buyer["bid"] * 2) / 2 + 0.5
        auction = market.load_auction(document)
        assert_as_oracle(market.clear(auction, "optimum", rows="paper"), huang.ip1(document))
        if tied:  # without ties, `vcg` is tested among the truthful mechanisms
            expected = huang.vcg(document)  # whose leases are the oracle's optimum
            assert_as_oracle(market.clear(auction, "vcg"), expected)
        else:
            expected = huang.optimum(document)
        assert market.clear(auction, "optimum").to_json()["leases"] == expected["leases"]


def test_sharing_in_space_only_and_in_time_only():
    buyers = [
        {"id": "near", "bid": 1, "start": 0, "end": 1},
        {"id": "later", "bid": 2, "start": 1, "end": 2},
        {"id": "far", "bid": 4, "start": 0, "end": 1},
    ]
    sellers = [{"id": "s", "ask": 0}]
    document = {"buyers": buyers, "sellers": sellers, "conflicts": [["near", "later"]]}
    auction = market.load_auction(document)

    def by_reuse(auction):
        kinds = ("both", "space", "time")
        return {reuse: welfare(market.clear(auction, "optimum", reuse=reuse)) for reuse in kinds}

    assert by_reuse(auction) == {"both": 7, "space": 6, "time": 6}
    assert by_reuse(auction.repriced(np.array([4.0, 2, 1]))) == {"both": 7, "space": 5, "time": 6}


def test_a_time_limit_gives_a_feasible_answer_with_its_gap():
    rng = random.Random(3)
    buyers = [{"id": f"b{n}", "bid": 1 + rng.random() / 10} for n in range(150)]
    conflicts = [
        [a["id"], b["id"]] for a, b in itertools.combinations(buyers, 2) if rng.random() < 0.1
    ]
    sellers = [{"id": "s", "ask": 0, "channels": 3}]
    auction = market.load_auction({"buyers": buyers, "sellers": sellers, "conflicts": conflicts})
    outcome = market.clear(auction, "optimum", time_limit=0.5)
    assert violations(outcome) == []
    assert not outcome.notes["optimal"]
    bound = outcome.notes["bound"]
    assert welfare(outcome) == pytest.approx(bound * (1 - outcome.notes["gap"]))
    assert 0 < welfare(outcome) < bound <= auction.bids.sum()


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
        auction = market.load_auction(document)
        outcome = market.clear(auction, name, revenue=revenue, reserve=reserve, **more)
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
        terms = huang.cate_terms(huang.read(document, revenue), repaired=name != "cate")
        shares, alpha, prices = terms
        chances, charges = MECHANISMS.entries[name](revenue).expected(market.load_auction(document))
        assert chances == pytest.approx(shares.sum(axis=1) / alpha, abs=1e-6)
        ours = {row: charges[row] / chances[row] for row in np.flatnonzero(chances)}
        assert ours == pytest.approx(prices, abs=1e-4)


@pytest.mark.parametrize("name", ["cate", "cate-repaired"])
def test_cate_draws_what_it_expects(name):
    auction = market.load_auction(huang.paper_market(random.Random(6), 12))
    mechanism = MECHANISMS.entries[name]()
    chances, charges = mechanism.expected(auction)
    assert charges.any()
    for seed in range(10):
        outcome = market.clear(auction, name, seed=seed)
        assert outcome.charged * chances == pytest.approx(outcome.bought * charges, abs=1e-6)

    unpriced = replace(auction, focus=frozenset())
    outcomes = [mechanism.clear(unpriced, np.random.default_rng(seed)) for seed in range(400)]
    assert not any(map(violations, outcomes))
    frequencies = np.mean([outcome.bought for outcome in outcomes], axis=0)
    assert frequencies == pytest.approx(chances, abs=0.085)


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
    weighted = WeightedAuction(market.load_auction(case("dca-invariant")))
    estimates = round_by_expectation(weighted, relaxed_shares(weighted)).estimates
    in_money = np.array(estimates) * weighted.unit[0]
    assert in_money[[0, -1]] == pytest.approx([2.5 / 3, 0.8])


PRINTED_DCA_FAILS = ["dca-conflict", "dca-unlicensed-channel"]


@pytest.mark.parametrize("name", PRINTED_DCA_FAILS)
@pytest.mark.parametrize("rounding", ["deterministic", "randomized"])
def test_our_dca_is_feasible_where_the_printed_one_is_not(name, rounding):
    auction = market.load_auction(case(name))
    printed = huang.dca(case(name)["auction"], guarded=False)["leases"]
    buyers = list(auction.requests.ids)
    sellers = list(auction.offers.ids)  # each has one lot
    leases = [(buyers.index(lease["buyer"]), sellers.index(lease["seller"])) for lease in printed]
    assert violations(market.Outcome.of(auction, leases))

    outcomes = [market.clear(auction, "dca", rounding=rounding, seed=seed) for seed in range(20)]
    assert not any(map(violations, outcomes))
    assert any(outcome.leases for outcome in outcomes)


def test_ip1_is_not_the_optimum_and_mdca_can_sell_nothing():
    auction = market.load_auction(case("ip1-path"))
    assert welfare(market.clear(auction, "optimum")) == pytest.approx(1.6)
    for name, options in (("optimum", {"rows": "paper"}), ("dca", {}), ("mdca", {})):
        assert list(market.clear(auction, name, **options).charges) == ["b1"]
    auction = market.load_auction(case("mdca-sells-nothing"))
    assert welfare(market.clear(auction, "optimum", rows="paper")) == pytest.approx(0.8)
    assert market.clear(auction, "mdca").leases == []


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
    # `long` pays the reserve, 1, and holds s1 for three quarters of the time.
    assert outcome.payments == pytest.approx({"s1": 4 / 3 + 0.75, "s2": 3 + 0.25})
    assert outcome.bought.tolist() == [1, 1, 1]
    assert violations(outcome) == []
