import contextvars
import json
import math
import random
import re

import pytest

import market
from market.jit import threads
from tests.helpers import UNIT, assert_same_outcome, varied_market
from tests.oracles import district


@pytest.mark.parametrize("coloring", ["dsatur", "least-neighbors", "fixed"])
@pytest.mark.parametrize("repaired", [False, True])
def test_district_u_equals_the_oracle(coloring, repaired):
    rng = random.Random(1)
    for _ in range(400):
        document = varied_market(rng, 30)
        name = "district-u-repaired" if repaired else "district-u"
        outcome = market.clear(market.load_auction(document), name, coloring=coloring)
        assert_same_outcome(outcome, district.district_u(document, coloring, repaired))


@pytest.mark.parametrize("keep", [0, 0.5, math.inf])
def test_district_d_equals_the_oracle(keep):
    rng = random.Random(2)
    for _ in range(600):
        document = varied_market(rng)
        outcome = market.clear(market.load_auction(document), "district-d", keep=keep)
        assert_same_outcome(outcome, district.district_d(document, keep))


@pytest.mark.parametrize("demand", [1, 3])
def test_district_d_equals_the_oracle_in_the_papers_setting(demand):
    document = district.paper_market(random.Random(3), 50, 40, demand)
    auction = market.load_auction(document)
    assert_same_outcome(market.clear(auction, "district-d"), district.district_d(document))
    assert_same_outcome(market.clear(auction, "district-d-profit"), district.district_d(document, math.inf))


def test_a_seller_with_several_channels_is_one_offer_for_each():
    rng = random.Random(4)
    for _ in range(100):
        joined = district.paper_market(rng, 10, 3, demand=2, reach=0.6)
        split = json.loads(json.dumps(joined))
        split["sellers"] = [{"id": f"{s['id']}/{i}", "ask": s["ask"]} for s in joined["sellers"] for i in range(2)]
        for buyer in split["buyers"]:
            buyer["sellers"] = [f"{name}/{i}" for name in buyer["sellers"] for i in range(2)]
        for seller in joined["sellers"]:
            seller["channels"] = 2
        outcome, expected = market.clear(market.load_auction(joined), "district-d"), district.district_d(split)
        assert {(x.buyer, f"{x.seller}/{x.channel}") for x in outcome.leases} == {
            (x["buyer"], x["seller"]) for x in expected["leases"]
        }
        assert sum(outcome.payments.values()) == pytest.approx(sum(expected["payments"].values()))


def test_a_population_is_judged_by_its_own_prior():
    # Virtual values: 2 * 1.2 - 2 = 0.4 for the rich buyer and 2 * 0.9 - 1 = 0.8 for the other, who must match 0.4.
    document = {
        "buyers": [{"id": "rich", "bid": 1.2, "population": "large"}, {"id": "poor", "bid": 0.9}],
        "sellers": [{"id": "s", "ask": 0}],
        "conflicts": [["rich", "poor"]],
        "priors": {"bids": UNIT, "asks": UNIT, "populations": {"large": {"dist": "uniform", "low": 0, "high": 2}}},
    }
    assert market.clear(market.load_auction(document), "district-d").charges == {"poor": pytest.approx(0.7)}


def test_district_u_gives_a_flexible_buyer_what_is_free():
    document = {
        "buyers": [{"id": "a", "bid": 0.9, "channels": 3, "strict": False}, {"id": "b", "bid": 0.5}],
        "sellers": [{"id": "s", "ask": 0.1, "channels": 2}],
    }
    assert market.clear(market.load_auction(document), "district-u").charges == {"a": 1.0}
    document["buyers"][0]["strict"] = True
    assert market.clear(market.load_auction(document), "district-u").leases == []


def test_regions_and_threads_change_no_outcome(monkeypatch):
    rng, document = (
        random.Random(5),
        {"buyers": [], "sellers": [], "conflicts": [], "priors": {"bids": UNIT, "asks": UNIT}},
    )
    for region in "xyz":
        text = json.dumps(district.paper_market(rng, 25, 12, demand=2))
        for key, items in json.loads(re.sub(r'"([bs]\d+)"', rf'"{region}\1"', text)).items():
            document[key] = items if key == "priors" else document[key] + items
    rng.shuffle(document["buyers"])
    monkeypatch.setattr("market.mechanisms.district_d._LARGE", 10)
    with_two = contextvars.copy_context()
    with_two.run(threads.set, 2)
    for keep in (0, math.inf):
        outcome = with_two.run(market.clear, market.load_auction(document), "district-d", keep=keep)
        assert_same_outcome(outcome, district.district_d(document, keep))
