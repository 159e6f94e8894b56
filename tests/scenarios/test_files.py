"""Scenario files and the `run` command."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import geopandas
import pytest

import scenarios
from scenarios.loading.documents import BUNDLED
from tests.helpers import assert_same_tables, box, scenario, write_toml

TEXT = (BUNDLED / "district-switch.toml").read_text().replace("rounds = 100", "rounds = 3")
DISC = TEXT[TEXT.index("license =") : TEXT.index("cost =")]
POSIX = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits or links")


def features(*ids):
    each = [
        {"type": "Feature", "id": id, "properties": {"k": "a"}, "geometry": box(0, 0, 1, 1)}
        for id in ids
    ]
    return json.dumps({"type": "FeatureCollection", "features": each})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("rate = 50  ", "rat = 50  ", ["line 12", "buyers.operators.rat", "did you mean 'rate'"]),
        ("[auctioneer]", "[auctioner]", ["line 20", "did you mean 'auctioneer'"]),
        (
            'cost = { dist = "uniform", low = 0, high = 1 }',
            "cost = -1",
            ["line 18", "cost", "negative"],
        ),
        (
            'value = { dist = "uniform", low = 0, high = 1 }',
            "value = nan",
            ["line 13", "value", "finite"],
        ),
        ("bids = 1000", "bid = 1000", ["line 23", "did you mean 'bids'"]),
        ('"district-d"', '"district_d"', ["line 22", "did you mean 'district-d'"]),
        ("seed = 1", "seed = ", ["line 2", "not valid TOML"]),
        ("seed = 1", 'seed = "1"', ["line 2", "without quotes"]),
        (TEXT, f"```toml\n{TEXT}```\n", ["line 1", "remove the lines of ```"]),
        (TEXT, "", ["the file is empty"]),
        ("seed = 1", "format = 2", ["format 2 is newer"]),
        ("rate = 50  ", "rate = 1e12  ", ["line 12", "orders a round"]),
        ("distance = 0.1", 'distance = "1 km"', ["has a unit", "has none"]),
        (DISC, 'license = { file = "none.geojson" }\n', ["line 17", "none.geojson: no such file"]),
        (DISC, 'license = { file = "twice.geojson" }\n', ["twice.geojson", "duplicate id 'x'"]),
        (DISC, 'license = { file = "twice.geojson", where = { k = "b" } }\n', ["matches nothing"]),
        (
            DISC,
            "license = { bbox = [2, 2, 3, 3] }\n",
            ["none of 2,000 sites", "the licenses x 2 to 3"],
        ),
        (DISC, 'license = { shape = "disc", width = 1 }\n', ["license.width", "no meaning"]),
    ],
)
def test_bad_input_gets_one_message_before_the_run(cli, tmp_path, old, new, words):
    (tmp_path / "twice.geojson").write_text(features("x", "x"))
    (tmp_path / "s.toml").write_text(TEXT.replace(old, new))
    status, out, err = cli("run", "s.toml", "--out", "out")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert all(word in err for word in ["s.toml", *words]), err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(TEXT, encoding, newline="\r\n")
    assert (
        scenarios.load(tmp_path / "s.toml").settings
        == scenarios.load("district-switch", {"rounds": 3}).settings
    )


def test_set_and_seed(cli, tmp_path):
    changes = (
        "rounds=4",
        "auctioneer.switch.bids=5",
        "auctioneer.switch.asks=5",
        "buyers.operators.strategy=ucb",
    )
    more = (
        "buyers.operators.strategy.bands=2",
        'sellers.holders.license={shape="rectangle", width=1, height=0.5}',
    )
    flags = [part for change in (*changes, *more) for part in ("--set", change)]
    assert cli("run", "district-switch", "--seed", 7, "--no-report", *flags).status == 0
    results = scenarios.open_results(tmp_path / "results")
    assert (results.info["seed"], results.metrics()["switch_round"]) == (7, 2)
    assert results.info["scenario"]["buyers"]["operators"]["strategy"] == {
        "name": "ucb",
        "bands": 2,
    }
    assert results.licenses["area"].to_numpy() == pytest.approx(0.5)
    assert (
        "did you mean 'operators'"
        in cli("run", "district-switch", "--set", "buyers.operator.rate=1").err
    )
    assert_same_tables(scenarios.run(scenarios.load(tmp_path / "results/run.json")), results)


def test_a_folder_holds_what_memory_would(tmp_path, monkeypatch):
    loaded = scenarios.load(scenario({"buyers.b.strategy": "ucb"}))
    in_memory = scenarios.run(loaded)
    monkeypatch.setattr("scenarios.storage.recorder._ROWS", 40)
    scenarios.run(loaded, tmp_path, report=False)
    assert_same_tables(
        scenarios.open_results(tmp_path), in_memory, ("rounds", "orders", "leases", "learning")
    )
    leases = geopandas.read_parquet(tmp_path / "leases.parquet")
    assert leases.crs is None
    assert list(leases.geometry) == list(in_memory.leases["geometry"])


def test_results_are_overwritten_only_with_the_flag_and_nothing_else_is(cli, tmp_path):
    command = "run", write_toml(tmp_path / "s.toml", scenario()), "--no-report", "--out", "."
    assert cli(*command).status == 0
    before = (tmp_path / "orders.parquet").read_bytes()
    assert "--overwrite" in cli(*command, "--seed", 1).err
    assert cli(*command, "--overwrite", "--set", "rounds=0").status == 2
    assert (tmp_path / "orders.parquet").read_bytes() == before
    assert cli(*command, "--seed", 1, "--overwrite").status == 0
    assert (tmp_path / "orders.parquet").read_bytes() != before
    assert (tmp_path / "s.toml").exists()


@POSIX
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_cannot_be_mistaken_for_a_whole_one(cli, tmp_path, stop):
    write_toml(tmp_path / "s.toml", scenario({"buyers.b.rate": 300}, rounds=10**6))
    running = subprocess.Popen(
        [sys.executable, "-m", "scenarios", "run", "s.toml"],
        preexec_fn=lambda: signal.signal(2, signal.SIG_DFL),
        stderr=subprocess.PIPE,
        text=True,
    )
    while running.poll() is None and not (tmp_path / "results/rounds.incomplete.arrows").exists():
        time.sleep(0.05)
    time.sleep(0.3)
    running.send_signal(getattr(signal, stop))
    err = running.communicate(timeout=60)[1]
    assert running.returncode in (130, -9)
    assert not list(tmp_path.glob("results/*.parquet"))
    assert (cli("verify", "results").status, cli("report", "results").status) == (1, 2)
    part = scenarios.open_results("results", incomplete=True)
    assert len(part.orders) == part.rounds[["buyers", "sellers"]].sum().sum() > 0
    assert len(part.leases) == part.rounds["channels_leased"].sum()
    assert part.groups("area")["served"].sum() == part.rounds["served"].sum()
    if stop == "SIGINT":
        assert (
            f"Ctrl-C\nThe run stopped after round {len(part.rounds)}. "
            f"results keeps {len(part.rounds):,} " in err
        )


def test_a_plug_in_that_raises_leaves_the_finished_rounds(cli, tmp_path):
    (tmp_path / "agents.py").write_text(
        "class Mine:\n    def price(self, ticket):\n"
        "        return ticket.value / (ticket.round < 6)\n"
    )
    status, _, err = cli(
        "run", write_toml(tmp_path / "s.toml", scenario({"buyers.b.strategy": "agents.py:Mine"}))
    )
    assert status == 2
    assert all(
        word in err
        for word in ("round 6", "ZeroDivisionError", "agents.py, line 3", "keeps 5 round(s)")
    )
    with pytest.raises(scenarios.InputError, match="incomplete .after round 5"):
        scenarios.open_results("results")
    whole = scenarios.run(scenarios.load(scenario(rounds=5)))
    assert_same_tables(scenarios.open_results("results", incomplete=True), whole)


PLUGINS = """
import market

