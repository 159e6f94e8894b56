"""The search for false needs, against files that are edited and cleared one by one."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import market
from market.auditing import audit_family_lies, audit_lies
from market.auditing.false_needs import false_auction
from market.auditing.need_choices import NeedChoices
from market.clearing import Mechanism
from market.mechanisms import MECHANISMS

ROOT = Path(__file__).parents[2]
CASES = sorted((ROOT / "tests/cases/lies").glob("*.json"))
UNIT = {"dist": "uniform", "low": 0, "high": 1}
THREE = [{"id": "b1", "bid": 0.9}, {"id": "b2", "bid": 0.6}, {"id": "b3", "bid": 0.3}]


def edited(document, agent, keys):
    if "area" in keys:
        keys = keys | {"at": None}
    sides = {}
    for side in ("buyers", "sellers"):
        sides[side] = [each | keys if each["id"] == agent else each for each in document[side]]
    return document | sides


def order_of(document, agent):
    return next(each for each in document["buyers"] + document["sellers"] if each["id"] == agent)


def lying(document, agent, reported, price):
    key = "bid" if "bid" in order_of(document, agent) else "ask"
    return edited(document, agent, reported | {key: price})


def true_profit(truth, told, outcome):
    """The rule of needs, written again from the manual."""
    agent = truth["id"]
    if "ask" in truth:
        sold = {lease.channel for lease in outcome.leases if lease.seller == agent}
        return outcome.payments.get(agent, 0) - truth["ask"] * len(sold)
    needed = truth.get("channels", 1)
    held = min(needed, sum(lease.buyer == agent for lease in outcome.leases))
    too_short = told.get("start", -np.inf) > truth.get("start", -np.inf)
    too_short |= told.get("end", np.inf) < truth.get("end", np.inf)
    if too_short or (held < needed and truth.get("strict", True)):
        held = 0
    return truth["bid"] * held - outcome.charges.get(agent, 0)


def profit(document, false, agent, mechanism, draws=1):
    truth = order_of(document, agent)
    told = order_of(false, agent)
    auction = market.load_auction(false)
    checked = Mechanism(mechanism)
    lottery = checked.exactly("lottery", auction)
    expected = checked.exactly("expected", auction) if "bid" in truth else None
    if lottery is None and expected is not None:
        row = list(auction.requests.ids).index(agent)
        return truth["bid"] * expected[0][row] - expected[1][row]
    if lottery is None:
        lottery = [(1 / draws, market.clear(auction, mechanism, seed=n)) for n in range(draws)]
    return sum(chance * true_profit(truth, told, outcome) for chance, outcome in lottery)


def gain(document, false, agent, mechanism, draws=1):
    honest = profit(document, document, agent, mechanism, draws)
    return profit(document, false, agent, mechanism, draws) - honest


def uniform_price(auction, rng):
    """The highest bids for a channel win, and each pays the highest one that loses."""
    bidders = np.repeat(np.arange(len(auction.bids)), auction.requests.channels)
    ranked = sorted(bidders.tolist(), key=lambda request: -auction.bids[request])
    supply = len(auction.lots)
    price = auction.bids[ranked[supply]] if len(ranked) > supply else 0.0
    winners = ranked[:supply]
    charges = {request: price * winners.count(request) for request in winners}
    lots = range(len(winners))
    leases = zip(winners, lots, strict=True)
    return market.Outcome.of(auction, leases, charges, dict.fromkeys(lots, price))


TEXTBOOK = {
    "buyers": [
        {"id": "large", "bid": 10, "channels": 2, "strict": False},
        {"id": "small", "bid": 8},
    ],
    "sellers": [{"id": "s", "ask": 0, "channels": 2}],
}


def test_demand_reduction_under_a_uniform_price():
    # Two channels at 8 leave 4. Asking for one drops the price to 0, which leaves 10.
    found = audit_lies(market.load_auction(TEXTBOOK), uniform_price, lies="channels")
    (lie,) = found.deviations
    assert (lie.agent, lie.kind, lie.reported) == ("large", "channels", {"channels": 1})
    assert lie.gain == pytest.approx(6)
    assert found.faults == ["truthful_about_channels"]
    assert found.broken_promises == []


def tiny_auction(seed):
    rng = np.random.default_rng(seed)
    buyers = []
    for name in ("b1", "b2", "b3", "b4"):
        start = int(rng.integers(3))
        buyer = {"id": name, "bid": rng.uniform(0.3, 1), "start": start, "end": start + 1}
        buyers.append(buyer | {"channels": int(rng.integers(1, 3))})
    buyers[0]["sellers"] = ["s2", "s3"]
    sellers = [
        {"id": "s1", "frequency": "A", "channels": 2, "start": 0, "end": 2},
        {"id": "s2", "frequency": "A", "channels": 2, "start": 0, "end": 3},
        {"id": "s3", "frequency": "B", "start": 0, "end": 3},
    ]
    for seller in sellers:
        seller["ask"] = rng.uniform(0, 0.4)
        if seed % 2:
            seller["band"] = seller["frequency"]
    pairs = itertools.combinations(["b1", "b2", "b3", "b4"], 2)
    conflicts = [list(pair) for pair in pairs if rng.random() < 0.8]
    priors = {"bids": UNIT, "asks": UNIT}
    return {"buyers": buyers, "sellers": sellers, "conflicts": conflicts, "priors": priors}


def every_report(order, kind):
    if kind == "channels":
        most = 6 if "bid" in order else order.get("channels", 1)
        return [{"channels": count} for count in range(1, most + 1)]
    windows = itertools.combinations(range(4), 2) if "bid" in order else ()
    return [{"start": start, "end": end} for start, end in windows]


def test_the_search_finds_what_brute_force_does_and_nothing_false():
    finds = 0
    for seed, name in itertools.product(range(2), ("district-u", "district-d", "heterogeneous")):
        document = tiny_auction(seed)
        found = audit_lies(market.load_auction(document), name, lies="channels,window")
        gains = {(lie.agent, lie.kind): lie.gain for lie in found.deviations}
        for order in document["buyers"] + document["sellers"]:
            agent = order["id"]
            honest = profit(document, document, agent, name)
            for kind in ("channels", "window"):
                files = [edited(document, agent, keys) for keys in every_report(order, kind)]
                best = max([honest] + [profit(document, file, agent, name) for file in files])
                assert gains.get((agent, kind), 0) == pytest.approx(best - honest, abs=1e-5)
        finds += len(gains)
    assert finds


@pytest.mark.parametrize("west", [None, -100.0, 179.97])
def test_a_false_auction_is_the_one_that_the_edited_file_gives(west):
    document = tiny_auction(1)
    document["conflicts"] = [["b1", "b4", "B"]]
    document["interference_distance"] = 0.01 if west is None else 1000
    if west is not None:
        document["crs"] = "EPSG:4326"
    west = west or 0.0
    for step, buyer in enumerate(document["buyers"][1:]):
        buyer["at"] = [west + 0.014 * step, 0.03]
    document["buyers"][0]["area"] = shapely.box(west, 0, west + 0.01, 0.01)
    document["sellers"][0]["area"] = shapely.box(west - 0.02, -0.02, west + 0.03, 0.05)
    truth = market.load_auction(document)
    ids = [*truth.requests.ids, *truth.offers.ids]
    for kind, row in [("area", 0), ("area", 3), ("window", 1), ("channels", 4)]:
        needs = NeedChoices(truth, market.Serves(), kind).of(row, may_withdraw=False)
        assert needs
        for need in needs[::3]:
            ours = false_auction(truth, {row: need}).auction
            theirs = market.load_auction(edited(document, ids[row], need.to_json()))
            for one, other in zip(ours.graph, theirs.graph, strict=True):
                np.testing.assert_allclose(one, other, rtol=1e-6)
            if kind == "area":
                assert need.area.buffer(1e-12).covers(truth.requests.sites.shapes()[row])


def bulk_discount(auction, rng, lies=0.5):
    """The first buyer pays its bid for each channel, if they come to `lies` in all."""
    count = int(auction.requests.channels[0])
    total = auction.bids[0] * count
    if count > len(auction.lots) or total < (lies if count > 1 else 0.8):
        return market.Outcome.of(auction)
    return market.Outcome.of(auction, [(0, lot) for lot in range(count)], {0: total})


LONE = {"buyers": [{"id": "b", "bid": 1}], "sellers": [{"id": "s", "ask": 0, "channels": 2}]}


def test_more_channels_at_a_lower_bid_are_tried_only_if_price_is_listed():
    auction = market.load_auction(LONE)
    assert audit_lies(auction, bulk_discount, lies=["channels"]).deviations == []
    price, joint = audit_lies(auction, bulk_discount, lies="price,channels").deviations
    assert (price.kind, joint.kind, joint.reported) == ("price", "channels", {"channels": 2})
    assert (joint.report, joint.gain, joint.gain_by_price) == pytest.approx((0.25, 0.5, 0.2), 1e-4)


def test_an_option_called_lies_reaches_a_plug_in():
    found = market.audit(market.load_auction(LONE), bulk_discount, lies=0.1)
    assert [lie.kind for lie in found.deviations] == ["price"]


def test_a_flaw_in_prices_does_not_come_back_under_another_name():
    document = LONE | {"buyers": [{"id": "b", "bid": 1, "start": 0, "end": 1}]}
    found = audit_lies(market.load_auction(document), "pay-as-bid", lies="price,window")
    assert {lie.kind for lie in found.deviations} == {"price"}


def test_a_sampled_gain_has_an_interval():
    def sometimes(auction, rng):
        return uniform_price(auction, rng) if rng.random() < 0.5 else market.Outcome.of(auction)

    found = audit_lies(market.load_auction(TEXTBOOK), sometimes, lies="channels")
    low, high = found.deviations[0].interval
    assert low < 3 < high
    assert found.searched.expectations == "sampled"


def test_an_owner_gains_by_withdrawing_one_of_its_offers():
    sellers = [{"id": name, "ask": 0, "owner": "firm"} for name in ("s1", "s2")]
    buyers = [{"id": "b1", "bid": 9}, {"id": "b2", "bid": 8}]
    auction = market.load_auction({"buyers": buyers, "sellers": sellers})
    (found,) = audit_lies(auction, uniform_price, lies="channels").owner_gains
    assert (found.owner, found.gain, found.reported) == ("firm", 8, {"s1": {"channels": 0}})


def test_two_buyers_can_reduce_their_demand_together():
    buyers = [{"id": "b1", "bid": 10}, {"id": "b2", "bid": 9}]
    buyers = [buyer | {"channels": 2, "strict": False} for buyer in buyers]
    auction = market.load_auction(TEXTBOOK | {"buyers": buyers})
    found = audit_lies(auction, uniform_price, lies="channels", largest_group=2)
    assert found.group_lies[0].gains == {"b1": 8, "b2": 9}
    assert found.faults == ["truthful_about_channels"]


def test_random_auctions_shrink_to_a_true_counter_example():
    found = audit_family_lies("district-u-repaired", 60, lies="channels")
    lie = found.deviations[0]
    small = found.counter_example
    false = lying(small, lie.agent, lie.reported, lie.report)
    assert gain(small, false, lie.agent, "district-u-repaired") == pytest.approx(lie.gain)
    assert len(small["buyers"]) <= 4


def test_only_promises_leave_needs_unsearched_and_say_so():
    found = audit_family_lies("trust", 1, lies="window", promised_only=True)
    assert "not searched (it is not promised" in str(found)


def test_the_command_says_what_it_could_not_search(cli, tmp_path):
    document = {"buyers": THREE, "sellers": [{"id": "s1", "ask": 0.1}]}
    (tmp_path / "a.json").write_text(json.dumps(document))
    status, out, _ = cli("audit", "a.json", "-m", "trust", "--lies", "channels,window,area")
    assert status == 0
    assert out.count("not searched") == 3
    assert "None found" not in out
    status, _, err = cli("audit", "a.json", "--lies", "price,windows")
    assert status == 2
    assert "--lies" in err and "'window'" in err


def test_a_false_need_is_a_find_but_no_broken_promise(cli):
    case = ROOT / "tests/cases/lies/district-u-repaired-withholding.json"
    command = ("audit", case, "-m", "district-u-repaired", "--lies", "channels", "--json")
    status, out, _ = cli(*command)
    assert status == 1
    assert {lie["kind"] for lie in json.loads(out)["deviations"]} == {"channels"}
    assert cli(*command, "--promised-only")[0] == 0


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_stored_lie_pays(path):
    case = json.loads(path.read_text("utf-8"))
    document = case["auction"]
    false = lying(document, case["agent"], case["reported"], case["report"])
    found = gain(document, false, case["agent"], case["mechanism"], 30 if case["sampled"] else 1)
    assert found > 0
    assert case["sampled"] or found == pytest.approx(case["gain"], abs=1e-6)


def test_the_table_has_every_mechanism_and_a_case_for_each_failure():
    page = (ROOT / "docs/lies.md").read_text("utf-8")
    published = {}
    for name in MECHANISMS.entries:
        row = next(line for line in page.splitlines() if line.startswith(f"| {name} |"))
        cells = [cell.strip(" *") for cell in row.split("|")[2:-1]]
        for lie, cell in zip(("channels", "withholding", "window", "area"), cells, strict=True):
            if not cell.startswith(("none", "cannot")):
                published[f"{name}-{lie}"] = cell
    assert published == {path.stem: json.loads(path.read_text())["verdict"] for path in CASES}
