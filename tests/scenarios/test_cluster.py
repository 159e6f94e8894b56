"""Sweeps in other processes: on this machine, and on a dask cluster on loopback."""

import json
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
from distributed import KilledWorker

import scenarios
from scenarios.studies import cluster, isolation, launchers
from scenarios.studies.journal import FinishedRun, Task
from scenarios.studies.shipment import Shipment
from tests.helpers import scenario, write_toml

SWEEP = [sys.executable, "-m", "scenarios", "sweep", "study.toml", "--no-report"]
DOOMED = 4  # the run that ends its process, if the environment says so
PLUGIN = """
import os, pathlib, time
import numpy as np

class Mine:
    def price(self, ticket):
        return 0.9 * ticket.value

def process(results):
    trap = pathlib.Path(os.environ.get("TRAP", "none"))
    if results.info["name"] == "study.toml, run 2" and trap.is_file():
        trap.unlink()
        os._exit(1)
    if results.info["name"] == f"study.toml, run {os.environ.get('DOOMED')}":
        print("what a plug-in prints does no harm")
        if hasattr(os, "fork") and os.fork() == 0:  # nor does a process that it leaves behind
            while pathlib.Path(os.environ["LINGER"]).exists():
                time.sleep(0.05)
        os._exit(9)  # as the out-of-memory killer would
    if "DRAWS" in os.environ:
        pathlib.Path(os.environ["DRAWS"], str(np.random.random())).touch(exist_ok=False)
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return len(results.orders)
"""


def write_study(folder):
    """A study with an input file and a plug-in."""
    (folder / "agents.py").write_text(PLUGIN)
    (folder / "bids.csv").write_text("price\n0.5\n0.7\n0.9\n")
    study = {
        "scenario": scenario({"buyers.b.value": {"file": "bids.csv", "column": "price"}}, rounds=4),
        "replications": 6,
        "variants": {"plain": {}, "mine": {"buyers.b.strategy": "agents.py:Mine"}},
        "metrics": {"orders": "agents.py:process"},
    }
    return write_toml(folder / "study.toml", study)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The study's runs, as one process gives them."""
    study = scenarios.load_study(write_study(tmp_path_factory.mktemp("alone")))
    return scenarios.sweep(study, workers=1).runs


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return scenarios.load_study(write_study(tmp_path))


@pytest.fixture
def deaths(tmp_path, monkeypatch):
    """Run 2 ends its process once, and the doomed run at every try."""
    for name in ("TRAP", "LINGER"):
        (tmp_path / name).touch()
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv("DOOMED", str(DOOMED))
    yield
    (tmp_path / "LINGER").unlink()
    assert not (tmp_path / "TRAP").exists()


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
def test_a_stopped_sweep_leaves_nothing_running_and_resumes(alone, study, tmp_path, cli, stop):
    sweep = subprocess.Popen(
        [*SWEEP, "--workers", "2"],
        env=os.environ | {"PAUSE": "0.5"},
        preexec_fn=lambda: signal.signal(2, signal.SIG_DFL),
    )
    wait_for((tmp_path / "results/journal.jsonl").exists, sweep)
    family = [psutil.Process(sweep.pid), *psutil.Process(sweep.pid).children(recursive=True)]
    connections = [each for process in family for each in process.net_connections()]
    sweep.send_signal(getattr(signal, stop))
    assert sweep.wait(60) in (130, -9)
    assert len(family) >= 3
    assert not connections
    deadline = time.monotonic() + 10
    for process in family[1:]:
        with suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.02)
    assert not (tmp_path / "results/runs.parquet").exists()
    assert cli(*SWEEP[3:], "--workers", 1).status == 0
    assert_same_runs(alone)


def test_however_short_a_sweep_is_its_default_workers_outlive_a_crash(
    alone, study, deaths, tmp_path, monkeypatch
):
    """One death costs a retry, and a run that always dies fails alone.

    No two workers draw the same from numpy's global generator, or a run would fail of that.
    """
    monkeypatch.setenv("DRAWS", str(tmp_path))
    monkeypatch.setattr("scenarios.studies.sweeping.usable_cores", lambda: 2)
    others = psutil.Process().children()
    told = []
    with launchers.starting_early(2, None):
        scenarios.sweep(study, "results", report=False, progress=lambda *at: told.append(at))
        assert psutil.Process().children() == others  # the sweep took the early one, and ended it
    assert_only_the_doomed_run_failed(alone)
    assert told == [(done, 12) for done in range(13)]


