"""Auctions from tables and from other programs' conflict graphs."""

import json

import networkx as nx
import pytest

import market
from geography import InputWarning


def best(conflicts, channels=1):
    auction = market.load_auction(
        {"sellers": [{"id": "s", "ask": 0, "channels": channels}], "conflicts": conflicts}
    )
    return auction, market.clear(auction, "optimum")


@pytest.mark.parametrize(
    ("name", "needed"), [("myciel3", 4), ("myciel4", 5), ("queen5_5", 5), ("huck", 11)]
)
def test_the_optimum_needs_the_known_number_of_channels(data, name, needed):
    for channels in (needed - 1, needed):
        auction, outcome = best({"file": str(data / f"graphs/{name}.col")}, channels)
        assert (len(outcome.leases) == len(auction.bids)) == (channels == needed)


@pytest.mark.parametrize(
    ("name", "welfare"), [("johnson8-2-4", 66), ("hamming6-4", 134), ("MANN_a9", 372)]
)
def test_the_optimum_finds_the_known_heaviest_clique(data, name, welfare):
    assert (
        best({"file": str(data / f"graphs/{name}.clq"), "complement": True})[1].revenue == welfare
    )


def test_the_fccs_files_are_honored_as_far_as_the_model_goes(data):
    folder = data / "graphs/fcc-50-stations"
    with pytest.warns(InputWarning, match="left out .* adjacent-channel"):
        auction = market.load_auction(
            {
                "conflicts": {
                    "file": str(folder / "Interference_Paired.csv"),
                    "domain": str(folder / "Domain.csv"),
                }
            }
        )
    held = {
        lease.buyer: lease.seller.split()[1] for lease in market.clear(auction, "greedy").leases
    }
    assert len(auction.bids) == 50 >= len(held) > 20
    for _, station, *channels in (
        line.split(",") for line in (folder / "Domain.csv").read_text().split()
    ):
        assert held.get(station, channels[0]) in channels
    for kind, channel, _, station, *peers in (
        line.split(",") for line in (folder / "Interference_Paired.csv").read_text().split()
    ):
        assert kind != "CO" or held.get(station) != channel or channel not in map(held.get, peers)


def test_every_form_of_a_graph_gives_the_same_auction(tmp_path):
    ring = nx.relabel_nodes(nx.cycle_graph(5), lambda node: str(node + 1))
    nx.write_graphml(ring, tmp_path / "a")
    nx.write_edgelist(ring, tmp_path / "b")
    (tmp_path / "c").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in ring.edges))
    (tmp_path / "d").write_text(
        "p edge 5 5\n" + "".join(f"e {a} {b}\ne {b} {a}\n" for a, b in ring.edges)
    )
    for given in (ring, *({"file": str(tmp_path / name)} for name in "abcd")):
        auction, outcome = best(given)
        assert (len(outcome.leases), sorted(map(sorted, auction.conflict_graph().edges()))) == (
            2,
            sorted(map(sorted, ring.edges)),
        )


def test_clear_takes_tables_and_writes_the_conflict_graph(cli, tmp_path):
    (tmp_path / "b.csv").write_text(
        "ID;Bid;lat;lon;channels\n01;0,9;50;8;\n02;0,8;50;8,1;1\n03;0,7;50;9;\n04;0,6;0;0;\n"
    )
    (tmp_path / "s.csv").write_text(
        'id,ask,wkt\ns,0.1,"POLYGON ((7 49, 10 49, 10 51, 7 51, 7 49))"\n'
    )
    tables = "--buyers", "b.csv", "--sellers", "s.csv", "--interference-distance", 10_000
    status, out, _ = cli(
        "clear", *tables, "--mechanism", "pay-as-bid", "--graphml", "g.graphml", "--json"
    )
    assert (status, json.loads(out)["charges"]) == (0, {"01": 0.9, "03": 0.7})
    assert list(nx.read_graphml(tmp_path / "g.graphml").edges()) == [("01", "02")]


def edges(tmp_path, content, **keys):
    (tmp_path / "g").write_text(content)
    given = {"file": str(tmp_path / "g"), **keys}
    auction = market.load_auction({"sellers": [{"id": "s", "ask": 0}], "conflicts": given})
    return sorted(map(sorted, auction.conflict_graph().edges()))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("buyer_a;buyer_b\n1;2\n2;3\n", {}),
        ("Conflicts in 2024\n\nSource,Target\n1, 2\n2, 3\n", {}),
        ("# by hand, in 2024\n1  2\n2\t3\n", {}),
        ("u,v\n1,2\n2,3\n", {"header": True}),
        ("1:2\n2:3\n", {"delimiter": ":"}),
    ],
)
def test_an_edge_list_is_laid_out_like_any_table(tmp_path, content, keys):
    assert edges(tmp_path, content, **keys) == [["1", "2"], ["2", "3"]]


def test_a_first_edge_that_may_be_a_header_stops_the_reading(tmp_path):
    assert len(edges(tmp_path, "node1,node2\nnode3,node4\n")) == 2
    with pytest.raises(market.InputError, match="header = true or header = false"):
        edges(tmp_path, "u,v\n1,2\n2,3\n")
    with pytest.raises(market.InputError, match="no meaning for a DIMACS file"):
        edges(tmp_path, "p edge 2 1\ne 1 2\n", header=True)


def test_an_auctions_tables_take_keys_and_units(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "b.csv").write_text("id:Offer:x (km):y (km):Chanels\na:2:0:0:1\nb:1:3:0:1\n")
    (tmp_path / "s.csv").write_text("id,ask,interference_distance (m)\ns,0,4000\n")
    buyers = {"file": "b.csv", "delimiter": ":", "columns": {"bid": "Offer"}}
    with pytest.warns(InputWarning, match="'Chanels' is not used"):
        auction = market.load_auction({"buyers": buyers, "sellers": {"file": "s.csv"}})
    assert (auction.bids.tolist(), list(auction.conflict_graph().edges())) == ([2, 1], [("a", "b")])


def test_an_edge_lists_other_columns_are_named(tmp_path):
    with pytest.warns(InputWarning, match="'weight'.* not used"):
        assert edges(tmp_path, "source,target,weight\n1,2,0.5\n") == [["1", "2"]]
