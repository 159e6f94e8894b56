"""The worst sum that each protected area meets on each channel."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geography.arrays import Floats, Ints
from market.radio.airtime import Airtime, to_milliwatts
from market.radio.lease_sums import losses_by_band
from market.radio.path_loss import PathLoss
from market.radio.protected import ProtectedArea

# A lease is left out only if it is both this far from an area, and this far below its limit.
FAR = 1_000_000.0  # meters
FAINT_DB = 50.0

Channel = tuple[str, int]  # a frequency, and which of its channels


@dataclass(frozen=True)
class AreaSum:
    """One area's worst instant so far on each channel, in the order of `AreaSums.channels`."""

    counted: Floats  # in milliwatts
    time: Floats
    uncounted: Floats  # the most that far leases could add at any instant


class AreaSums:
    """Takes groups of leases, which may overlap. Each instant must be whole in one of them."""

    def __init__(self, areas: tuple[ProtectedArea, ...], loss: PathLoss) -> None:
        self._areas = areas
        self._loss = loss
        self.channels: dict[Channel, int] = {}  # numbered as they are first seen
        self._state = np.zeros((len(areas), 3, 0))  # for each area, the fields of `AreaSum`

    def add(self, air: Airtime) -> None:
        """Measure these leases at every area."""
        leases = air.leases
        heads = air.channel_starts[:-1]
        column = self._columns(leases.frequency[heads].tolist(), leases.index[heads].tolist())
        power = leases.sites.power_dbm
        height = leases.sites.height
        assert power is not None and height is not None and leases.mhz is not None
        reaches: dict[tuple[float, float], Floats] = {}
        for area, so_far in self.by_area():
            receiver = (area.height, area.limit_dbm)
            if receiver not in reaches:
                reaches[receiver] = self._reach(area, power, height, leases.mhz)
            rows, distance = area.within(leases.sites, reaches[receiver])
            left_out = np.diff(air.channel_starts) - np.diff(rows.searchsorted(air.channel_starts))
            faint = 10 ** ((area.limit_dbm - FAINT_DB) / 10)
            uncounted = np.minimum(left_out, air.most_at_once) * faint
            so_far.uncounted[column] = np.maximum(so_far.uncounted[column], uncounted)
            if not len(rows):
                continue
            loss = losses_by_band(self._loss, distance, height[rows], area.height, leases.mhz[rows])
            worst, time = air.worst_on_channels(rows, to_milliwatts(power[rows] - loss))
            is_worse = worst > so_far.counted[column] * (1 + 1e-12)
            so_far.counted[column[is_worse]] = worst[is_worse]
            so_far.time[column[is_worse]] = time[is_worse]

    def by_area(self) -> Iterator[tuple[ProtectedArea, AreaSum]]:
        """Each area with its sums, on the frequencies that it does not protect too."""
        for area, state in zip(self._areas, self._state, strict=True):
            yield area, AreaSum(*state[:, : len(self.channels)])

    def _columns(self, frequencies: list[str], indices: list[int]) -> Ints:
        channels = zip(frequencies, indices, strict=True)
        columns = [self.channels.setdefault(channel, len(self.channels)) for channel in channels]
        if len(self.channels) > self._state.shape[2]:
            self._state = np.pad(self._state, [(0, 0), (0, 0), (0, len(self.channels))])
        return np.array(columns)

    def _reach(self, area: ProtectedArea, power: Floats, height: Floats, mhz: Floats) -> Floats:
        reach = np.zeros(len(power))
        needed = power - area.limit_dbm + FAINT_DB
        for band in np.unique(mhz).tolist():
            rows = mhz == band
            reach[rows] = self._loss.reach(needed[rows], height[rows], area.height, band)
        return np.maximum(reach, FAR)
