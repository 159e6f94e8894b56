"""The one parser of delimited text, for files of every size.

The text is first cut into records, which shows where a quote is left open. Arrow then splits
the records into cells, one width at a time.
"""

from __future__ import annotations

import re
from array import array
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from geography.arrays import Ints
from geography.errors import InputError
from geography.reading.columns import Arrow, Column, as_mask, trimmed
from geography.reading.grid import Block, Grid, check_size
from geography.reading.numbers import is_number

_QUOTED = r'"[^"]*(?:""[^"]*)*"'
_PROBED = 200  # records, from which the usual width is told


def parse(data: bytes, delimiter: str, quotes: bool | None = None) -> Grid:
    """Split UTF-8 text, whose every line ends in a line feed, into cells.

    With `quotes` false, a quote is a character like any other. With it true, a quoted cell is
    believed even if the lines in it look like rows.
    """
    is_line_end = np.frombuffer(data, np.uint8) == ord("\n")
    check_size(int(np.count_nonzero(is_line_end)), 1)
    line_ends = np.flatnonzero(is_line_end)
    del is_line_end  # it is as large as the file
    starts = np.concatenate([[0], line_ends + 1])  # and, last, the end of the text
    quoting = quotes is not False and b'"' in data
    if quoting:
        lines = _first_lines(data, starts, delimiter, believed=bool(quotes))
        starts = np.append(starts[lines - 1], len(data))
    else:
        lines = np.arange(1, len(starts))
    records = _without_padding(_slices(data, starts), delimiter, quoting)
    return Grid(lines, _blocks(records, delimiter, quoting))


def _slices(data: bytes, starts: Ints) -> Arrow:
    """The text between each start and the next, without a copy."""
    offsets = pa.py_buffer(starts.astype(np.int64, copy=False))
    return pa.LargeStringArray.from_buffers(len(starts) - 1, offsets, pa.py_buffer(data))


def _escaped(delimiter: str) -> str:
    return f"\\x{ord(delimiter):02x}"


def _first_lines(data: bytes, starts: Ints, delimiter: str, believed: bool) -> Ints:
    """The line on which each record starts. One goes on while a quoted cell is open."""
    mark = _escaped(delimiter)
    unquoted = rf'(?:[^ "{mark}\n][^{mark}\n]*)?'
    tolerant = rf' *(?:{_QUOTED}(?:[^"{mark}\n][^{mark}\n]*)?|{unquoted})'
    whole_line = rf"^{tolerant}(?:{mark}{tolerant})*\n$"
    # Across lines, text after the closing quote shows that it was another cell's opening quote.
    strict = rf"(?> *+(?:{_QUOTED} *?(?=[{mark}\n])|{unquoted}))"
    whole_record = re.compile(rf"{strict}(?:{mark}{strict})*+\n".encode())

    is_whole = as_mask(pc.match_substring_regex(_slices(data, starts), whole_line))
    is_first = np.ones(len(is_whole), dtype=bool)
    for row in np.flatnonzero(~is_whole).tolist():
        if not is_first[row]:
            continue
        record = whole_record.match(data, int(starts[row]))
        if record is None:
            raise InputError(
                f'line {row + 1}: a cell opens a quote (") and does not close it; '
                "close it, or set quotes = false if quotes are ordinary characters here"
            )
        own_lines = record[0].decode().split("\n")[:-1]
        if not believed and _look_like_rows(own_lines, delimiter):
            raise InputError(
                f"line {row + 1}: a quoted cell runs on to line {row + len(own_lines)}, over what "
                "look like rows; set quotes = false if they are rows, or quotes = true if not"
            )
        is_first[row + 1 : row + len(own_lines)] = False
    return np.flatnonzero(is_first) + 1


def _look_like_rows(lines: list[str], delimiter: str) -> bool:
    """Whether the first and last line of a record have numbers in the same places."""
    first = [is_number(cell.strip()) for cell in lines[0].split(delimiter)]
    last = [is_number(cell.strip()) for cell in lines[-1].split(delimiter)]
    return len(lines) > 1 and len(first) > 1 and any(first) and first == last


def _without_padding(records: Arrow, delimiter: str, quoting: bool) -> Arrow:
    """Arrow sees a quote only at the very start of a cell, and knows no runs of spaces."""
    if delimiter == " ":
        cell = rf"{_QUOTED}|[^ \t\n]+" if quoting else r"[^ \t\n]+"
        return pc.replace_substring_regex(records, rf"[ \t]*({cell})[ \t]*", r"\1 ")
    mark = _escaped(delimiter)
    if not quoting or not pc.any(pc.match_substring_regex(records, rf'(?:^|{mark}) +"')).as_py():
        return records
    rest = rf"[^{mark}]*{mark}?"
    return pc.replace_substring_regex(records, rf" *({_QUOTED}{rest})|({rest})", r"\1\2")


def _blocks(records: Arrow, delimiter: str, quoting: bool) -> list[Block]:
    if not len(records):
        return []
    _, probed = _split(records[:_PROBED], 1, delimiter, quoting)
    usual = Counter(probed.tolist()).most_common(1)[0][0]
    columns, widths = _split(records, usual, delimiter, quoting)
    blocks = [Block(np.flatnonzero(widths == usual), columns)]
    for width in np.unique(widths[widths != usual]).tolist():
        rows = np.flatnonzero(widths == width)
        columns, _ = _split(records.take(rows), width, delimiter, quoting)
        blocks.append(Block(rows, columns))
    return blocks


def _split(records: Arrow, width: int, delimiter: str, quoting: bool) -> tuple[list[Column], Ints]:
    """The columns of the records that have this width or are empty, and every record's width."""
    check_size(len(records), width)
    odd_rows = array("q")
    odd_widths = array("q")

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd_rows.append(row.number - 1)
        odd_widths.append(row.actual_columns)
        return "skip"

    _, offsets, text = records.buffers()
    starts = np.frombuffer(offsets, np.int64, len(records) + 1)
    longest = int(np.diff(starts).max())
    names = [str(place) for place in range(width)]
    reading = pyarrow.csv.ReadOptions(
        column_names=names,
        use_threads=False,  # with threads, Arrow does not know a row's number
        block_size=min(max(2 * longest, 2**22), 2**31 - 1),
    )
    parsing = pyarrow.csv.ParseOptions(
        delimiter=delimiter,
        quote_char='"' if quoting else False,
        newlines_in_values=quoting,
        ignore_empty_lines=False,
        invalid_row_handler=set_aside,
    )
    as_text = pyarrow.csv.ConvertOptions(
        column_types=dict.fromkeys(names, pa.string()), check_utf8=False
    )
    chunks: list[list[Arrow]] = [[] for _ in names]
    try:
        source = pa.BufferReader(text[: int(starts[-1])])
        batches = pyarrow.csv.read_csv(source, reading, parsing, as_text).to_batches()
    except pa.ArrowInvalid as error:
        raise InputError(f"not a readable table ({error})") from None
    while batches:  # one at a time, so that the table is never in memory twice
        for own, cells in zip(chunks, batches.pop(0).columns, strict=True):
            own.append(trimmed(cells))
    widths = np.full(len(records), width, dtype=np.int64)
    widths[np.array(odd_rows, dtype=np.int64)] = odd_widths
    return [Column(pa.chunked_array(own, pa.string())) for own in chunks], widths
