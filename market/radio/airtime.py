"""When leases are on the air together, and the worst instant of a sum.

A sum rises only when a lease starts. So the only *instants* that matter on a channel are the starts
of its leases. They are numbered channel by channel, in order of time. A lease then holds a range of
instants, and two leases interfere exactly if their ranges meet.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geography.arrays import Floats, Ints, Objects, row_starts, spans
from geography.sites import Sites
from market.array_table import ArrayTable
from market.jit import compiled

_PAIRS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Transmissions(ArrayTable):
    """What the sums need to know of some leases."""

    frequency: Objects  # its name
    index: Ints  # which of the frequency's channels
    start: Floats
    end: Floats
    mhz: Floats | None  # None beside a table of losses
    sites: Sites  # with each transmitter's power, and its height or its site's id

    def joined(self, other: Transmissions) -> Transmissions:
        """These leases, and then the others."""
        return Transmissions(
            frequency=np.append(self.frequency, other.frequency),
            index=np.append(self.index, other.index),
            start=np.append(self.start, other.start),
            end=np.append(self.end, other.end),
            mhz=None if self.mhz is None or other.mhz is None else np.append(self.mhz, other.mhz),
            sites=self.sites.joined(other.sites),
        )


class Airtime:
    """The `leases`, sorted by channel and start. `order` has their rows as they were given.

    No window may be empty. A lease holds the instants from `first` up to, but without, `stop`.
    """

    def __init__(self, leases: Transmissions) -> None:
        numbers = {name: number for number, name in enumerate(dict.fromkeys(leases.frequency))}
        frequency = np.fromiter(map(numbers.get, leases.frequency), np.int64, len(leases))
        _, channel = np.unique(leases.index * len(numbers) + frequency, return_inverse=True)
        times, start = np.unique(leases.start, return_inverse=True)
        width = len(times) + 1  # a channel and a time are kept as one number
        key = channel * width + start
        self.order = np.argsort(key, kind="stable")
        self.leases = leases[self.order]
        self.channel = channel[self.order]
        self.channel_starts = row_starts(self.channel, self.channel[-1] + 1)
        instants, self.first = np.unique(key[self.order], return_inverse=True)
        self.stop = instants.searchsorted(
            self.channel * width + times.searchsorted(self.leases.end)
        )
        self.time = times[instants % width]  # of each instant
        self.channel_first = self.first[self.channel_starts[:-1]]  # each channel's first instant

        started = np.bincount(self.first).cumsum()
        stopped = np.bincount(self.stop, minlength=len(instants) + 1).cumsum()[:-1]
        self.others = started[self.stop - 1] - stopped[self.first] - 1  # that each lease meets
        self.most_at_once = np.maximum.reduceat(started - stopped, self.channel_first)  # by channel

    def pairs(self, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Each of these leases, as a receiver, with every other that it meets; a part at a time."""
        low = np.maximum.accumulate(self.stop).searchsorted(self.first[rows], side="right")
        count = self.first.searchsorted(self.stop[rows]) - low
        for part in in_parts(count):
            receiver = rows[part].repeat(count[part])
            source = spans(low[part], count[part])
            meet = (self.stop[source] > self.first[receiver]) & (source != receiver)
            yield receiver[meet], source[meet]

    def worst_at_leases(self, receiver: Ints, source: Ints, milliwatts: Floats) -> Floats:
        """The highest sum during each lease, from pairs that are grouped by `receiver`."""
        first = self.first
        stop = self.stop
        return _worst(first, stop, receiver, first[source], stop[source], milliwatts)[0]

    def worst_on_channels(self, source: Ints, milliwatts: Floats) -> tuple[Floats, Floats]:
        """The highest sum on each channel, and its time, from leases in rising order of rows."""
        stop = np.append(self.channel_first[1:], len(self.time))
        heard = (self.channel[source], self.first[source], self.stop[source], milliwatts)
        worst, instant = _worst(self.channel_first, stop, *heard)
        return worst, self.time[instant]


def in_parts(pair_counts: Ints) -> list[Ints]:
    """Consecutive rows that together have few enough pairs to keep in memory."""
    part = pair_counts.cumsum() // _PAIRS_AT_ONCE
    return np.split(np.arange(len(part)), np.flatnonzero(np.diff(part)) + 1)


def to_milliwatts(dbm: Floats) -> Floats:
    """Levels as powers, which add up."""
    return np.exp(dbm * (np.log(10) / 10))


def to_dbm(milliwatts: Floats) -> Floats:
    """Powers as levels. No power at all is NaN."""
    return 10 * np.log10(np.where(milliwatts > 0, milliwatts, np.nan))


@compiled
def _worst(
    first: Ints, stop: Ints, receiver: Ints, heard_first: Ints, heard_stop: Ints, power: Floats
) -> tuple[Floats, Ints]:
    """For each receiver's range of instants, the highest sum of the powers heard, and when."""
    worst = np.zeros(len(first))
    when = first.copy()
    changes = np.zeros(np.max(stop - first) + 1)
    for pair in range(len(receiver)):
        own = receiver[pair]
        changes[max(heard_first[pair], first[own]) - first[own]] += power[pair]
        changes[min(heard_stop[pair], stop[own]) - first[own]] -= power[pair]
        if pair + 1 < len(receiver) and receiver[pair + 1] == own:
            continue
        total = 0.0
        for step in range(stop[own] - first[own]):
            total += changes[step]
            if total > worst[own] * (1 + 1e-12):  # rounding must not choose among equal sums
                worst[own] = total
                when[own] = first[own] + step
        changes[: stop[own] - first[own] + 1] = 0.0
    return worst, when
