import contextvars
import json
import math
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import market
from market.jit import threads
from market.mechanisms.district_d import greedy_trades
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
    assert_same_outcome(
        market.clear(auction, "district-d-profit"), district.district_d(document, math.inf)
    )


def test_a_seller_with_several_channels_is_one_offer_for_each():
    rng = random.Random(4)
    for _ in range(100):
        joined = district.paper_market(rng, 10, 3, demand=2, reach=0.6)
        split = json.loads(json.dumps(joined))
        split["sellers"] = [
            {"id": f"{s['id']}/{i}", "ask": s["ask"]} for s in joined["sellers"] for i in range(2)
        ]
        for buyer in split["buyers"]:
            buyer["sellers"] = [f"{name}/{i}" for name in buyer["sellers"] for i in range(2)]
        for seller in joined["sellers"]:
            seller["channels"] = 2
        outcome, expected = (
            market.clear(market.load_auction(joined), "district-d"),
            district.district_d(split),
        )
        assert {(x.buyer, f"{x.seller}/{x.channel}") for x in outcome.leases} == {
            (x["buyer"], x["seller"]) for x in expected["leases"]
        }
        assert sum(outcome.payments.values()) == pytest.approx(sum(expected["payments"].values()))


def test_a_population_is_judged_by_its_own_prior():
    # Virtual values: 2 * 1.2 - 2 = 0.4 for the rich buyer,
    # and 2 * 0.9 - 1 = 0.8 for the other, who must match 0.4.
    document = {
        "buyers": [{"id": "rich", "bid": 1.2, "population": "large"}, {"id": "poor", "bid": 0.9}],
        "sellers": [{"id": "s", "ask": 0}],
        "conflicts": [["rich", "poor"]],
        "priors": {
            "bids": UNIT,
            "asks": UNIT,
            "populations": {"large": {"dist": "uniform", "low": 0, "high": 2}},
        },
    }
    assert market.clear(market.load_auction(document), "district-d").charges == {
        "poor": pytest.approx(0.7)
    }


def test_district_u_gives_a_flexible_buyer_what_is_free():
    document = {
        "buyers": [
            {"id": "a", "bid": 0.9, "channels": 3, "strict": False},
            {"id": "b", "bid": 0.5},
        ],
        "sellers": [{"id": "s", "ask": 0.1, "channels": 2}],
    }
    assert market.clear(market.load_auction(document), "district-u").charges == {"a": 1.0}
    document["buyers"][0]["strict"] = True
    assert market.clear(market.load_auction(document), "district-u").leases == []


def test_threads_change_no_outcome(monkeypatch):
    document = district.paper_market(random.Random(5), 40, 20, demand=2)
    monkeypatch.setattr("market.mechanisms.district_d._LARGE", 10)
    with_three = contextvars.copy_context()
    with_three.run(threads.set, 3)
    outcome = with_three.run(market.clear, market.load_auction(document), "district-d")
    assert_same_outcome(outcome, district.district_d(document))


def wide_market(rng, buyers, prices):
    """Small licenses on a few frequencies, so that removing a winner changes part of the pass."""
    side = math.sqrt(buyers / 12)

    def square(x, y):
        return {
            "type": "Polygon",
            "coordinates": [[[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]],
        }

    def spot(low):
        return rng.uniform(low, side), rng.uniform(low, side)

    return {
        "interference_distance": 0.3,
        "buyers": [
            {"id": f"b{n}", "bid": prices(), "at": list(spot(0)), "channels": rng.choice([1, 1, 2])}
            for n in range(buyers)
        ],
        "sellers": [
            {
                "id": f"s{m}",
                "ask": prices(),
                "area": square(*spot(-1)),
                "frequency": rng.choice("ABCDEF"),
            }
            for m in range(buyers // 2)
        ],
        "priors": {"bids": UNIT, "asks": UNIT},
    }


@pytest.mark.parametrize("keep", [0, 2, math.inf])
@pytest.mark.parametrize("ties", [False, True])
def test_district_d_equals_the_oracle_on_a_wide_map(keep, ties):
    rng = random.Random(6)
    for _ in range(6):
        document = wide_market(rng, 50, (lambda: rng.randint(0, 8) / 8) if ties else rng.random)
        auction = market.load_auction(document)
        for request, buyer in enumerate(document["buyers"]):
            buyer["sellers"] = [f"s{lot}" for lot in auction.tradable(request)]
        document["conflicts"] = list(auction.conflict_graph().edges())
        assert_same_outcome(
            market.clear(auction, "district-d", keep=keep), district.district_d(document, keep)
        )


@pytest.mark.parametrize("keep", [0, math.inf])
def test_in_a_large_market_each_price_is_where_a_whole_new_pass_turns(keep):
    rng = random.Random(7)
    auction = market.load_auction(wide_market(rng, 1500, rng.random))
    graph, bids, asks = auction.graph, 2 * auction.bids - 1, 2 * auction.asks
    slots, need, room = greedy_trades(auction, bids, asks, keep, price=True)

    def wins(side, row, virtual):
        reports = [bids.copy(), asks.copy()]
        reports[side][row] = virtual
        return (
            row
            in (graph.slot_request, graph.slot_lot)[side][
                greedy_trades(auction, *reports, keep, price=False)[0]
            ]
        )

    for slot in rng.sample(slots.tolist(), 100):
        buyer, lot = graph.slot_request[slot], graph.slot_lot[slot]
        assert wins(0, buyer, need[buyer] + 1e-9) and not wins(0, buyer, need[buyer] - 1e-9)
        assert wins(1, lot, room[lot] - 1e-9) and not wins(1, lot, room[lot] + 1e-9)


def test_an_edit_to_a_shared_kernel_makes_its_callers_compile_again(tmp_path):
    shutil.copytree(
        Path(market.__file__).parent,
        tmp_path / "market",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (tmp_path / "caller.py").write_text(
        "from market.jit import compiled\nfrom market.mechanisms.kernels.shared import answer\n"
        "@compiled\ndef ask():\n    return answer()\nprint(ask())"
    )
    for answer in (1, 22):
        (tmp_path / "market/mechanisms/kernels/shared.py").write_text(
            f"from market.jit import compiled\n@compiled\ndef answer():\n    return {answer}"
        )
        assert (
            subprocess.check_output([sys.executable, "caller.py"], cwd=tmp_path, text=True)
            == f"{answer}\n"
        )
