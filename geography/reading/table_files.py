"""Reading a table: delimited text, xlsx or Parquet, perhaps in a gzip or zip file."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa

from geography.arrays import Bools
from geography.errors import InputError, located
from geography.files import decode, read_bytes
from geography.filters import accepted, find_name
from geography.reading import archives, delimited, totals, workbooks
from geography.reading.account import Account, listed
from geography.reading.columns import Column
from geography.reading.delimiters import checked_delimiter, find_delimiter
from geography.reading.grid import check_size
from geography.reading.layout import laid_out
from geography.reading.table_options import TEXT_KEYS, TableOptions
from geography.reading.tables import Table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".xlsx", ".parquet", ".gz")
_HEAD = 2**20  # bytes, from which the delimiter is told
_MOST_UNPACKED = 2**31  # bytes of a Parquet file's columns


def read_table(
    path: Path,
    options: TableOptions | None = None,
    data: bytes | None = None,
    expected: Collection[str] = (),
) -> Table:
    """Settle a table's layout, read it, and keep the rows of data that `options.where` asks for.

    `data` is the file's content, if the caller has it already. `expected` holds names of columns
    that the caller will look for, which help to find the header.
    """
    options = options or TableOptions()
    expected = (*expected, *(options.where or ()))
    account = Account(path)
    data = read_bytes(path) if data is None else data
    with located(path), _within_memory():
        data, options = unpacked(data, options, account)
        if data.startswith(archives.PARQUET):
            table = read_parquet(data, options, account)
        elif data.startswith(archives.ZIP):
            grid = workbooks.read_worksheet(data, options, account)
            table = laid_out(grid, None, options, expected, account)
        else:
            data, delimiter = _prepared_text(data, options, expected, account)
            grid = delimited.parse(data, delimiter, options.quotes)
            del data  # a large text need not stay in memory beside its cells
            table = laid_out(grid, delimiter, options, expected, account)
        if not len(table) or not table.names:
            raise InputError("the table has no rows")
        return _wanted_rows(totals.without_notes(table), options)


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError("there is not enough memory to read it; save fewer columns") from None


def unpacked(data: bytes, options: TableOptions, account: Account) -> tuple[bytes, TableOptions]:
    """The file inside a gzip or zip file, and the options that are left for it."""
    data = archives.gunzipped(data)
    if data.startswith(archives.ZIP):
        members = archives.members(data)
        if PurePosixPath("content.xml") in members:
            raise InputError("this is an OpenDocument file; save it as .xlsx or .csv")
        if not workbooks.is_workbook(members):
            files = _tables_among(members)
            name = next(iter(files))
            if len(files) > 1 and options.sheet is None:
                raise InputError(
                    f"it holds several tables ({', '.join(files)}); name one with `sheet`"
                )
            if options.sheet is not None and (len(files) > 1 or not name.endswith(".xlsx")):
                name = _member_called(options.sheet, files)
                options = replace(options, sheet=None)
            account.note(f'sheet = "{name}", in a zip file')
            data = archives.gunzipped(files[name])
    if data.startswith(_OLD_EXCEL):
        raise InputError("this is an old Excel file; save it as .xlsx or .csv")
    return data, options


def _tables_among(members: Mapping[PurePosixPath, bytes]) -> dict[str, bytes]:
    """A text file is a table only where there is no other, since it is usually a read-me."""
    visible = {name: data for name, data in members.items() if not name.name.startswith(".")}
    tables = [name for name in visible if name.suffix.lower() in _TABLE_SUFFIXES]
    texts = [name for name in visible if name.suffix.lower() in (".txt", ".dat", "")]
    if not (tables or texts or len(visible) == 1):
        raise InputError("the zip file holds no table")
    return {str(name): visible[name] for name in tables or texts or visible}


def _member_called(wanted: str, files: Collection[str]) -> str:
    short = [name for name in files if wanted in (Path(name).name, Path(name).stem)]
    return short[0] if len(short) == 1 else find_name(wanted, files, "table")


def parquet_table(data: bytes) -> pa.Table:
    """The content of a Parquet file."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_size(about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        if sum(group.total_byte_size for group in groups) > _MOST_UNPACKED:
            raise InputError("it unpacks to over 2 GB, which is the limit on a Parquet file")
        return file.read()
    except (OSError, UnicodeError, pa.ArrowException) as error:
        raise InputError(f"not a readable Parquet file ({error})") from None