def test_a_system_that_cannot_fork_makes_the_same_runs(alone, study, tmp_path):
    scenarios.sweep(study, "results", workers=1, report=False)  # for its copies of the inputs
    copies = tmp_path / "results/study-inputs"
    children = isolation.Children(launchers.Spawner(ahead=1), pickle.dumps(study), copies)
    with closing(children):
        run = children.run(Task(2, int(alone["seed"][1])))
    assert run.metrics["welfare"] == alone["welfare"][1]
    with pytest.raises(isolation.ClosedError):
        children.run(Task(1, 1))


@pytest.mark.parametrize("can_fork", sorted({False, launchers._CAN_FORK}))
def test_workers_that_cannot_start_stop_the_sweep_and_blame_no_run(
    study, tmp_path, monkeypatch, can_fork
):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken/sitecustomize.py").write_text("import os; os._exit(1)")
    monkeypatch.syspath_prepend(tmp_path / "broken")
    monkeypatch.setattr(launchers, "_CAN_FORK", can_fork)
    with pytest.raises(scenarios.InputError, match="dies before it begins a run"):
        scenarios.sweep(study, "results", workers=2)
    assert not (tmp_path / "results/journal.jsonl").exists()


def test_an_existing_cluster_needs_no_shared_disk_outlives_a_crash_and_gives_its_versions(
    alone, study, deaths, tmp_path, tmp_path_factory
):
    """Both runs that die are in the first batch, with others that are not to blame."""
    far = tmp_path_factory.mktemp("far")
    dask = str(Path(sys.executable).with_name("dask"))
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    # Only the worker finds this record of another release of SimPy.
    (far / "simpy-4.99.dist-info").mkdir()
    (far / "simpy-4.99.dist-info/METADATA").write_text("Name: simpy\nVersion: 4.99\n")
    far_path = os.pathsep.join([str(far), str(Path(scenarios.__file__).parents[1])])
    with ExitStack() as stack:

        def start(*arguments):
            environment = os.environ | {"PYTHONPATH": far_path}
            process = subprocess.Popen(
                [dask, *arguments, *loopback], cwd=far, env=environment, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "where.json")
        where = far / "where.json"
        wait_for(lambda: where.exists() and where.read_text().endswith("}"), scheduler)
        address = json.loads(where.read_text())["address"]
        told = []

        def progress(done, total):
            told.append(done)
            if done == 0:  # the worker comes late, and finds no original
                (tmp_path / "agents.py").unlink()
                (tmp_path / "bids.csv").unlink()
                start("worker", address, "--nthreads=1", "--no-nanny", f"--local-directory={far}")

        sweep = scenarios.sweep(
            study, "results", scheduler=address, report=False, progress=progress
        )
    assert_only_the_doomed_run_failed(alone)
    assert told[-1] == 12
    assert len(told) < 12
    info = sweep.info
    assert info["worker_versions"] == [info["versions"] | {"simpy": "4.99"}] != [info["versions"]]


class FragileCluster:
    """Its worker has time for 7 runs of a batch. Run 13 kills it, and dask blames the next too."""

    def __init__(self):
        self.sizes = []
        self.unread = 0
        self.blames_next = False

    def nthreads(self):
        return {"worker": 1}

    def submit(self, function, shipment, pickled_tasks, seconds, **options):
        numbers = [task.number for task in pickle.loads(pickled_tasks)]  # noqa: S301
        self.sizes.append(len(numbers))
        future = Future()
        is_guilty = 13 in numbers[:7]
        if is_guilty or (self.blames_next and self.unread):
            future.set_exception(KilledWorker("batch", None, 3))
        else:
            future.set_result(pickle.dumps([FinishedRun(number) for number in numbers[:7]]))
        self.blames_next = is_guilty
        self.unread += 1
        future.release = self.read
        return future

    def read(self):
        self.unread -= 1


@pytest.mark.parametrize("count", [13, 24, 1000])
def test_batches_make_every_run_once_and_only_the_guilty_one_is_blamed_for_a_lost_worker(count):
    fragile = FragileCluster()
    numbers = range(1, count + 1)
    batches = cluster.Dispatcher(fragile, "study").run_all(Task(number, 0) for number in numbers)
    runs = [run for batch in batches for run in batch]
    assert sorted(run.number for run in runs) == list(numbers)
    assert [run.number for run in runs if run.error] == [13]
    assert max(fragile.sizes) <= min(count / 2 + 1, cluster._BATCH_RUNS)


@pytest.mark.parametrize(("seconds", "made"), [(0, 1), (60, 3)])
def test_a_worker_answers_once_its_time_for_a_batch_is_over(seconds, made):
    shipment = Shipment(b"", {})
    shipment._children = SimpleNamespace(run=lambda task: FinishedRun(task.number))
    runs = shipment.run([Task(number, 0) for number in (1, 2, 3)], seconds)
    assert [run.number for run in runs] == [1, 2, 3][:made]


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
