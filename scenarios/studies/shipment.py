"""A study on a dask worker, which makes batches of its runs.

The runs are made in a child process. Were one to take down the worker itself, dask would blame
every run queued there, and might never get the worker back.
"""

from __future__ import annotations

import pickle
import shutil
import tempfile
import time
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from distributed import Reschedule, Worker, WorkerPlugin, get_worker

from scenarios.storage.formats import versions
from scenarios.studies.isolation import Children, ClosedError, refusal
from scenarios.studies.journal import FinishedRun, Task
from scenarios.studies.launchers import new_launcher


class Shipment(WorkerPlugin):
    """A study and its input files, unpacked on every worker, late and restarted ones too."""

    def __init__(self, pickled_study: bytes, files: dict[str, bytes]) -> None:
        self.name = f"airmarket-{uuid.uuid4().hex}"
        self._pickled_study = pickled_study
        self._files = files
        self._version = versions()["airmarket"]

    def setup(self, worker: Worker) -> None:
        """Write the input files to the worker's own disk."""
        self._folder = Path(tempfile.mkdtemp(prefix="airmarket-", dir=worker.local_directory))
        self._children = Children(new_launcher(1), self._pickled_study, self._folder)
        for name, content in self._files.items():
            path = self._folder / name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)

    def teardown(self, worker: Worker) -> None:
        """Leave neither a process nor a file behind."""
        self._children.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def run(self, tasks: Sequence[Task], seconds: float) -> list[FinishedRun]:
        """The first of these runs, and as many of the next as can begin within so many seconds."""
        version = versions()["airmarket"]
        if version != self._version:
            raise refusal(f"a worker has Airmarket {version}, and this machine {self._version}")
        deadline = time.monotonic() + seconds
        runs = []
        for task in tasks:
            try:
                runs.append(self._children.run(task))
            except ClosedError:
                raise Reschedule from None
            if time.monotonic() >= deadline:
                break
        return runs


def run_shipped(name: str, tasks: bytes, seconds: float) -> bytes:
    """What dask has a worker call: a batch of the shipment of this name.

    Tasks and runs travel as one pickle each, because dask would look into every item of a list.
    """
    shipment = cast(Shipment, get_worker().plugins[name])
    runs = shipment.run(pickle.loads(tasks), seconds)  # noqa: S301 - as dask itself would
    return pickle.dumps(runs)
