"""Which lots were on offer in each round, worked out from the offers and the earlier sales."""

from __future__ import annotations

import numpy as np
import pandas as pd

from geography.arrays import spans
from scenarios.verification.block import Block

_TERMS = ["license", "frequency", "band", "start", "end"]
_HOLDING = ["agent", "license", "channel"]


class Sales:
    """Follows the blocks of a run.

    `lots` has a row for each channel sold that runs at some time in the latest block. Its `round`
    is that of the sale, and `order` is the offer.
    """

    def __init__(self, rounds: pd.DataFrame) -> None:
        self._times = rounds["time"].to_numpy()
        self.lots = pd.DataFrame()

    def add(self, block: Block, leases: pd.DataFrame) -> None:
        """Take up the next block, whose `leases` stand beside their orders."""
        names = {f"seller_{name}": name for name in [*_TERMS, "agent", "population"]}
        new = leases[["round", "seller", "channel", *names]].rename(columns=names)
        new = new.rename(columns={"seller": "order"}).drop_duplicates(["order", "channel"])
        new = new[new["end"].notna()].astype({"round": np.int64, "channel": np.int64})
        if len(self.lots):
            lasting = self.lots[self.lots["end"] > self._times[block.rounds[0] - 1]]
            new = pd.concat([lasting, new], ignore_index=True)
        self.lots = new

    def running(self, block: Block) -> pd.DataFrame:
        """Each sold lot once for every later auction of the block that falls in its window.

        Its `round` is that auction's, and it starts no earlier than that.
        """
        lots = self.lots
        first = np.maximum(lots["round"].to_numpy() + 1, block.rounds[0])
        last = np.minimum(np.searchsorted(self._times, lots["end"]), block.rounds[-1])
        counts = np.maximum(last - first + 1, 0)
        rounds = spans(first, counts)
        running = lots.iloc[np.repeat(np.arange(len(lots)), counts)].assign(round=rounds)
        running["start"] = np.maximum(running["start"], self._times[rounds - 1])
        return running.reset_index(drop=True)

    def offered(self, block: Block) -> pd.DataFrame:
        """A row for each channel that a seller offered: the first of those that it had not sold."""
        columns = ["round", "order", "agent", "interference_distance", *_TERMS]
        offers = block.orders.loc[~block.buying, [*columns, "reported_channels"]]
        sold = self.running(block)[["round", *_HOLDING]].drop_duplicates()
        holder = ["round", "agent", "license"]
        sold_counts = sold.groupby(holder, dropna=False).size().rename("sold").reset_index()
        offers = offers.merge(sold_counts, how="left", on=holder)
        counts = (offers["reported_channels"] + offers["sold"].fillna(0)).to_numpy(np.int64)
        lots = offers.iloc[np.repeat(np.arange(len(offers)), counts)]
        lots = lots.assign(channel=spans(np.zeros_like(counts), counts))
        lots = lots.merge(sold, how="left", on=["round", *_HOLDING], indicator=True)
        lots = lots[lots["_merge"] == "left_only"]
        is_offered = lots.groupby(["round", "order"]).cumcount() < lots["reported_channels"]
        return lots.loc[is_offered, [*columns, "channel"]].reset_index(drop=True)
