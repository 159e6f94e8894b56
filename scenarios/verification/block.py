"""The orders and leases of a block of rounds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Ints
from scenarios.results import Results

Fault = tuple[str, pd.DataFrame]  # a message, to be filled in from each of the rows


def unless(sound: Any, rows: pd.DataFrame, message: str) -> Iterator[Fault]:
    """Each test states what is right, so that a missing number fails it."""
    if not (sound := np.asarray(sound, dtype=bool)).all():
        yield message, rows[~sound]


def same(found: Any, expected: Any, scale: Any = 0.0) -> Any:
    return np.abs(found - expected) <= 1e-9 * (np.abs(expected) + scale)


def rounding(shapes: Any) -> Any:
    """How far rounding may have moved each shape, which grows with its distance from the origin."""
    return 2e-15 * np.abs(shapely.bounds(shapes)).max(axis=-1)


def border(shapes: Any) -> Any:
    """How far outside each area a site still counts as on its border."""
    west, south, east, north = shapely.bounds(shapes).T
    return 1e-9 * np.maximum(east - west, north - south) + rounding(shapes)


def under(reclaim: dict[str, Any], leases: pd.DataFrame) -> Any:
    """Which leases are on an incumbent's frequency and in its area."""
    there = (leases["frequency"] == reclaim["frequency"]).to_numpy()
    if not reclaim["area"]:
        return there
    area = shapely.from_wkb(reclaim["area"])
    shapely.prepare(area)
    return there & shapely.dwithin(area, leases["geometry"].to_numpy(), border(area))


class Block:
    def __init__(self, results: Results, rounds: Ints, before: pd.DataFrame | None) -> None:
        """`before` holds the orders of the round before the first."""
        self.info = results.info
        self.orders, self._leases = (
            results._frame(name, only=("round", rounds)) for name in ("orders", "leases")
        )
        self.mechanisms = results.rounds["mechanism"].to_numpy()[
            self.orders["round"].to_numpy() - 1
        ]
        both = pd.concat([before, self.orders])[["round", "order", "traded", "price", "value"]]
        # The same order one round earlier, if it was there.
        earlier = both.assign(round=both["round"] + 1).drop_duplicates(["round", "order"])
        self.earlier = self.orders[["round", "order"]].merge(
            earlier, how="left", on=["round", "order"]
        )

    def check_shape(self) -> Iterator[Fault]:
        orders, leases = self.orders, self._leases
        yield from unless(
            orders["side"].isin(["buy", "sell"]), orders, "the order {order} is on neither side"
        )
        yield from unless(
            ~orders.duplicated(["round", "order"]), orders, "the order {order} is listed twice"
        )
        shapes = leases["geometry"].to_numpy()
        sited = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes) & shapely.is_valid(shapes)
        numbers = leases[["start", "end", "channel", "interference_distance"]].to_numpy(dtype=float)
        yield from unless(
            sited & np.isfinite(numbers).all(axis=1),
            leases,
            "a lease of {buyer} has no site or window",
        )

    def leases_with_orders(self) -> pd.DataFrame:
        """Each lease beside its request (columns `buyer_...`) and its offer (`seller_...`)."""
        leases, orders = self._leases, self.orders.assign(mechanism=self.mechanisms)
        for role, side in (("buyer", "buy"), ("seller", "sell")):
            own = orders[(orders["side"] == side) & orders["order"].isin(leases[role])].drop(
                columns="agent"
            )
            own = own.add_prefix(f"{role}_").rename(
                columns={f"{role}_round": "round", f"{role}_order": role}
            )
            leases = leases.merge(own, how="left", on=["round", role])
        return leases

    def declared(self, promise: str) -> Any:
        """For each order, whether its round's mechanism declares this."""
        return np.isin(
            self.mechanisms,
            [name for name, each in self.info["mechanisms"].items() if each.get(promise)],
        )
