"""Making runs in child processes, on this machine or on a cluster's worker.

A run that crashes or exhausts the memory then takes down only its child. A child is given one run
at a time, so there is never a doubt about which run it died of.
"""

from __future__ import annotations

import itertools
import pickle
import queue
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import cast

from geography.errors import InputError
from scenarios.studies.journal import FinishedRun, MakeRuns, Task
from scenarios.studies.launchers import Child, Launcher, local_launcher

DIED = "its worker died at every try; it may have run out of memory"
_TRIES = 2  # of a run whose process dies, since the first death may not be its own doing
_QUEUED = 3  # runs handed out for each local worker, so that none idles and the driver holds few


class ClosedError(Exception):
    """The children were ended during a run, which is no fault of that run."""


class Children:
    """A child for each thread that calls `run`. `copies` is the folder of the input files."""

    def __init__(self, launcher: Launcher, pickled_study: bytes, copies: Path) -> None:
        self._launcher = launcher
        self._pickled_study = pickled_study
        self._copies = copies.absolute()
        self._children: dict[int, Child] = {}  # by thread
        self._is_closed = False

    def run(self, task: Task) -> FinishedRun:
        """Make a run. If its process dies at every try, the run has failed."""
        thread = threading.get_ident()
        has_begun = False
        for _ in range(_TRIES):
            try:
                child = self._children.get(thread) or self._start(thread)
                has_begun = True
                return cast(FinishedRun, _ask(child, task))
            except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
                cause = str(error) if isinstance(error, OSError) else "it gave no answer"
                self._stop(thread)
            if self._is_closed:
                raise ClosedError
        if not has_begun:
            raise refusal(f"a worker's process dies before it begins a run ({cause})")
        return FinishedRun(task.number, error=DIED)

    def close(self) -> None:
        """End every child. A run that is under way raises `ClosedError`."""
        self._is_closed = True
        self._launcher.close()
        for thread in list(self._children):
            self._stop(thread)

    def _start(self, thread: int) -> Child:
        child = self._launcher.launch()
        self._children[thread] = child
        cause = _ask(child, self._pickled_study, self._copies)
        if cause is not None:
            self._stop(thread)
            raise refusal(str(cause))
        return child

    def _stop(self, thread: int) -> None:
        child = self._children.pop(thread, None)
        if child is not None:
            child.kill()
            with suppress(OSError):
                child.requests.close()
            child.answers.close()


def _ask(child: Child, *messages: object) -> object:
    """Send the messages, and wait for one answer."""
    for message in messages:
        child.requests.write(pickle.dumps(message))
    child.requests.flush()
    return pickle.load(child.answers)  # noqa: S301 - from our own program


def refusal(cause: str) -> InputError:
    """The error for a study of which no run can begin."""
    return InputError(f"the workers cannot take the study: {cause}")


@contextmanager
def on_this_machine(pickled_study: bytes, copies: Path, workers: int) -> Iterator[MakeRuns]:
    """Yields a function that makes runs in up to so many children, started as runs need them."""
    children = Children(local_launcher(workers), pickled_study, copies)
    # The children end first, since the threads wait for them.
    with ThreadPoolExecutor(workers) as threads, closing(children):
        yield partial(_run_all, children, threads, _QUEUED * workers)


def _run_all(
    children: Children, threads: ThreadPoolExecutor, most: int, tasks: Iterable[Task]
) -> Iterator[list[FinishedRun]]:
    """Each of these runs as it finishes, with at `most` so many handed out at a time."""
    waiting = iter(tasks)
    done: queue.SimpleQueue[Future[FinishedRun]] = queue.SimpleQueue()
    handed_out = 0
    while True:
        for task in itertools.islice(waiting, most - handed_out):
            threads.submit(children.run, task).add_done_callback(done.put)
            handed_out += 1
        if not handed_out:
            return
        with suppress(queue.Empty):  # on Windows, Ctrl-C does not end a wait
            finished = done.get(timeout=1)
            handed_out -= 1
            yield [finished.result()]
