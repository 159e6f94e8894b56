"""What a study says about shared draws, against what its runs really draw."""

import json
import re
from pathlib import Path

import pytest

import scenarios
from scenarios.comparing.cells import Cell
from scenarios.comparing.draws import unshared_draws
from tests.helpers import UNIT, box, scenario

AB = {"frequencies": ["A", "B"], "cost": UNIT}
KEPT = AB | {"persistent": True}
AREAS = {"file": "areas.geojson"}
WEST = AREAS | {"where": {"name": ["p", "q"]}}
EAST = AREAS | {"where": {"name": ["q", "r"]}}
DISCS = {"shape": "disc", "radius": {"dist": "uniform", "low": 0.2, "high": 0.5}}
RESIDENTS = {"members": 3, "each_round": True, "value": UNIT}
MORE = {"s.frequencies": ["A", "B", "C"]}
TRIANGLE = {"polygon": [[0, 0], [1, 0], [0, 1]]}
RANDOM_LATER = [{"at": 2, "set": {"sellers.s.cost": UNIT}}]

# What to look at: the side, the columns that say which order it is, and what was drawn for it.
COSTS = ("sell", ["round", "frequency", "license"], "value")
MEMBERS_COSTS = ("sell", ["round", "agent"], "value")
SIZES = ("sell", ["order"], "area")
VALUES = ("buy", ["nth"], "value")
MEMBERS_VALUES = ("buy", ["round", "agent"], "value")
SITES = ("buy", ["nth"], "x")

# The scenario, a change to it, what to look at, and whether that is redrawn.
CASES = [
    ({"s": AB}, MORE, COSTS, True),
    ({"s": AB}, {"sellers.t": {"frequencies": ["C"], "cost": UNIT}}, COSTS, False),
    ({"s": AB}, {"s.frequencies": ["B", "A"]}, COSTS, True),
    ({"s": AB}, {"s.frequencies": ["A", "Z"]}, COSTS, False),
    ({"s": AB | {"cost": 0.1}}, MORE, COSTS, False),
    ({"s": AB | {"cost": 0.1}, "timeline": RANDOM_LATER}, MORE, COSTS, True),
    ({"s": KEPT}, MORE, COSTS, False),
    ({"s": KEPT}, {"s.frequencies": ["C", "A", "B"]}, COSTS, True),
    ({"s": KEPT | {"license": AREAS}}, MORE, COSTS, True),
    ({"s": AB | {"license": WEST}}, {"s.license": EAST}, COSTS, True),
    ({"s": AB | {"license": AREAS}}, {"sellers.t": AB | {"license": AREAS}}, SITES, False),
    ({"s": {"rate": 4, "cost": 0, "license": WEST}}, {"s.license": AREAS}, SITES, True),
    ({"s": {"members": 2, "cost": UNIT}}, {"s.members": 3}, MEMBERS_COSTS, True),
    ({"s": AB | {"rate": 4}}, MORE, MEMBERS_COSTS, False),
    ({"s.license": DISCS}, {"geography.region": TRIANGLE}, SIZES, True),
    ({"s.license": DISCS}, {"geography.region": {"width": 2, "height": 1}}, SIZES, False),
    ({"s.license": DISCS}, {"s.license.centers": {"clusters": 2, "spread": 0.1}}, SIZES, True),
    ({}, {"b.rate": 20}, VALUES, False),
    ({}, {"b.rate": None, "b.per_round": 7}, SITES, False),
    ({}, {"b.sites": {"clusters": 2, "spread": 0.1}}, VALUES, False),
    ({}, {"buyers": {"c": {"rate": 12, "value": UNIT}}}, VALUES, True),
    ({}, {"seed": 4}, VALUES, True),
    ({}, {"b.members": 3}, SITES, True),
    ({"b.members": 3}, {"b.members": 4}, SITES, True),
    ({"b": RESIDENTS}, {"b.members": 4}, MEMBERS_VALUES, True),
    ({"b": RESIDENTS | {"persistent": True}}, {"b.members": 4}, MEMBERS_VALUES, False),
]


def spelled_out(changes):
    sides = {"b": "buyers.", "s": "sellers."}
    return {sides.get(key.split(".")[0], "") + key: value for key, value in changes.items()}


def drawn(settings, look):
    side, identity, column = look
    orders = scenarios.run(scenarios.load(settings)).orders.query(f"side == '{side}'")
    orders = orders.assign(nth=range(len(orders)), license=orders["license"].fillna(""))
    return orders.set_index(identity)[column]


@pytest.fixture
def _areas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    features = [
        {
            "type": "Feature",
            "id": name,
            "properties": {"name": name},
            "geometry": box(x, 0, x + 1, 1),
        }
        for x, name in enumerate("pqr")
    ]
    collection = {"type": "FeatureCollection", "features": features}
    Path("areas.geojson").write_text(json.dumps(collection))


@pytest.mark.usefixtures("_areas")
@pytest.mark.parametrize(("before", "change", "look", "is_redrawn"), CASES)
def test_a_study_says_that_draws_differ_just_when_they_do(before, change, look, is_redrawn):
    before = {"rounds": 3, "geography.crs": "planar"} | spelled_out(before)
    one = scenario(before)
    other = scenario(spelled_out(change), **one)
    first, second = drawn(one, look).align(drawn(other, look), join="inner")
    assert len(first) >= 3
    assert first.equals(second) != is_redrawn
    assert bool(unshared_draws(Cell({}, one, {}), Cell({}, other, {}))) == is_redrawn


def test_scatter_picks_other_rows_of_a_table_after_the_first_512(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.csv").write_text("x,y\n0.1,0.5\n0.9,0.5\n")
    sites = {"file": "sites.csv"}
    keys = {"rounds": 1, "geography.interference_distance": 0, "buyers.b.rate": 600}
    one = scenario(keys | {"buyers.b.sites": sites})
    other = scenario(keys | {"buyers.b.sites": sites | {"scatter": 1e-6}})
    moved = (drawn(one, SITES) - drawn(other, SITES)).abs() > 0.1
    assert not moved[:512].any()
    assert moved[512:].any()
    assert "after its first 512" in unshared_draws(Cell({}, one, {}), Cell({}, other, {}))[0]


def test_the_documented_way_to_add_a_frequency_keeps_the_other_draws(tmp_path):
    page = (Path(__file__).parents[2] / "docs/intervals.md").read_text()
    text = re.search(r"# file: one-more-frequency.toml\n(.*?)```", page, re.S)[1]
    (tmp_path / "study.toml").write_text(text)
    study = scenarios.load_study(tmp_path / "study.toml", {"replications": 1})
    results = scenarios.sweep(study, tmp_path / "out", workers=1, report=False)
    two, redrawn, shared = (scenarios.run(scenarios.replay(results.folder, n)) for n in (1, 2, 3))

    def earlier_draws(run):
        orders = run.orders[run.orders["frequency"].fillna("") != "C"]
        return orders[["round", "agent", "value", "x", "y"]].reset_index(drop=True)

    assert earlier_draws(shared).equals(earlier_draws(two))
    assert not earlier_draws(redrawn).equals(earlier_draws(two))
    notes = results.summary.query("metric == 'welfare'")["note"]
    assert (notes != "").tolist() == [False, True, False]
    assert "redraws `cost`" in " ".join(scenarios.compare(two, redrawn).attrs["notes"])
    assert "redraws" not in " ".join(scenarios.compare(two, shared).attrs["notes"])
