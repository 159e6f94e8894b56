"""A reserve, a fee, credits and a cap in one auction: by hand, by an oracle and by the audit."""

import json

import numpy as np
import pytest
from scipy import stats

import market
from market import InputError, Outcome, Promises
from market.auditing.random_auctions import RandomAuctions
from market.auditing.single import Auditor
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS
from tests.helpers import UNIT

ALL_RULES = {"reserve": 0.35, "fee": 0.1, "cap": 2}
DUEL = {
    "rules": {"reserve": 0.2, "fee": 0.05},
    "buyers": [
        {"id": "town", "bid": 0.55},
        {"id": "farm", "bid": 0.5, "credit": 0.25},
        {"id": "low", "bid": 0.1},
    ],
    "sellers": [{"id": "s", "ask": 0}],
    "conflicts": [["town", "farm"]],
}
# In a ring of five, a higher bid raises a buyer's share of a lottery in several steps.
RING = {
    "rules": {"reserve": 0.39, "fee": 0.05, "cap": 1},
    "buyers": [
        {"id": "b0", "bid": 0.9},
        {"id": "b1", "bid": 0.45, "credit": 0.3, "owner": "o"},
        *({"id": f"b{n}", "bid": bid} for n, bid in ((2, 0.4), (3, 0.5), (4, 0.42), (5, 0.2))),
        {"id": "b6", "bid": 0.8, "owner": "o"},
    ],
    "sellers": [{"id": f"s{n}", "ask": n / 10 + 0.05, "frequency": "A"} for n in range(3)],
    "conflicts": [[f"b{n}", f"b{(n + 1) % 5}"] for n in range(5)],
    "priors": {"bids": UNIT, "asks": UNIT},
}


def clear(document, mechanism, **options):
    return market.clear(market.load_auction(document), mechanism, **options)


def test_a_credit_wins_the_channel_and_the_treasury_bears_it():
    outcome = clear(DUEL, "vcg")
    assert outcome.charges == pytest.approx({"farm": 0.05 + 0.75 * 0.5})
    assert outcome.payments == pytest.approx({"s": 0.5})
    assert (outcome.fees, outcome.credits) == pytest.approx((0.05, 0.125))


def test_a_reserve_takes_back_a_part_of_a_credit():
    outcome = clear(DUEL | {"rules": {"reserve": 0.5, "fee": 0.05}}, "vcg")
    assert outcome.charges == {"farm": 0.5}
    assert outcome.credits == pytest.approx(0.05)


def test_a_bid_less_the_fee_ties_as_on_paper():
    document = {
        "rules": {"fee": 0.1},
        "buyers": [{"id": name, "bid": bid} for name, bid in (("a", 0.9), ("b", 0.3))],
        "sellers": [{"id": "s", "ask": 0.2}],
    }
    assert clear(document, "district-u").charges == pytest.approx({"a": 0.3})


def by_the_book(document, mechanism):
    """The rules as they are worded: rewrite the file, clear it without rules, and convert back."""
    rules = document["rules"]
    whole = market.load_auction(document)
    entered = []
    may_win = []
    for row, buyer in enumerate(document["buyers"]):
        if buyer["bid"] < max(rules["reserve"], rules["fee"]):
            continue
        own = [each for each in may_win if each.get("owner", 0) == buyer.get("owner", 1)]
        if any(
            sum(each.get("channels", 1) for each in [*own, buyer] if is_open(each, time))
            > rules["cap"]
            for time in np.arange(0.5, 7)
            if is_open(buyer, time)
        ):
            continue
        may_win += [buyer] if whole.tradable(row) else []
        bid = (buyer["bid"] - rules["fee"]) / (1 - buyer.get("credit", 0))
        entered.append(buyer | {"bid": bid, "credit": 0})
    ids = {buyer["id"] for buyer in entered}
    conflicts = [pair for pair in document.get("conflicts", []) if set(pair) <= ids]
    plain = document | {"buyers": entered, "conflicts": conflicts, "rules": {}}
    if not entered:
        return [], {}, {}
    outcome = clear(plain, mechanism)
    charges = {}
    for buyer in document["buyers"]:
        if buyer["id"] in outcome.charges:
            channels = outcome.bought[outcome.auction.requests.ids.index(buyer["id"])]
            price = (1 - buyer.get("credit", 0)) * outcome.charges[buyer["id"]] / channels
            charges[buyer["id"]] = channels * max(rules["reserve"], rules["fee"] + price)
    return outcome.leases, charges, outcome.payments


def is_open(buyer, time):
    return buyer.get("start", -np.inf) <= time < buyer.get("end", np.inf)