def read_parquet(data: bytes, options: TableOptions, account: Account) -> Table:
    """A Parquet file's table, whose layout leaves nothing to guess."""
    account.check_keys(options, (*TEXT_KEYS, "header", "sheet"), "a Parquet file")
    content = parquet_table(data)
    account.note("a Parquet file, whose rows are counted as lines from 1")
    columns = [Column.of_arrow(cells) for cells in content.columns]
    lines = np.arange(1, len(content) + 1)
    return Table(content.column_names, columns, lines, account, options.decimal)


def _prepared_text(
    data: bytes, options: TableOptions, expected: Collection[str], account: Account
) -> tuple[bytes, str]:
    """The text as the parser takes it, and its delimiter."""
    account.check_keys(options, ("sheet",), "a text file")
    encoding = "utf-8"
    if options.encoding is not None or not _is_plain_ascii(data):
        decoded = decode(data, account.path, options.encoding, "; `encoding` names another")
        encoding = decoded.encoding
        data = decoded.text.encode(errors="replace")
    if not data.endswith(b"\n"):
        data += b"\n"
    hint = re.match(rb'"?sep=([,;\t|])"?\n', data)  # Excel's way to name the delimiter
    if hint:
        data = b"\n" + data[hint.end() :]
    if options.delimiter is not None:
        delimiter = checked_delimiter(options.delimiter)
    elif hint:
        delimiter = hint[1].decode()
    else:
        delimiter = find_delimiter(data[:_HEAD].decode(errors="ignore"), expected)
    shown = delimiter.replace("\t", "\\t")
    account.note(f'encoding = "{encoding}", delimiter = "{shown}"')
    return data, delimiter


def _is_plain_ascii(data: bytes) -> bool:
    """Whether decoding would change nothing, so that a large file need not be copied for it."""
    return data.isascii() and not any(byte in data for byte in (b"\r", b"\0", b"\x1a"))


def _wanted_rows(table: Table, options: TableOptions) -> Table:
    """The rows that pass `where` and are not totals."""
    where = options.where or {}
    kept = np.ones(len(table), dtype=bool)
    for column, wanted in where.items():
        kept &= _passing(table, column, wanted)
    if where:
        if not kept.any():
            raise InputError(f"the filter {dict(where)} matches nothing")
        table.account.note(f"`where` keeps {kept.sum():,} of {len(table):,} rows")
    if options.totals is not False:
        choices = [each if isinstance(each, list) else [each] for each in where.values()]
        asked_for = [str(choice) for own in choices for choice in own]
        found = totals.find_totals(table, bool(options.totals), asked_for)
        kept[found.certain] = False
        totals.report(table, found, kept)
        if not kept.any():
            raise InputError(f"no row can be read; for example, {table.account.first_example()}")
    return table if kept.all() else table.only(np.flatnonzero(kept))


def _passing(table: Table, column: str, wanted: object) -> Bools:
    cells = table.column(column)
    passing = np.array(accepted(cells.cells(), column, wanted, table.path), dtype=bool)
    # A sheet that is saved as text keeps a merged value in its first row only.
    filled = cells.filled()
    below_match = np.flatnonzero(passing[:-1] & ~filled[1:]) + 1
    if len(below_match) and filled[0] and not (passing[:-1] & passing[1:]).any():
        table.account.warn(
            f"`where` leaves out {listed(table.lines[below_match])}, where {column!r} is empty; "
            "if an empty cell means the value above it, fill it in"
        )
    return passing
