"""The two sides of an order book, as arrays in order of entry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import TypeVar

import numpy as np

from geography.arrays import Bools, Floats, Ints, Objects, spans
from geography.sites import Sites
from market.limits import check_lots

BUY = "buy"
SELL = "sell"
MOST_CHANNELS = 10_000  # in one order

Item = TypeVar("Item")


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
    strict: Bools
    start: Floats
    end: Floats
    sites: Sites | None  # None if the auction is given as a graph
    bands: Sequence[tuple[str, ...]] | None = None  # those that suit each; if none, all do

    def __len__(self) -> int:
        return len(self.bids)

    def take(self, rows: Ints) -> Requests:
        """The requests at these positions."""
        return Requests(
            ids=_take(self.ids, rows),
            owners=_take(self.owners, rows),
            populations=_take(self.populations, rows),
            bids=self.bids[rows],
            channels=self.channels[rows],
            strict=self.strict[rows],
            start=self.start[rows],
            end=self.end[rows],
            sites=None if self.sites is None else self.sites[rows],
            bands=None if self.bands is None else _take(self.bands, rows),
        )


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
    areas: Objects  # each license's shape; None is everywhere
    interference_distance: Floats  # in the map's unit, which is meters on a real map
    radii: Floats | None = None  # an area with a radius above 0 is the disc around a point
    indexes: Ints | None = None  # of each channel offered, offer after offer; by default from 0
    bands: Sequence[str] | None = None  # "" is no band
    band_order: tuple[str, ...] = ()  # bands clear in this order, and others as they first appear
    prepaid: Bools | None = None  # which are paid for already, and so ask 0; None if none is

    def __len__(self) -> int:
        return len(self.asks)

    def prepaid_mask(self) -> Bools:
        """For each offer, whether the auctioneer has paid for it already and may lease it free."""
        return np.zeros(len(self), dtype=bool) if self.prepaid is None else self.prepaid

    def lots_of(self, rows: Ints) -> Ints:
        """The positions of the lots of the offers at these positions, offer after offer."""
        first_lot = self.channels.cumsum() - self.channels
        return spans(first_lot[rows], self.channels[rows])

    def take(self, rows: Ints) -> Offers:
        """The offers at these positions."""
        return Offers(
            ids=_take(self.ids, rows),
            owners=_take(self.owners, rows),
            populations=_take(self.populations, rows),
            asks=self.asks[rows],
            channels=self.channels[rows],
            frequencies=_take(self.frequencies, rows),
            start=self.start[rows],
            end=self.end[rows],
            areas=self.areas[rows],
            interference_distance=self.interference_distance[rows],
            radii=None if self.radii is None else self.radii[rows],
            indexes=None if self.indexes is None else self.indexes[self.lots_of(rows)],
            bands=None if self.bands is None else _take(self.bands, rows),
            band_order=self.band_order,
            prepaid=None if self.prepaid is None else self.prepaid[rows],
        )


def _take(items: Sequence[Item], rows: Ints) -> list[Item]:
    return [items[row] for row in rows.tolist()]


@dataclass(frozen=True, eq=False)
class Lots:
    """The offers, one row for each channel. Mechanisms trade these.

    `offer` is the position of a lot's offer, and `index` says which of the frequency's channels it
    is, from 0.
    """

    offer: Ints
    index: Ints
    frequency: Ints  # its number in `frequencies`
    channel: Ints  # a number that is equal where frequency and index are, whoever sells
    frequencies: dict[str, int]  # the number of each frequency on offer, by its name

    def __len__(self) -> int:
        return len(self.offer)

    @classmethod
    def of(cls, offers: Offers) -> Lots:
        """One lot for each channel of each offer, in order of entry."""
        index = offers.indexes
        check_lots(offers.channels.sum() if index is None else len(index))
        offer = np.arange(len(offers)).repeat(offers.channels)
        if index is None:
            index = spans(np.zeros_like(offers.channels), offers.channels)
        numbers = dict(zip(dict.fromkeys(offers.frequencies), count(), strict=False))
        frequency = offer  # where each offer has its own
        if len(numbers) < len(offers):
            by_offer = [numbers[name] for name in offers.frequencies]
            frequency = np.array(by_offer, dtype=np.int64)[offer]
        channel = index * len(numbers) + frequency
        return cls(offer, index, frequency, channel, numbers)

    def channels_of(self, frequency_names: Objects, index: Ints) -> Ints:
        """The numbers that these channels have here; -1 for some that no lot is of."""
        numbers = [self.frequencies.get(name, -1) for name in frequency_names]
        frequency = np.array(numbers, dtype=np.int64)
        channel = index * len(self.frequencies) + frequency
        channel[(frequency < 0) | (channel > self.channel.max())] = -1
        return channel
