"""The report, in real headless Chromium."""

import json
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import scenarios
from scenarios import figures
from scenarios.figures.style import blank
from tests import pages
from tests.helpers import UNIT, scenario

NASTY = "<img src=x onerror=alert(1)><\\script> $x^{$ _&amp;"
CLOSING = "</script><script>alert(1)</script><!--"
FLAGS = [
    "--no-sandbox",
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-sync",
]
MARKET = {
    "buyers": {
        NASTY: {"per_round": 1, "value": 5, "sites": [0.5, 0.5], "strategy": "ucb"},
        "b": {"rate": 12, "value": UNIT},
    },
    "sellers.s": {
        "rate": 5,
        "cost": UNIT,
        "frequencies": [CLOSING, "B"],
        "license": {"shape": "disc", "radius": 0.5},
    },
    "title": NASTY,
    "description": CLOSING,
    "currency": "$<i>$",
    "auctioneer": {"then": "district-d", "switch": {"policy": "at-round", "round": 6}},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return scenarios.run(scenarios.load(scenario(MARKET)), tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    variants = {NASTY: {}, "never": {"auctioneer.switch": "never"}}
    grid = {
        "buyers.b.rate": [5, 10],
        "sellers.s.license": [{"bbox": [0, 0, 1, 1]}, {"bbox": [0, 0, 0.6, 1]}],
    }
    study = {
        "scenario": scenario(MARKET, rounds=7),
        "title": CLOSING,
        "description": NASTY,
        "replications": 2,
        "variants": variants,
        "grid": grid,
    }
    return scenarios.sweep(scenarios.load_study(study), tmp_path_factory.mktemp("sweep"), workers=1)


MILLIONS = {"dist": "uniform", "low": 0, "high": 9e6}
REGULATED = {
    "rounds": 64,
    "period": "6 h",
    "currency": "USD",
    "geography": {"crs": "EPSG:4326", "region": {"bbox": [-96, 29, -95.9, 29.1]}},
    "radio": {"model": "free-space", "mhz": 3600, "limit_dbm": -85, "margin_db": 1},
    "protected": [{"name": "radar", "area": {"at": [-95.5, 29]}, "limit_dbm": -100}],
    "rules": {"reserve": 2e6, "fee": 1e5},
    "timeline": [{"at": 190, "set": {"rules.cap": 2}}],
    "buyers": {
        "rural": {"rate": 1, "value": MILLIONS, "credit": 0.25, "power_dbm": 30, "height": "9 m"}
    },
    "sellers": {"holders": {"members": 2, "cost": 1e6}},
    "auctioneer": {"start": "pay-as-bid"},
}


@pytest.fixture(scope="module")
def regulated(tmp_path_factory):
    return scenarios.run(scenarios.load(REGULATED), tmp_path_factory.mktemp("regulated"))


@pytest.fixture(scope="module")
def margins(tmp_path_factory):
    study = {
        "scenario": REGULATED | {"rounds": 3, "timeline": [], "protected": []},
        "replications": 2,
        "headline": ["welfare", "breach_share"],
        "set": {"buyers.rural.rate": 6},
        "grid": {"radio.margin_db": [-3, 0, 3]},
    }
    folder = tmp_path_factory.mktemp("margins")
    return scenarios.sweep(scenarios.load_study(study), folder, workers=1)


@pytest.fixture
def opened():
    """Opens a report, and fails on any console message, dialog or request that leaves the page."""
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        troubles = []

        def open_report(folder, width=1100):
            page, address = (
                browser.new_page(viewport={"width": width, "height": 900}),
                (folder / "report.html").as_uri(),
            )
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda trouble: troubles.append(trouble))
            page.on(
                "request",
                lambda sent: sent.url.startswith(("data:", address)) or troubles.append(sent.url),
            )
            page.goto(address)
            return page

        yield open_report
        browser.close()
    assert troubles == []


def drawing(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def test_the_map_follows_the_slider_play_zoom_and_hover(opened, results):
    page = opened(results.folder)
    first = drawing(page)
    page.fill("#slider", "8")
    assert page.inner_text("#caption").startswith("Round 9, district-d")
    assert (ninth := drawing(page)) != first
    page.locator("#map").scroll_into_view_if_needed()
    site = "onScreen(...[0.5, 0.5].map((at, axis) => (at - data.corner[axis]) / data.step))"
    page.hover("#map", position=dict(zip("xy", page.evaluate(site), strict=True)))
    assert NASTY in page.inner_text("#tip")
    page.click("#zoom-in")
    assert drawing(page) != ninth
    page.click("#fit")
    assert drawing(page) == ninth
    page.click("#play")
    page.locator("#caption", has_text="Round 11").wait_for()


@pytest.mark.parametrize("kind", ["results", "sweep"])
def test_a_page_reads_at_phone_width_and_names_stay_text(opened, kind, request):
    page = opened(request.getfixturevalue(kind).folder, width=375)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate(
        "[...document.images].every((image) => image.naturalWidth > 0 && image.alt)"
    )
    assert page.locator("img").count() > 6
    text = page.inner_text("main")
    assert CLOSING in text
    assert NASTY in text
    assert pages.cut_off(page) == []
    drawn = pages.figure_page(page)
    assert any("($<i>$)" in label for label in pages.figure_texts(drawn))
    assert pages.misplaced_labels(drawn) == []
    assert "a seller can gain by lying. The repair is district-u-repaired" in text


def test_pages_are_in_plain_words_and_nothing_is_cut_off_or_covered(opened, regulated, margins):
    expected = {
        regulated.folder: (["Kept out by rules", "Cost of credits", "radar"], "time (days)"),
        margins.folder: (["Tried at -3 dB, 0 dB and 3 dB"], "Share of leases over the limit"),
    }
    for folder, (sentences, label) in expected.items():
        page = opened(folder)
        assert pages.cut_off(page) == []
        page.set_viewport_size({"width": 360, "height": 700})
        assert pages.cut_off(page) == []
        assert [each for each in sentences if each not in page.inner_text("main")] == []
        drawn = pages.figure_page(page)
        labels = pages.figure_texts(drawn)
        assert label in labels
        assert any(each.endswith("0M") for each in labels)
        assert pages.misplaced_labels(drawn) == []
        assert pages.code_words(page, drawn) == []


def test_a_noisy_series_is_smoothed_apart_from_an_event_and_says_so(regulated):
    ax = figures.timeline(regulated, "welfare", blank())
    single, smooth = ax.lines[:2]
    welfare = regulated.rounds["welfare"].to_numpy()
    assert single.get_xydata().tolist() == [[(n + 1) / 4, each] for n, each in enumerate(welfare)]
    # The event at hour 190 first holds in round 32. The odd round before it joins its neighbors.
    stretches = np.split(welfare, [*range(3, 30, 3), *range(31, 64, 3)])
    assert smooth.get_ydata() == pytest.approx([each.mean() for each in stretches])
    assert "means of 3 rounds" in ax.texts[0].get_text()


def test_a_trade_off_joins_the_means_in_the_order_of_the_key(margins):
    ax = figures.tradeoff(margins, "welfare", "breach_share", blank())
    means = margins.runs.groupby("radio.margin_db")[["breach_share", "welfare"]].mean()
    assert ax.lines[0].get_xydata() == pytest.approx(means.to_numpy())


def test_the_report_gives_the_verifiers_verdict(cli, results, tmp_path):
    assert "finds no fault" in (results.folder / "report.html").read_text()
    info = json.loads((shutil.copytree(results.folder, tmp_path / "copy") / "run.json").read_text())
    info["mechanisms"].pop("district-d")
    (tmp_path / "copy/run.json").write_text(json.dumps(info))
    assert cli("report", "copy", "--figures", "pdf").status == 0
    assert "finds faults" in (tmp_path / "copy/report.html").read_text()
    assert (tmp_path / "copy/figures/treasury.pdf").read_bytes().startswith(b"%PDF")


def test_a_long_run_is_sampled_and_says_so(tmp_path):
    scenarios.run(scenarios.load(scenario({"buyers.b.rate": 2}, rounds=400)), tmp_path)
    assert "The map samples 200 of the 400 rounds" in (tmp_path / "report.html").read_text()


def test_figures_draw_the_data_on_the_users_own_axes(results, sweep):
    _, (left, right) = plt.subplots(1, 2)
    assert figures.timeline(results, "treasury", left) is left
    assert left.lines[0].get_ydata().tolist() == results.rounds["treasury"].tolist()
    figures.differences(sweep, "revenue", right)
    expected = sweep.summary.query("metric == 'revenue'")["difference"].dropna()
    assert right.collections[-1].get_offsets()[:, 0].tolist() == expected.tolist()
    plt.close("all")


def test_results_show_as_a_short_table_in_a_notebook(results, sweep):
    assert ">district-d</td>" in results._repr_html_()
    assert "&lt;img src=x" in sweep._repr_html_()
