"""Running a study on dask.distributed: on a local cluster of its own, or on one that exists."""

from __future__ import annotations

import itertools
import logging
import queue
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import dask
from distributed import Client, Future, KilledWorker, LocalCluster
from distributed.protocol import pickle

from geography.errors import InputError
from market.plugins.loading import describe
from scenarios.studies.journal import FinishedRun, Task
from scenarios.studies.shipment import DIED, Shipment, run_shipped
from scenarios.studies.study import Study

_QUEUED = 3  # runs handed out for each thread, so that no worker idles and the driver holds few
_RECOUNT = 1.0  # seconds between two counts of the cluster's threads
_DESERTED = 300.0  # seconds that a cluster which has lost all of its workers gets to find another

_LOCAL_SETTINGS = {
    # By default a worker that takes 15 seconds to restart is dropped for good.
    "distributed.deploy.lost-worker-timeout": "1d",
    # Dask's own monitoring would take a few percent of each core.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.work-stealing-interval": "2s",
}


@contextmanager
def on_cluster(
    study: Study, copies: Path, workers: int, scheduler: str | None
) -> Iterator[Callable[[Iterable[Task]], Iterator[FinishedRun]]]:
    """Yields a function that makes runs, on the scheduler's workers or on so many local ones."""
    files = {name: (copies / name).read_bytes() for name in study._sources}
    with ExitStack() as stack:
        client = _connect(stack, scheduler) if scheduler else _start_local(stack, workers)
        try:
            # Workers read the copies, and never this machine's paths.
            shipment = Shipment(pickle.dumps(replace(study, _sources={})), files)
            client.register_plugin(shipment)
        except Exception as error:
            raise InputError(f"the workers cannot take the study: {describe(error)}") from None
        stack.callback(_withdraw, client, shipment)
        yield _Dispatcher(client, shipment.name).run_all


class _Dispatcher:
    """Hands runs out to a cluster a few at a time, and collects them."""

    def __init__(self, client: Client, shipment: str) -> None:
        self._client = client
        self._shipment = shipment
        self._running: dict[Future, Task] = {}
        self._done: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._threads = 0
        self._counted_at = -_RECOUNT
        self._staffed_at: float | None = None  # when the cluster was last seen to have a worker

    def run_all(self, tasks: Iterable[Task]) -> Iterator[FinishedRun]:
        """Each of these runs, as it finishes."""
        waiting = iter(tasks)
        suspects = []
        self._fill_up(waiting)
        while self._running:
            future = self._next_done(waiting)
            task = self._running.pop(future)
            run = _result(future)
            self._fill_up(waiting)
            if run is None:
                suspects.append(task)
            else:
                yield run
        # Dask counts a worker's death against every run queued there. Alone, a run can be judged.
        for task in suspects:
            self._submit(task)
            future = self._next_done(waiting)
            del self._running[future]
            yield _result(future) or FinishedRun(task.number, error=DIED)

    def _submit(self, task: Task) -> None:
        key = f"{self._shipment}-{uuid.uuid4().hex}"
        future = self._client.submit(run_shipped, self._shipment, task, key=key, retries=1)
        self._running[future] = task
        future.add_done_callback(self._done.put)

    def _fill_up(self, waiting: Iterator[Task]) -> None:
        """Hand out what there is room for. A batch cluster grows as its jobs start."""
        self._count_threads()
        room = _QUEUED * max(self._threads, 1) - len(self._running)
        for task in itertools.islice(waiting, max(room, 0)):
            self._submit(task)

    def _next_done(self, waiting: Iterator[Task]) -> Future:
        while True:
            try:
                return self._done.get(timeout=_RECOUNT)
            except queue.Empty:
                self._fill_up(waiting)

    def _count_threads(self) -> None:
        now = time.monotonic()
        if now - self._counted_at < _RECOUNT:
            return
        self._counted_at = now
        try:
            self._threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise _lost(describe(error)) from None
        if self._threads:
            self._staffed_at = now
        elif self._staffed_at is not None and now - self._staffed_at > _DESERTED:
            raise _lost(f"it has had no worker for {_DESERTED:g} seconds")


def _result(future: Future) -> FinishedRun | None:
    """What a finished task gave, or None if dask gave it up because workers kept dying."""
    try:
        return future.result()
    except KilledWorker:
        return None
    except InputError as error:
        raise InputError(f"the workers cannot take the study: {error}") from None
    except Exception as error:
        raise _lost(describe(error)) from None
    finally:
        future.release()


def _lost(cause: str) -> InputError:
    return InputError(f"the cluster was lost ({cause}); run the same command to resume")


def _withdraw(client: Client, shipment: Shipment) -> None:
    with suppress(Exception):  # the cluster may be gone
        client.unregister_worker_plugin(shipment.name)


def _connect(stack: ExitStack, scheduler: str) -> Client:
    try:
        return stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: cannot connect ({error})") from None


def _start_local(stack: ExitStack, workers: int) -> Client:
    stack.enter_context(_script_hidden())
    stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
    scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        local_directory=scratch,
        silence_logs=logging.CRITICAL,
    )
    stack.enter_context(cluster)
    return stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Keep a spawned worker from running the user's script again. Its classes travel by value."""
    script = vars(sys.modules["__main__"])
    keys = ["__file__", "__spec__"]
    hidden = {key: script.pop(key) for key in keys if key in script}
    script["__spec__"] = None
    try:
        yield
    finally:
        script.update(hidden)
