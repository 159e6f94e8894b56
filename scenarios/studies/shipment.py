"""A study on a dask worker, which makes each run in a child process.

A run that crashes or exhausts the memory then takes down only that child. Were it to take down
the worker, dask would blame every run queued there, and might never get the worker back.
"""

from __future__ import annotations

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

from distributed import Reschedule, Worker, WorkerPlugin, get_worker

from geography.errors import InputError
from scenarios.storage.formats import versions
from scenarios.studies.journal import FinishedRun, Task

DIED = "its worker died at every try; it may have run out of memory"
_TRIES = 2  # of a run whose process dies, since the first death may not be its own doing


class _ChildDiedError(Exception):
    """The child ended without an answer."""


class _Child:
    """A process that runs `child.py`."""

    def __init__(self) -> None:
        command = [sys.executable, "-P", "-u", "-m", "scenarios.studies.child"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)

    def ask(self, *messages: object) -> object:
        """Send the messages, and wait for one answer."""
        try:
            for message in messages:
                pickle.dump(message, self._requests)
            self._requests.flush()
            return pickle.load(self._answers)  # noqa: S301 - from our own program
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise _ChildDiedError from None

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._requests.close()
        self._answers.close()


class Shipment(WorkerPlugin):
    """A study and its input files, unpacked on every worker, late and restarted ones too."""

    def __init__(self, pickled_study: bytes, files: dict[str, bytes]) -> None:
        self.name = f"airmarket-{uuid.uuid4().hex}"
        self._pickled_study = pickled_study
        self._files = files
        self._version = versions()["airmarket"]

    def setup(self, worker: Worker) -> None:
        """Write the input files to the worker's own disk."""
        self._children: dict[int, _Child] = {}  # one for each of the worker's threads
        self._is_open = True
        self._folder = Path(tempfile.mkdtemp(prefix="airmarket-", dir=worker.local_directory))
        for name, content in self._files.items():
            path = self._folder / name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)

    def teardown(self, worker: Worker) -> None:
        """Leave neither a process nor a file behind."""
        self._is_open = False
        for child in list(self._children.values()):
            child.stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def run(self, task: Task) -> FinishedRun:
        """Make a run. If its process dies at every try, the run has failed."""
        thread = threading.get_ident()
        has_begun = False
        for _ in range(_TRIES):
            try:
                if thread not in self._children:
                    self._start_child(thread)
                has_begun = True
                return cast(FinishedRun, self._children[thread].ask(task))
            except _ChildDiedError:
                self._children.pop(thread).stop()
            if not self._is_open:
                raise Reschedule  # the worker is closing, which is no fault of this run
        if not has_begun:
            raise InputError("a worker's process dies before it begins a run")
        return FinishedRun(task.number, error=DIED)

    def _start_child(self, thread: int) -> None:
        version = versions()["airmarket"]
        if version != self._version:
            raise InputError(f"a worker has Airmarket {version}, and this machine {self._version}")
        self._children[thread] = _Child()
        refusal = self._children[thread].ask(self._pickled_study, self._folder)
        if refusal is not None:
            self._children.pop(thread).stop()
            raise InputError(str(refusal))


def run_shipped(name: str, task: Task) -> FinishedRun:
    """What dask has a worker call: one run of the shipment of this name."""
    shipment = cast(Shipment, get_worker().plugins[name])
    return shipment.run(task)