class NoNumber:
    def price(self, ticket):
        return ticket.value if ticket.round < 4 else float("nan")

class Crowded:
    def clear(self, auction, rng):
        return market.Outcome.of(auction, [(0, 0), (1, 0)])
"""
CROWDED = {
    "auctioneer": {"then": "agents.py:Crowded", "switch": {"policy": "at-round", "round": 4}},
    "geography.interference_distance": 2,
}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"buyers.b.strategy": "agents.py:NoNumber"}, "is nan"), (CROWDED, "interfere")],
)
def test_a_bid_that_is_no_number_or_an_infeasible_lease_stops_the_run_at_once(
    cli, tmp_path, changes, cause
):
    (tmp_path / "agents.py").write_text(PLUGINS)
    status, _, err = cli("run", write_toml(tmp_path / "s.toml", scenario(changes)))
    assert (status, "round 4" in err, cause in err) == (2, True, True), err
    part = scenarios.open_results("results", incomplete=True)
    assert part.rounds["round"].tolist() == [1, 2, 3]
    assert part.leases["round"].max() <= part.orders["round"].max() == 3


@POSIX
def test_texas_runs_as_written(cli, tmp_path, data):
    (tmp_path / "data").symlink_to(data)
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "scenarios")
    status, _, err = cli("run", "scenarios/texas-counties.toml", "--no-report")
    assert status == 0
    assert all(line.startswith("note: ") for line in err.splitlines())
    results = scenarios.open_results("results")
    assert results.rounds["sellers"][0] == 254 * 3
    assert len(results.info["inputs"]) == 2
    leases = geopandas.read_parquet(tmp_path / "results/leases.parquet")
    assert leases.crs.to_epsg() == 4326
    assert leases.geometry.x.between(-107, -93).all()
    assert cli("verify", "results").status == 0


@POSIX
def test_a_disk_that_fills_up_leaves_the_finished_rounds(tmp_path):
    import resource  # Windows has none

    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (6_000_000, 6_000_000))

    write_toml(
        tmp_path / "s.toml",
        scenario({"buyers.b.rate": 2000, "geography.interference_distance": 0.01}, rounds=10**5),
    )
    command = [sys.executable, "-m", "scenarios", "run", "s.toml"]
    done = subprocess.run(
        command,
        cwd=tmp_path,
        preexec_fn=limit_file_size,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 2
    assert re.search(r"error: round \d+: .*cannot be written", done.stderr), done.stderr
    part = scenarios.open_results(tmp_path / "results", incomplete=True)
    assert len(part.orders) == part.rounds[["buyers", "sellers"]].sum().sum() > 0
    assert f"keeps {len(part.rounds)} round(s)" in done.stderr
    assert part.info["rounds"] == len(part.rounds)
    assert len(part.leases) == part.rounds["channels_leased"].sum() > 0


def test_running_out_of_memory_gets_a_message_and_no_traceback(cli, tmp_path, monkeypatch):
    def exhaust(run):
        raise MemoryError

    monkeypatch.setattr("scenarios.running.Run.step", exhaust)
    status, _, err = cli("run", write_toml(tmp_path / "s.toml", scenario()))
    assert status == 2
    assert err.startswith("error: out of memory")


def test_ctrl_c_during_the_report_leaves_a_whole_run_and_says_so(cli, tmp_path, monkeypatch):
    def interrupt(results):
        raise KeyboardInterrupt

    monkeypatch.setattr("scenarios.report.run_page", interrupt)
    status, _, err = cli("run", write_toml(tmp_path / "s.toml", scenario()))
    assert (status, "only its report is missing" in err, "incomplete" in err) == (130, True, False)
    assert cli("verify", "results").status == 0
    assert not list(tmp_path.glob("results/*.part"))
