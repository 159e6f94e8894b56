"""The workers of a sweep and its journal: making those runs that the journal does not hold."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial

from scenarios.studies.folder import SweepFolder
from scenarios.studies.journal import FinishedRun, Journal, Task
from scenarios.studies.study import Progress
from scenarios.studies.worker import Worker

MakeRuns = Callable[[Iterable[Task]], Iterator[FinishedRun]]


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
        for run in self._make_runs(tasks):
            self._folder.note_versions(run.versions)
            journal.add(run)
            self._done += 1
            self.show_progress()

    def show_progress(self) -> None:
        """Tell how many runs are done, unless that has been told."""
        if self._progress and self._done != self._shown:
            self._shown = self._done
            self._progress(self._done, self._total)

    def _start(self) -> MakeRuns:
        study = self._folder.study
        copies = self._folder.copies
        if not self._scheduler and self._workers == 1:
            return partial(map, Worker(study, copies).run)
        from scenarios.studies.cluster import on_cluster  # dask is slow to import

        needed = min(self._workers, self._total - self._done)
        return self.enter_context(on_cluster(study, copies, needed, self._scheduler))
