"""Resident sellers whose frequencies, costs and windows come from their license file's columns."""

from __future__ import annotations

import math
import re
import warnings

import numpy as np

from agents.specs import ResidentLicenses
from geography.arrays import Floats, objects
from geography.errors import InputError, InputWarning
from geography.reading import headings
from geography.reading.areas import Areas
from geography.reading.maps.features import Cell, label
from geography.reading.maps.selection import SHOWN
from geography.reading.numbers import cell_numbers
from scenarios.loading import map_schema, schema
from scenarios.loading.durations import header_seconds
from scenarios.loading.keys import at
from scenarios.loading.units import TimeUnit

_MARKS_BETWEEN_DIGITS = re.compile(r"\d,\d")


def holdings(
    areas: Areas,
    table: schema.Sellers,
    time_unit: TimeUnit,
    replayed: bool,
    facts: list[str],
) -> ResidentLicenses | None:
    """One row for each area and each of its frequencies; None if the license names no column.

    Times are in the unit of `time_unit`. The first rows, as understood, are added to `facts`.
    """
    keys = table.license
    if keys is None or not keys.names_columns():
        return None
    if replayed:
        raise InputError(
            "columns are for the residents that a license file gives, but these sellers are "
            "replayed; put their frequencies and costs in the table of orders"
        )
    if table.rate is not None or table.per_round or table.members:
        raise InputError(
            "columns are for the residents that a license file gives, "
            "so leave out `rate` and `members`"
        )
    frequencies = _frequencies(areas, keys, table.frequencies)
    area = np.repeat(np.arange(len(areas.ids)), [len(each) for each in frequencies])
    numbers = _costs_and_windows(areas, keys, time_unit)
    for row, name in enumerate(areas.ids[:SHOWN]):
        shown = [f"{key} {values[row]:.10g}" for key, values in numbers.items()]
        if keys.frequency_column:
            shown.append(f"frequencies {frequencies[row]}")
        facts.append(f"{keys.file}: area {name!r:.60}: {', '.join(shown)}")
    frequency = objects([frequency for own in frequencies for frequency in own])
    for_each_seller = {key: values[area] for key, values in numbers.items()}
    return ResidentLicenses(area=area, frequency=frequency, **for_each_seller)


def _frequencies(
    areas: Areas, keys: map_schema.License, listed: list[str] | None
) -> list[list[str]] | list[list[None]]:
    """Those of each area. None stands for a frequency of the seller's own."""
    if not keys.frequency_column:
        return [listed] * len(areas.ids) if listed else [[None]] * len(areas.ids)
    with at("frequency_column"):
        if listed:
            raise InputError("takes the place of `frequencies`")
        cells = areas.column(keys.frequency_column)
        if areas.origin.semicolons and keys.decimal is None:
            _warn_of_commas(cells, keys)
        frequencies = [frequencies_in(cell, keys.decimal) for cell in cells]
        for name, own in zip(areas.ids, frequencies, strict=True):
            if not own:
                raise InputError(f"the area {name!r} has no frequency; leave it out with `where`")
        return frequencies


def _warn_of_commas(cells: list[Cell], keys: map_schema.License) -> None:
    texts = (cell for cell in cells if isinstance(cell, str))
    doubtful = next(filter(_MARKS_BETWEEN_DIGITS.search, texts), None)
    if doubtful:
        warnings.warn(
            f"{keys.file}: {doubtful!r:.40} is read as several frequencies; "
            'if its comma is a decimal mark, set decimal = ","',
            InputWarning,
            2,
        )


def frequencies_in(cell: Cell, decimal: str | None) -> list[str]:
    """The different frequencies in one cell."""
    if cell is None:
        return []
    if isinstance(cell, list):
        names = [label(item) for item in cell if item is not None]
    else:
        separator = r"[;|]|(?<!\d),|,(?!\d)" if decimal == "," else r"[,;|]"
        names = re.split(separator, label(cell))
    stripped = [name.strip() for name in names]
    return list(dict.fromkeys(filter(None, stripped)))


def _costs_and_windows(
    areas: Areas, keys: map_schema.License, time_unit: TimeUnit
) -> dict[str, Floats]:
    """Those of "cost", "start" and "end" that have a column, with a row for each area."""
    numbers = {}
    if keys.cost_column:
        with at("cost_column"):
            numbers["cost"] = _numbers(areas, keys.cost_column, keys.decimal, empty=math.nan)
            _warn_of_multiple(areas.origin.properties.name(keys.cost_column), keys)
    for key, column, empty in (
        ("start", keys.start_column, -math.inf),
        ("end", keys.end_column, math.inf),
    ):
        if column:
            with at(f"{key}_column"):
                times = _numbers(areas, column, keys.decimal, empty)
                numbers[key] = _in_unit(
                    times, areas.origin.properties.name(column), keys, time_unit
                )
    backward = np.flatnonzero(numbers.get("start", -math.inf) >= numbers.get("end", math.inf))
    if len(backward):
        raise InputError(f"the window of the area {areas.ids[backward[0]]!r} ends before it starts")
    return numbers


def _numbers(areas: Areas, column: str, decimal: str | None, empty: float) -> Floats:
    """A number from 0 up for each area, or `empty` where its cell is empty."""

    def place(row: int) -> str:
        return f"the area {areas.ids[row]!r}"

    cells = areas.column(column)
    values = cell_numbers(cells, decimal, place, areas.origin.semicolons)
    values[np.isinf(values)] = np.nan
    values[values < 0] = np.nan
    values[[_is_blank(cell) or cell == empty for cell in cells]] = empty
    bad = np.flatnonzero(np.isnan(values))
    if len(bad):
        raise InputError(f"{place(bad[0])} has {cells[bad[0]]!r:.60}, which is no number from 0 up")
    return values


def _is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _warn_of_multiple(column: str, keys: map_schema.License) -> None:
    if headings.names_multiple(column):
        warnings.warn(
            f"{keys.file}: the costs in {column!r} are taken as they are written; "
            "give the buyers' values in the same unit, or scale the costs with `cost`",
            InputWarning,
            2,
        )


def _in_unit(times: Floats, column: str, keys: map_schema.License, time_unit: TimeUnit) -> Floats:
    """Convert times whose column names a unit, as in "Start (h)", to the scenario's unit."""
    seconds = header_seconds(column)
    if seconds is None:
        return times
    if time_unit.seconds is not None:
        return times * seconds / time_unit.seconds
    warnings.warn(
        f"{keys.file}: the column {column!r} has a unit and the period has none, so its times are "
        'taken as they are written; to convert them, give a period such as "1 h"',
        InputWarning,
        2,
    )
    return times
