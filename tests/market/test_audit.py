"""Every mechanism against what it declares, and the audit against those known to be broken."""

import itertools
import json
import random

import numpy as np
import pytest

import market
from market import Outcome, Promises
from market.auditing.random_auctions import RandomAuctions
from market.auditing.single import Auditor
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS
from tests.helpers import CASES, UNIT
from tests.oracles import mazoochi

ERRATA = [
    (name, each)
    for name, entry in MECHANISMS.entries.items()
    for each in getattr(entry, "errata", ())
]
ERRATA = [
    (name, each) for name, each in ERRATA if each.promise != "welfare_bound"
]  # test_reuse.py has that case
DUEL = {
    "buyers": [{"id": "high", "bid": 0.9}, {"id": "low", "bid": 0.4}],
    "sellers": [{"id": "s", "ask": 0}],
    "conflicts": [["high", "low"]],
}


def crowded(rng, channels):
    """Buyers who compete for cheap channels, which is where flaws show."""

    def order(name, key, low, high):
        return {
            "id": name,
            key: rng.uniform(low, high),
            "channels": int(rng.integers(channels)) + 1,
        }

    requests = [order(f"b{n}", "bid", 0.3, 1) for n in range(5)]
    pairs = itertools.combinations([request["id"] for request in requests], 2)
    return {
        "buyers": requests,
        "sellers": [order(f"s{n}", "ask", 0, 0.6) for n in range(3)],
        "conflicts": [list(pair) for pair in pairs if rng.random() < 0.7],
        "priors": {"bids": UNIT, "asks": UNIT},
    }


def in_groups(rng, channels):
    """The setting of Mazoochi et al., in which buyers far outnumber channels and share them."""
    draws = random.Random(rng.random())
    document = mazoochi.paper_market(draws, 100, 20, draws.random(), demand=channels, strict=1)
    return document | {"priors": {"bids": UNIT, "asks": UNIT}}


def search(name, lies):
    """The audits of one search, which is the same for a published mechanism and its repair."""
    mechanism = Mechanism(name)
    channels = 3 if mechanism.serves.several_channels else 1

    def audits(mechanism, family, count, lies):
        for number in range(count):
            auction = market.load_auction(family(np.random.default_rng([0, number])))
            yield Auditor(auction, mechanism, 0).run(None if lies else ())

    if mechanism.takes("reserve"):
        small = RandomAuctions(buyers=2, sellers=1, channels=1, serves=mechanism.serves)
        yield from audits(mechanism.with_options({"reserve": 0.2}), small, 6, lies)
    if not mechanism.promises.one_sided:
        yield from audits(mechanism, lambda rng: crowded(rng, channels), 16, lies)
        # A deficit takes a large market. Without a search for lies only a solver finds that slow.
        if name != "optimum":
            yield from audits(mechanism, lambda rng: in_groups(rng, channels), 8, lies=False)
    yield from audits(mechanism, RandomAuctions(serves=mechanism.serves), 8, lies)


@pytest.mark.parametrize("name", MECHANISMS.entries)
def test_every_declared_promise_survives(name):
    """`python -m experiments.audit` searches more."""
    promises = Mechanism(name).promises
    lies = {promises.truthful_for_buyers, promises.truthful_for_sellers} != {"no"}
    found = list(search(name, lies))
    assert [audit for audit in found if audit.broken_promises] == []
    assert any(audit.searched.reports for audit in found) == lies


@pytest.mark.parametrize(
    ("name", "erratum"), ERRATA, ids=lambda item: getattr(item, "promise", item)
)
def test_that_search_finds_each_published_flaw(name, erratum):
    lies = erratum.promise.startswith("truthful")
    assert any(erratum.promise in audit.faults for audit in search(name, lies))


@pytest.mark.parametrize(
    ("name", "erratum"), ERRATA, ids=lambda item: getattr(item, "promise", item)
)
def test_every_broken_promise_has_a_stored_counter_example_that_the_repair_survives(name, erratum):
    cases = [json.loads(path.read_text()) for path in sorted(CASES.glob("*.json"))]
    for case in (case for case in cases if case["mechanism"] == name):
        auction = market.load_auction(case["auction"])
        options = {
            key: value
            for key, value in case.get("options", {}).items()
            if key in ("revenue", "grouping")
        }
        if erratum.promise in market.audit(auction, name, **options).faults:
            assert market.audit(auction, erratum.repair, **options).faults == []
            return
    pytest.fail("no case shows this fault")


def test_a_random_counter_example_is_small_and_replays(cli, tmp_path):
    status, out, _ = cli("audit", "--mechanism", "district-u", "--save", "small.json", "--json")
    lie, document = (
        json.loads(out)["deviations"][0],
        json.loads((tmp_path / "small.json").read_text()),
    )
    assert status == 1
    assert len(document["buyers"]) + len(document["sellers"]) <= 5

    def profit():
        payments = json.loads(
            cli("clear", "small.json", "--mechanism", "district-u", "--json").out
        )["payments"]
        return payments.get(lie["agent"], lie["value"]) - lie["value"]

    honest = profit()
    next(seller for seller in document["sellers"] if seller["id"] == lie["agent"])["ask"] = lie[
        "report"
    ]
    (tmp_path / "small.json").write_text(json.dumps(document))
    assert profit() - honest == pytest.approx(lie["gain"])


