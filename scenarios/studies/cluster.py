"""Running a study on dask.distributed: on a local cluster of its own, or on one that exists."""

from __future__ import annotations

import itertools
import logging
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, WorkerPlugin, as_completed, get_worker

from geography.errors import InputError
from market.plugins.loading import describe
from scenarios.storage.formats import versions
from scenarios.studies.study import Study, without_sources
from scenarios.studies.worker import Worker

_QUEUED = 3  # runs handed out for each thread, so that no worker idles and the driver holds few

# Dask's own monitoring would take a few percent of each core.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.work-stealing-interval": "2s",
}


class _Shipment(WorkerPlugin):
    """The study and its input files, unpacked on every worker, late and restarted ones too."""

    def __init__(self, study: Study, copies: Path) -> None:
        self.name = f"airmarket-{uuid.uuid4().hex}"
        self._files = {name: (copies / name).read_bytes() for name in study._sources}
        self._study, self._version = without_sources(study), versions()["airmarket"]

    def setup(self, worker: Any) -> None:
        if (found := versions()["airmarket"]) != self._version:
            raise InputError(f"a worker has Airmarket {found}, and this machine {self._version}")
        self._folder = Path(tempfile.mkdtemp(prefix="airmarket-", dir=worker.local_directory))
        for name, content in self._files.items():
            (self._folder / name).parent.mkdir(exist_ok=True)
            (self._folder / name).write_bytes(content)
        self.worker = Worker(self._study, self._folder)

    def teardown(self, worker: Any) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def _run(shipment: str, number: int) -> dict[str, Any]:
    plugin: Any = get_worker().plugins[shipment]
    return plugin.worker.run(number)


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A spawned worker would run the user's script again. Its classes and functions travel by value instead."""
    script = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {
        key: script.pop(key) for key in ("__file__", "__spec__") if key in script
    }
    script["__spec__"] = None
    try:
        yield
    finally:
        script.update(hidden)


def _client(stack: ExitStack, workers: int, scheduler: str | None) -> Client:
    if scheduler:
        try:
            return stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {scheduler}: cannot connect ({error})") from None
    stack.enter_context(_script_hidden())
    stack.enter_context(dask.config.set(_QUIET))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        local_directory=stack.enter_context(
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        ),
        silence_logs=logging.CRITICAL,
    )
    return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))


def run_on_cluster(
    study: Study, copies: Path, numbers: Iterable[int], workers: int, scheduler: str | None
) -> Iterator[dict[str, Any]]:
    """Each run's row, as it finishes. Dask itself tries a run again when its worker dies."""
    with ExitStack() as stack:
        client, shipment = _client(stack, workers, scheduler), _Shipment(study, copies)
        try:
            client.register_plugin(shipment)
        except Exception as error:
            raise InputError(f"the workers cannot take the study: {describe(error)}") from None
        waiting, running, finished = iter(numbers), {}, as_completed(loop=client.loop)

        def hand_out(count: int) -> None:
            for number in itertools.islice(waiting, max(count, 0)):
                future = client.submit(
                    _run, shipment.name, number, key=f"{shipment.name}-{number}", retries=1
                )
                running[future.key] = number
                finished.add(future)

        def room() -> int:
            threads = client.scheduler_info(n_workers=0)["total_threads"] if scheduler else workers
            return _QUEUED * max(threads, 1) - len(running)

        try:
            hand_out(room())
            for count, future in enumerate(finished, 1):
                number = running.pop(future.key)
                try:
                    row = future.result()
                except KilledWorker:
                    row = {
                        "run": number,
                        "error": "its worker died at every try; it may have run out of memory",
                    }
                except Exception as error:
                    raise InputError(
                        f"the cluster was lost ({describe(error)}); run the same command to resume"
                    ) from None
                future.release()
                hand_out(
                    max(room(), not running) if count % 16 == 1 else 1
                )  # a batch cluster grows as its jobs start
                yield row
        finally:
            if scheduler:
                with suppress(Exception):
                    client.unregister_worker_plugin(shipment.name)
