"""The orders and leases of a block of rounds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Bools, Ints
from scenarios.storage.run_tables import RunTables
from scenarios.verification.faults import Fault, unless

_KEY = ["round", "order"]


def mechanisms_that(results: RunTables, declaration: str, value: object = True) -> list[str]:
    """The names of the run's mechanisms that declare something, such as "one_sided"."""
    mechanisms = results.info["mechanisms"]
    return [name for name, declared in mechanisms.items() if declared.get(declaration) == value]


class Block:
    """`orders` has the rows of some consecutive `rounds`, each with its round's `mechanism`.

    `earlier` has, row for row, the same order one round before. It is empty where there was none.
    """

    def __init__(self, results: RunTables, rounds: Ints, previous: Block | None) -> None:
        self._results = results
        self.rounds = rounds
        self._leases = results._frame("leases", only=("round", rounds))
        orders = results._frame("orders", only=("round", rounds))
        orders["mechanism"] = results.rounds["mechanism"].to_numpy()[orders["round"].to_numpy() - 1]
        self.orders = orders if "columns" in results.info else _as_needed(orders)
        self.buying = (orders["side"] == "buy").to_numpy()

        carried_over = None if previous is None else previous._orders_of_last_round()
        columns = [*_KEY, "traded", "price", "value", "reported_channels"]
        shifted = pd.concat([carried_over, self.orders])[columns]
        shifted["round"] += 1
        self.earlier = self.orders[_KEY].merge(shifted.drop_duplicates(_KEY), how="left", on=_KEY)
        self.is_new = self.earlier["traded"].isna().to_numpy()

    def _orders_of_last_round(self) -> pd.DataFrame:
        return self.orders[self.orders["round"] == self.rounds[-1]]

    def check_shape(self) -> Iterator[Fault]:
        """The faults that would make the other checks meaningless."""
        orders = self.orders
        leases = self._leases
        has_side = orders["side"].isin(["buy", "sell"])
        yield from unless(has_side, orders, "the order {order} is on neither side")
        yield from unless(~orders.duplicated(_KEY), orders, "the order {order} is listed twice")
        sites = leases["geometry"].to_numpy()
        has_site = ~shapely.is_missing(sites) & ~shapely.is_empty(sites) & shapely.is_valid(sites)
        numbers = leases[["start", "end", "channel", "interference_distance"]].to_numpy(dtype=float)
        is_whole = has_site & np.isfinite(numbers).all(axis=1)
        yield from unless(is_whole, leases, "a lease of {buyer} has no site or window")

    def leases_with_orders(self) -> pd.DataFrame:
        """Each lease beside its request (columns `buyer_...`) and its offer (`seller_...`)."""
        leases = self._leases
        orders = self.orders.drop(columns="agent")
        for role, side in (("buyer", "buy"), ("seller", "sell")):
            has_lease = pd.Index(leases[role].unique()).get_indexer(orders["order"]) >= 0
            own = orders[(orders["side"] == side) & has_lease]
            keys = {f"{role}_round": "round", f"{role}_order": role}
            own = own.add_prefix(f"{role}_").rename(columns=keys)
            leases = leases.merge(own, how="left", on=["round", role])
        return leases

    def declared(self, declaration: str) -> Bools:
        """For each order, whether its round's mechanism declares this."""
        names = mechanisms_that(self._results, declaration)
        return self.orders["mechanism"].isin(names).to_numpy()


def _as_needed(orders: pd.DataFrame) -> pd.DataFrame:
    """Fill in the columns that the first release lacks: in it, only a price could be a lie."""
    return orders.assign(
        reported_channels=orders["channels"],
        useful_channels=orders["traded"],
        needed_end=orders["end"],
        radius=0.0,
        reported_radius=0.0,
        participation_cost=0.0,
    )
