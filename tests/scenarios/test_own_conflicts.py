"""A user's own conflict graph, or table of losses, in a whole simulation."""

import random
from itertools import combinations, permutations

import numpy as np
import pytest

from geography import InputError, InputWarning
from tests.scenarios.radio_markets import auctions_of, load

IDS = [f"s{number}" for number in range(12)]
SITES = "id,x,y,eirp\n" + "".join(f"{name},{n},0,{30 + n}\n" for n, name in enumerate(IDS))
ON_A_PLANE = {
    "geography": {},
    "buyers.masts.per_round": 7,
    "buyers.masts.sites": {"file": "sites.csv"},
    "buyers.masts.height": None,
}
GRAPH = ON_A_PLANE | {
    "geography.conflicts": {"file": "pairs.csv"},
    "radio": None,
    "buyers.masts.power_dbm": None,
}
LOSSES = ON_A_PLANE | {
    "radio": {"model": {"file": "pairs.csv"}, "limit_dbm": -90, "margin_db": 5},
    "buyers.masts.power_dbm": {"column": "eirp"},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text(SITES)
    return tmp_path


def write_pairs(folder, header, rows):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    (folder / "pairs.csv").write_text("\n".join(lines) + "\n")


def assert_follows(overrides, conflict):
    """Within each round and across rounds, just those pairs conflict that `conflict` names."""
    results, auctions = auctions_of(overrides | {"rounds": 8})
    blocks = []
    for round, auction in enumerate(auctions, 1):
        ids = auction.requests.sites.site_id
        live = results.leases.query(f"round < {round} and end > {round}")
        for frequency in set(auction.offers.frequencies):
            lot = auction.offers.frequencies.index(frequency)
            held = live.site_id[live.frequency == frequency]
            for row, site in enumerate(ids):
                blocks.append(
                    any(site == other or conflict(site, other, frequency) for other in held)
                )
                assert (lot not in auction.tradable(row)) == blocks[-1]
            for one, other in combinations(range(len(ids)), 2):
                expected = ids[one] == ids[other] or conflict(ids[one], ids[other], frequency)
                assert auction.interferes((one, lot), (other, lot)) == expected
    assert 0.1 < np.mean(blocks) < 0.9
    requests = results.orders.query("side == 'buy'")
    assert (requests.site_id == "s" + requests.x.astype(int).astype(str)).all()


def test_a_graph_decides_who_conflicts_on_each_frequency(folder):
    rng = random.Random(1)
    edges = [
        (*pair, rng.choice(["", "A", "B"])) for pair in rng.sample([*permutations(IDS, 2)], 30)
    ]
    write_pairs(folder, "source,target,frequency", edges)

    def conflict(one, other, frequency):
        return any({one, other} == {a, b} and limit in ("", frequency) for a, b, limit in edges)

    assert_follows(GRAPH, conflict)


def test_losses_hold_in_their_own_direction_or_else_both_ways(folder):
    rng = random.Random(2)
    losses = {pair: rng.randint(120, 150) for pair in rng.sample([*permutations(IDS, 2)], 60)}
    write_pairs(folder, "Loss (dB),RX,TX", [(db, to, of) for (of, to), db in losses.items()])

    def harms(source, target):
        loss = losses.get((source, target), losses.get((target, source), np.inf))
        return 30 + IDS.index(source) - loss > -95

    assert_follows(LOSSES, lambda one, other, _: harms(one, other) or harms(other, one))


@pytest.mark.parametrize(
    ("overrides", "text", "message"),
    [
        (GRAPH, "source,target\ns1,s2\ns1,S3", "pairs.csv: 1 id.* 'S3'; did you mean 's3'"),
        (LOSSES, "from,to,loss\ns1,s2,90\ns1,s33,90", "radio.model: pairs.csv: 1 id.* 's33'"),
        (LOSSES, "from,to,loss\ns1,s2,90\ns1,s3,\ns1,s4,9", "line 3, column 'loss'.* not a number"),
        (LOSSES, "from,to,loss\ns1,s2,-90", "line 2.* give losses, not gains"),
        (
            LOSSES,
            "from,to,loss\ns1,s2,90\ns1,s2,91",
            "line 3: this path has another loss on line 2",
        ),
        (LOSSES, "a,b,c,d\ns1,s2,90,3", "name three of its columns"),
        (GRAPH | {"radio": LOSSES["radio"]}, "s1,s2", "takes the place of .radio"),
        (GRAPH | {"geography.interference_distance": 1}, "s1,s2", "geography.conflicts decides"),
        (GRAPH | {"buyers.masts.sites": None}, "s1,s2", "sites: needs a file of sites"),
        (GRAPH | {"buyers.masts.sites.scatter": 1}, "s1,s2", "scatter: has no meaning"),
        (GRAPH | {"buyers.masts.radius": 1}, "s1,s2", "radius: has no meaning"),
        (GRAPH | {"buyers.masts.sites.id": "y"}, "s1,s2", "line 3: the id '0' is that of line 2"),
    ],
)
def test_what_would_lose_a_conflict_is_refused(folder, overrides, text, message):
    (folder / "pairs.csv").write_text(text + "\n")
    with pytest.raises(InputError, match=message):
        load(overrides)


def test_a_graph_may_name_sites_that_where_leaves_out(folder):
    write_pairs(folder, "source,target", [("s1", "s2"), ("s1", "s3")])
    with pytest.warns(InputWarning, match="'s3'; `where` may have left them out"):
        load(GRAPH | {"buyers.masts.sites.where": {"id": ["s1", "s2"]}})


def test_sites_at_one_place_conflict_with_a_warning_even_at_an_infinite_loss(folder):
    (folder / "sites.csv").write_text("id,x,y,eirp\na,0,0,30\nb,0,0,30\nc,1,0,30\n")
    write_pairs(folder, "from,to,loss", [("a", "b", "inf"), ("a", "c", "Inf"), ("b", "c", 200)])
    in_turn = {"rounds": 1, "buyers.masts.per_round": 3, "buyers.masts.sites.in_turn": True}
    with pytest.warns(InputWarning, match="1 site.s. lie at the place of another"):
        conflicts = auctions_of(LOSSES | in_turn)[1][0].conflicts
    assert (conflicts.first.tolist(), conflicts.second.tolist()) == ([0], [1])


def test_one_id_for_two_places_is_refused(folder):
    write_pairs(folder, "source,target", [("s1", "s2")])
    (folder / "more.csv").write_text("id,x,y\nnew,5,5\ns2,7,7\n")
    more = {"buyers.more": {"rate": 1, "value": 1, "sites": {"file": "more.csv"}}}
    with pytest.raises(InputError, match="more.csv: the id 's2' is that of another place"):
        load(GRAPH | more)
