"""The two sides of an order book, as arrays in order of entry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from geography.arrays import Bools, Floats, Ints, Objects, spans
from geography.sites import Sites
from market.limits import check_lots

BUY, SELL = "buy", "sell"
MOST_CHANNELS = 10_000  # in one order


@dataclass(frozen=True, eq=False)
class Requests:
    """The buyers' orders, each for channels at a site for a window.

    `ids` names each order, `owners` its agent and `populations` that agent's population. `bids` is
    money for one channel over the whole window, and `channels` is how many are wanted. A `strict`
    request is all or nothing. The window runs from `start` up to `end`, in the unit of time.
    """

    ids: Sequence[str]
    owners: Sequence[str]
    populations: Sequence[str]
    bids: Floats
    channels: Ints
    strict: Bools  # all or nothing
    start: Floats
    end: Floats
    sites: Sites | None  # None in the graph form
    bands: Sequence[tuple[str, ...]] | None = (
        None  # those that suit each; where it names none, all do
    )

    def __len__(self) -> int:
        return len(self.bids)


@dataclass(frozen=True, eq=False)
class Offers:
    """The sellers' orders, each of channels of a frequency over an area for a window.

    `ids` names each order, `owners` its agent and `populations` that agent's population. `asks` is
    money for one channel over the whole window, `channels` is how many are offered, and
    `frequencies` names their frequency. The window runs from `start` up to `end`.
    """

    ids: Sequence[str]
    owners: Sequence[str]
    populations: Sequence[str]
    asks: Floats
    channels: Ints
    frequencies: Sequence[str]
    start: Floats
    end: Floats
    areas: Objects  # None is everywhere
    interference_distance: Floats
    radii: Floats | None = None  # an area with a radius above 0 is the disc around a point
    indexes: Ints | None = (
        None  # the index of each channel offered, offer after offer; by default from 0
    )
    bands: Sequence[str] | None = None  # "" is no band
    band_order: tuple[
        str, ...
    ] = ()  # bands clear in this order, and any others as they first appear

    def __len__(self) -> int:
        return len(self.asks)


Orders = TypeVar("Orders", Requests, Offers)


def chosen(orders: Orders, rows: Ints) -> Orders:
    """Some of the orders, by position."""
    columns: dict[str, Any] = {}
    for name, column in vars(orders).items():
        if name == "indexes" and column is not None:
            columns[name] = column[
                spans((orders.channels.cumsum() - orders.channels)[rows], orders.channels[rows])
            ]
        elif name != "band_order" and column is not None:
            columns[name] = (
                [column[row] for row in rows.tolist()] if isinstance(column, list) else column[rows]
            )
    return replace(orders, **columns)


@dataclass(frozen=True, eq=False)
class Lots:
    """The offers, one row for each channel. Mechanisms trade these.

    `offer` is the position of a lot's offer, and `index` says which of the frequency's channels it
    is, from 0.
    """

    offer: Ints
    index: Ints  # which of the frequency's channels
    frequency: Ints  # a position in `frequencies`
    channel: Ints  # equal where frequency and index are, whoever sells
    frequencies: dict[str, int]

    def __len__(self) -> int:
        return len(self.offer)

    @classmethod
    def of(cls, offers: Offers) -> Lots:
        check_lots(offers.channels.sum())
        offer = np.repeat(np.arange(len(offers)), offers.channels)
        index = (
            spans(np.zeros_like(offers.channels), offers.channels)
            if offers.indexes is None
            else offers.indexes
        )
        codes: dict[str, int] = {}
        frequency = np.array(
            [codes.setdefault(name, len(codes)) for name in offers.frequencies], np.int64
        )[offer]
        return cls(offer, index, frequency, index * len(codes) + frequency, codes)