def test_none_found_says_how_much_was_searched(cli):
    status, out, _ = cli(
        "audit", CASES / "district-u-seller-gains.json", "--mechanism", "district-u-repaired"
    )
    assert status == 0
    assert "None found" in out
    assert "6 orders in 1 auction" in out


def sale(price, pay=0.0):
    def mechanism(auction, rng):
        winner = int(auction.bids.argmax())
        return Outcome.of(auction, [(winner, 0)], {winner: price(auction.bids, rng)}, {0: pay})

    return mechanism


def test_the_best_lie_in_a_first_price_auction_is_the_second_bid():
    (lie,) = market.audit(market.load_auction(DUEL), "pay-as-bid").deviations[:1]
    assert (lie.agent, lie.report, lie.gain) == ("high", 0.4, pytest.approx(0.5))


def test_bisection_finds_a_threshold_that_is_no_one_s_price():
    def hidden_reserve(auction, rng):
        bid = auction.bids[0]
        return Outcome.of(auction, [(0, 0)], {0: bid}) if bid >= 0.61803 else Outcome.of(auction)

    (lie,) = market.audit(market.load_auction(DUEL), hidden_reserve).deviations
    assert lie.report == pytest.approx(0.61803, abs=1e-6)


@pytest.mark.parametrize(
    ("mechanism", "fault"),
    [
        (sale(lambda bids, rng: bids.min()), None),
        (sale(lambda bids, rng: bids.mean()), "truthful_for_buyers"),
        (sale(lambda bids, rng: bids.max() + 1), "individually_rational"),
        (sale(lambda bids, rng: bids.min(), pay=2), "budget_balanced"),
        (lambda auction, rng: Outcome.of(auction, [(0, 0), (1, 0)]), "feasible"),
        (sale(lambda bids, rng: np.nan), "feasible"),
    ],
)
def test_a_broken_mechanism_is_caught(mechanism, fault):
    found = market.audit(market.load_auction(DUEL), mechanism).broken_promises
    assert fault in found if fault else found == []


def test_a_randomized_mechanism_is_compared_in_expectation():
    noisy_second_price = sale(lambda bids, rng: bids.min() * rng.uniform(0.999, 1.001))
    sometimes_first_price = sale(lambda bids, rng: bids.max() if rng.random() < 0.5 else bids.min())
    found = market.audit(market.load_auction(DUEL), sometimes_first_price)
    assert found.searched.expectations == "sampled"
    assert found.deviations[0].interval[0] < 0.25 < found.deviations[0].interval[1]
    assert market.audit(market.load_auction(DUEL), noisy_second_price).deviations == []


def test_luck_from_outside_the_generator_is_refused():
    with pytest.raises(market.InputError, match="two outcomes"):
        market.audit(market.load_auction(DUEL), sale(lambda bids, rng: random.random()))


def test_a_mechanism_that_loses_on_average_breaks_a_promise_in_expectation():
    class Generous:
        promises = Promises("no", "no", budget_balanced="in expectation")

        def clear(self, auction, rng):
            fair = market.clear(auction, "district-u")
            return Outcome(auction, fair.lease_request, fair.lease_lot, fair.charged * 0, fair.paid)

    assert market.audit_family(Generous, 40, promised_only=True).broken_promises == [
        "budget_balanced"
    ]


def test_an_owners_gain_is_listed_apart_and_is_no_fault():
    document = {
        "buyers": [{"id": f"b{n}", "bid": bid} for n, bid in enumerate([0.9, 0.8, 0.7])],
        "sellers": [
            {"id": f"s{n}", "ask": ask, "owner": "firm"} for n, ask in enumerate([0.1, 0.2])
        ],
    }
    found = market.audit(market.load_auction(document), "district-u-repaired")
    assert found.faults == []
    assert found.owner_gains[0].gain == pytest.approx(
        0.6
    )  # the unsold lot lifts the price from 0.2 to 0.8


def test_a_users_file_is_audited_from_the_command_line(cli, tmp_path):
    (tmp_path / "agents.py").write_text(
        "from market import Outcome\n"
        "class Everyone:\n"
        "    def clear(self, auction, rng):\n"
        "        return Outcome.of(auction, [(r, 0) for r in range(len(auction.bids))])\n"
    )
    (tmp_path / "a.json").write_text(json.dumps(DUEL))
    assert cli("audit", "a.json", "--mechanism", "agents.py:Everyone")[:1] == (1,)
    assert "interfere" in cli("clear", "a.json", "--mechanism", "agents.py:Everyone").err
