"""Collecting a run's rows, in memory or on disk.

On disk, a run in progress appends to Arrow streams, which stay readable up to their last whole
batch whatever stops it. They become Parquet files only when the run is complete.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from agents.records import Rows
from geography.errors import InputError
from scenarios.storage.batches import row_count, to_batch
from scenarios.storage.formats import writing
from scenarios.storage.tables import COLUMNS, column_names, schema_of

# What was recorded is packed into batches once it has this many rows, or came in this many parts.
_ROWS = 50_000
_PARTS = 5_000
# The first batches are small, so that a kill or a full disk costs at most half of a short run.
_FIRST_ROWS = 1_000
# A column whose distinct values take more bytes is smaller, and quicker, without a dictionary.
_DICTIONARY_BYTES = 16_384


def stream_path(folder: Path, table: str) -> Path:
    """The file that holds a table while its run is incomplete."""
    return folder / f"{table}.incomplete.arrows"


def open_file(path: Path, mode: str = "r") -> pa.NativeFile:
    """A local file. Given a mere path, pyarrow would take one with a colon for a URI."""
    return pa.OSFile(str(path.absolute()), mode)


def read_stream(path: Path) -> Iterator[pa.RecordBatch]:
    """The whole batches of a stream, which may be cut short or missing."""
    with suppress(OSError, pa.ArrowInvalid), open_file(path) as file:
        yield from pa.ipc.open_stream(file)


class Recorder:
    """Takes the rows of every table but those in `skip`, into a folder or else into memory."""

    def __init__(
        self, crs: str | None, folder: Path | None = None, skip: Collection[str] = ()
    ) -> None:
        self._folder = folder
        # `rounds` goes last, so that a round that it lists is whole in the other tables.
        names = sorted(COLUMNS, key=lambda name: name == "rounds")
        self._schemas = {name: schema_of(name, crs) for name in names}
        self._declared = {name: frozenset(column_names(name)) for name in names}
        self._parts: dict[str, list[tuple[Rows, int]]] = {
            name: [] for name in names if name not in skip
        }
        self._batches: dict[str, list[pa.RecordBatch]] = {name: [] for name in names}
        self._files: dict[str, pa.NativeFile] = {}
        self._streams: dict[str, pa.RecordBatchStreamWriter] = {}
        self._row_count = 0
        self._part_count = 0
        self._row_limit = _ROWS if folder is None else min(_FIRST_ROWS, _ROWS)

    def record(self, table: str, rows: Rows) -> None:
        """Add rows to a table. A column that is not declared is a fault of the program."""
        if not self._declared[table].issuperset(rows):
            undeclared = sorted(rows.keys() - self._declared[table])
            raise KeyError(f"the table {table} declares no column {undeclared[0]!r}")
        count = row_count(rows)
        if count and table in self._parts:
            self._parts[table].append((rows, count))
            self._row_count += count
            self._part_count += 1

    @property
    def full(self) -> bool:
        """Whether it is time to flush."""
        return self._row_count >= self._row_limit or self._part_count >= _PARTS

    def flush(self) -> None:
        """Pack what was recorded into one batch a table, and keep or write that."""
        self._row_count = 0
        self._part_count = 0
        self._row_limit = min(2 * self._row_limit, _ROWS)
        for name, parts in self._parts.items():
            if not parts:
                continue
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
                self._files[name] = open_file(path, "w")
                stream = pa.ipc.new_stream(self._files[name], batch.schema, options=options)
                self._streams[name] = stream
            self._streams[name].write_batch(batch)
        except OSError as error:
            self._parts = {}  # a later round must not be listed after a gap
            raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None

    def close(self) -> None:
        """End the streams, as far as the disk allows."""
        for opened in (*self._streams.values(), *self._files.values()):
            with suppress(OSError):
                opened.close()
        self._streams.clear()
        self._files.clear()

    def tables(self) -> dict[str, pa.Table]:
        """Every table of a run in memory, as of the last flush."""
        return {
            name: pa.Table.from_batches(batches, self._schemas[name])
            for name, batches in self._batches.items()
        }

    def write_parquet(self) -> None:
        """Turn the streams of a complete run into Parquet files."""
        assert self._folder is not None
        written = set(self._streams)
        self.close()
        for name, schema in self._schemas.items():
            with (
                writing(self._folder / f"{name}.parquet") as spare,
                open_file(spare, "w") as sink,
                pq.ParquetWriter(sink, schema, dictionary_pagesize_limit=_DICTIONARY_BYTES) as file,
            ):
                if name in written:
                    _copy_stream(stream_path(self._folder, name), file)


def _copy_stream(path: Path, file: pq.ParquetWriter) -> None:
    """Unlike `read_stream` this is strict: a stream cut short must not pass for a whole table."""
    with open_file(path) as source:
        for batch in pa.ipc.open_stream(source):
            file.write_batch(batch)
