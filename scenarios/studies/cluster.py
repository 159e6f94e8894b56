"""Running a study on a dask.distributed cluster.

Each of dask's tasks costs the driver some milliseconds, so a task is a batch of runs. A worker
answers after a few seconds with the runs that it has made, and the rest are handed out again. So
nobody needs to know how long a run takes, and an interruption loses little.
"""

from __future__ import annotations

import itertools
import math
import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from distributed import Client, Future, KilledWorker

from geography.errors import InputError
from market.plugins.loading import describe
from scenarios.studies.isolation import DIED, refusal
from scenarios.studies.journal import FinishedRun, MakeRuns, Task
from scenarios.studies.shipment import Shipment, run_shipped

_BATCH_RUNS = 200  # at most
_BATCH_SECONDS = 10.0  # after which a worker begins no further run of a batch
_QUEUED = 2  # batches handed out for each thread, so that no worker idles
_RECOUNT = 5.0  # seconds between two counts of the cluster's threads
_DESERTED = 300.0  # seconds that a cluster which has lost all of its workers gets to find another


@contextmanager
def on_cluster(pickled_study: bytes, files: dict[str, bytes], scheduler: str) -> Iterator[MakeRuns]:
    """Yields a function that makes runs on the scheduler's workers. `files` are the inputs."""
    with ExitStack() as stack:
        client = _connect(stack, scheduler)
        shipment = Shipment(pickled_study, files)
        try:
            client.register_plugin(shipment)
        except Exception as error:
            raise refusal(describe(error)) from None
        stack.callback(_withdraw, client, shipment)
        yield Dispatcher(client, shipment.name).run_all


class Dispatcher:
    """Hands batches of runs out to a cluster a few at a time, and collects them."""

    def __init__(self, client: Client, shipment: str) -> None:
        self._client = client
        self._shipment = shipment
        self._running: dict[Future, list[Task]] = {}
        self._done: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._threads = 0
        self._counted_at = -math.inf
        self._staffed_at: float | None = None  # when the cluster was last seen to have a worker

    def run_all(self, tasks: Iterable[Task]) -> Iterator[list[FinishedRun]]:
        """These runs, a batch at a time.

        Dask counts a worker's death against every batch queued there. So the runs of such batches
        are tried one by one, and those that are lost again are tried with nothing beside them.
        """
        suspects: list[Task] = []
        yield from self._run(tasks, _BATCH_RUNS, suspects)
        prime_suspects: list[Task] = []
        yield from self._run(suspects, 1, prime_suspects)
        for task in prime_suspects:
            guilty: list[Task] = []
            yield from self._run([task], 1, guilty)
            if guilty:
                yield [FinishedRun(task.number, error=DIED)]

    def _run(
        self, tasks: Iterable[Task], largest: int, lost: list[Task]
    ) -> Iterator[list[FinishedRun]]:
        """Make runs in batches of up to `largest`. Add to `lost` those that dask gives up."""
        later = iter(tasks)
        waiting: deque[Task] = deque()
        self._fill_up(waiting, later, largest)
        while self._running:
            with suppress(queue.Empty):
                future = self._done.get(timeout=1)
                batch = self._running.pop(future)
                runs = _result(future)
                if runs is None:
                    lost += batch
                else:
                    waiting.extendleft(reversed(batch[len(runs) :]))
                    yield runs
            self._fill_up(waiting, later, largest)

    def _fill_up(self, waiting: deque[Task], later: Iterator[Task], largest: int) -> None:
        """Hand out what there is room for. A cluster may grow, as its jobs start."""
        self._count_threads()
        places = _QUEUED * max(self._threads, 1)
        while len(self._running) < places:
            wanted = max(places * largest - len(waiting), 0)
            waiting.extend(itertools.islice(later, wanted))
            if not waiting:
                return
            # Batches shrink toward the end, so that all workers finish together.
            size = min(math.ceil(len(waiting) / places), largest)
            self._submit([waiting.popleft() for _ in range(size)])

    def _submit(self, batch: list[Task]) -> None:
        key = f"{self._shipment}-{uuid.uuid4().hex}"
        arguments = (self._shipment, pickle.dumps(batch), _BATCH_SECONDS)
        future = self._client.submit(run_shipped, *arguments, key=key, retries=1)
        self._running[future] = batch
        future.add_done_callback(self._done.put)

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


def _result(future: Future) -> list[FinishedRun] | None:
    """The runs of a finished batch, or None if dask gave it up because workers kept dying."""
    try:
        return pickle.loads(future.result())  # noqa: S301 - as dask itself would
    except KilledWorker:
        return None
    except InputError:
        raise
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
