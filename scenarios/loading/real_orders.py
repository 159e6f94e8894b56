"""A table of real orders, which drives a simulation in place of random arrivals."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from agents.specs import Replayed
from geography.arrays import Bools, Floats, objects
from geography.errors import InputError, located
from geography.reading import headings
from geography.reading.points import Points, could_be_degrees, expected_names, find_points
from geography.reading.table_files import read_table
from geography.reading.tables import Table
from market.orders import MOST_CHANNELS
from market.reading.price_columns import prices
from scenarios.loading.durations import durations, header_seconds
from scenarios.loading.inputs import Inputs
from scenarios.loading.order_times import DATE_NAMES, TIME_NAMES, order_times
from scenarios.loading.table_schema import Replay
from scenarios.loading.units import TimeUnit
from scenarios.loading.value_kinds import MOST_ORDERS

_SIDES = {
    "buyers": ("buy", "b", "bid", "buyer", "request", "demand"),
    "sellers": ("sell", "s", "ask", "seller", "offer", "supply"),
}
_USUAL = {
    "side": ("side",),
    "price": ("price",),
    "duration": ("duration",),
    "channels": ("channels", "quantity"),
    "frequency": ("frequency",),
}
_LOOK_ALIKES = {
    "duration": ("duration", "length", "end"),
    "channels": ("channels", "quantity", "qty"),
    "frequency": ("frequency", "freq"),
}
_UNIT_NAMES = ("timeunit", "durationunit", "priceunit", "unit", "units")
_PLACE_LOOK_ALIKES = ("latitude", "longitude", "lat", "lon", "lng", "easting", "northing", "x", "y")


@dataclass(frozen=True)
class RealOrders:
    """The orders of a replay."""

    by_side: dict[str, Replayed] = field(default_factory=dict)  # "buyers" and "sellers"
    real: bool = False  # whether their places are longitudes and latitudes
    rounds: int = 0  # to the auction of the last order
    like_degrees: bool = False  # whether their places are planar, but could be degrees
    meters: float | None = None  # the length of the unit of x and y, if the table declares one


@dataclass(frozen=True)
class _Names:
    """The columns that say what is traded. None is one that the table lacks."""

    side: str
    price: str
    duration: str | None
    channels: str | None
    frequency: str | None


def read_orders(keys: Replay, inputs: Inputs, time_unit: TimeUnit, period: float) -> RealOrders:
    """Read the table that `keys` names, and add what it held to the facts."""
    table = read_table(inputs.locate(keys.file), keys.table_options(), expected=_expected(keys))
    with located(table.path):
        names = _names(table, keys)
        _check_units_agree(table, names, keys, time_unit)
        times = order_times(table, keys, time_unit, period)
        rows = _rows_by_side(table, names.side)
        by_side = {}
        places = []
        for side, own in rows.items():
            part = table.only(np.flatnonzero(own))
            by_side[side] = _orders(side, part, times[own], names, keys, time_unit)
            found = _places(part, keys)
            if found:
                by_side[side].xy = found.xy
                places.append(found)
        _warn_of_unused(table, names, keys, bool(places))
        kept = table.readable()
        by_side = {
            side: _in_order(by_side[side][kept[own]], period)
            for side, own in rows.items()
            if kept[own].any()
        }
    facts = [f"{kept.sum():,} orders", *table.facts()]
    inputs.facts.extend(f"{keys.file}: {fact}" for fact in facts)
    real = any(found.real for found in places)
    meters = places[0].meters if places else None
    coordinates = [orders.xy for orders in by_side.values() if orders.xy is not None]
    has_no_unit = bool(coordinates) and not real and meters is None
    like_degrees = has_no_unit and could_be_degrees(np.vstack(coordinates))
    last_round = math.ceil(min(times[kept].max() / period, 1e18) - 1e-9)
    return RealOrders(by_side, real, max(last_round, 1), like_degrees, meters)


def _expected(keys: Replay) -> list[str]:
    named = [getattr(keys, key) for key in ("time", "date", *_USUAL)]
    usual = [*TIME_NAMES, *DATE_NAMES, *_USUAL]
    return [*filter(None, named), *usual, *expected_names(keys.point_options())]


def _names(table: Table, keys: Replay) -> _Names:
    found = {key: getattr(keys, key) or table.among(usual) for key, usual in _USUAL.items()}
    for key in ("side", "price"):
        if not found[key]:
            raise InputError(
                f"no column among {table.names[:30]} looks like the {key}{table.layout_hint()}; "
                f"name it with `{key}`"
            )
    named = [f'{key} = "{name}"' for key, name in found.items() if name]
    table.account.note(", ".join(named))
    return _Names(
        side=str(found["side"]),
        price=str(found["price"]),
        duration=found["duration"],
        channels=found["channels"],
        frequency=found["frequency"],
    )


def _rows_by_side(table: Table, column: str) -> dict[str, Bools]:
    """The rows of each side that has any."""
    words = objects([text.lower().rstrip(".") for text in table.texts(column)])
    rows = {side: np.isin(words, known) for side, known in _SIDES.items()}
    table.pass_over(~rows["buyers"] & ~rows["sellers"], column, "buy or sell")
    table.show("side", np.where(rows["buyers"], "buy", "sell"))
    return {side: own for side, own in rows.items() if own.any()}


def _check_units_agree(table: Table, names: _Names, keys: Replay, time_unit: TimeUnit) -> None:
    """Without a unit in the period, nothing can bring times and durations into one unit."""
    if time_unit.seconds is not None or names.duration is None:
        return
    time_columns = [keys.time] if keys.time else table.all_among(TIME_NAMES)
    columns = [table.name(column) for column in (*time_columns, names.duration)]
    if len({header_seconds(column) for column in columns} - {None}) > 1:
        raise InputError(
            f"the columns {columns} have different units, so the period needs one too, "
            'as in period = "1 h"'
        )


def _filled(table: Table, column: str | None) -> str | None:
    """The column, unless it is empty for this whole side, as durations may be for sellers."""
    return column if column and table.column(column).filled().any() else None


def _orders(
    side: str, table: Table, times: Floats, names: _Names, keys: Replay, time_unit: TimeUnit
) -> Replayed:
    """One side's orders, still without their places."""
    orders = Replayed(time=times, value=prices(table, names.price))
    duration = _filled(table, names.duration)
    if duration and side == "buyers":
        lengths = durations(table, duration, time_unit.seconds, keys.duration_unit, "duration_unit")
        table.refuse(lengths == 0, duration, "must be more than 0")
        table.show("duration", lengths)
        orders.duration = lengths
    elif duration:
        table.account.warn("sellers' durations are not used, since a lot lasts lease_cycle")
    channels = _filled(table, names.channels)
    if channels:
        orders.channels = _counts(table, channels)
    frequency = _filled(table, names.frequency)
    if frequency and side == "sellers":
        orders.frequency = objects(table.texts(frequency))
        table.pass_over(orders.frequency == "", frequency, "a frequency")
        table.show("frequency", orders.frequency)
    elif frequency:
        table.account.warn("buyers' frequencies are not used, since a request takes any that suits")
    return orders


