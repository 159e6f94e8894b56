"""Reading a run a stretch of rounds at a time, so that memory does not grow with its length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from geography.arrays import Ints
from scenarios.storage.run_tables import RowFilter, RunTables

_ORDERS = 100_000  # in a stretch, roughly


@dataclass(frozen=True, eq=False)
class Stretch:
    """Some consecutive `rounds` of a run, or with None all of them."""

    results: RunTables
    rounds: Ints | None = None

    @property
    def only(self) -> RowFilter | None:
        """What picks its rows from a table."""
        return None if self.rounds is None else ("round", self.rounds)

    def table(self, name: str, columns: list[str]) -> pa.Table:
        """Its rows of a table."""
        return self.results._table(name, columns, self.only)

    def next_orders(self) -> pa.Array:
        """The ids of the orders in the round after it. One of its own among them waits on."""
        if self.rounds is None:
            return pa.array([], pa.string())
        following = self.results._table("orders", ["order"], ("round", [self.rounds[-1] + 1]))
        return following["order"].combine_chunks()


def stretches(results: RunTables) -> list[Stretch]:
    """The whole run, in order."""
    rounds = results.rounds
    sizes = np.nan_to_num(rounds["buyers"].to_numpy(float) + rounds["sellers"].to_numpy(float))
    if sizes.sum() <= _ORDERS:
        return [Stretch(results)]
    starts = np.flatnonzero(np.diff(sizes.cumsum() // _ORDERS)) + 1
    return [Stretch(results, part) for part in np.split(rounds["round"].to_numpy(), starts)]
