import json
import math

import pytest

import market
from tests.helpers import UNIT, box

PAIR = {
    "buyers": [{"id": "b1", "bid": 0.9}, {"id": "b2", "bid": 0.8}],
    "sellers": [{"id": "s1", "ask": 0.1}],
}


def served(document):
    return {
        (x.buyer, x.seller)
        for x in market.clear(market.load_auction(document), "pay-as-bid").leases
    }


def on_a_line(*places, **more):
    buyers = [{"id": f"b{n}", "bid": 1 - n / 10, "at": [x, 0.5]} for n, x in enumerate(places, 1)]
    return {
        "interference_distance": 0.1,
        "buyers": buyers,
        "sellers": [{"id": "s1", "ask": 0}],
    } | more


def test_the_map_decides_who_trades_and_who_shares():
    document = on_a_line(
        0.2, 0.25, 0.3, 1.5, sellers=[{"id": "s1", "ask": 0, "area": box(0, 0, 1, 1)}]
    )
    assert served(document) == {("b1", "s1"), ("b3", "s1")}


def test_longitudes_and_latitudes_are_measured_in_meters():
    document = on_a_line(
        0, 0.08, 0.1, crs="EPSG:4326", interference_distance=10_000
    )  # 8.9 km and 11.1 km apart
    assert served(document) == {("b1", "s1"), ("b3", "s1")}


def test_one_frequency_is_one_channel_and_the_larger_distance_holds():
    west = {"id": "west", "ask": 0, "frequency": "A", "area": box(0, 0, 0.5, 1)}
    east = {"id": "east", "ask": 0, "frequency": "A", "area": box(0.5, 0, 1, 1)}
    assert len(served(on_a_line(0.4, 0.6, sellers=[west, east]))) == 2
    assert served(on_a_line(0.4, 0.6, sellers=[west, east | {"interference_distance": 0.3}])) == {
        ("b1", "west")
    }
    assert len(served(on_a_line(0.48, 0.52, sellers=[west, east | {"frequency": "B"}]))) == 2


def test_windows_that_touch_do_not_overlap():
    document = on_a_line(0.2, 0.2, 0.2)
    for buyer, (start, end) in zip(
        document["buyers"], [(0, 0.1 + 0.2), (0.3, 1), (0.9, 2)], strict=True
    ):
        buyer |= {"start": start, "end": end}
    assert served(document) == {("b1", "s1"), ("b2", "s1")}
    document["sellers"][0] |= {"start": 0.5, "end": 2}
    assert served(document) == {("b3", "s1")}


def test_a_conflict_can_be_limited_to_a_frequency():
    sellers = [{"id": "s1", "ask": 0.1, "frequency": "A"}]
    assert len(served(PAIR | {"sellers": sellers, "conflicts": [["b1", "b2", "A"]]})) == 1
    sellers.append({"id": "s2", "ask": 0.95, "frequency": "B"})
    assert len(served(PAIR | {"sellers": sellers, "conflicts": [["b1", "b2", "B"]]})) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"buyers": [{"id": "b", "bid": -1}]},
            r"buyers\[0\].bid: must be greater than or equal to 0",
        ),
        ({"buyers": [{"id": "b", "bid": math.nan}]}, r"buyers\[0\].bid: must be a number"),
        ({"buyers": [{"id": "b", "bdi": 1}]}, "did you mean 'bid'"),
        ({"buyers": [{"id": "s1", "bid": 1}]}, "duplicate id"),
        (
            {"buyers": [{"id": "b", "bid": 1, "channels": 0}]},
            "channels: must be greater than or equal to 1",
        ),
        ({"buyers": [{"id": "b", "bid": 1, "sellers": ["s2"]}]}, "there is no seller 's2'"),
        ({"conflicts": [["b1", "b3"]]}, "there is no buyer 'b3'"),
        ({"priors": {"bids": {"dist": "unifrom"}}}, "did you mean 'uniform'"),
    ],
)
def test_bad_input_names_the_file_place_and_cause(cli, tmp_path, change, message):
    (tmp_path / "a.json").write_text(json.dumps(PAIR | change))
    status, out, err = cli("clear", "a.json", "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    with pytest.raises(market.InputError, match=f"a.json: .*{message}"):
        market.load_auction("a.json")


def test_many_auctions_give_one_outcome_a_line(cli, tmp_path):
    empty = {"buyers": [], "sellers": []}
    (tmp_path / "a.jsonl").write_text(
        "\n".join(map(json.dumps, [PAIR, empty])), encoding="utf-16", newline="\r\n"
    )
    status, out, _ = cli("clear", "a.jsonl", "--mechanism", "district-u", "--json")
    assert status == 0
    assert list(map(json.loads, out.splitlines())) == [
        {
            "leases": [{"buyer": "b1", "seller": "s1"}],
            "charges": {"b1": 0.8},
            "payments": {"s1": 0.8},
        },
        {"leases": [], "charges": {}, "payments": {}},
    ]


def test_options_reach_the_mechanism_and_are_checked(cli, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(PAIR | {"priors": {"bids": UNIT, "asks": UNIT}}))
    with_keep = cli(
        "clear", "a.json", "--mechanism", "district-d", "--option", "keep=inf", "--json"
    )
    assert with_keep == cli("clear", "a.json", "--mechanism", "district-d-profit", "--json")
    assert with_keep != cli("clear", "a.json", "--mechanism", "district-d", "--json")
    assert (
        "did you mean 'keep'"
        in cli("clear", "a.json", "--mechanism", "district-d", "--option", "kep=1").err
    )


def test_a_distance_may_have_a_unit():
    document = on_a_line(0, 0.08, 0.1, interference_distance="10 km")
    assert served(document | {"crs": "EPSG:4326"}) == {("b1", "s1"), ("b3", "s1")}
    assert served(document | {"crs": "planar"}) == {("b1", "s1")}
    with pytest.raises(market.InputError, match="look like degrees"):
        served(document)
    with pytest.raises(market.InputError, match="interference_distance: unknown unit 'kg'"):
        served(document | {"interference_distance": "10 kg"})


def test_two_spellings_of_a_frequency_get_a_warning():
    sellers = [{"id": name, "ask": 0, "frequency": name} for name in ("\u00e9", "e\u0301")]
    with pytest.warns(UserWarning, match="look alike"):
        market.load_auction(PAIR | {"sellers": sellers})
