"""Running a study into a folder, or resuming it there."""

from __future__ import annotations

import hashlib
import json
import tempfile
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geography.errors import InputError
from market.jit import CORES
from scenarios.comparing.comparison import summarize
from scenarios.comparing.sweep_results import FORMAT, KIND, SweepResults
from scenarios.loading.inputs import content
from scenarios.metrics import METRICS
from scenarios.storage import folders
from scenarios.storage.formats import read_versioned, to_json, versions, write_json, writing
from scenarios.studies.journal import Journal
from scenarios.studies.study import Study
from scenarios.studies.worker import Worker

_DEFINING = (
    "replications",
    "warmup",
    "metrics",
    "cells",
    "airmarket",
)  # a change in one makes another study


def sweep(
    study: Study,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> SweepResults:
    """Run every run of a study that `out` does not hold yet. Without `out`, nothing is kept on disk.

    `workers=1` runs in this process; the default is a local cluster with a worker for each core.
    """
    if not isinstance(study, Study):
        raise TypeError("scenarios.sweep takes what scenarios.load_study returns")
    if workers is not None and (scheduler or workers < 1):
        raise InputError("give either a number of workers from 1 up, or a scheduler")
    run = partial(_rows, study, workers=workers, scheduler=scheduler)
    if out is None:
        with tempfile.TemporaryDirectory() as spare:
            return replace(_sweep(study, Path(spare), run, False, progress), folder=None)
    try:
        results = _sweep(study, Path(out), run, overwrite, progress)
    except KeyboardInterrupt as cause:
        cause.add_note(f"{out} keeps the finished runs; run the same command to resume.")
        raise
    if report:
        from scenarios.report import write_report

        write_report(results)
    return results


def _sweep(
    study: Study,
    folder: Path,
    run: Callable[[Path, Any], Generator[dict[str, Any]]],
    overwrite: bool,
    progress: Callable[[int, int], None] | None,
) -> SweepResults:
    info = _info(study)
    _begin(study, folder, info, overwrite)
    journal = Journal(folder, info["fingerprint"])
    pending = np.ones(len(study), dtype=bool)
    for row in journal.rows():
        pending[row["run"] - 1] = "error" in row  # a failed run gets another try
    numbers = np.flatnonzero(pending) + 1
    if progress:
        progress(len(study) - len(numbers), len(study))
    with closing(run(folder / folders.COPIES, numbers)) as rows:
        for count, row in enumerate(rows, len(study) - len(numbers) + 1):
            journal.add(row)
            if progress:
                progress(count, len(study))

    runs = _table(study, journal)
    summary = summarize(runs, info["labels"], [*METRICS, *study._metrics], study.baseline)
    for name, table in (("runs", runs), ("summary", summary)):
        with writing(folder / f"{name}.parquet") as path:
            table.to_parquet(path, index=False)
    write_json(folder / "sweep.json", info | {"complete": True})
    return SweepResults(info | {"complete": True}, runs, summary, folder)


def _info(study: Study) -> dict[str, Any]:
    info = to_json(
        {
            "kind": KIND,
            "format": FORMAT,
            "complete": False,
            "name": study.name,
            "replications": study.replications,
            "warmup": study.warmup,
            "baseline": study.baseline,
            "labels": list(study._cells[0].labels),
            "metrics": study._metrics,
            "airmarket": versions()["airmarket"],
            "versions": versions(),
            "cells": [vars(cell) for cell in study._cells],
        }
    )
    return info | {
        "fingerprint": hashlib.sha256(
            json.dumps([info[key] for key in _DEFINING]).encode()
        ).hexdigest()
    }


def _begin(study: Study, folder: Path, info: dict[str, Any], overwrite: bool) -> None:
    if overwrite or not (folder / "sweep.json").is_file():
        folders.prepare(folder, overwrite)
    elif (earlier := read_versioned(folder / "sweep.json", KIND, FORMAT)).get(
        "fingerprint"
    ) != info["fingerprint"]:
        raise InputError(
            f"{folder}: holds another study: {_change(earlier, info)}; choose another folder, or pass --overwrite"
        )
    write_json(folder / "sweep.json", info)
    for name in ("runs.parquet", "summary.parquet", "report.html"):
        (folder / name).unlink(missing_ok=True)
    for name, source in study._sources.items():
        data, copy = content(source), folder / folders.COPIES / name
        if not hashlib.sha256(data).hexdigest().startswith(copy.parent.name):
            raise InputError(f"{source}: changed after the study was loaded; load it again")
        with writing(copy) as spare:
            copy.parent.mkdir(parents=True, exist_ok=True)
            spare.write_bytes(data)


def _change(earlier: dict[str, Any], now: dict[str, Any]) -> str:
    for old, new in zip(earlier.get("cells", ()), now["cells"], strict=False):
        for name, copy in new["files"].items():
            if old["files"].get(name, copy) != copy:
                return f"the input file {name} has changed"
    key = next((key for key in _DEFINING if earlier.get(key) != now[key]), "cells")
    words = {"cells": "its variants or their scenario", "airmarket": "the version of Airmarket"}
    return f"{words.get(key, key)} changed"


def _rows(
    study: Study, copies: Path, numbers: Any, workers: int | None, scheduler: str | None
) -> Generator[dict[str, Any]]:
    if not len(numbers):
        return
    if scheduler or (workers or CORES) > 1:
        from scenarios.studies.cluster import run_on_cluster

        yield from run_on_cluster(
            study, copies, map(int, numbers), min(workers or CORES, len(numbers)), scheduler
        )
    else:
        yield from map(Worker(study, copies).run, map(int, numbers))


def _table(study: Study, journal: Journal) -> pd.DataFrame:
    names = [*METRICS, *study._metrics]
    numbers, notes = np.full((len(study), len(names)), np.nan), np.full((len(study), 2), None)
    for row in journal.rows():
        numbers[row["run"] - 1] = np.array([row.get(name) for name in names], dtype=float)
        notes[row["run"] - 1] = row.get("error"), row.get("warning")
    cells, count = study._cells, len(study)
    labels = pd.DataFrame(
        {key: _label_column([cell.labels[key] for cell in cells]) for key in cells[0].labels}
    )
    table = labels.iloc[np.arange(count) % len(cells)].reset_index(drop=True)
    table.insert(0, "run", np.arange(1, count + 1))
    table["replication"] = np.arange(count) // len(cells) + 1
    table["seed"] = np.fromiter(
        (study._run(number + 1)[1]["seed"] for number in range(count)), np.int64, count
    )
    texts = pd.DataFrame(notes, columns=["error", "warning"], dtype="string")
    return pd.concat([table, pd.DataFrame(numbers, columns=names), texts], axis=1)


def _label_column(values: list[Any]) -> list[Any]:
    """Numbers stay numbers. In a column that holds tables or mixed kinds, each value is its JSON text."""
    kinds = {float if type(value) is int else type(value) for value in values}
    if len(kinds) == 1 and kinds <= {float, str, bool}:
        return values
    return [value if isinstance(value, str) else json.dumps(to_json(value)) for value in values]
