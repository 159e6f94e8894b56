"""Resident sellers whose frequencies, costs and windows come from the columns of their license file."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from agents.columns import Columns
from geography.arrays import Floats, objects
from geography.errors import InputError
from geography.reading.areas import Areas, label
from geography.reading.numbers import parse_numbers
from scenarios.loading import schema
from scenarios.loading.keys import at


def holdings(areas: Areas, table: schema.Sellers) -> Columns:
    """One row for each area and each of its frequencies; nothing if the license names no column."""
    keys: Any = table.license
    if not (keys.frequency_column or keys.cost_column or keys.start_column or keys.end_column):
        return {}
    if table.rate is not None or table.per_round or table.members:
        raise InputError(
            "columns are for the residents that a license file gives, so leave out `rate` and `members`"
        )
    lists: list[Any] = [table.frequencies or [None]] * len(areas.ids)
    if keys.frequency_column:
        with at("frequency_column"):
            if table.frequencies:
                raise InputError("takes the place of `frequencies`")
            lists = list(map(_frequencies, areas.ids, areas.column(keys.frequency_column)))
    area = np.repeat(np.arange(len(lists)), [len(each) for each in lists])
    columns = {
        "area": area,
        "frequency": objects([frequency for each in lists for frequency in each]),
    }
    for name, default in (("cost", math.nan), ("start", -math.inf), ("end", math.inf)):
        if column := getattr(keys, f"{name}_column"):
            with at(f"{name}_column"):
                columns[name] = _numbers(areas, column, default)[area]
    if (empty := np.asarray(columns.get("start", -math.inf) >= columns.get("end", math.inf))).any():
        raise InputError(
            f"the window of the area {areas.ids[area[empty.argmax()]]!r} ends before it starts"
        )
    return columns


def _blank(cell: Any) -> bool:
    return cell is None or cell == "" or cell != cell


def _frequencies(area: str, cell: Any) -> list[str]:
    names = (
        map(label, cell)
        if isinstance(cell, list)
        else []
        if _blank(cell)
        else re.split(r"[,;|]", label(cell))
    )
    if not (found := list(dict.fromkeys(filter(None, map(str.strip, names))))):
        raise InputError(f"the area {area!r} has no frequency; leave it out with `where`")
    return found


def _numbers(areas: Areas, column: str, default: float) -> Floats:
    cells = areas.column(column)
    values = parse_numbers(
        [str(cell).strip() for cell in cells], range(1, len(cells) + 1), None, semicolons=False
    )
    values[[_blank(cell) for cell in cells]] = default
    if (bad := np.isnan(values) | ((values < 0) & np.isfinite(values))).any():
        raise InputError(
            f"the area {areas.ids[bad.argmax()]!r} has {cells[bad.argmax()]!r}, which is no number from 0 up"
        )
    return values
