"""What a study's [search] describes: a goal, the keys to vary, and the runs to spend."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from agents.streams import derived_seed, stream
from geography.errors import InputError, suggest
from market.validation import Invalid, validated
from scenarios.comparing.candidates import FORMAT, Point
from scenarios.comparing.cells import Settings
from scenarios.comparing.goal import Goal, Limit
from scenarios.loading.keys import at
from scenarios.metrics import METRICS, SHARES_OF_RUNS
from scenarios.studies import axes
from scenarios.studies.study_file import Range, SearchTable, StudyFile

OWN = "own"  # the variant that has the scenario's own settings

_ENOUGH_CANDIDATES = 20  # by default, each meets fewer worlds if the runs allow fewer than this
_MOST_CANDIDATES = 10_000  # the optimizer's work grows with the square of their number
_RAREST = 0.02  # share of the runs that the default number of worlds is raised for
_DIGITS = 6  # of a number that is tried, which is as many as the tables show


@dataclass(frozen=True)
class SearchedKey:
    """A scenario key that takes the numbers of a `span`, or else one of its `choices`.

    The span of a list is the places in it.
    """

    key: str
    span: Range
    choices: tuple[Any, ...] = ()

    @property
    def size(self) -> float:
        """The number of its values."""
        return self.span.high - self.span.low + 1 if self.span.whole else math.inf

    @property
    def is_ordered(self) -> bool:
        """Whether values that are neighbors can be expected to do alike."""
        if not all(type(choice) in (int, float) for choice in self.choices):
            return False
        return list(self.choices) == sorted(self.choices)

    def rounded(self, number: float) -> float:
        """A number of the span that reads the same as it runs."""
        if self.span.whole:
            return int(number)
        return min(max(float(f"{number:.{_DIGITS}g}"), self.span.low), self.span.high)


@dataclass(frozen=True)
class Search:
    """A checked search, which runs up to so many `candidates`, each in the same `worlds`."""

    goal: Goal
    keys: tuple[SearchedKey, ...]
    candidates: int
    worlds: int
    seed: int  # the scenario's

    @property
    def is_exhaustive(self) -> bool:
        """Whether there are runs for every combination of values."""
        return _size(self.keys) <= self.candidates

    @property
    def seeds(self) -> list[int]:
        """Of its worlds. They are from another stream than those of any study's replications."""
        numbers = range(1, self.worlds + 1)
        return [derived_seed(self.seed, "search", number) % 2**53 for number in numbers]

    def settings(self, point: Point) -> Settings:
        """The scenario keys of a point."""
        settings = {}
        for searched, number in zip(self.keys, point, strict=True):
            settings[searched.key] = searched.choices[int(number)] if searched.choices else number
        return settings

    def every_point(self) -> Iterator[Point]:
        """All combinations, where every key is a list or a whole range."""
        spans = [range(int(each.span.low), int(each.span.high) + 1) for each in self.keys]
        return itertools.product(*spans)

    def random_points(self, purpose: str) -> Iterator[Point]:
        """Points without end, drawn evenly on each key's scale."""
        rng = stream(self.seed, "search", purpose)
        while True:
            numbers = [axes.along(each.span, np.array([rng.random()]))[0] for each in self.keys]
            yield tuple(map(SearchedKey.rounded, self.keys, numbers))

    def described(self) -> dict[str, Any]:
        """What sweep.json keeps of it. A change in any of this makes another search."""
        return {
            "format": FORMAT,
            "goal": asdict(self.goal),
            "keys": {each.key: list(each.choices) or each.span.model_dump() for each in self.keys},
            "candidates": self.candidates,
            "seeds": self.seeds,
            "optuna": None if self.is_exhaustive else version("optuna"),
        }


def search_of(file: StudyFile, seed: int, learning_measures: list[str]) -> Search | None:
    """The search that a study asks for, if any."""
    table = file.search
    if table is None:
        return None
    if file.game:
        raise Invalid(
            ("game",), "cannot stand beside [search]; search first, and then give its choice a game"
        )
    for name in ("worlds", "variants", "grid", "sample"):
        if getattr(file, name):
            raise Invalid((name,), "cannot stand beside [search]; put fixed keys in [set]")
    with at("search"):
        goal = _goal(table, [*METRICS, *learning_measures, *file.metrics])
        keys = tuple(_searched_key(key, written) for key, written in table.keys.items())
        size = _size(keys)
        affordable = table.runs // int(min(size, _ENOUGH_CANDIDATES))
        wanted = max(file.replications, _worlds_for_shares(goal))
        worlds = table.replications or max(min(wanted, affordable), 1)
        candidates = int(min(table.runs // worlds, size))
        with at("runs"):
            if candidates < min(size, 2):
                raise InputError(f"must allow two candidates of {worlds:,} run(s) each")
            if candidates > _MOST_CANDIDATES or table.runs > axes.MOST_RUNS:
                limits = f"{_MOST_CANDIDATES:,} candidates and {axes.MOST_RUNS:,} runs"
                raise InputError(f"a search is limited to {limits}")
    return Search(goal, keys, candidates, worlds, seed)


def _worlds_for_shares(goal: Goal) -> int:
    """The worlds in which a candidate at a limit on a share of the runs shows two exceptions."""
    limits = [limit for limit in goal.limits if limit.metric in SHARES_OF_RUNS]
    allowed = [limit.bound if limit.is_ceiling else 1 - limit.bound for limit in limits]
    return max((round(2 / max(share, _RAREST)) for share in allowed), default=1)


def _size(keys: Sequence[SearchedKey]) -> float:
    return math.prod(each.size for each in keys)


def _goal(table: SearchTable, metrics: list[str]) -> Goal:
    def check(metric: str, *place: str) -> None:
        if metric not in metrics:
            raise Invalid(place, f"there is no metric {metric!r}; {suggest(metric, metrics)}")

    if (table.maximize is None) == (table.minimize is None):
        raise InputError('give either `maximize` or `minimize`, such as maximize = "welfare"')
    maximizes = table.maximize is not None
    objective = table.maximize or table.minimize or ""
    check(objective, "maximize" if maximizes else "minimize")
    limits = []
    for kind, bounds in (("at_most", table.at_most), ("at_least", table.at_least)):
        for metric, bound in bounds.items():
            check(metric, kind, metric)
            if metric in SHARES_OF_RUNS and not 0 <= bound <= 1:
                raise Invalid((kind, metric), "is a share of the runs, from 0 to 1")
            if bound > table.at_most.get(metric, math.inf):
                raise Invalid((kind, metric), "is above its limit in `at_most`")
            limits.append(Limit(metric, bound, is_ceiling=kind == "at_most"))
    return Goal(objective, maximizes, tuple(limits))


def _searched_key(key: str, written: object) -> SearchedKey:
    with at("keys", key):
        if isinstance(written, list):
            axes.check_values(written)
            return SearchedKey(key, Range(low=0, high=len(written) - 1, whole=True), tuple(written))
        if not isinstance(written, dict):
            raise InputError("must be a list of values, or a table with `low` and `high`")
        span = validated(Range, written)
        axes.check_range(span)
    if span.whole:
        span = span.model_copy(update={"low": math.ceil(span.low), "high": math.floor(span.high)})
    return SearchedKey(key, span)
