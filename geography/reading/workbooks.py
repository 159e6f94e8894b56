"""The cells of a worksheet, with their types."""

from __future__ import annotations

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from geography.errors import InputError
from geography.filters import find_name
from geography.reading import archives
from geography.reading.account import Account
from geography.reading.cell_kinds import value_columns
from geography.reading.grid import Grid, Row, check_size, trimmed_row
from geography.reading.table_options import TEXT_KEYS, TableOptions

_SAMPLE = 50  # rows
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)")


def is_workbook(members: Mapping[PurePosixPath, bytes]) -> bool:
    """Whether the files in a zip archive are the parts of an Office document."""
    return PurePosixPath("[Content_Types].xml") in members


def read_worksheet(data: bytes, options: TableOptions, account: Account) -> Grid:
    """The sheet that the options name, or else the only one that holds data."""
    from openpyxl.reader.excel import ExcelReader

    account.check_keys(options, TEXT_KEYS, "a workbook")
    members = archives.members(data)
    name = options.sheet
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
            reader.read()
            parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
            sheets = {sheet.title: sheet for sheet in reader.wb.worksheets}
            name = _only_table(sheets) if name is None else find_name(name, sheets, "sheet")
            rows = _rows(sheets[name])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the library raises whatever its parsers do
        raise InputError(f"not a readable xlsx file ({error})") from None
    # In the mode that is quick enough for large files, the library does not read merged ranges.
    ranges = _MERGED.findall(members.get(PurePosixPath(parts[name]), b""))
    lines = [row.line for row in rows]
    for merged in ranges:
        _fill(rows, lines, merged.decode())
    account.note(f'sheet = "{name}"' + (f", of {list(sheets)}" if len(sheets) > 1 else ""))
    if ranges:
        account.note(f"{len(ranges):,} merged range(s) give their value to every row in them")
    return Grid.of_rows(rows)


def _only_table(sheets: Mapping[str, object]) -> str:
    """The one sheet with data. Beside a sheet with values, one of mere words is a read-me."""
    heads = {name: _rows(sheet, most=_SAMPLE) for name, sheet in sheets.items()}
    filled = [name for name, rows in heads.items() if len(rows) > 1]
    with_values = [name for name in filled if value_columns(heads[name][len(heads[name]) // 2 :])]
    found = with_values or filled
    if len(found) > 1:
        raise InputError(f"several sheets hold data ({', '.join(found)}); name one with `sheet`")
    if not found:
        raise InputError("the table has no rows")
    return found[0]


def _rows(sheet: Any, most: int | None = None) -> list[Row]:
    sheet.reset_dimensions()  # some programs declare wrong ones
    rows: list[Row] = []
    widest = 0
    for line, values in enumerate(sheet.values, 1):
        cells = [None if isinstance(cell, str) and not cell.strip() else cell for cell in values]
        row = trimmed_row(line, cells)
        if row.cells:
            rows.append(row)
            widest = max(widest, len(row.cells))
            check_size(len(rows), widest)
        if len(rows) == most:
            break
    return rows


def _fill(rows: list[Row], lines: list[int], merged: str) -> None:
    """Give the value of a merged range to every row in it.

    Text does not spread sideways, or a title would look like a header.
    """
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(merged)
    inside = rows[bisect_left(lines, top) : bisect_right(lines, bottom)]
    value = inside[0].cell(left - 1) if inside and inside[0].line == top else None
    if value is None:
        return
    last = left if isinstance(value, str) else right
    check_size(len(rows), last)
    for row in inside:
        row.cells.extend([None] * (last - len(row.cells)))
        row.cells[left - 1 : last] = [value] * (last - left + 1)
