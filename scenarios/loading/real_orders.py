"""A table of real orders, which drives a simulation in place of random arrivals."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from agents.columns import Columns, take
from geography.arrays import objects
from geography.errors import InputError, InputWarning, located
from geography.reading.numbers import is_number
from geography.reading.points import find_points
from geography.reading.table_files import read_table
from geography.reading.tables import Table
from market.orders import MOST_CHANNELS
from scenarios.loading import table_schema
from scenarios.loading.inputs import Inputs
from scenarios.loading.timestamps import timestamps
from scenarios.loading.units import Watch

_SIDES = {
    "buyers": ("buy", "b", "bid", "buyer", "request", "demand"),
    "sellers": ("sell", "s", "ask", "seller", "offer", "supply"),
}
_USUAL = {
    "time": ("time", "timestamp", "datetime", "date", "submitted"),
    "side": ("side",),
    "price": ("price",),
    "duration": ("duration",),
    "channels": ("channels", "quantity"),
    "frequency": ("frequency",),
}


@dataclass(frozen=True)
class RealOrders:
    sides: dict[str, Columns] = field(default_factory=dict)  # in order of time
    real: bool = False  # whether their places are longitudes and latitudes
    rounds: int = 0  # to the auction of the last order


def read_orders(
    keys: table_schema.Replay, inputs: Inputs, watch: Watch, period: float
) -> RealOrders:
    table = read_table(inputs.locate(str(keys.file)), keys.table_options())
    with located(table.path):
        names: dict[str, Any] = {
            key: getattr(keys, key) or table.among(usual) for key, usual in _USUAL.items()
        }
        for key in ("time", "side", "price"):
            if not names[key]:
                raise InputError(
                    f"no column among {table.names[:30]} looks like the {key}; name it with `{key}`"
                )
        words = objects([cell.lower() for cell in table.texts(names["side"])])
        rows = {side: np.isin(words, known) for side, known in _SIDES.items()}
        table.pass_over(~rows["buyers"] & ~rows["sellers"], names["side"], "buy or sell")
        times = _times(table, names["time"], keys, watch, period)
        parts = {
            side: table.only(np.flatnonzero(own).tolist())
            for side, own in rows.items()
            if own.any()
        }
        found = {side: _columns(side, part, names, keys, watch) for side, part in parts.items()}
        kept, sides = table.readable(), {}
    for side, (columns, _) in found.items():
        columns = take(columns | {"time": times[rows[side]]}, kept[rows[side]])
        sides[side] = take(columns, np.argsort(columns["time"], kind="stable"))
    last = math.ceil(times[kept].max() / period - 1e-9)
    inputs.facts.append(
        f"{keys.file}: {kept.sum():,} orders, from the columns {list(filter(None, names.values()))}"
    )
    return RealOrders(
        {side: own for side, own in sides.items() if len(own["time"])},
        any(real for _, real in found.values()),
        max(last, 1),
    )


def _times(
    table: Table, column: str, keys: table_schema.Replay, watch: Watch, period: float
) -> Any:
    """Numbers are in the scenario's unit of time. Timestamps count from the whole period before the first."""
    if 2 * sum(map(is_number, table.texts(column))) > len(table):
        times = table.numbers(column, least=0)
        if np.nanmin(times) < 1e7:
            return times
        if np.nanmin(times) < 1e8 or np.nanmax(times) > 1e10:
            raise InputError(
                f"column {column!r}: write dates as 2024-03-01, or times as seconds since 1970"
            )
    else:
        times = timestamps(table, column, keys.zone, keys.day_first)
    if watch.seconds is None:
        raise InputError('timestamps need a period with a unit, such as period = "1 h"')
    step = period * watch.seconds
    return (times - math.floor(np.nanmin(times) / step) * step) / watch.seconds


def _columns(
    side: str, table: Table, names: dict[str, Any], keys: table_schema.Replay, watch: Watch
) -> tuple[Columns, bool]:
    """A column that is empty for a whole side, as places and durations may be for sellers, is left out."""

    def filled(name: str | None) -> bool:
        return bool(name and any(table.texts(name)))

    columns: Columns = {"value": table.numbers(names["price"], least=0)}
    if filled(names["duration"]) and side == "buyers":
        columns["duration"] = _durations(table, names["duration"], watch)
    elif filled(names["duration"]):
        warnings.warn(
            f"{table.path}: sellers' durations are not used, since a lot lasts lease_cycle",
            InputWarning,
            2,
        )
    if filled(names["channels"]):
        columns["channels"] = table.numbers(names["channels"], least=1)
        table.pass_over(
            (columns["channels"] % 1 > 0) | (columns["channels"] > MOST_CHANNELS),
            names["channels"],
            "a count",
        )
    if filled(names["frequency"]) and side == "sellers":
        columns["frequency"] = objects(table.texts(names["frequency"]))
        table.pass_over(columns["frequency"] == "", names["frequency"], "a frequency")
    kept = [place for place in range(len(table.names)) if filled(f"#{place + 1}")]
    used = replace(
        table,
        names=[table.names[each] for each in kept],
        columns=[table.columns[each] for each in kept],
    )
    given = {
        key: value
        for key, value in keys
        if key not in ("lat", "lon", "x", "y", "point") or filled(value)
    }
    places = find_points(used, given)
    return columns | ({"xy": places.xy} if places else {}), bool(places and places.real)


def _durations(table: Table, column: str, watch: Watch) -> Any:
    if not any(cell[-1:].isalpha() and cell[:1].isdigit() for cell in table.texts(column)):
        return table.numbers(column, least=0)
    lengths = []
    for cell in table.texts(column):
        try:
            lengths.append(watch(cell))
        except InputError:
            lengths.append(math.nan)
    table.pass_over(
        np.isnan(lengths), column, "a length of time in a scenario whose period has a unit"
    )
    return np.array(lengths)
