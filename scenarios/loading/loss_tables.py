"""Reading a table of losses between named sites."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from geography.arrays import Floats, Ints
from geography.errors import InputError, located
from geography.reading.maps.features import label
from geography.reading.table_files import read_table
from geography.reading.tables import Table
from market.radio.loss_table import LossTable
from market.reading.table_keys import TableKeys
from market.validation import Name

_SOURCE_NAMES = ("source", "from", "tx", "transmitter", "src", "txid", "sourceid", "fromid")
_TARGET_NAMES = ("target", "to", "rx", "receiver", "dst", "rxid", "targetid", "toid")
_LOSS_NAMES = ("loss", "lossdb", "pathloss", "pathlossdb", "db")
_NO_SIGNAL = ("inf", "+inf", "infinity")


class LossFile(TableKeys):
    """A table with a row for each path: the ids of its two ends, and its loss in dB."""

    file: str
    source: Name | None = None
    target: Name | None = None
    loss: Name | None = None


def read_losses(path: Path, keys: LossFile) -> tuple[LossTable, list[str]]:
    """The table, and facts about its reading. A path that is listed one way holds both ways.

    A row that cannot be read is refused, since skipping it would let its two sites share a channel.
    """
    given = [name for name in (keys.source, keys.target, keys.loss) if name]
    expected = [*given, *_SOURCE_NAMES, *_TARGET_NAMES, *_LOSS_NAMES]
    table = read_table(path, keys.table_options(), expected=expected)
    with located(path):
        source_column, target_column, loss_column = _columns(table, keys)
        numbers: dict[str, int] = {}
        source = _sites(table, source_column, numbers)
        target = _sites(table, target_column, numbers)
        loss = table.any_numbers(loss_column)
        for row in np.flatnonzero(np.isnan(loss)).tolist():
            if str(table.column(loss_column).cell(row)).lower() in _NO_SIGNAL:
                loss[row] = np.inf
        is_path = source != target
        table.refuse(is_path & np.isnan(loss), loss_column, "is not a number")
        table.refuse(is_path & (loss < 0), loss_column, "is below 0; give losses, not gains")
        table.show("loss_db", loss)
        if table.account.skips:
            raise InputError(table.account.first_example())
        rows = np.flatnonzero(is_path)
        if not len(rows):
            raise InputError("it lists no path between two sites")
        ids = tuple(numbers)
        rows = _distinct(table, rows, source * len(ids) + target, loss)
    losses = _both_ways(ids, source[rows], target[rows], loss[rows])
    return losses, [f"{len(rows):,} path(s) between {len(ids):,} site(s)", *table.facts()]


def _columns(table: Table, keys: LossFile) -> tuple[str, str, str]:
    """As named, or by their usual names, or else in their order if there are just three."""
    source = keys.source or table.among(_SOURCE_NAMES)
    target = keys.target or table.among(_TARGET_NAMES)
    loss = keys.loss or table.among(_LOSS_NAMES)
    if len(table.names) == 3:
        taken = [table.place(name) for name in (source, target, loss) if name]
        left = [f"#{place + 1}" for place in range(3) if place not in taken]
        source = source or left.pop(0)
        target = target or left.pop(0)
        loss = loss or left.pop(0)
    if not (source and target and loss):
        raise InputError(
            "a table of losses has a row for each path; name three of its columns "
            f"{table.names[:30]} with `source`, `target` and `loss`{table.layout_hint()}"
        )
    if len({table.place(name) for name in (source, target, loss)}) < 3:
        raise InputError("`source`, `target` and `loss` must be three different columns")
    table.account.note(
        f"paths lead from {table.name(source)!r} to {table.name(target)!r}, "
        f"and lose {table.name(loss)!r} dB"
    )
    return source, target, loss


def _sites(table: Table, column: str, numbers: dict[str, int]) -> Ints:
    """The number of each row's site. New ids are added to `numbers`."""
    cells = table.cells(column)
    labels = {cell: "" if cell is None else label(cell) for cell in set(cells)}
    ids = [labels[cell] for cell in cells]
    table.refuse(np.array([not name for name in ids], dtype=bool), column, "is not a site's id")
    table.show(table.name(column), ids)
    return np.array([numbers.setdefault(name, len(numbers)) for name in ids], dtype=np.int64)


def _distinct(table: Table, rows: Ints, path: Ints, loss: Floats) -> Ints:
    """The first of these rows for each path. A path with two losses is refused."""
    _, first, which = np.unique(path[rows], return_index=True, return_inverse=True)
    earlier = rows[first][which]
    differs = np.flatnonzero(loss[rows] != loss[earlier])
    if len(differs):
        raise InputError(
            f"line {table.lines[rows[differs[0]]]}: this path has another loss on line "
            f"{table.lines[earlier[differs[0]]]}; choose among the rows with `where`"
        )
    return rows[first]


def _both_ways(ids: tuple[str, ...], source: Ints, target: Ints, loss: Floats) -> LossTable:
    one_way = ~np.isin(target * len(ids) + source, source * len(ids) + target)
    return LossTable(
        ids,
        source=np.append(source, target[one_way]),
        target=np.append(target, source[one_way]),
        loss_db=np.append(loss, loss[one_way]),
    )
