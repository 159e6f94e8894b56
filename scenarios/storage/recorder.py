"""Collecting a run's rows, in memory or on disk.

On disk, a run in progress appends to Arrow streams, which stay readable up to their last whole batch whatever
stops it. They become Parquet files only when the run is complete.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from geography.errors import InputError
from scenarios.storage.formats import writing
from scenarios.storage.tables import COLUMNS, row_count, schema_of, to_batch

_ROWS, _PARTS = 50_000, 5_000  # at either, what was recorded is packed into batches
_FIRST_ROWS = 1_000
_DICTIONARY = 16_384  # bytes: a column of more distinct values than fit is quicker to write, and smaller, without one


def stream_path(folder: Path, table: str) -> Path:
    return folder / f"{table}.incomplete.arrows"


def read_stream(path: Path) -> Iterator[pa.RecordBatch]:
    with suppress(OSError, pa.ArrowInvalid), pa.OSFile(str(path)) as file:
        yield from pa.ipc.open_stream(file)


class Recorder:
    def __init__(
        self, crs: str | None, folder: Path | None = None, skip: Collection[str] = ()
    ) -> None:
        self._folder = folder
        # `rounds` goes last, so that a round that it lists is whole in the other tables.
        self._schemas = {
            name: schema_of(name, crs)
            for name in sorted(COLUMNS, key=lambda name: name == "rounds")
        }
        self._parts: dict[str, list[tuple[Mapping[str, Any], int]]] = {
            name: [] for name in self._schemas if name not in skip
        }
        self._batches: dict[str, list[pa.RecordBatch]] = {name: [] for name in self._schemas}
        self._streams: dict[str, Any] = {}
        self._rows = self._count = 0
        # The first batches are small, so that a kill or a full disk costs at most about half of a short run.
        self._limit = _ROWS if folder is None else min(_FIRST_ROWS, _ROWS)

    def record(self, table: str, rows: Mapping[str, Any]) -> None:
        if table in self._parts and (count := row_count(rows)):
            self._parts[table].append((rows, count))
            self._rows += count
            self._count += 1

    @property
    def full(self) -> bool:
        return self._rows >= self._limit or self._count >= _PARTS

    def flush(self) -> None:
        self._rows, self._count, self._limit = 0, 0, min(2 * self._limit, _ROWS)
        for name, parts in self._parts.items():
            if parts:
                rows, counts = zip(*parts, strict=True)
                batch = to_batch(rows, counts, self._schemas[name])
                parts.clear()
                if self._folder is None:
                    self._batches[name].append(batch)
                else:
                    self._append(stream_path(self._folder, name), name, batch)

    def _append(self, path: Path, name: str, batch: pa.RecordBatch) -> None:
        try:
            if name not in self._streams:
                options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
                self._streams[name] = pa.ipc.new_stream(str(path), batch.schema, options=options)
            self._streams[name].write_batch(batch)
        except OSError as error:
            self._parts = {}  # a later round must not be listed after a gap
            raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None

    def close(self) -> None:
        for stream in self._streams.values():
            with suppress(OSError):
                stream.close()
        self._streams.clear()

    def tables(self) -> dict[str, pa.Table]:
        return {
            name: pa.Table.from_batches(batches, self._schemas[name])
            for name, batches in self._batches.items()
        }

    def write_parquet(self) -> None:
        assert self._folder is not None
        written = set(self._streams)
        self.close()
        for name, schema in self._schemas.items():
            with (
                writing(self._folder / f"{name}.parquet") as spare,
                pq.ParquetWriter(spare, schema, dictionary_pagesize_limit=_DICTIONARY) as file,
            ):
                if (
                    name in written
                ):  # read strictly here: a stream cut short must not pass for a whole table
                    with pa.OSFile(str(stream_path(self._folder, name))) as source:
                        for batch in pa.ipc.open_stream(source):
                            file.write_batch(batch)
