"""How long a run or a sweep will take, estimated by timing the first rounds."""

from __future__ import annotations

import math
import random
import statistics
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from agents.switching.policies import AtRound
from geography.errors import InputError
from market.jit import threads
from scenarios.cli.terminal import duration
from scenarios.loading.preview import orders_a_round
from scenarios.loading.scenario import Scenario
from scenarios.running import Run
from scenarios.studies.folder import SweepFolder
from scenarios.studies.journal import Task
from scenarios.studies.study import Study
from scenarios.studies.worker import Worker

_RUN_SECONDS = 1.5  # spent on timing the rounds of a scenario
_STUDY_SECONDS = 5.0  # and of a study's sample of runs, together
_SAMPLED_RUNS = 16  # at most, of a study's cells, and again of its game
_GROWING = 1.2  # times the requests, from a trial's second quarter to its last
_TRIES = 3  # for a trial in which no round stalls
_WARM_UP_ROUNDS = 2  # the second can have priors, so that both mechanisms are loaded


@dataclass(frozen=True)
class Estimate:
    """Seconds of one core. They are a range where the first rounds do not tell what follows.

    `high` is infinite if the rounds were still growing when the trial ended.
    """

    low: float
    high: float

    def __add__(self, other: Estimate) -> Estimate:
        return Estimate(self.low + other.low, self.high + other.high)

    def __mul__(self, factor: float) -> Estimate:
        return Estimate(self.low * factor, self.high * factor)

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"over {duration(self.low)}"
        if self.high < 1:
            return "under a second"
        if self.high < 1.5 * self.low:
            return f"about {duration((self.low + self.high) / 2)}"
        return f"{duration(self.low)} to {duration(self.high)}"


def time_of_run(scenario: Scenario) -> Estimate:
    """The time of all its rounds, without the start-up, the report and any hindsight bound."""
    with _as_a_trial():
        return _timed(scenario, _RUN_SECONDS, measured=False)


def time_of_sweep(study: Study) -> Estimate:
    """The time of all its runs, from a sample of them. It leaves out the same as a run's."""
    total = Estimate(0.0, 0.0)
    with _as_a_trial(), tempfile.TemporaryDirectory() as scratch:
        folder = SweepFolder(Path(scratch), study, overwrite=False)
        worker = Worker(folder.study, folder.copies)
        samples = list(_samples(study, worker))
        seconds_each = _STUDY_SECONDS / sum(len(tasks) for tasks, _ in samples)
        for tasks, runs in samples:
            for task in tasks:
                worker.scenario(task)  # its files are read once in a whole sweep
                began = time.process_time()
                scenario = worker.scenario(task)
                loading = time.process_time() - began
                one_run = _timed(scenario, seconds_each, measured=True) + Estimate(loading, loading)
                total += one_run * (runs / len(tasks))
    return total


def _samples(study: Study, worker: Worker) -> Iterator[tuple[list[Task], int]]:
    """Runs to time, and the number of runs that they stand for."""
    if study._search:
        yield _candidates(study, worker), len(study)
        return
    ordinary = study._ordinary_runs
    cells = range(1, len(study._cells) + 1)
    game = range(ordinary + 1, len(study) + 1)
    for numbers, runs in ((cells, ordinary), (game, len(game))):
        # Evenly spaced runs could all be of one variant.
        sampled = random.Random(0).sample(numbers, min(len(numbers), _SAMPLED_RUNS))
        if sampled:
            yield [Task(number, study._seed(number)) for number in sampled], runs


def _candidates(study: Study, worker: Worker) -> list[Task]:
    """A run with the scenario's own settings, and some with settings that a search may try."""
    assert study._search is not None
    seed = study._search.seeds[0]
    tasks = [Task(1, seed)]
    points = study._search.random_points("timing")
    for _ in range(_SAMPLED_RUNS - 1):
        point = next(points)
        try:
            worker.check(point)
        except InputError:
            continue  # the search will not run it either
        tasks.append(Task(1, seed, point))
    return tasks


@contextmanager
def _as_a_trial() -> Iterator[None]:
    """Use one thread, and drop the warnings, which would be about a run that was cut short."""
    earlier_threads = threads.set(1)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        threads.reset(earlier_threads)


