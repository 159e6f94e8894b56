"""The journal of a sweep: one line for each finished run, written as it finishes."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from geography.errors import InputError
from scenarios.storage.formats import from_json, to_json

if TYPE_CHECKING:
    from scenarios.groups.packing import PackedGroups

STAMP = "study"  # the key that says which study a line belongs to
_GROUPS = "(groups)"  # a key that no metric has


# It stands here, and not beside `Worker`, so that dask's own processes never import the simulator.
@dataclass(frozen=True)
class Task:
    """A run to make. In a search, `point` is its candidate's, or None for the scenario's own."""

    number: int
    seed: int
    point: tuple[float, ...] | None = None


@dataclass(frozen=True)
class FinishedRun:
    """What one run of a sweep gave: its metrics, or the cause of its failure."""

    number: int
    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    warning: str | None = None  # those that the run gave, one on a line
    versions: dict[str, str] | None = None  # where it ran; sweep.json keeps these, not the journal
    groups: PackedGroups | None = None


# Makes these runs, and yields them a few at a time as they finish, in any order.
MakeRuns = Callable[[Iterable[Task]], Iterator[list[FinishedRun]]]


class Journal:
    """The file journal.jsonl in a sweep's folder."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._path = folder / "journal.jsonl"
        self._stamp = fingerprint[:12]

    def runs(self) -> Iterator[FinishedRun]:
        """The runs so far. A line that a kill cut short is passed over, so its run is repeated."""
        if not self._path.exists():
            return
        with self._path.open("rb") as file:
            stamp = self._stamp.encode()
            for line in file:
                if stamp not in line:  # a search's journal has many stamps, and parsing is slow
                    continue
                try:
                    row = json.loads(line)
                except ValueError:
                    continue
                if not isinstance(row, dict) or row.pop(STAMP, None) != self._stamp:
                    continue
                number = row.pop("run")
                error = row.pop("error", None)
                warning = row.pop("warning", None)
                groups = row.pop(_GROUPS, None)
                metrics = from_json(row) if b"Infinity" in line else row
                yield FinishedRun(number, metrics, error, warning, groups=groups)

    def add(self, *runs: FinishedRun) -> None:
        """Append runs. A later line for the same run takes the place of an earlier one."""
        lines = b"".join(b"\n" + self._line(run) for run in runs)
        try:
            with self._path.open("ab") as file:
                file.write(lines)
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None

    def _line(self, run: FinishedRun) -> bytes:
        row: dict[str, object] = {"run": run.number}
        row |= {name: _plain(value) for name, value in run.metrics.items()}
        row |= {"warning": run.warning, STAMP: self._stamp}
        if run.error is not None:
            row["error"] = run.error
        if run.groups:
            row[_GROUPS] = run.groups
        return json.dumps(row).encode()


def _plain(value: float) -> object:
    """What `to_json` gives for a metric, but sooner: the driver does this for every run."""
    if not isinstance(value, float) or math.isinf(value):
        return to_json(value)
    return None if math.isnan(value) else value
