"""The buyers or the sellers of one auction, from a table."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geography.errors import InputError, located, suggest
from geography.reading import headings
from geography.reading.lengths import meters_in
from geography.reading.points import Points, expected_names, find_points
from geography.reading.table_files import read_table
from geography.reading.tables import Table
from market.reading.price_columns import prices
from market.reading.table_keys import OrdersFile
from market.reading.units import seconds_in

_NAME_KEYS = ("id", "owner", "population", "frequency", "band")
_NUMBER_KEYS = ("channels", "start", "end", "interference_distance", "credit")
_KEYS = (*_NAME_KEYS, *_NUMBER_KEYS, "strict", "prepaid", "sellers", "area")
_PRICE_KEY = {"buyers": "bid", "sellers": "ask"}
_SHAPE_NAMES = ("wkt", "geometry")
_PLACE_NAMES = ("latitude", "longitude", "lat", "lon", "lng", "x", "y")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class TableOrders:
    """What one table adds to an auction file."""

    orders: list[dict[str, Any]]  # as the file would list them
    real: bool  # whether their places are longitudes and latitudes
    meters: float | None  # the length of the unit of x and y, if the table declares one
    time_units: dict[str, float] = field(default_factory=dict)  # seconds, by the column's name
    facts: list[str] = field(default_factory=list)


def read_order_table(side: str, keys: OrdersFile, folder: Path) -> TableOrders:
    """Columns are named as the keys of an order are. An empty cell leaves its key out."""
    price_key = _PRICE_KEY[side]
    expected = [price_key, "price", *_KEYS, *keys.columns.values()]
    expected += expected_names(keys.point_options())
    table = read_table(folder / keys.file, keys.table_options(), expected=expected)
    with located(table.path):
        names = _column_names(table, side, keys)
        values: dict[str, list[Any]] = {price_key: prices(table, names.pop(price_key)).tolist()}
        for key, name in names.items():
            values[key] = _values(table, key, name, side)
            table.show(key, ["" if value is None else value for value in values[key][:20]])
        places = _places(table, side, keys)
        if places:
            values["at"] = places.xy.tolist()
        values.setdefault("id", [f"{side[0]}{row + 1}" for row in range(len(table))])
        absent = [key.replace("_", "") for key in _KEYS if key not in names and key != "id"]
        table.warn_of_look_alikes(absent, "if it is that, name it in `columns`")
        rows = np.flatnonzero(table.readable()).tolist()
    orders = [
        {key: own[row] for key, own in values.items() if own[row] is not None} for row in rows
    ]
    return TableOrders(
        orders=orders,
        real=bool(places and places.real),
        meters=places.meters if places else None,
        time_units=_time_units(
            [table.name(names[key]) for key in ("start", "end") if key in names]
        ),
        facts=[f"{len(orders):,} {side}", *table.facts()],
    )


def _column_names(table: Table, side: str, keys: OrdersFile) -> dict[str, str]:
    """The column for each key of an order that the table has."""
    price_key = _PRICE_KEY[side]
    known = (price_key, *_KEYS)
    for key in keys.columns:
        if key not in known:
            raise InputError(f"columns: an order has no key {key!r}; {suggest(key, known)}")
    names = {
        price_key: keys.columns.get(price_key) or table.among((price_key, "price")) or price_key
    }
    for key in _KEYS:
        if (key, side) in (("credit", "sellers"), ("prepaid", "buyers")):
            continue
        usual = [key.replace("_", "")]
        if key == "area" and (side == "sellers" or _has_polygons(table)):
            usual += _SHAPE_NAMES
        name = keys.columns.get(key) or table.among(usual)
        if name:
            names[key] = name
    return names


def _has_polygons(table: Table) -> bool:
    """A buyer's column of geometries may hold its points instead."""
    texts = [text for name in table.all_among(_SHAPE_NAMES) for text in table.texts(name)]
    return any("POLYGON" in text[:30].upper() for text in texts)


def _places(table: Table, side: str, keys: OrdersFile) -> Points | None:
    options = keys.point_options()
    places = find_points(table, options) if side == "buyers" else None
    if places is None:
        for key, value in vars(options).items():
            if value is not None:
                raise InputError(f"`{key}` is for a table of buyers that has their places")
        advice = "a place needs both coordinates" if side == "buyers" else "a seller has an `area`"
        table.warn_of_look_alikes(_PLACE_NAMES, advice)
    return places


def _time_units(names: list[str]) -> dict[str, float]:
    units = {name: seconds_in(headings.unit_of(name) or "") for name in names}
    return {name: seconds for name, seconds in units.items() if seconds is not None}


def _values(table: Table, key: str, column: str, side: str) -> list[Any]:
    """A cell that cannot be read stays as it is, so that the error about its key can show it."""
    cells = table.cells(column)
    if key in _NUMBER_KEYS:
        return _numbers(table, key, column)
    if key == "area":
        return [_shape(cell) for cell in cells]
    texts = [None if cell is None else _label(cell) for cell in cells]
    if key in ("strict", "prepaid"):
        return [text and _TRUTH.get(text.lower(), text) for text in texts]
    if key == "sellers" or (key == "band" and side == "buyers"):
        return [_names_in(cell) for cell in cells]
    return texts


def _label(cell: object) -> str:
    """A column of whole numbers with a gap in it is often stored as floats."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _numbers(table: Table, key: str, column: str) -> list[Any]:
    numbers = table.any_numbers(column).tolist()
    unit = meters_in(headings.unit_of(table.name(column)) or "")
    values: list[Any] = []
    for cell, number in zip(table.cells(column), numbers, strict=True):
        if math.isnan(number):
            values.append(cell)
        elif key == "interference_distance" and unit is not None:
            values.append(f"{number * unit!r} m")
        else:
            values.append(number)
    return values


def _shape(cell: object) -> object:
    if not isinstance(cell, str | bytes):
        return cell
    parse = shapely.from_wkt if isinstance(cell, str) else shapely.from_wkb
    with np.errstate(all="ignore"):
        shape = parse(cell, on_invalid="ignore")
    return cell if shape is None else shape


def _names_in(cell: object) -> list[str] | None:
    if cell is None:
        return None
    if isinstance(cell, list):
        return [_label(name) for name in cell]
    return [name.strip() for name in _label(cell).replace("|", ";").split(";")]
