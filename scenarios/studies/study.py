"""A study: variants of one scenario, each run from the same seeds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agents.streams import derived_seed
from geography.errors import InputError, located, suggest
from geography.files import read_text
from market.plugins.loading import load_plugin
from market.validation import Invalid, validated
from scenarios.comparing import warmup
from scenarios.comparing.cells import Cell, Labels
from scenarios.loading.documents import BUNDLED, Document, find, with_plain_spaces
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import at
from scenarios.loading.scenario import build
from scenarios.metrics import METRICS
from scenarios.results import Results
from scenarios.storage.formats import check_format
from scenarios.studies.axes import Step, axes_of
from scenarios.studies.journal import STAMP
from scenarios.studies.study_file import FORMAT, StudyFile, with_quoted_keys

Progress = Callable[[int, int], None]  # called with how many are done, and how many there are
Metric = str | Callable[[Results], float | None]  # a function, or "<copy of its file>:<name>"

_BOOKKEEPING = ("run", "world", "variant", "point", "replication", "seed", "error", "warning")


@dataclass(frozen=True, repr=False)
class Study:
    """A checked study, whose length is its number of runs. Make one with `scenarios.load_study`.

    `name` is its file's. Each cell is run `replications` times, and the metrics leave out the
    first `warmup` rounds. `baseline` is the variant that the others are compared to, or None if
    there are no variants: then that is the first point.
    """

    name: str
    replications: int
    warmup: int
    baseline: str | None
    _cells: tuple[Cell, ...]
    _metrics: dict[str, Metric]  # the user's own
    _sources: dict[str, Path]  # where each copy of an input file comes from
    _bundled: str | None  # the bundled scenario that it varies

    def __len__(self) -> int:
        return len(self._cells) * self.replications

    def _cell(self, number: int) -> Cell:
        """The cell of a run. Runs are numbered from 1, replication after replication."""
        return self._cells[(number - 1) % len(self._cells)]

    def _replication(self, number: int) -> int:
        return (number - 1) // len(self._cells) + 1

    def _seed(self, number: int) -> int:
        """The seed of a run, small enough for a spreadsheet or JSON to hold exactly."""
        scenario_seed = self._cell(number).settings.get("seed", 0)
        return derived_seed(scenario_seed, "replication", self._replication(number)) % 2**53

    def __repr__(self) -> str:
        return f"Study({self.name!r}, {len(self._cells)} cells x {self.replications} replications)"


def load_study(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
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
        base = _base_scenario(file, document.folder)
        seed = base.data.get("seed", 0)
        axes = axes_of(file, seed if isinstance(seed, int) else 0)
        checker = _Checker(file, base, document)
        metrics = {name: checker.metric(name) for name in file.metrics}
        count = math.prod(map(len, axes))
        cells: list[Cell] = []
        for steps in itertools.product(*axes):
            cells.append(checker.cell(steps))
            if progress:
                progress(len(cells), count)
    return Study(
        name=Path(document.name).name,
        replications=file.replications,
        warmup=file.warmup,
        baseline=file.baseline or next(iter(file.variants), None),
        _cells=tuple(cells),
        _metrics=metrics,
        _sources=checker.sources,
        _bundled=base.bundled,
    )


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

    def metric(self, name: str) -> Metric:
        """One of the user's own metrics, as a worker will find it."""
        file = self._file
        metric = file.metrics[name]
        taken = [*METRICS, *_BOOKKEEPING, STAMP, *file.grid]
        taken += file.sample.ranges if file.sample else ()
        taken += warmup.COLUMNS
        inputs = Inputs(self._study)
        is_named = isinstance(metric, str) and ".py:" in metric
        with at("metrics", name):
            if name in taken:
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
