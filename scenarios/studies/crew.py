"""The workers of a sweep and its journal: making those runs that the journal does not hold."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace

import cloudpickle  # type: ignore[import-untyped]

from market.plugins.loading import describe
from scenarios.studies.folder import SweepFolder
from scenarios.studies.isolation import on_this_machine, refusal
from scenarios.studies.journal import Journal, MakeRuns, Task
from scenarios.studies.study import Progress, Study
from scenarios.studies.worker import Worker


class Crew(ExitStack):
    """Workers that start when the first run is due, and stay until the `with` block ends."""

    def __init__(
        self, folder: SweepFolder, workers: int, scheduler: str | None, progress: Progress | None
    ) -> None:
        super().__init__()
        self._folder = folder
        self._workers = workers
        self._scheduler = scheduler
        self._progress = progress
        self._make_runs: MakeRuns | None = None
        self._total = len(folder.study)
        self._done = 0
        self._shown: int | None = None

    def skip(self, count: int) -> None:
        """Count runs that need not be made."""
        self._done += count

    def make(self, tasks: Iterable[Task], journal: Journal) -> None:
        """Make these runs, and write each to the journal as it finishes."""
        self.show_progress()
        if self._make_runs is None:
            self._make_runs = self._start()
        for runs in self._make_runs(tasks):
            for run in runs:
                self._folder.note_versions(run.versions)
            journal.add(*runs)
            self._done += len(runs)
            self.show_progress()

    def show_progress(self) -> None:
        """Tell how many runs are done, unless that has been told."""
        if self._progress and self._done != self._shown:
            self._shown = self._done
            self._progress(self._done, self._total)

    def _start(self) -> MakeRuns:
        study = self._folder.study
        copies = self._folder.copies
        if self._scheduler:
            from scenarios.studies.cluster import on_cluster  # dask is slow to import

            files = {name: (copies / name).read_bytes() for name in study._sources}
            return self.enter_context(on_cluster(_pickled(study), files, self._scheduler))
        if self._workers > 1:
            needed = min(self._workers, self._total - self._done)
            return self.enter_context(on_this_machine(_pickled(study), copies, needed))
        worker = Worker(study, copies)
        return lambda tasks: ([worker.run(task)] for task in tasks)


def _pickled(study: Study) -> bytes:
    """The study for other processes. The classes of a script or a notebook travel by value."""
    try:
        return cloudpickle.dumps(replace(study, _sources={}))  # workers read only the copies
    except Exception as error:
        raise refusal(describe(error)) from None
