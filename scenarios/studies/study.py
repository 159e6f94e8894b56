"""A study: variants of one scenario, each run from the same seeds."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from agents.streams import derived_seed
from geography.errors import InputError, InputWarning, located, suggest
from geography.files import read_text
from market.plugins.loading import load_plugin
from market.validation import Invalid, validated
from scenarios.comparing.advice import ContestRecord
from scenarios.comparing.candidates import MEETS_LIMITS, Candidate, Point, settings_text
from scenarios.comparing.cells import Cell, Labels
from scenarios.comparing.learning import population_metrics, repeated_totals
from scenarios.comparing.presentation import Presentation
from scenarios.comparing.winners import yardstick_in
from scenarios.games.game import Game, GameRun
from scenarios.loading.documents import BUNDLED, Document, find, with_plain_spaces
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import at
from scenarios.loading.scenario import build
from scenarios.metric_catalog import OF_SIDE, own_metric, split
from scenarios.metrics import METRICS
from scenarios.results import Results
from scenarios.storage.formats import check_format
from scenarios.studies.axes import Step, axes_of, own_keys
from scenarios.studies.game_reading import Built, game_of
from scenarios.studies.journal import STAMP
from scenarios.studies.search import OWN, Search, search_of
from scenarios.studies.study_file import FORMAT, StudyFile, with_quoted_keys

Progress = Callable[[int, int], None]  # called with how many are done, and how many there are
Metric = str | Callable[[Results], float | None]  # a function, or "<copy of its file>:<name>"

_BOOKKEEPING = ("run", "world", "variant", "point", "replication", "seed", "error", "warning")
_CANDIDATE_COLUMNS = ("candidate", "status", "chosen", "cause")
_GAME_COLUMNS = ("cell",)
_GAME_PREFIXES = ("plays.", "payoff.")
# A study that was written before a metric was built in may have its own of that name.
_FIRST_METRICS = METRICS[: METRICS.index("exploitability")]
_PROBES = 50  # settings that are tried for one that a search's scenario takes


@dataclass(frozen=True, repr=False)
class Study:
    """A checked study, whose length is its number of runs. Make one with `scenarios.load_study`.

    `name` is its file's. Each cell is run `replications` times, and the metrics leave out the
    first `warmup` rounds. `baseline` is the variant that the others are compared to, or None if
    there are no variants: then that is the first point. The length of a search is the most runs
    that it may make, and that of a game includes the runs of its profiles.
    """

    name: str
    replications: int
    warmup: int
    baseline: str | None
    _cells: tuple[Cell, ...]
    _metrics: dict[str, Metric]  # the user's own
    _sources: dict[str, Path]  # where each copy of an input file comes from
    _bundled: str | None  # the bundled scenario that it varies
    _own_keys: tuple[str, ...] = ()  # the labels that only some variants have
    _search: Search | None = None  # if so, the one cell is the scenario's own settings
    _contest: ContestRecord | None = None
    _game: Game | None = None
    _goal_metrics: tuple[str, ...] = ()  # of its search, also in the study that confirms it
    _presentation: Presentation = field(default_factory=Presentation)

    def __len__(self) -> int:
        if self._search:
            return self._search.candidates * self._search.worlds + 2 * self.replications
        return self._ordinary_runs + (len(self._game) if self._game else 0)

    @property
    def _ordinary_runs(self) -> int:
        """The number of rows in runs.parquet. A game's runs are numbered after these."""
        return len(self._cells) * self.replications

    @property
    def _metric_names(self) -> list[str]:
        """Every metric that its runs could have, but for those that repeat another unasked."""
        asked = {*self._presentation.headline, *self._goal_metrics}
        repeated = set(repeated_totals(self._cells)) - asked
        of_populations = [key for key in population_metrics(self._cells) if key not in repeated]
        return list(dict.fromkeys([*METRICS, *of_populations, *self._metrics]))

    @cached_property
    def _measures_populations(self) -> bool:
        """Whether its metrics include any that split a total among the populations."""
        measures = {measure for each in OF_SIDE.values() for measure in each}
        parts = map(split, self._metric_names)
        return any(measure in measures and population for measure, population in parts)

    def _game_run(self, number: int) -> GameRun | None:
        """The game's run of this number, or None for an ordinary run."""
        return self._game.run(number) if self._game and number > self._ordinary_runs else None

    @property
    def _labels(self) -> list[str]:
        """The columns that tell its cells apart."""
        shared = [label for label in self._cells[0].labels if label not in self._own_keys]
        after_variant = shared.index("variant") + 1
        return [*shared[:after_variant], *self._own_keys, *shared[after_variant:]]

    def _cell_at(self, point: Point | None, variant: str = "candidate") -> Cell:
        """A search's cell at a point, or with the scenario's own settings."""
        own = self._cells[0]
        if point is None or self._search is None:
            return own
        keys = self._search.settings(point)
        document = Document(own.settings, self.name).overridden(keys, "the search's")
        return Cell({"variant": variant, **keys}, document.data, own.files)

    def _confirming(self, chosen: Candidate | None) -> Study:
        """The ordinary study that sets a search's choice beside the scenario's own settings."""
        if chosen is None:
            return replace(self, _search=None)
        variant = "best" if chosen.status in MEETS_LIMITS else "nearest"
        cells = (self._cells[0], self._cell_at(chosen.point, variant))
        return replace(self, _cells=cells, _own_keys=tuple(chosen.settings), _search=None)

    def _cell(self, number: int) -> Cell:
        return self._cells[self._position(number)]

    def _position(self, number: int) -> int:
        """The place of a run's cell. Runs are numbered from 1, replication after replication."""
        played = self._game_run(number)
        return played.cell.position if played else (number - 1) % len(self._cells)

    def _replication(self, number: int) -> int:
        played = self._game_run(number)
        return played.replication if played else (number - 1) // len(self._cells) + 1

    def _seed(self, number: int) -> int:
        """The seed of a run, small enough for a spreadsheet or JSON to hold exactly."""
        scenario_seed = self._cell(number).settings.get("seed", 0)
        return derived_seed(scenario_seed, "replication", self._replication(number)) % 2**53

    def __repr__(self) -> str:
        if self._search:
            return f"Study({self.name!r}, a search of up to {len(self)} runs)"
        size = f"{len(self._cells)} cells x {self.replications} replications"
        game = f", and a game of {len(self._game)} runs" if self._game else ""
        return f"Study({self.name!r}, {size}{game})"


