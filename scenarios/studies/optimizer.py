"""Proposing a search's candidates, with Optuna's tree-structured Parzen estimator.

It is seeded and keeps nothing on disk. Told the same results in the same order, it proposes the
same candidates, so a search resumes by going through its journal again.
"""

from __future__ import annotations

import itertools
import math

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.study import StudyDirection

from agents.streams import derived_seed
from scenarios.comparing.candidates import Candidate, Point
from scenarios.studies.search import Search, SearchedKey

_ASKS = 5  # for a point that is new, before one is drawn at random
_DRAWS = 1000  # for a point that is new, before the search gives up


class Optimizer:
    """Proposes points that have not been tried, and learns from how they did."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._distributions = {each.key: _distribution(each) for each in search.keys}
        self._random_points = search.random_points("instead of a repeat")
        self._trials: dict[Point, optuna.Trial] = {}
        sampler = optuna.samplers.TPESampler(seed=derived_seed(search.seed, "optimizer") % 2**32)
        direction = StudyDirection.MAXIMIZE if search.goal.maximizes else StudyDirection.MINIMIZE
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)  # or it announces the new study
        try:
            self._study = optuna.create_study(sampler=sampler, direction=direction)
        finally:
            optuna.logging.set_verbosity(verbosity)

    def propose(self) -> Point | None:
        """A new point, or None if it finds no more."""
        for _ in range(_ASKS):
            point = self._ask()
            if point is not None:
                return point
        for point in itertools.islice(self._random_points, _DRAWS):
            if point not in self._trials:
                self._study.enqueue_trial(dict(zip(self._distributions, point, strict=True)))
                return self._ask()
        return None

    def _ask(self) -> Point | None:
        """Optuna's next point, unless it is a repeat, which would give the same runs again."""
        trial = self._study.ask(self._distributions)
        point = tuple(each.rounded(trial.params[each.key]) for each in self._search.keys)
        if point in self._trials:
            self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
            return None
        self._trials[point] = trial
        return point

    def learn(self, candidate: Candidate) -> None:
        """Take in a result. One that could not be judged counts as the farthest from the limits."""
        trial = self._trials[candidate.point]
        trial.set_constraint("limits", candidate.excess if candidate.means else math.inf)
        self._study.tell(trial, candidate.means.get(self._search.goal.metric, 0.0))


def _distribution(searched: SearchedKey) -> BaseDistribution:
    span = searched.span
    if not searched.is_ordered:
        return CategoricalDistribution(range(len(searched.choices)))
    if span.whole:
        return IntDistribution(int(span.low), int(span.high), log=span.log)
    return FloatDistribution(span.low, span.high, log=span.log)
