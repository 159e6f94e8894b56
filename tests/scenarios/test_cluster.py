"""Sweeps in other processes, all on loopback."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

import scenarios
from tests.helpers import scenario, write_toml

SWEEP = [sys.executable, "-m", "scenarios", "sweep", "study.toml", "--no-report"]
DOOMED = 4  # the run that ends its process, if the environment says so
PLUGIN = """
import os, pathlib, time

class Mine:
    def price(self, ticket):
        return 0.9 * ticket.value

def process(results):
    trap = pathlib.Path(os.environ.get("TRAP", "none"))
    if trap.is_file():
        trap.unlink()
        os._exit(1)
    if results.info["name"] == f"study.toml, run {os.environ.get('DOOMED')}":
        print("what a plug-in prints does no harm")
        os._exit(9)  # as the out-of-memory killer would
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return len(results.orders)
"""


@pytest.fixture
def alone(tmp_path, monkeypatch):
    """The runs of a study with an input file and a plug-in, as one process gives them."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "agents.py").write_text(PLUGIN)
    (tmp_path / "bids.csv").write_text("price\n0.5\n0.7\n0.9\n")
    study = {
        "scenario": scenario({"buyers.b.value": {"file": "bids.csv", "column": "price"}}, rounds=4),
        "replications": 10,
        "variants": {"plain": {}, "mine": {"buyers.b.strategy": "agents.py:Mine"}},
        "metrics": {"orders": "agents.py:process"},
    }
    return scenarios.sweep(
        scenarios.load_study(write_toml(tmp_path / "study.toml", study)), workers=1
    ).runs


def assert_same_runs(expected):
    pd.testing.assert_frame_equal(scenarios.open_sweep("results").runs, expected, check_exact=True)


def assert_only_the_doomed_run_failed(expected):
    sweep = scenarios.open_sweep("results")
    assert sweep.failures["run"].tolist() == [DOOMED]
    assert "worker died" in sweep.failures["error"].iloc[0]
    healthy = expected["run"] != DOOMED
    pd.testing.assert_frame_equal(sweep.runs[healthy], expected[healthy], check_exact=True)


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_sweep_leaves_nothing_running_and_resumes(
    alone, tmp_path, monkeypatch, cli, stop
):
    monkeypatch.setenv("PAUSE", "0.5")
    sweep = subprocess.Popen(
        [*SWEEP, "--workers", "2"], preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    )
    wait_for((tmp_path / "results/journal.jsonl").exists, sweep)
    family = [psutil.Process(sweep.pid), *psutil.Process(sweep.pid).children(recursive=True)]
    listening = {
        each.laddr.ip
        for process in family
        for each in process.net_connections()
        if each.status == "LISTEN"
    }
    sweep.send_signal(getattr(signal, stop))
    assert sweep.wait(60) in (130, -9)
    assert listening == {"127.0.0.1"}
    for process in psutil.wait_procs(family[1:], timeout=10)[1]:
        with suppress(psutil.NoSuchProcess):
            assert process.status() == psutil.STATUS_ZOMBIE
    assert not (tmp_path / "results/runs.parquet").exists()
    monkeypatch.delenv("PAUSE")
    assert cli(*SWEEP[3:], "--workers", 1).status == 0
    assert_same_runs(alone)


def test_an_existing_cluster_needs_no_shared_disk_outlives_a_crash_and_gives_its_versions(
    alone, tmp_path, tmp_path_factory, monkeypatch
):
    """One death costs a retry, and a run that always dies fails alone."""
    trap = tmp_path / "trap"
    trap.touch()
    monkeypatch.setenv("TRAP", str(trap))
    monkeypatch.setenv("DOOMED", str(DOOMED))
    far, dask = tmp_path_factory.mktemp("far"), str(Path(sys.executable).with_name("dask"))
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments, cwd=far):
            process = stack.enter_context(
                subprocess.Popen(arguments, cwd=cwd, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        scheduler = start(
            dask, "scheduler", *loopback, "--port", "0", "--scheduler-file", "where.json"
        )
        wait_for(
            lambda: (
                (far / "where.json").exists() and (far / "where.json").read_text().endswith("}")
            ),
            scheduler,
        )
        address = json.loads((far / "where.json").read_text())["address"]
        sweep = start(*SWEEP, "--scheduler", address, cwd=tmp_path)
        wait_for(lambda: len(list(tmp_path.glob("results/study-inputs/*/*.[cp][sy]*"))) == 2, sweep)
        time.sleep(0.2)
        for name in ("agents.py", "bids.csv"):  # the worker comes late, and finds no original
            (tmp_path / name).unlink()
        # Only the worker finds this record of another release of SimPy.
        (far / "simpy-4.99.dist-info").mkdir()
        (far / "simpy-4.99.dist-info/METADATA").write_text("Name: simpy\nVersion: 4.99\n")
        monkeypatch.setenv("PYTHONPATH", str(far), prepend=os.pathsep)
        start(
            dask,
            "worker",
            address,
            *loopback,
            "--nthreads",
            "1",
            "--no-nanny",
            "--local-directory",
            str(far),
        )
        assert sweep.wait(200) == 1
    assert not trap.exists()
    assert_only_the_doomed_run_failed(alone)
    info = scenarios.open_sweep("results").info
    assert info["worker_versions"] == [info["versions"] | {"simpy": "4.99"}] != [info["versions"]]


SCRIPT = """
import scenarios

class Half:
    def price(self, ticket):
        return ticket.value / 2

def shade(results):
    return (results.orders.price / results.orders.value).min()

keys = dict()
keys["buyers.b.strategy"] = ["truthful", Half]
keys["buyers.b.rate"] = dict(low=10, high=20)
search = dict(minimize="shade", at_least=dict(welfare=0), runs=14, keys=keys)
table = dict(scenario={scenario}, replications=2, metrics=dict(shade=shade), search=search)
study = scenarios.load_study(table)
two = scenarios.sweep(study, workers=2)
one = scenarios.sweep(study, workers=1)
print(two.runs["shade"].tolist(), two.runs.equals(one.runs), two.candidates.equals(one.candidates))
"""


def test_a_script_with_its_own_classes_needs_no_main_guard_and_searches_alike_on_any_workers(
    tmp_path,
):
    (tmp_path / "script.py").write_text(SCRIPT.format(scenario=scenario(rounds=2)))
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert (done.stdout, done.stderr) == ("[1.0, 0.5, 1.0, 0.5] True True\n", "")