def load_study(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, object] | None = None,
    *,
    progress: Progress | None = None,
) -> Study:
    """Read a study from a TOML file, a bundled name or a dictionary, and check every cell.

    `overrides` sets the study's own keys, as `--set` does. A cell takes some milliseconds to
    check, and `progress` is called with the cells checked and the cells in all.
    """
    document = _read(source).overridden(overrides or {}, "--set")
    with document.explaining():
        file = _validated(document)
        base = _base_scenario(file, document.folder_of("scenario"))
        seed = base.data.get("seed", 0)
        if not isinstance(seed, int):
            seed = 0  # the check of the first cell will refuse it
        search = search_of(file, seed, population_metrics([Cell({}, base.data, {})]))
        axes = axes_of(file, seed)
        if search:
            axes = [[Step({"variant": OWN}, {}, "")]]
        checker = _Checker(file, base, document)
        metrics = {name: checker.metric(name) for name in file.metrics}
        count = math.prod(map(len, axes))
        cells: list[Cell] = []
        for steps in itertools.product(*axes):
            cells.append(checker.cell(steps))
            if progress:
                progress(len(cells), count)
        if search:
            cells = [checker.searched(cells[0], search)]
        game = game_of(file, cells, checker.built)
        presentation = _presentation(file, cells)
    return Study(
        name=Path(document.name).name,
        replications=file.replications,
        warmup=file.warmup,
        baseline=file.baseline or next(iter(file.variants), OWN if search else None),
        _cells=tuple(cells),
        _metrics=metrics,
        _sources=checker.sources,
        _bundled=base.bundled,
        _own_keys=tuple(own_keys(file)),
        _search=search,
        _game=game,
        _goal_metrics=tuple(search.goal.metrics) if search else (),
        _presentation=presentation,
    )


def _presentation(file: StudyFile, cells: Sequence[Cell]) -> Presentation:
    """What the file says about the study, once it is sure that the headline metrics exist."""
    known = [*METRICS, *population_metrics(cells), *file.metrics]
    for place, key in enumerate(file.headline):
        if key not in known:
            raise Invalid(("headline", place), f"there is no metric {key!r}; {suggest(key, known)}")
    own = {}
    for key, table in file.metrics.items():
        stated = {name: value for name, value in table if name != "function" and value is not None}
        own[key] = replace(own_metric(key), **stated)
    return Presentation(file.title, file.description, list(dict.fromkeys(file.headline)), own)


def _read(source: str | Path | Mapping[str, Any]) -> Document:
    if isinstance(source, Mapping):
        return Document(dict(source), "the study")
    path = find(source)
    name = path.stem if path.parent == BUNDLED else str(path)
    text = with_quoted_keys(with_plain_spaces(read_text(path)))
    return Document.parse(text, name, path.parent)


def _validated(document: Document) -> StudyFile:
    check_format(document.data.get("format", FORMAT), FORMAT)
    if "rounds" in document.data and "scenario" not in document.data:
        raise InputError("this file is a scenario; run it with `airmarket run`")
    file = validated(StudyFile, document.data)
    if file.baseline is not None and file.baseline not in file.variants:
        advice = suggest(file.baseline, file.variants)
        raise Invalid(("baseline",), f"there is no variant {file.baseline!r}; {advice}")
    return file


