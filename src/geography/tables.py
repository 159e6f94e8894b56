"""Columns of numbers, and sites, from delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geography.arrays import Floats
from geography.errors import InputError, located
from geography.files import read_text
from geography.filters import find_name, matching, plain
from geography.surface import EARTH, to_lonlat

_LON, _LAT = ("lon", "longitude", "lng", "long"), ("lat", "latitude")
_X, _Y = ("x", "easting"), ("y", "northing")


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def _bare(cell: str) -> str:
    return cell.replace("\u2212", "-").strip("$€£¥° ")


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(_bare(cell)) for pattern in _NUMBER.values())


@dataclass(frozen=True)
class Table:
    names: list[str]
    records: list[dict[str, str]]
    lines: list[int]  # where each record stands in the file
    delimiter: str
    decimal: str | None

    def numbers(self, column: str, least: float = -np.inf) -> Floats:
        name = find_name(column, dict.fromkeys(self.names), "column")
        if self.names.count(name) > 1:
            raise InputError(f"two columns are called {name!r}; rename one")
        cells = [_bare(record.get(name, "")) for record in self.records]
        mark = self.decimal or self._decimal_mark(name, cells)
        drop = str.maketrans({**dict.fromkeys(".,' \u2019"), mark: "."})
        values = np.array([float(c.translate(drop)) if _NUMBER[mark].fullmatch(c) else np.nan for c in cells])
        if (bad := ~np.isfinite(values) | (values < least)).any():
            row = int(bad.argmax())
            cause = f"is below {least:g}" if values[row] < least else "is not a number"
            raise InputError(f"line {self.lines[row]}, column {name!r}: {cells[row]!r} {cause}")
        return values

    def _decimal_mark(self, name: str, cells: list[str]) -> str:
        fits = {mark: sum(bool(pattern.fullmatch(cell)) for cell in cells) for mark, pattern in _NUMBER.items()}
        if fits["."] != fits[","]:
            return max(fits, key=lambda mark: fits[mark])
        # Both readings fit. A dot is a decimal point, except in the semicolon files of decimal-comma countries.
        for line, cell in zip(self.lines, cells, strict=True):
            if _is_number(cell) and ("," in cell or ("." in cell and self.delimiter == ";")):
                fix = 'say which with decimal = "." or decimal = ","'
                raise InputError(
                    f"line {line}, column {name!r}: {cell!r} may have a decimal or a thousands mark; {fix}"
                )
        return "."

    def column_among(self, names: tuple[str, ...]) -> str | None:
        found = [name for name in dict.fromkeys(self.names) if name.lower() in names]
        if len(found) > 1:
            raise InputError(f"both {found[0]!r} and {found[1]!r} look like coordinates; name the ones to use")
        return found[0] if found else None


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, each with its line number and without its empty last cells."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            cells = [plain(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not a readable table ({error})") from None
    return rows


def _header(rows: list[tuple[int, list[str]]]) -> int:
    """The widest row without numbers that comes before the data. Titles and notes are narrower."""
    data = next((i for i, (_, cells) in enumerate(rows) if i and any(map(_is_number, cells))), 1)
    return max(range(min(data, len(rows))), key=lambda i: (len(rows[i][1]), i))


def _delimiter(text: str) -> str:
    """The one that gives the most rows as many cells as the header, and then the most cells."""

    def fit(delimiter: str) -> tuple[bool, int]:
        rows = _split("\n".join(text.split("\n", 200)[:200]), delimiter)
        if not rows:
            return False, 0
        top = _header(rows)
        usual = Counter(len(cells) for _, cells in rows[top:]).most_common(1)[0][0]
        return 1 < usual <= len(rows[top][1]), len(rows[top][1])

    return max(",;\t|", key=fit)


def read_table(path: Path, where: Mapping[str, Any] | None = None, decimal: str | None = None) -> Table:
    text = read_text(path)
    with located(path):
        if hint := re.match(r"sep=([,;\t|])\n", text):  # Excel's way to name the delimiter
            text = text[5:]
        delimiter = hint[1] if hint else _delimiter(text)
        rows = _split(text, delimiter)
        top = _header(rows) if rows else 0
        if len(rows) < top + 2:
            raise InputError("the table needs a header and at least one row")
        names, body = rows[top][1], rows[top + 1 :]
        for line, cells in body:
            if len(cells) > len(names):
                raise InputError(f"line {line} has {len(cells)} cells, but the header has {len(names)}")
        records = [dict(zip(names, cells, strict=False)) for _, cells in body]
        kept = matching(records, where or {}, "column")
    return Table(names, [records[i] for i in kept], [body[i][0] for i in kept], delimiter, decimal)


def coordinates(table: Table, columns: Mapping[str, str | None], crs: str | None = None) -> tuple[Floats, bool]:
    """A table's points, and whether they are on the Earth. `columns` may name `lon`, `lat`, `x` and `y`."""
    flat = bool(columns.get("x") or columns.get("y"))
    east = None if flat else columns.get("lon") or table.column_among(_LON)
    north = None if flat else columns.get("lat") or table.column_among(_LAT)
    real = bool(east and north)
    if not real:
        east, north = columns.get("x") or table.column_among(_X), columns.get("y") or table.column_among(_Y)
    if not (east and north):
        raise InputError(f"no coordinates among the columns {table.names}; name them with lat and lon, or x and y")
    xy = np.column_stack([table.numbers(east), table.numbers(north)])
    if crs:
        xy = to_lonlat(xy, crs)
    if real or crs:
        EARTH.check(xy)
    return xy, real or bool(crs)