@pytest.mark.parametrize("name", ["district-u", "clock-auction", "pay-as-bid", "emdca-repaired"])
def test_the_rules_agree_with_their_plain_transcription(name):
    family = RandomAuctions(10, 6, credit=0.3, rules=ALL_RULES, serves=Mechanism(name).serves)
    leases_seen = 0
    for number in range(15):
        document = family(np.random.default_rng(number))
        leases, charges, payments = by_the_book(document, name)
        outcome = clear(document, name)
        assert outcome.leases == leases
        assert outcome.charges == pytest.approx(charges)
        assert outcome.payments == pytest.approx(payments)
        leases_seen += len(leases)
    assert leases_seen > 7


def test_the_cap_keeps_out_the_later_request_whatever_its_bid():
    def request(name, bid, start, end, **more):
        return {"id": name, "bid": bid, "owner": "o", "start": start, "end": end} | more

    buyers = [
        request("below the reserve", 0.1, 0, 9),
        request("with no lot", 0.9, 0, 9, sellers=[]),
        request("too large", 0.9, 0, 9, channels=2),
        request("first", 0.3, 0, 2),
        request("overlapping", 0.9, 1, 3),
        request("touching", 0.3, 2, 4),
    ]
    sellers = [{"id": "s", "ask": 0, "channels": 5}]
    document = {"rules": {"reserve": 0.2, "cap": 1}, "buyers": buyers, "sellers": sellers}
    assert list(clear(document, "pay-as-bid").charges) == ["first", "touching"]


@pytest.mark.parametrize("name", MECHANISMS.entries)
def test_every_promise_survives_all_rules_together(name):
    """`python -m experiments.rules` searches more, and each rule by itself."""
    auction = market.load_auction(RING)
    promises = Mechanism(name).promises
    liars = () if promises.truthful_for_buyers == "no" else ("b1",)  # it meets every rule
    if promises.truthful_for_sellers != "no" and not promises.one_sided:
        liars += ("s0",)
    assert Auditor(auction, Mechanism(name), 0).run(liars).broken_promises == []


def test_cate_repaired_takes_the_reserve_as_its_floor():
    """The reserve lies above the first step in b0's chance, and its value just below the second."""
    buyers = [{"id": "b0", "bid": 0.466}, *RING["buyers"][1:]]
    document = RING | {"rules": RING["rules"] | {"reserve": 0.4}, "buyers": buyers}
    auction = market.load_auction(document)
    assert not Auditor(auction, Mechanism("cate-repaired"), 0).run(["b0"]).deviations


class Stairs:
    """The first buyer wins half of the time from a bid of 0.1, and always from 0.8."""

    promises = Promises("in expectation", "no", one_sided=True)

    def expected(self, auction):
        means = np.zeros((2, len(auction.bids)))
        if len(auction.bids) and auction.requests.ids[0] == "b0":
            steps = np.array([0.1, 0.8])[auction.bids[0] >= np.array([0.1, 0.8])]
            means[:, 0] = len(steps) / 2, steps.sum() / 2
        return means

    def clear(self, auction, rng):
        chance, charge = self.expected(auction)[:, :1].sum(axis=1)
        if rng.random() >= chance:
            return Outcome.of(auction)
        return Outcome.of(auction, [(0, 0)], {0: charge / chance})


def test_a_lottery_s_winner_pays_myerson_s_price_above_the_reserve():
    """Its steps are then at 0.4 and 0.8. Its mean price of 0.45 is above the reserve already."""
    buyers = [{"id": "b0", "bid": 0.9}]
    document = {"rules": {"reserve": 0.4}, "buyers": buyers, "sellers": DUEL["sellers"]}
    assert clear(document, Stairs).charges == pytest.approx({"b0": 0.6})
    assert not market.audit(market.load_auction(document), Stairs).deviations


def test_a_lottery_that_cannot_tell_its_expectations_refuses_a_reserve():
    def lottery(auction, rng):
        return Outcome.of(auction)

    lottery.promises = Stairs.promises
    with pytest.raises(InputError, match="leave out the reserve"):
        clear(DUEL, lottery)
    assert clear(DUEL | {"rules": {"fee": 0.1, "cap": 1}}, lottery).leases == []


def posted_steps(auction, rng):
    """A lone buyer may take one channel at 0.1 and another at 0.8."""
    prices = [price for price in (0.1, 0.8) if auction.bids.sum() >= price]
    leases = [(0, lot) for lot in range(len(prices))]
    return Outcome.of(auction, leases, {0: sum(prices)} if prices else {})