def _base_scenario(file: StudyFile, folder: Path) -> Document:
    """The scenario with what the study sets for every cell."""
    with at("scenario"):
        if not isinstance(file.scenario, str | Path | Mapping):
            raise InputError("must be a file, the name of a bundled scenario, or a table")
        base = Document.read(file.scenario, "scenario", folder)
        base = base.overridden(file.set, "the study's set")
    if file.seed is None:
        return base
    return base.overridden({"seed": file.seed}, "the study's")


def check_usable(candidate: Cell, own: Cell) -> None:
    """Refuse a search's candidate that brings in a yardstick, which would win and be of no use."""
    yardstick = yardstick_in(candidate)
    if yardstick and yardstick != yardstick_in(own):
        raise InputError(f"{yardstick} is only a yardstick, which a search cannot choose")


class _Checker:
    """Checks a study's cells and metrics, and notes the files that they read in `sources`."""

    def __init__(self, file: StudyFile, base: Document, study: Document) -> None:
        self._file = file
        self._base = base
        self._study = study
        self._parsed_files: dict[Any, Any] = {}
        self.sources: dict[str, Path] = {}

    def cell(self, steps: Sequence[Step]) -> Cell:
        """The cell that takes these steps, one from each axis."""
        labels: Labels = {}
        for step in steps:
            labels |= step.labels
        document = self._base
        with located(", ".join(f"{key} {value!r}" for key, value in labels.items())):
            for step in steps:
                document = document.overridden(step.settings, step.origin)
            inputs = Inputs(document, beside=self._study.folder, cache=self._parsed_files)
            rounds = build(document, inputs).settings["rounds"]
        if self._file.warmup >= rounds:
            raise Invalid(("warmup",), f"leaves none of the {rounds} rounds")
        return Cell(labels, document.data, self._copies(inputs))

    def built(self, settings: dict[str, Any]) -> Built:
        """A cell's scenario as a game changes it."""
        document = replace(self._base, data=settings, text="", overrides=())
        inputs = Inputs(document, beside=self._study.folder, cache=self._parsed_files)
        return Built(build(document, inputs), self._copies(inputs))

    def searched(self, own: Cell, search: Search) -> Cell:
        """The scenario's own cell, with every file that a candidate may read.

        A search is refused if the scenario takes none of its settings, or none with some value.
        """
        with at("search", "keys"):
            point, files = self._first_taken(own, search, {})
        taken = [point]
        for place, searched in enumerate(search.keys):
            for choice in range(len(searched.choices)):
                if all(point[place] != choice for point in taken):
                    with at("search", "keys", searched.key, choice):
                        point, more_files = self._first_taken(own, search, {place: choice})
                    taken.append(point)
                    files |= more_files
        return replace(own, files=own.files | files)

    def _first_taken(
        self, own: Cell, search: Search, fixed: dict[int, int]
    ) -> tuple[Point, dict[str, str]]:
        """A point that the scenario takes, with the `fixed` choices of some keys, and its files."""
        causes: dict[Point, str] = {}
        for drawn in itertools.islice(search.random_points("check"), _PROBES):
            point = tuple(fixed.get(place, number) for place, number in enumerate(drawn))
            if point in causes:
                continue
            keys = search.settings(point)
            try:
                with warnings.catch_warnings(action="ignore", category=InputWarning):
                    cell = self.cell([Step({"variant": OWN}, keys, "the search's")])
                check_usable(cell, own)
                return point, cell.files
            except InputError as error:
                cause = str(error).removeprefix(f"variant {OWN!r}: ")
                causes[point] = f"{settings_text(keys)}: {cause}"
        first = next(iter(causes.values()))
        raise InputError(f"is refused in all {len(causes)} setting(s) tried, such as {first}")

    def metric(self, name: str) -> Metric:
        """One of the user's own metrics, as a worker will find it."""
        file = self._file
        metric = file.metrics[name].function
        taken = [*_FIRST_METRICS, *_BOOKKEEPING, STAMP, *file.grid]
        taken += file.sample.ranges if file.sample else ()
        taken += _GAME_COLUMNS if file.game else ()
        taken += own_keys(file)
        taken += [*file.search.keys, *_CANDIDATE_COLUMNS] if file.search else ()
        inputs = Inputs(self._study)
        is_named = isinstance(metric, str) and ".py:" in metric
        with at("metrics", name):
            if name in taken or (file.game and name.startswith(_GAME_PREFIXES)):
                raise InputError("this name is taken by a built-in column or a swept key")
            function = load_plugin(metric, inputs.locate) if is_named else metric
            if not callable(function):
                example = '"my_file.py:my_metric"'
                raise InputError(f"must be a function of a run's results, named like {example}")
        if not is_named:
            return function
        path, _, function_name = metric.rpartition(":")
        return f"{self._copies(inputs)[path]}:{function_name}"

    def _copies(self, inputs: Inputs) -> dict[str, str]:
        """The name of the copy of each file that was read."""
        copies = {}
        for name, path in inputs.paths.items():
            copies[name] = f"{inputs.hashes[name][:16]}/{path.name}"
            self.sources[copies[name]] = path
        return copies
