"""Values and costs for a unit of time: each order's must be a draw times its window's length."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from scenarios.storage.run_tables import RunTables
from scenarios.verification.faults import Fault, unless
from scenarios.verification.levels import Key, moves

_ROUNDING = 4e-9  # of a period, in a window's length


def check_values(results: RunTables, orders: pd.DataFrame) -> Iterator[Fault]:
    """Check a block's orders, as far as the scenario tells what their draws can be."""
    for side, name, key, table in _per_time(results.info["scenario"]):
        if moves(results, key):
            continue
        own = orders[(orders["side"] == side) & (orders["population"] == name)]
        length = own["needed_end" if side == "buy" else "end"] - own["start"]
        slack = _ROUNDING * results.info["period"] / length + 1e-9
        own = own.assign(length=length, draw=own["value"] / length)
        if not table.get("pieces") and "file" not in table.get("license", {}):  # these scale it
            low, high = _range(table.get(key[-1]))
            inside = own["draw"].between(low * (1 - slack), high * (1 + slack))
            message = "{order} has the value {value} for {length}, which no draw gives"
            yield from unless(inside, own, message)
        if table["persistent"]:
            holding = [own["agent"], own["license"].fillna("")]
            first = own["draw"].groupby(holding).transform("first")
            first_slack = slack.groupby(holding).transform("first")
            lasts = (own["draw"] - first).abs() <= (slack + first_slack) * first
            message = "{order} has the value {value} for {length}, against its owner's lasting draw"
            yield from unless(lasts, own, message)


def _per_time(scenario: Mapping[str, Any]) -> Iterator[tuple[str, str, Key, Mapping[str, Any]]]:
    """The side, name, key of the draws and table of each population that draws for a unit."""
    for name, table in scenario["buyers"].items():
        if table.get("value_per") != "time":
            continue
        if not table.get("requests"):
            yield "buy", name, ("buyers", name, "value"), table
        for band, request in table.get("requests", {}).items():
            key = ("buyers", name, "requests", band, "value")
            yield "buy", f"{name}/{band}", key, table | request
    for name, table in scenario["sellers"].items():
        if table.get("cost_per") == "time":
            yield "sell", name, ("sellers", name, "cost"), table


def _range(written: object) -> tuple[float, float]:
    """The least and the greatest draw, where the scenario writes them out."""
    if isinstance(written, Mapping):
        return float(written.get("low", 0.0)), float(written.get("high", np.inf))
    if isinstance(written, int | float | list):
        return float(np.min(written)), float(np.max(written))
    return 0.0, np.inf