def test_each_channel_of_a_flexible_request_is_raised_to_the_reserve():
    document = {
        "rules": {"reserve": 0.4, "fee": 0.05},
        "buyers": [{"id": "b", "bid": 0.7, "channels": 2, "strict": False, "credit": 0.5}],
        "sellers": [{"id": "s", "ask": 0, "channels": 2}],
    }
    assert clear(document, posted_steps).charges == pytest.approx({"b": 0.4 + 0.45})
    assert not market.audit(market.load_auction(document), posted_steps).deviations


def test_a_reserve_does_not_hide_a_plug_in_s_faults():
    def negative(auction, rng):
        return Outcome.of(auction, [(0, 0)], {0: -1})

    def stranger(auction, rng):
        return Outcome.of(auction, [(2, 0)])  # the request that the reserve kept out

    def overcharging(auction, rng):
        return Outcome.of(auction, [(0, 0)], {0: 5}) if len(auction.bids) else Outcome.of(auction)

    for mechanism in (negative, stranger):
        with pytest.raises(InputError, match="broke the market's rules"):
            clear(DUEL, mechanism)
    assert market.audit(market.load_auction(DUEL), overcharging).losses


def test_credits_void_the_balanced_budget_but_do_not_excuse_the_mechanism():
    auction = market.load_auction(DUEL)
    found = market.audit(auction, "vcg")
    assert found.promises.budget_balanced == "no"
    assert (found.deficit, found.before_credits.deficit) == pytest.approx((0.075, 0))
    assert found.faults == []

    def generous(auction, rng):
        return Outcome.of(auction, [(0, 0)], {}, {0: 1})

    found = Auditor(auction, Mechanism(generous), 0).run(liars=())
    assert found.broken_promises == ["budget_balanced"]


def test_lies_about_needs_meet_the_rules_too():
    """A seller that withdraws an offer must not make the fee vanish."""
    document = {
        "rules": {"fee": 0.4},
        "buyers": [{"id": "b", "bid": 0.5}],
        "sellers": [{"id": name, "ask": 0, "owner": "o"} for name in "st"],
    }

    def all_to_the_seller(auction, rng):
        if not len(auction.bids) or not len(auction.asks):
            return Outcome.of(auction)
        return Outcome.of(auction, [(0, 0)], {0: auction.bids[0]}, {0: auction.bids[0]})

    auction = market.load_auction(document)
    assert not market.audit_lies(auction, all_to_the_seller, lies="channels").owner_gains


@pytest.mark.parametrize(
    ("prior", "known"),
    [
        (UNIT, stats.uniform()),
        ({"dist": "exponential", "rate": 2}, stats.expon(scale=0.5)),
        ({"dist": "lognormal", "median": 0.5, "sigma": 0.5}, stats.lognorm(0.5, scale=0.5)),
    ],
)
def test_given_priors_describe_the_bids_as_they_enter(prior, known):
    """A bid's virtual value goes through the fee and the credit as the bid itself does."""
    met = []

    def watch(auction, rng):
        met.append(auction)
        return Outcome.of(auction)

    clear(DUEL | {"priors": {"bids": prior}}, watch)
    (auction,) = met
    assert auction.rules is None
    bids = np.array([0.55, 0.5])
    virtuals = (bids - known.sf(bids) / known.pdf(bids) - 0.05) / [1, 0.75]
    populations = auction.requests.populations
    assert auction.priors.virtual("buy", populations, auction.bids) == pytest.approx(
        virtuals, abs=1e-4
    )
    shares = 1 - known.sf([0.05 + 0.4, 0.05 + 0.75 * 0.4]) / known.sf(0.2)
    pooled = auction.priors.bids.cdf(np.array([0.4]))
    assert pooled == pytest.approx(shares @ [2 / 3, 1 / 3], abs=1e-3)


def test_the_commands_take_rules_from_flags_and_credits_from_a_table(cli, tmp_path):
    (tmp_path / "buyers.csv").write_text("id,bid,credit\ntown,0.55,\nfarm,0.5,0.25\n")
    (tmp_path / "sellers.csv").write_text("id,ask\ns,0.4\n")
    tables = "clear", "--buyers", "buyers.csv", "--sellers", "sellers.csv", "-m", "pay-as-bid"
    status, out, _ = cli(*tables, "--rule", "fee=0.2", "--json")
    assert (status, json.loads(out)["charges"]) == (0, {"farm": 0.5, "town": 0.55})
    assert json.loads(cli(*tables, "--rule", "fee=0.21", "--json").out)["charges"] == {}
    status, _, err = cli(*tables, "--rule", "reserv=1")
    assert status == 2 and "--rule" in err and "reserve" in err
