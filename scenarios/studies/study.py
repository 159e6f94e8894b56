"""A study: variants of one scenario, each run in the same worlds."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from agents.streams import derived_seed, stream
from geography.errors import InputError, located, suggest
from geography.files import read_text
from market.plugins.loading import load_plugin
from market.validation import Invalid, validated
from scenarios.loading.documents import BUNDLED, Document, find
from scenarios.loading.inputs import Inputs
from scenarios.loading.keys import at
from scenarios.loading.scenario import build
from scenarios.metrics import METRICS
from scenarios.storage.formats import check_format
from scenarios.studies.study_file import FORMAT, Sample, Settings, StudyFile, with_quoted_keys

MOST_RUNS = 10_000_000
BOOKKEEPING = ("run", "world", "variant", "point", "replication", "seed", "error", "warning")


@dataclass(frozen=True)
class Cell:
    """One variant at one point of the grid."""

    labels: dict[str, Any]
    settings: Settings
    files: dict[str, str]  # each name in the settings, and the name of its copy


@dataclass(frozen=True, repr=False)
class Study:
    """Make one with `scenarios.load_study`."""

    name: str
    replications: int
    warmup: int
    baseline: str | None  # None if there are no variants: then the first point is the baseline
    _cells: tuple[Cell, ...]
    _metrics: dict[str, Any]  # a function, or `copy.py:name`
    _sources: dict[str, Path]  # where each copy comes from

    def __len__(self) -> int:
        return len(self._cells) * self.replications

    def _run(self, number: int) -> tuple[Cell, dict[str, Any]]:
        """A run's cell and labels. Runs are numbered from 1, replication after replication."""
        replication, place = divmod(number - 1, len(self._cells))
        cell = self._cells[place]
        seed = derived_seed(cell.settings.get("seed", 0), "replication", replication + 1) % 2**53
        return cell, {"run": number, **cell.labels, "replication": replication + 1, "seed": seed}

    def __repr__(self) -> str:
        return f"Study({self.name!r}, {len(self._cells)} cells x {self.replications} replications)"


def load_study(
    source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Study:
    """Read a study, and check every one of its variants. `overrides` sets the study's own keys."""
    if isinstance(source, Mapping):
        document = Document(dict(source), "the study")
    else:
        path = find(source)
        document = Document.parse(
            with_quoted_keys(read_text(path)),
            path.stem if path.parent == BUNDLED else str(path),
            path.parent,
        )
    document = document.overridden(overrides or {}, "--set")
    with document.explaining():
        check_format(document.data.get("format", FORMAT), FORMAT)
        if "rounds" in document.data and "scenario" not in document.data:
            raise InputError("this file is a scenario; run it with `airmarket run`")
        file = validated(StudyFile, document.data)
        if file.baseline is not None and file.baseline not in file.variants:
            raise Invalid(
                ("baseline",),
                f"there is no variant {file.baseline!r}; {suggest(file.baseline, file.variants)}",
            )
        with at("scenario"):
            if not isinstance(file.scenario, str | Path | Mapping):
                raise InputError("must be a file, the name of a bundled scenario, or a table")
            base = Document.read(file.scenario, "scenario", document.folder).overridden(
                file.set, "the study's set"
            )
        sources: dict[str, Path] = {}
        cells = tuple(_cells(file, base, document.folder, sources))
        metrics = _metrics(file, Inputs(document), sources)
    baseline = file.baseline or next(iter(file.variants), None)
    return Study(
        Path(document.name).name, file.replications, file.warmup, baseline, cells, metrics, sources
    )


def _copies(inputs: Inputs, sources: dict[str, Path]) -> dict[str, str]:
    copies = {
        name: f"{inputs.hashes[name][:16]}/{path.name}" for name, path in inputs.paths.items()
    }
    sources |= {copy: inputs.paths[name] for name, copy in copies.items()}
    return copies


def _cells(
    file: StudyFile, base: Document, folder: Path, sources: dict[str, Path]
) -> Iterator[Cell]:
    if file.seed is not None:
        base = base.overridden({"seed": file.seed}, "the study's")
    axes = [_named("world", file.worlds), _named("variant", file.variants or {"base": {}})]
    for key, values in file.grid.items():
        if len({repr(value) for value in values}) < len(values):
            raise Invalid(("grid", key), "a value is listed twice")
        axes.append([({key: value}, {key: value}, "the grid's") for value in values])
    if file.sample:
        points = _latin_hypercube(file.sample, base.data.get("seed", 0))
        if both := file.grid.keys() & file.sample.ranges.keys():
            raise Invalid(("sample", min(both)), "is in the grid too")
        axes.append(
            [
                ({"point": row, **point}, point, "the sample's")
                for row, point in enumerate(points, 1)
            ]
        )
    if np.prod([float(len(axis)) for axis in axes]) * file.replications > MOST_RUNS:
        raise InputError(f"the study has over {MOST_RUNS:,} runs")
    cache: dict[Any, Any] = {}
    for layers in itertools.product(*axes):
        labels, document = {key: value for own, _, _ in layers for key, value in own.items()}, base
        with located(", ".join(f"{key} {value!r}" for key, value in labels.items())):
            for _, settings, origin in layers:
                document = document.overridden(settings, origin)
            inputs = Inputs(document, beside=folder, cache=cache)
            rounds = build(document, inputs).settings["rounds"]
        if file.warmup >= rounds:
            raise Invalid(("warmup",), f"leaves none of the {rounds} rounds")
        yield Cell(labels, document.data, _copies(inputs, sources))


def _named(kind: str, tables: Mapping[str, Settings]) -> list[tuple[Settings, Settings, str]]:
    return [({kind: name}, settings, f"the {kind}'s") for name, settings in tables.items()] or [
        ({}, {}, "")
    ]


def _latin_hypercube(sample: Sample, seed: Any) -> list[Settings]:
    """Each range is cut into as many equal parts as there are points, and each part holds one."""
    columns: dict[str, list[Any]] = {}
    for key, span in sample.ranges.items():
        if span.low >= span.high or (span.log and span.low <= 0):
            raise Invalid(("sample", key), "`low` must be below `high`, and above 0 on a log scale")
        rng = stream(seed if isinstance(seed, int) else 0, "sample", key)
        shares = (rng.permutation(sample.points) + rng.random(sample.points)) / sample.points
        low, high = (
            (np.ceil(span.low), np.floor(span.high) + 1) if span.whole else (span.low, span.high)
        )
        values = low * (high / low) ** shares if span.log else low + (high - low) * shares
        columns[key] = (np.floor(values).astype(int) if span.whole else values).tolist()
    return [dict(zip(columns, point, strict=True)) for point in zip(*columns.values(), strict=True)]


def _metrics(file: StudyFile, inputs: Inputs, sources: dict[str, Path]) -> dict[str, Any]:
    metrics = {}
    for name, metric in file.metrics.items():
        with at("metrics", name):
            if name in (*METRICS, *BOOKKEEPING, *file.grid):
                raise InputError("this name is taken by a built-in column")
            named = isinstance(metric, str) and ".py:" in metric
            if not callable(load_plugin(metric, inputs.locate) if named else metric):
                raise InputError(
                    'must be a function of a run\'s results, named like "my_file.py:my_metric"'
                )
            path, _, function = metric.rpartition(":") if named else ("", "", "")
            metrics[name] = f"{_copies(inputs, sources)[path]}:{function}" if named else metric
    return metrics


def without_sources(study: Study) -> Study:
    """What workers get: they read the copies, and never this machine's paths."""
    return replace(study, _sources={})
