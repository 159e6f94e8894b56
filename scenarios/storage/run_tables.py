"""Reading a run's tables, from memory or from a folder of any release."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely
from numpy.typing import ArrayLike

from geography.errors import InputError
from scenarios.storage.recorder import open_file, read_stream, stream_path
from scenarios.storage.tables import first_columns, schema_of

if TYPE_CHECKING:
    from market.radio.path_loss import PathLoss

RowFilter = tuple[str, ArrayLike]  # a column, and the values in it whose rows are wanted


class RunTables:
    """A run's description and tables. Each table is read when it is first used."""

    info: dict[str, Any]
    """The content of run.json: the resolved scenario, the seed, versions and hashes of inputs."""

    _loss_in_use: PathLoss | None = None  # of a run that this very process made

    def __init__(self, info: dict[str, Any], source: Path | Mapping[str, pa.Table]) -> None:
        self.info = info
        self._source = source

    @property
    def folder(self) -> Path | None:
        """The folder that holds the run, or None if it is in memory."""
        return self._source if isinstance(self._source, Path) else None

    @cached_property
    def rounds(self) -> pd.DataFrame:
        """One row for each auction, with its counts, welfare and money."""
        return self._frame("rounds")

    @cached_property
    def orders(self) -> pd.DataFrame:
        """One row for each order in each auction that it entered."""
        return self._frame("orders")

    @cached_property
    def unlisted(self) -> pd.DataFrame:
        """One row for each order that arrived and entered no auction, with the reason."""
        return self._frame("unlisted")

    @cached_property
    def leases(self) -> pd.DataFrame:
        """One row for each channel leased, with the buyer's site as a shapely geometry."""
        return self._frame("leases")

    @cached_property
    def licenses(self) -> pd.DataFrame:
        """One row for each license area, or each piece of one."""
        return self._frame("licenses")

    @cached_property
    def switches(self) -> pd.DataFrame:
        """One row for each switch, fallback or refresh, with the evidence for it."""
        return self._frame("switches")

    @cached_property
    def priors(self) -> pd.DataFrame:
        """The estimated and the true distributions of prices, at each switch and at the end."""
        return self._frame("priors")

    @cached_property
    def learning(self) -> pd.DataFrame:
        """One row for each learner and band of values, at each reading."""
        return self._frame("learning")

    @cached_property
    def deviations(self) -> pd.DataFrame:
        """What each agent would have gained by other prices in each round, if it is measured."""
        return self._frame("deviations")

    @cached_property
    def protected(self) -> pd.DataFrame:
        """The worst sum of interference that each protected area met on each channel."""
        return self._frame("protected")

    @cached_property
    def protected_areas(self) -> pd.DataFrame:
        """One row for each protected area, with its limit and its shapely geometry."""
        return self._frame("protected_areas")

    @cached_property
    def links(self) -> pd.DataFrame:
        """A user's own conflicts or losses between named sites, as the run read them."""
        return self._frame("links")

    def _frame(
        self, name: str, columns: list[str] | None = None, only: RowFilter | None = None
    ) -> pd.DataFrame:
        """A `_table` as a DataFrame, with any geometry as shapely's."""
        frame = self._table(name, columns, only).to_pandas(use_threads=False)
        if "geometry" in frame:
            encoded = frame["geometry"].to_numpy(dtype=object)
            frame["geometry"] = shapely.from_wkb(encoded, on_invalid="ignore")
        return frame

    def _table(
        self, name: str, columns: list[str] | None = None, only: RowFilter | None = None
    ) -> pa.Table:
        """Some `columns` of a table, and `only` some rows, which are read a part at a time."""
        schema = schema_of(name, None)
        columns = columns or schema.names
        source = self._source
        if not isinstance(source, Path):
            table = _filtered(source[name], only)
        elif not self._stored_columns(name):
            table = schema.empty_table()
        elif self.info["complete"]:
            path = source / f"{name}.parquet"
            table = _read_parquet(path, schema, self._stored_columns(name), columns, only)
        else:
            table = _filtered(_finished_rounds(source, name), only)
        return _with_columns(table, schema, columns)

    def _length(self, name: str) -> int:
        """The number of rows in a table of a complete run, without reading them."""
        if not isinstance(self._source, Path):
            return len(self._source[name])
        if not self._stored_columns(name):
            return 0
        with open_file(self._source / f"{name}.parquet") as file:
            return pq.read_metadata(file).num_rows

    def _stored_columns(self, name: str) -> list[str]:
        """The columns that this run was stored with. The first release did not list them."""
        listed = self.info.get("columns")
        if isinstance(listed, dict) and isinstance(listed.get(name), list):
            return listed[name]
        return first_columns(name)


def _with_columns(table: pa.Table, schema: pa.Schema, columns: Sequence[str]) -> pa.Table:
    """Just these columns. One that was declared after the run was stored is empty."""
    for name in columns:
        if name not in table.column_names:
            field = schema.field(name)
            table = table.append_column(field, pa.nulls(len(table), field.type))
    return table.select(columns)


def _among(table: pa.Table, only: RowFilter) -> pa.Array:
    column, values = only
    wanted = pa.array(values).cast(table[column].type)
    return pc.is_in(table[column], wanted)


def _filtered(table: pa.Table, only: RowFilter | None) -> pa.Table:
    return table if only is None else table.filter(_among(table, only))


def _read_parquet(
    path: Path, schema: pa.Schema, stored: list[str], columns: list[str], only: RowFilter | None
) -> pa.Table:
    """Those of `columns` that the run stored, in their declared types."""
    # `round` is in every table, and keeps the number of rows if no other column is stored.
    present = [name for name in columns if name in stored] or ["round"]
    try:
        with open_file(path) as source, pq.ParquetFile(source) as file:
            for name in stored:
                if name not in file.schema_arrow.names:
                    raise InputError(f"{path}: the column {name!r} is missing")
            if only is None:
                table = file.read(present, use_threads=False)
            else:
                table = _read_rows(file, present, only)
        return table.cast(pa.schema(map(schema.field, present)))
    except (OSError, pa.ArrowException) as error:
        cause = "not a readable table" if path.exists() else "no such file"
        raise InputError(f"{path}: {cause}") from error


def _read_rows(file: pq.ParquetFile, columns: list[str], only: RowFilter) -> pa.Table:
    """The wanted rows, a group of rows at a time, so that memory does not grow with the file."""
    parts = [file.read_row_groups([], columns)]
    for group in range(file.num_row_groups):
        keys = file.read_row_group(group, [only[0]], use_threads=False)
        wanted = _among(keys, only)
        if pc.any(wanted).as_py():
            rows = file.read_row_group(group, columns, use_threads=False)
            parts.append(rows.filter(wanted))
    return pa.concat_tables(parts)


def _finished_rounds(folder: Path, name: str) -> pa.Table:
    """A table of an incomplete run, up to the last round that is whole in every table."""
    finished = _read_streamed(folder, "rounds").num_rows
    return _read_streamed(folder, name).filter(pc.field("round") <= finished)


def _read_streamed(folder: Path, name: str) -> pa.Table:
    batches = list(read_stream(stream_path(folder, name)))
    return pa.Table.from_batches(batches) if batches else schema_of(name, None).empty_table()