@dataclass(frozen=True)
class _Trial:
    """The first rounds of a run."""

    seconds: list[float]  # of each round
    requests: list[int]  # in each round's book
    overhead: float  # the seconds of setting it up, and of measuring it
    switched: bool

    @property
    def pace(self) -> float:
        """The seconds of a round in its second half, since a market starts empty."""
        return statistics.fmean(self.seconds[len(self.seconds) // 2 :])

    @property
    def has_stalled(self) -> bool:
        """Whether one round took much of its time, as when code is first needed and compiled."""
        slowest = max(self.seconds)
        return slowest > 10 * statistics.median(self.seconds) and slowest > sum(self.seconds) / 4

    @property
    def is_growing(self) -> bool:
        """Whether its last quarter had clearly more requests than its second, as a queue has."""
        quarter = len(self.requests) // 4
        earlier = sum(self.requests[quarter : 2 * quarter])
        later = sum(self.requests[3 * quarter : 4 * quarter])
        chance = 3 * math.sqrt(earlier + later)  # three standard deviations of Poisson counts
        return later > _GROWING * earlier + chance


def _timed(scenario: Scenario, seconds: float, measured: bool) -> Estimate:
    """Run rounds for about so many seconds, and extend their pace to the rest."""
    world = scenario._world
    scenario = _without_hindsight(scenario)
    switching = _switching_at_once(scenario)
    _warm_up(scenario, switching, measured)
    for _ in range(_TRIES):
        trial = _trial(scenario, seconds, world.rounds, measured)
        if not trial.has_stalled:
            break
    done = len(trial.seconds)
    spent = trial.overhead + sum(trial.seconds)
    if done == world.rounds:
        return Estimate(spent, spent)
    paces = [trial.pace]
    if switching and not trial.switched:
        paces += _pace_if_it_runs(switching, seconds / 2, world.rounds)
    # Some of a round's time grows with its orders, and some does not.
    orders_so_far = sum(orders_a_round(world, done // 2 + 1, done).values())
    orders_later = sum(orders_a_round(world, done + 1, world.rounds).values())
    growth = orders_later / orders_so_far if orders_so_far else 1.0
    rest = Estimate(min(paces) * min(growth, 1), max(paces) * max(growth, 1))
    if trial.is_growing:
        rest = Estimate(rest.low, math.inf)
    return Estimate(spent, spent) + rest * (world.rounds - done)


def _warm_up(scenario: Scenario, switching: Scenario | None, measured: bool) -> None:
    """Load or compile the code that a run needs, which happens only once in a process."""
    _trial(scenario, math.inf, _WARM_UP_ROUNDS, measured)
    if switching:
        _pace_if_it_runs(switching, math.inf, _WARM_UP_ROUNDS)


def _pace_if_it_runs(switching: Scenario, seconds: float, rounds: int) -> list[float]:
    """A switch in round 2 may come before there are priors, which is no fault of the scenario."""
    try:
        return [_trial(switching, seconds, rounds, measured=False).pace]
    except InputError:
        return []


def _trial(scenario: Scenario, seconds: float, rounds: int, measured: bool) -> _Trial:
    """Time up to so many rounds, for up to so many seconds, but at least two."""
    began = time.process_time()
    run = Run(scenario)
    round_seconds: list[float] = []
    requests = []
    while not run.simulation.over and len(round_seconds) < rounds:
        before = time.process_time()
        if before - began > seconds and len(round_seconds) >= _WARM_UP_ROUNDS:
            break
        run.step()
        round_seconds.append(time.process_time() - before)
        outcome = run.simulation.auctioneer.last_outcome
        requests.append(len(outcome.auction.requests) if outcome else 0)
    switched = run.simulation.auctioneer.mechanism_choice.switched
    if measured:
        run.finish().metrics()
    overhead = time.process_time() - began - sum(round_seconds)
    return _Trial(round_seconds, requests, overhead, switched)


def _without_hindsight(scenario: Scenario) -> Scenario:
    """The bound is solved in one piece for the whole run, so no part of it can be timed."""
    yardsticks = scenario.settings["yardsticks"] | {"hindsight": False}
    return replace(scenario, settings=scenario.settings | {"yardsticks": yardsticks})


def _switching_at_once(scenario: Scenario) -> Scenario | None:
    """The scenario with its second mechanism from round 2 on, or None if it never switches."""
    world = scenario._world
    if world.auctioneer.then is None or world.auctioneer.policy_name == "never":
        return None
    auctioneer = replace(world.auctioneer, policy=partial(AtRound, _WARM_UP_ROUNDS))
    return replace(scenario, _world=replace(world, auctioneer=auctioneer))
