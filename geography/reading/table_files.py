"""Reading a table: delimited text (gzipped too), xlsx or Parquet."""

from __future__ import annotations

import io
import re
import warnings
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from geography.errors import InputError, located, suggest
from geography.files import decoded, read_bytes
from geography.filters import matching
from geography.reading import archives, layout
from geography.reading.table_options import TableOptions
from geography.reading.tables import Table

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)


def read_table(
    path: Path,
    options: TableOptions | None = None,
    data: bytes | None = None,
    **keys: Any,
) -> Table:
    options = options or TableOptions(**keys)
    where, decimal, sheet = options.where, options.decimal, options.sheet
    data = read_bytes(path) if data is None else data
    with located(path):
        data = archives.gunzipped(data)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old Excel file; save it as .xlsx or .csv")
        if data.startswith(archives.PARQUET):
            table = _parquet(path, data)
        else:
            table = (
                _from_rows(path, _sheet(data, sheet))
                if data.startswith(archives.ZIP)
                else _delimited(path, data)
            )
        if not len(table):
            raise InputError("the table has no rows")
        if len(table) > 1 and any(
            _TOTAL.fullmatch(str(column[-1].as_py()).strip()) for column in table.columns[:2]
        ):
            table.unreadable[int(table.lines[-1])] = f"line {table.lines[-1]} is a total"
            table = table.only(list(range(len(table) - 1)))
        if where:
            columns = {table.name(key): table.texts(key) for key in where}
            records = [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ]
            table = table.only(matching(records, where, "column"))
    return replace(table, decimal=decimal)


def parquet_table(data: bytes) -> pa.Table:
    import pyarrow.parquet as pq

    try:
        return pq.ParquetFile(pa.BufferReader(data)).read()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"not a readable Parquet file ({error})") from None


def _parquet(path: Path, data: bytes) -> Table:
    table = parquet_table(data)
    return Table(path, table.column_names, table.columns, np.arange(1, len(table) + 1))


def _sheet(data: bytes, name: str | None) -> layout.Rows:
    import openpyxl

    archives.members(data)  # for its check of the size
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in (each for each in book.worksheets if name in (None, each.title)):
                sheet.reset_dimensions()
                rows = (
                    layout.tidy(["" if cell is None else str(cell) for cell in row])
                    for row in sheet.values
                )
                sheets[sheet.title] = [(line, cells) for line, cells in enumerate(rows, 1) if cells]
    except Exception as error:  # the library raises whatever its parsers do
        raise InputError(f"not a readable xlsx file ({error})") from None
    if name is not None and name not in sheets:
        raise InputError(f"there is no sheet {name!r}; {suggest(name, book.sheetnames)}")
    if len(filled := [title for title, rows in sheets.items() if len(rows) > 1]) > 1:
        raise InputError(f"several sheets hold data ({', '.join(filled)}); name one with `sheet`")
    return sheets[filled[0]] if filled else []


def _delimited(path: Path, data: bytes) -> Table:
    text = decoded(data, path)
    if hint := re.match(r'"?sep=([,;\t|])"?\n', text):  # Excel's way to name the delimiter
        text = text[hint.end() - 1 :]
    head = text[: 1 << 20].split("\n", layout.HEAD)
    long = len(head) > layout.HEAD
    delimiter = hint[1] if hint else layout.delimiter_of("\n".join(head[: layout.HEAD]))
    table = _at_once(path, text, head, delimiter) if long else None
    return replace(
        table or _from_rows(path, layout.split(text, delimiter)), semicolons=delimiter == ";"
    )


def _at_once(path: Path, text: str, head: list[str], delimiter: str) -> Table | None:
    """The quick way, for a long file whose rows are all as wide as its header."""
    rows = layout.split("\n".join(head[: layout.HEAD]), delimiter)
    if not rows or (top := layout.header_of(rows)[0]) is None:
        return None
    (line, names), places = rows[top], [str(place) for place in range(len(rows[top][1]))]
    if len(names) < 2:
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=places, skip_rows=line),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(places, pa.string())),
        )
    except pa.ArrowException:
        return None
    lines, filled = np.arange(line + 1, line + 1 + len(table)), pc.not_equal(table[0], "")
    if not pc.all(
        filled
    ).as_py():  # empty rows are kept until now, so that the line numbers are right
        filled = reduce(pc.or_, (pc.not_equal(column, "") for column in table.columns))
        table, lines = table.filter(filled), lines[filled.to_numpy()]
    return Table(path, names, table.columns, lines)


def _from_rows(path: Path, rows: layout.Rows) -> Table:
    if not rows:
        raise InputError("the table has no rows")
    top, start = layout.header_of(rows)
    names = (
        rows[top][1]
        if top is not None
        else [str(place + 1) for place in range(len(rows[start][1]))]
    )
    # A row that is too long has probably shifted, unless the header ends in a list that goes on.
    open_ended = names.count(names[-1]) > 1
    body = [(line, cells) for line, cells in rows[start:] if cells != names or top is None]
    long = {
        line: f"line {line} has {len(cells)} cells, but the header has {len(names)}"
        for line, cells in body
        if len(cells) > len(names) and not open_ended
    }
    if 2 * len(long) > len(body):
        raise InputError(next(iter(long.values())))
    body = [
        (line, cells + [""] * (len(names) - len(cells))) for line, cells in body if line not in long
    ]
    columns = [
        pa.array([cells[place] for _, cells in body], pa.string()) for place in range(len(names))
    ]
    return Table(
        path, names, columns, np.array([line for line, _ in body], dtype=np.int64), unreadable=long
    )
