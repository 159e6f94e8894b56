"""The results of one run, in memory or in a folder."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from geography.errors import InputError
from scenarios.storage import learners
from scenarios.storage.formats import RUN, RUN_FORMAT, read_versioned
from scenarios.storage.recorder import read_stream, stream_path
from scenarios.storage.tables import schema_of


class Results:
    """Make one with `scenarios.run` or `scenarios.open_results`. Each table is read when it is first used."""

    def __init__(
        self,
        info: dict[str, Any],
        source: Path | Mapping[str, pa.Table],
        learned: Mapping[str, Any] | None = None,
    ) -> None:
        self.info = info  # the content of run.json
        self._source, self._learned = source, learned

    @property
    def folder(self) -> Path | None:
        return self._source if isinstance(self._source, Path) else None

    def _frame(
        self, name: str, columns: list[str] | None = None, only: tuple[str, Any] | None = None
    ) -> pd.DataFrame:
        """A table, or `only` its rows that have one of some values in a column. Those are read a part at a time."""
        source, wanted = self._source, None if only is None else (only[0], pa.array(only[1]))
        if isinstance(source, Path) and self.info["complete"]:
            table = _read_parquet(
                source / f"{name}.parquet", schema_of(name, None), columns, wanted
            )
        else:
            table = _finished_rounds(source, name) if isinstance(source, Path) else source[name]
            table = table.filter(_among(table, *wanted)) if wanted else table
        frame = (table.select(columns) if columns else table).to_pandas(use_threads=False)
        if "geometry" in frame:
            frame["geometry"] = shapely.from_wkb(
                frame["geometry"].to_numpy(dtype=object), on_invalid="ignore"
            )
        return frame

    def _length(self, name: str) -> int:
        source = self._source
        return (
            pq.read_metadata(source / f"{name}.parquet").num_rows
            if isinstance(source, Path)
            else len(source[name])
        )

    @cached_property
    def rounds(self) -> pd.DataFrame:
        return self._frame("rounds")

    @cached_property
    def orders(self) -> pd.DataFrame:
        return self._frame("orders")

    @cached_property
    def leases(self) -> pd.DataFrame:
        return self._frame("leases")

    @cached_property
    def licenses(self) -> pd.DataFrame:
        return self._frame("licenses")

    @cached_property
    def switches(self) -> pd.DataFrame:
        return self._frame("switches")

    @cached_property
    def priors(self) -> pd.DataFrame:
        return self._frame("priors")

    @cached_property
    def learning(self) -> pd.DataFrame:
        return self._frame("learning")

    def metrics(self, warmup: int = 0) -> dict[str, float]:
        """Every built-in metric, over the rounds after the first `warmup`."""
        from scenarios.metrics import measure

        return measure(self, warmup)

    def save_learners(self, path: str | Path) -> None:
        """Write what was learned, for a scenario's `load`. A results folder already has it."""
        if not self._learned:
            raise InputError(
                f"there are no learners here to save; a results folder keeps them in {learners.FILE}"
            )
        learners.write_learners(Path(path), self._learned)

    def _repr_html_(self) -> str:
        from scenarios import markup, wording

        return markup.tag("p", wording.outcome(self)) + markup.table(wording.phases(self))

    def __repr__(self) -> str:
        return f"Results({self.info['name']!r}, seed={self.info['seed']}, rounds={self.info['rounds']})"


def _among(table: pa.Table, column: str, values: pa.Array) -> pa.Array:
    return pc.is_in(table[column], values.cast(table[column].type))


def _read_parquet(
    path: Path, schema: pa.Schema, columns: list[str] | None, wanted: Any
) -> pa.Table:
    try:
        with pq.ParquetFile(path) as file:
            if missing := [
                column for column in schema.names if column not in file.schema_arrow.names
            ]:
                raise InputError(f"{path}: the column {missing[0]!r} is missing")
            columns = columns or schema.names
            parts = (
                [file.read_row_groups([], columns)]
                if wanted
                else [file.read(columns, use_threads=False)]
            )
            for group in range(file.num_row_groups) if wanted else ():
                rows = _among(file.read_row_group(group, [wanted[0]], use_threads=False), *wanted)
                if pc.any(rows).as_py():
                    parts.append(
                        file.read_row_group(group, columns, use_threads=False).filter(rows)
                    )
        return pa.concat_tables(parts).cast(pa.schema(map(schema.field, columns)))
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{path}: {'not a readable table' if path.exists() else 'no such file'}"
        ) from error


def _finished_rounds(folder: Path, name: str) -> pa.Table:
    def read(table: str) -> pa.Table:
        batches = list(read_stream(stream_path(folder, table)))
        return pa.Table.from_batches(batches) if batches else schema_of(table, None).empty_table()

    table = read(name)
    return table.filter(pc.field("round") <= read("rounds").num_rows)


def open_results(folder: str | Path, *, incomplete: bool = False) -> Results:
    """Open a run's folder. One that did not finish opens only with `incomplete`, and has its finished rounds."""
    folder = Path(folder)
    if not (folder / "run.json").is_file():
        sweep = (folder / "sweep.json").is_file()
        raise InputError(
            f"{folder}: "
            + ("holds a sweep, not one run" if sweep else "holds no run (no run.json)")
        )
    info = read_versioned(folder / "run.json", RUN, RUN_FORMAT)
    for key in (
        "complete",
        "name",
        "seed",
        "rounds",
        "scenario",
        "period",
        "crs",
        "mechanisms",
        "reclaims",
    ):
        if key not in info:
            raise InputError(f"{folder / 'run.json'}: the key {key!r} is missing")
    if not info["complete"] and not incomplete:
        raise InputError(
            f"{folder}: this run is incomplete ({info.get('stopped', 'it was killed, or is still running')}); "
            "scenarios.open_results(folder, incomplete=True) reads its finished rounds"
        )
    return Results(info, folder)
