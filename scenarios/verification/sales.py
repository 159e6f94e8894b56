"""Which lots were on offer in each round, worked out from the offers and the earlier sales."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geography.arrays import Bools, Floats, spans
from scenarios.storage.run_tables import RunTables
from scenarios.verification.block import Block
from scenarios.verification.faults import Fault, unless

_TERMS = ["license", "frequency", "band", "start", "end", "interference_distance"]
_DISTANCE_KEYS = {"interference_distance", "conflict_probability"}  # the tables hold both alike
_HOLDING = ["agent", "license", "channel"]


class Sales:
    """Follows the blocks of a run.

    `lots` has a row for each channel sold that runs at some time in the latest block. Its `round`
    is that of the sale, and `order` is the offer.
    """

    def __init__(self, results: RunTables) -> None:
        scenario = results.info["scenario"]
        self._times = results.rounds["time"].to_numpy()
        self._relets = _relets(scenario, self._times, results.info["period"])
        changed = {name for _, key, _ in _changes(scenario) for name in key.split(".")}
        self._distances_change = bool(changed & _DISTANCE_KEYS)
        self._counts = results.rounds["prepaid_lots"].to_numpy(float)
        self.lots = pd.DataFrame()

    def add(self, block: Block, leases: pd.DataFrame) -> None:
        """Take up the next block, whose `leases` stand beside their orders."""
        names = {f"seller_{name}": name for name in [*_TERMS, "agent"]}
        of_offers = leases[leases["seller_side"].notna()]
        new = of_offers[["round", "seller", "channel", *names]].rename(columns=names)
        new = new.rename(columns={"seller": "order"}).drop_duplicates(["order", "channel"])
        if len(self.lots):
            lasting = self.lots[self.lots["end"] > self._times[block.rounds[0] - 1]]
            new = pd.concat([lasting, new], ignore_index=True)
        self.lots = new

    def beside_their_sales(self, block: Block, leases: pd.DataFrame) -> pd.DataFrame:
        """The leases, where each of a prepaid lot has that lot's terms as its offer's.

        One whose lot was not on offer again keeps no offer.
        """
        is_relet = leases["prepaid"].eq(True)
        if not is_relet.any():
            return leases
        running = self.running(block)
        lots = running[running["on_offer"]].rename(columns={"order": "seller"})
        keys = ["round", "seller", "channel"]
        terms = leases.loc[is_relet, keys].merge(lots.assign(side="sell"), how="left", on=keys)
        terms.index = leases.index[is_relet]
        own_distances = leases["interference_distance"]
        terms["interference_distance"] = terms["interference_distance"].fillna(own_distances)
        columns = {}
        for name in [*_TERMS, "side"]:
            columns[f"seller_{name}"] = leases[f"seller_{name}"].where(~is_relet, terms[name])
        return leases.assign(**columns)

    def check(self, block: Block) -> Iterator[Fault]:
        """Each round must have offered every lot that was sold and had not ended, if it relets."""
        rounds = block.rounds
        running = np.bincount(self.running(block)["round"], minlength=rounds[-1] + 1)[rounds]
        expected = np.where(self._relets[rounds - 1], running, np.nan)
        found = self._counts[rounds - 1]
        rows = pd.DataFrame({"round": rounds, "found": found, "expected": expected})
        agrees = (found == expected) | (np.isnan(found) & np.isnan(expected))
        message = "prepaid_lots is {found}, but the rules and the leases give {expected}"
        yield from unless(agrees, rows, message)

    def running(self, block: Block) -> pd.DataFrame:
        """Each sold lot once for every later auction of the block that falls in its window.

        Its `round` is that auction's, and it starts no earlier than that. It is `on_offer` if that
        auction relets. Its interference distance is unknown if the timeline changes any.
        """
        lots = self.lots
        first = np.maximum(lots["round"].to_numpy() + 1, block.rounds[0])
        last = np.minimum(np.searchsorted(self._times, lots["end"]), block.rounds[-1])
        counts = np.maximum(last - first + 1, 0)
        rounds = spans(first, counts)
        running = lots.iloc[np.repeat(np.arange(len(lots)), counts)].assign(round=rounds)
        running["start"] = np.maximum(running["start"], self._times[rounds - 1])
        running["on_offer"] = self._relets[rounds - 1]
        if self._distances_change:
            running["interference_distance"] = np.nan
        return running.reset_index(drop=True)

    def offered(self, block: Block) -> pd.DataFrame:
        """A row for each channel that a seller offered: the first of those that it had not sold."""
        columns = ["round", "order", "agent", *_TERMS]
        offers = block.orders.loc[~block.buying, [*columns, "reported_channels"]]
        sold = self.running(block)[["round", *_HOLDING]].drop_duplicates()
        holder = ["round", "agent", "license"]
        # As the index of a grouped table, a column with no license at all would change its type.
        counts = sold.groupby(holder, dropna=False)["channel"].transform("size")
        sold_counts = sold[holder].assign(sold=counts).drop_duplicates(holder)
        offers = offers.merge(sold_counts, how="left", on=holder)
        counts = (offers["reported_channels"] + offers["sold"].fillna(0)).to_numpy(np.int64)
        lots = offers.iloc[np.repeat(np.arange(len(offers)), counts)]
        lots = lots.assign(channel=spans(np.zeros_like(counts), counts))
        lots = lots.merge(sold, how="left", on=["round", *_HOLDING], indicator=True)
        lots = lots[lots["_merge"] == "left_only"]
        turn = lots.groupby(["round", "order"], sort=False).cumcount()
        is_offered = turn < lots["reported_channels"]
        return lots.loc[is_offered, [*columns, "channel"]].reset_index(drop=True)


def _relets(scenario: Mapping[str, Any], times: Floats, period: float) -> Bools:
    """For each auction, whether sold lots are on offer again."""
    relets = np.full(len(times), scenario.get("rules", {}).get("relet", False))
    for time, key, value in _changes(scenario):
        if key == "rules.relet":
            relets[times >= time - 1e-9 * period] = value
    return relets


def _changes(scenario: Mapping[str, Any]) -> Iterator[tuple[float, str, object]]:
    """The time, the dotted key and the value of each setting on the timeline, in order of time."""
    for event in sorted(scenario.get("timeline", []), key=lambda event: event["at"]):
        for key, value in _flattened(event.get("set", {})):
            yield event["at"], key, value


def _flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{key}", inner) for key, inner in _flattened(value))
        else:
            yield name, value