def _counts(table: Table, column: str) -> Floats:
    counts = table.numbers(column, least=1)
    table.refuse(counts % 1 > 0, column, "must be a whole number from 1 up")
    table.refuse(counts > MOST_CHANNELS, column, f"must be at most {MOST_CHANNELS:,}")
    return counts


def _places(table: Table, keys: Replay) -> Points | None:
    """The places of one side, unless its coordinates are all empty."""
    options = keys.point_options()
    named = [options.lat, options.lon, options.x, options.y, options.point]
    if any(named) and not any(_filled(table, column) for column in named):
        return None
    # An empty column loses its name, and keeps its place for keys such as "#4".
    names = [
        name if column.filled().any() or name in named else ""
        for name, column in zip(table.names, table.columns, strict=True)
    ]
    return find_points(replace(table, names=names), options)


def _warn_of_unused(table: Table, names: _Names, keys: Replay, has_places: bool) -> None:
    for key, similar in _LOOK_ALIKES.items():
        if getattr(names, key) is None:
            table.warn_of_look_alikes(similar, f"if it is that, name it with `{key}`")
    table.warn_of_look_alikes(["credit"], "only `buyers.replay.credit` gives one, to all buyers")
    if not has_places:
        advice = "the orders get no places unless both coordinates are named"
        table.warn_of_look_alikes(_PLACE_LOOK_ALIKES, advice)
        for key in ("crs", "west_positive", "xy_unit"):
            if getattr(keys, key) is not None:
                table.account.warn(f"`{key}` is not used, since the orders have no places")
    if keys.duration_unit is not None and names.duration is None:
        raise InputError("`duration_unit` has no meaning without a column of durations")
    for name in table.names:
        if headings.simple(name) in _UNIT_NAMES and name not in table.account.used:
            table.account.warn(f"the column {name!r} is not used; put a unit in the header")


def _in_order(orders: Replayed, period: float) -> Replayed:
    """The orders by their times. No round may get more of them than a population may send."""
    rounds = np.maximum(np.ceil(orders.time / period), 1)
    _, counts = np.unique(rounds, return_counts=True)
    if counts.max() > MOST_ORDERS:
        raise InputError(f"one round would get over {MOST_ORDERS:,} orders; shorten the period")
    return orders[np.argsort(orders.time, kind="stable")]
