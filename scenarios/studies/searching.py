"""Running a search: candidates in common worlds, and then the chosen one in fresh worlds."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError, InputWarning
from scenarios.comparing.candidates import MEETS_LIMITS, Candidate, Point, Status
from scenarios.comparing.goal import Goal
from scenarios.studies.crew import Crew
from scenarios.studies.folder import SweepFolder
from scenarios.studies.journal import FinishedRun, Journal, Task
from scenarios.studies.search import Search
from scenarios.studies.worker import Worker

# Candidates that are proposed before any of their results is known. Were it to follow the number
# of workers, so would the answer.
_BATCH = 4
_PROPOSALS = 10  # at most, for each candidate that there are runs for, since some are refused


class EveryPoint:
    """Takes the optimizer's place where there are runs for all combinations."""

    def __init__(self, search: Search) -> None:
        self._points = search.every_point()

    def propose(self) -> Point | None:
        """The next point, or None after the last."""
        return next(self._points, None)

    def learn(self, candidate: Candidate) -> None:
        """The order does not depend on results."""


class Searcher:
    """Carries out the search of a folder's study, or goes through it again from the journal."""

    def __init__(self, folder: SweepFolder, search: Search, crew: Crew) -> None:
        self._folder = folder
        self._search = search
        self._crew = crew
        self._checker = Worker(folder.study, folder.copies)
        self._candidates: list[Candidate] = []
        self._runs_left = search.candidates * search.worlds

    def run(self) -> Journal:
        """Search, and confirm. The folder's study becomes the confirmation, in this journal."""
        self._try_candidates()
        self._crew.skip(self._runs_left)
        chosen = _choice(self._search.goal, self._candidates)
        if chosen:
            self._checker.check(chosen.point)  # for its warnings
        confirmation = self._folder.study._confirming(chosen)
        points = [None, chosen.point] if chosen else [None]
        numbers = range(1, len(confirmation) + 1)
        tasks = [
            Task(number, confirmation._seed(number), point)
            for number, point in zip(numbers, itertools.cycle(points))
        ]
        journal = self._complete(tasks)
        self._crew.skip(2 * confirmation.replications - len(tasks))
        self._folder.note_search(confirmation, self._candidates, chosen)
        return journal

    def _try_candidates(self) -> None:
        search = self._search
        proposer: EveryPoint | Optimizer
        if search.is_exhaustive:
            proposer = EveryPoint(search)
            batch = search.candidates
        else:
            from scenarios.studies.optimizer import Optimizer  # Optuna is slow to import

            proposer = Optimizer(search)
            batch = _BATCH
        proposals = itertools.islice(iter(proposer.propose, None), _PROPOSALS * search.candidates)
        while self._runs_left:
            points = list(itertools.islice(proposals, min(batch, self._runs_left // search.worlds)))
            if not points:
                return
            for candidate in self._tried(points):
                proposer.learn(candidate)
                self._candidates.append(candidate)

    def _tried(self, points: Sequence[Point]) -> list[Candidate]:
        """Each of these points, checked and run in the search's worlds."""
        numbers = itertools.count(len(self._candidates) + 1)
        checked = list(map(self._checked, numbers, points))
        tasks_of = {each.number: self._tasks(each) for each in checked if not each.cause}
        tasks = list(itertools.chain(*tasks_of.values()))
        self._runs_left -= len(tasks)
        runs = {run.number: run for run in self._complete(tasks).runs()}
        tried = []
        for candidate in checked:
            if candidate.number in tasks_of:
                own_runs = [runs[task.number] for task in tasks_of[candidate.number]]
                candidate = _judged(candidate, own_runs, self._search.goal)
            tried.append(candidate)
        return tried

    def _checked(self, number: int, point: Point) -> Candidate:
        """A candidate that has yet to run, with a `cause` if the scenario refuses it."""
        settings = self._search.settings(point)
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                self._checker.check(point)
        except InputError as error:
            return Candidate(number, point, settings, "refused", str(error))
        return Candidate(number, point, settings, "undefined")

    def _tasks(self, candidate: Candidate) -> list[Task]:
        """Its runs, which are numbered after those of the confirmation."""
        before = 2 * self._folder.study.replications + (candidate.number - 1) * self._search.worlds
        numbered = enumerate(self._search.seeds, before + 1)
        return [Task(number, seed, candidate.point) for number, seed in numbered]

    def _complete(self, tasks: Sequence[Task]) -> Journal:
        """A journal that holds these runs.

        Its lines are stamped with the tasks. If a failed run succeeds on resuming, the search may
        take another course, and must not take the runs of the old one for its own.
        """
        described = json.dumps([self._folder.info["fingerprint"], *map(vars, tasks)])
        journal = Journal(self._folder.path, hashlib.sha256(described.encode()).hexdigest())
        finished = {run.number for run in journal.runs() if run.error is None}
        pending = [task for task in tasks if task.number not in finished]
        self._crew.skip(len(tasks) - len(pending))
        if pending:
            self._crew.make(pending, journal)
        return journal


def _judged(candidate: Candidate, runs: Sequence[FinishedRun], goal: Goal) -> Candidate:
    """The candidate with its means, and how they stand to the limits."""
    errors = [run.error for run in runs if run.error is not None]
    if errors:
        return replace(candidate, status="failed", cause=errors[0])
    values = {}
    for metric in goal.metrics:
        values[metric] = np.array([run.metrics.get(metric) for run in runs], dtype=float)
        # A mean over the other runs would be of other worlds than its rivals' means.
        undefined = np.count_nonzero(~np.isfinite(values[metric]))
        if undefined:
            cause = f"{metric} is undefined in {undefined} of {len(runs)} runs"
            return replace(candidate, status="undefined", cause=cause)
    means = {metric: float(values[metric].mean()) for metric in values}
    excess = 0.0
    for limit in goal.limits:
        margin = _standard_error(values[limit.metric])
        excess += limit.excess(means[limit.metric] + (margin if limit.is_ceiling else -margin))
    status: Status = "near a limit" if excess else "within limits"
    if any(limit.excess(means[limit.metric]) for limit in goal.limits):
        status = "beyond limits"
    return replace(candidate, status=status, means=means, excess=excess)


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else 0.0


def _choice(goal: Goal, candidates: Sequence[Candidate]) -> Candidate | None:
    """The best that is within the limits by a standard error, or else the nearest to that.

    Without the margin, a choice that presses on a limit would break it in every other fresh sample.
    """

    def rank(candidate: Candidate) -> tuple[bool, float, float]:
        mean = candidate.means[goal.metric]
        is_beyond = candidate.status not in MEETS_LIMITS
        return is_beyond, candidate.excess, -mean if goal.maximizes else mean

    return min((each for each in candidates if each.means), key=rank, default=None)
