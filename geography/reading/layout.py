"""The one step that turns a grid of cells into a table: its header, and which rows fit under it."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from geography.arrays import Ints
from geography.errors import InputError
from geography.reading.account import Account, listed
from geography.reading.cell_kinds import is_value
from geography.reading.columns import as_mask
from geography.reading.grid import Grid, Row
from geography.reading.headers import Header, find_header, given_header, no_header
from geography.reading.numbers import needs_decimal_comma
from geography.reading.table_options import TableOptions
from geography.reading.tables import Table

SAMPLED_ROWS = 200  # from which the layout is told


def laid_out(
    grid: Grid,
    delimiter: str | None,
    options: TableOptions,
    expected: Collection[str],
    account: Account,
) -> Table:
    """The table in a grid. `delimiter` is None for a worksheet."""
    filled = grid.filled_rows()
    sample = grid.rows(filled[:SAMPLED_ROWS])
    if not any(row.cells for row in sample):
        raise InputError("the table has no rows")
    sample = [row for row in sample if row.cells]
    header = _header(grid, sample, options, expected)
    if not header.lines:
        header = _with_optional_columns(grid, filled[:SAMPLED_ROWS], header)
    _note_header(header, sample, account)

    body = filled[np.searchsorted(filled, np.searchsorted(grid.lines, header.data_line)) :]
    body = _without_long_rows(grid, body, header, account)
    if delimiter is not None and len(body):
        body = _without_shifted_rows(grid, body, header, delimiter, account)
    if not len(body):
        raise InputError("the table has no rows")
    table = Table(
        names=header.names,
        columns=grid.columns(body, len(header.names)),
        lines=grid.lines[body],
        account=account,
        decimal=options.decimal,
        semicolons=delimiter == ";" or _has_decimal_commas(sample, header),
        other_names=header.other_names,
    )
    return _without_repeated_header(table) if header.lines else table


def _header(
    grid: Grid, sample: list[Row], options: TableOptions, expected: Collection[str]
) -> Header:
    given = options.header
    if given is False:
        return no_header(sample)
    if given is True:
        return given_header(sample, [sample[0].line])
    if given is not None:
        lines = given if isinstance(given, list) else [given]
        within = [line for line in lines if line <= grid.lines[-1]]
        rows = grid.rows(np.flatnonzero(np.isin(grid.lines, within)))
        return given_header([row for row in rows if row.cells], lines)
    header = find_header(sample, expected)
    if header.doubt:
        raise InputError(
            f"line {header.data_line} may be a header or data, since {header.doubt}; "
            f"say which with header = {header.data_line} or header = false"
        )
    return header


def _with_optional_columns(grid: Grid, sampled: Ints, header: Header) -> Header:
    """Without a header, the delimiters show the last columns that most rows leave empty."""
    widths = grid.widths[sampled]
    usual = sampled[widths == np.bincount(widths).argmax()]
    count = max(len(header.names), int(grid.reaches[usual].max()))
    return replace(header, names=[str(place + 1) for place in range(count)])


def _note_header(header: Header, sample: list[Row], account: Account) -> None:
    if header.lines:
        lines = header.lines[0] if len(header.lines) == 1 else header.lines
        more = ", ..." if len(header.names) > 12 else ""
        names = ", ".join(f"{name!r:.40}" for name in header.names[:12])
        account.note(f"header = {lines}, with the columns {names}{more}")
    else:
        account.note(f"header = false, so the columns are called '1' to '{len(header.names)}'")
    above = [row.line for row in sample if row.line < header.data_line]
    titles = [line for line in above if line not in header.lines]
    has_numbers = any(is_value(cell) for row in sample[: len(titles)] for cell in row.cells)
    if has_numbers and not header.lines:
        account.warn(f"left out {listed(titles)}, above the table; header = false keeps every row")
    if titles:
        account.note(f"{len(titles)} row(s) above the table are left out ({listed(titles)})")


def _has_decimal_commas(sample: list[Row], header: Header) -> bool:
    """Whether most of the text in some column is numbers that need a decimal comma."""
    rows = [row for row in sample if row.line >= header.data_line]
    for place in range(len(header.names)):
        texts = [cell for row in rows if isinstance(cell := row.cell(place), str)]
        with_comma = [text for text in texts if "," in text and needs_decimal_comma(text[:100])]
        if 2 * len(with_comma) > len(texts):
            return True
    return False


def _is_open_ended(header: Header) -> bool:
    """Whether the header ends in a list that goes on, such as `Az,FV,Az,FV`."""
    return header.names.count(header.names[-1]) > 1


def _skip_rows(grid: Grid, body: Ints, bad: Ints, example: str, account: Account) -> Ints:
    if 2 * len(bad) > len(body):
        raise InputError(f"{example}; check the quotes, or set `delimiter` or `header`")
    account.skip(grid.lines[bad], example)
    return body[~np.isin(body, bad)]


def _without_long_rows(grid: Grid, body: Ints, header: Header, account: Account) -> Ints:
    """A row with more cells than there are names has probably shifted."""
    long = body[grid.reaches[body] > len(header.names)]
    if not len(long) or _is_open_ended(header):
        return body
    example = (
        f"line {grid.lines[long[0]]} has {grid.reaches[long[0]]} cells, "
        f"but the {'header' if header.lines else 'table'} has {len(header.names)}"
    )
    return _skip_rows(grid, body, long, example, account)


def _without_shifted_rows(
    grid: Grid, body: Ints, header: Header, delimiter: str, account: Account
) -> Ints:
    """A row that has shifted into an empty last column shows it only by one delimiter too many."""
    widths = grid.widths[body]
    named = len(header.names)
    if header.lines:
        named = max(named, int(grid.widths[np.searchsorted(grid.lines, header.lines[-1])]))
    if _is_open_ended(header) or delimiter == " " or widths.max() <= named:
        return body
    proper = widths[widths >= named].min()  # every row may end in a delimiter
    wide = body[widths > proper]
    if not len(wide):
        first_rows = grid.rows(body[:SAMPLED_ROWS])
        if delimiter == "," and all(_has_cut_number(row, r"\d{1,3},\d{3}") for row in first_rows):
            account.warn(
                "every row has a cell more than the header; if that is a number such as 1,200, "
                "put it in quotes"
            )
        return body
    is_cut = [_has_cut_number(row, r"\d+,\d+") for row in grid.rows(wide)]
    cut = wide[is_cut] if delimiter == "," else wide[:0]
    if len(cut) < len(wide):
        lines = grid.lines[np.setdiff1d(wide, cut)]
        account.warn(f"{listed(lines)}: more delimiters than in other rows; cells may have shifted")
    if not len(cut):
        return body
    example = (
        f"line {grid.lines[cut[0]]} has {grid.widths[cut[0]]} cells, but other rows have {proper}, "
        "so a number with a comma may lack its quotes"
    )
    return _skip_rows(grid, body, cut, example, account)


def _has_cut_number(row: Row, digits: str) -> bool:
    """Whether two neighboring cells could be the halves of one number with these digits."""
    pattern = re.compile(rf"[^\w.]*{digits}(?:\.\d+)?\W*")
    return any(pattern.fullmatch(f"{left},{right}") for left, right in pairwise(row.cells))


def _without_repeated_header(table: Table) -> Table:
    """Files that were joined end to end, or printed in pages, repeat their header."""
    place = len(table.names) - 1  # the first column may have no name
    same_end = as_mask(pc.equal(table.columns[place].text, table.names[place]))
    suspects = np.flatnonzero(same_end)
    if not len(suspects):
        return table
    names = [name or None for name in table.names]
    repeats = suspects[[row.cells == names for row in table.rows(suspects)]]
    if not len(repeats):
        return table
    lines = table.lines[repeats]
    table.account.skip(lines, f"line {lines[0]} repeats the header")
    return table.only(np.delete(np.arange(len(table)), repeats))
