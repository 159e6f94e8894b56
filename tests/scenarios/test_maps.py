"""The maps of a report, and its section on who gains."""

import re

import numpy as np
import pytest

import scenarios
from scenarios.amounts import Units
from scenarios.report import map_colors
from scenarios.report.gains import gains_section
from scenarios.report.map_section import map_section
from scenarios.report.page import page
from tests.helpers import UNIT, box, scenario, simulate
from tests.scenarios.test_groups import EAST, map_file
from tests.scenarios.test_report import CLOSING, opened  # noqa: F401 - a fixture


@pytest.fixture
def shown(opened, tmp_path):  # noqa: F811 - the fixture above
    """Opens a page of just one section, at a phone's width. The figures would be slow."""

    def show(section):
        (tmp_path / "report.html").write_text(page("Maps", section, with_map=True), "utf-8")
        browser_page = opened(tmp_path, width=375)
        assert browser_page.evaluate("document.documentElement.scrollWidth") <= 375
        assert not re.search(r"[a-z]_[a-z]", browser_page.inner_text("main"))
        return browser_page

    return show


def tip_at(browser_page, root, view, place):
    """The tip for a place, given in the scenario's coordinates."""
    steps = f"{place}.map((at, axis) => (at - {view}.data.corner[axis]) / {view}.data.step)"
    x, y = browser_page.evaluate(f"{view}.onScreen(...{steps})")
    browser_page.hover(f"{root} canvas", position={"x": x, "y": y})
    return browser_page.inner_text(f"{root} .tip")


def test_a_runs_maps_tell_of_areas_leases_and_limits(shown, tmp_path):
    west = ({"name": CLOSING}, box(10, 50, 10.1, 50.1))
    east = ({"name": "East"}, box(10.1, 50, 10.2, 50.1))
    radio = {"per_round": 1, "value": 9, "power_dbm": 30, "height": "10 m"}
    radar = {"bbox": [10.17, 50.07, 10.19, 50.09]}
    # Free space takes about 111 dB over the 2.4 km from the middle site to each outer one.
    sites = {"left": [10.016, 50.05], "middle": [10.05, 50.05], "right": [10.084, 50.05]}
    results = simulate(
        rounds=1,
        currency="$",
        geography={},
        radio={"model": "free-space", "mhz": 3600, "limit_dbm": -80},
        protected=[{"name": "radar", "area": radar, "limit_dbm": -88, "height": "10 m"}],
        buyers={name: radio | {"sites": site} for name, site in sites.items()}
        | {"inside": radio | {"sites": [10.18, 50.08]}},
        sellers={
            "s": {
                "cost": 1,
                "frequencies": ["A"],
                "license": map_file(tmp_path / "a.geojson", west, east),
            }
        },
        auctioneer={"start": "pay-as-bid"},
    )
    maps = shown(map_section(results))
    assert tip_at(maps, ".area-map", "areaViews[0]", [10.05, 50.02]).splitlines() == [
        CLOSING,
        "3 of 3 requests served (100%)",
        "Mean price of a channel: $9",
    ]
    east_tip = tip_at(maps, ".area-map", "areaViews[0]", [10.175, 50.075])
    assert "Blocked by interference: 1" in east_tip
    assert re.search(r"Protected area: radar\n.*over its limit of -88 dBm", east_tip)
    maps.select_option(".area-map select", label="Why not served")
    assert "blocked by interference" in maps.inner_text(".area-map .key")

    middle = tip_at(maps, "#round-map", "roundView", sites["middle"])
    assert middle.startswith("Request 1 of middle: won\nPays $9 for frequency A")
    assert f"Seller: s, in {CLOSING}" in middle
    assert "over the limit of -80 dBm" in middle


def test_a_study_says_who_gains_and_maps_only_clear_differences(shown, tmp_path):
    areas = map_file(tmp_path / "a.geojson", ({"name": "West"}, box(0, 0, 0.5, 1)), EAST)
    farms = {"per_round": 1, "value": UNIT | {"low": 0.9}, "sites": [0.2, 0.5]}
    market = scenario(
        {"geography.areas": areas, "auctioneer.start": "pay-as-bid", "currency": "$"},
        rounds=2,
        buyers={"farms": farms, "towns": farms | {"sites": [0.8, 0.5]}},
        sellers={"s": {"members": 1, "cost": 0.1}},
    )
    variants = {"today": {}, "shading": {"buyers.farms.strategy": {"name": "shade", "factor": 0.5}}}
    study = scenarios.load_study({"scenario": market, "replications": 5, "variants": variants})
    gains = shown(gains_section(scenarios.sweep(study, workers=1)))
    text = gains.inner_text("main")
    assert re.search(r"Clearly better off: farms \(buyers\), by \$0\.9\d*\. ", text)
    assert "Clearly worse off: the treasury" in text
    assert "No clear change for towns (buyers) or s (sellers)." in text
    assert "in 2 areas: no difference is clear" in text
    gains.select_option("select >> nth=1", label="Buyer surplus")
    assert "clearly higher in 1 (West), and clearly lower in none" in gains.inner_text(".caption")
    assert "This is clear" in tip_at(gains, ".area-map", "areaViews[0]", [0.2, 0.5])


def test_every_area_is_in_the_class_that_the_key_says():
    differences = np.array([-0.31, -0.05, 0.05, 0.2, 0.2, 0.0, np.nan])
    clear = np.array([True, False, True, True, False, False, False])
    coloring = map_colors.by_difference(differences, clear, 0.3, "share", Units())
    shades = [coloring.classes[member] for member in coloring.members]
    assert [shade.text for shade in shades] == [
        "lower by 25 points or more",
        "lower, not clearly",
        "higher by 5 to 10 points",
        "higher by 20 to 25 points",
        "higher, not clearly",
        "no difference",
        "nothing to compare",
    ]
    assert [bool(shade.stripes) for shade in shades[:5]] == (~clear[:5]).tolist()

    rng = np.random.default_rng(1)
    for _ in range(50):
        values = rng.normal(rng.normal(0, 5), 1, 20) * 10.0 ** rng.integers(-4, 6)
        coloring = map_colors.by_size(values, "{:.12g}".format)
        for value, member in zip(values, coloring.members, strict=True):
            low, high = map(float, coloring.classes[member].text.split(" to "))
            assert low <= value <= high


def test_the_bundled_study_compares_the_same_demand_in_ohios_counties():
    pytest.importorskip("bokeh_sampledata")
    small = {"replications": 1, "set.rounds": 3, "warmup": 1}
    sweep = scenarios.sweep(scenarios.load_study("rural-coverage", small), workers=1)
    assert sweep.failures.empty
    requests = sweep.groups.query("metric == 'requests'")
    assert "Cuyahoga" in set(requests["group"])
    assert (requests.groupby("group")["mean"].nunique() == 1).all()
    rural = sweep.groups.query("group == 'rural' and metric == 'served_share'")["mean"]
    assert rural.tolist() == pytest.approx(sweep.runs["served_share.buyers.rural"].tolist())
