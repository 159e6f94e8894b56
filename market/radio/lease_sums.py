"""The sum of all other signals at each lease's site, at the worst instant of its window."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geography.arrays import Bools, Floats, Ints, row_starts, spans
from market.radio.airtime import Airtime, in_parts, to_milliwatts
from market.radio.crowds import Crowds
from market.radio.loss_table import LossTable
from market.radio.outlines import SiteGaps
from market.radio.path_loss import PathLoss
from market.radio.settings import Radio

_FEW = 30  # other leases, which are quick enough to count with the model itself
_TABLE_ERROR = 0.005  # of a sum: if the table of gains may be off by more, the model decides

Heard = tuple[Ints, Ints, Floats]  # pairs of leases: the receiver, the source, and the loss in dB


class LeaseSums:
    """Chooses for each lease between counting pair by pair, and the quicker way of `Crowds`."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self._crowds = None
        if isinstance(radio.loss, PathLoss):
            self._crowds = Crowds(radio.loss, radio.receiver_height, radio.limit_dbm)

    def at(self, air: Airtime, wanted: Bools) -> tuple[Floats, Floats]:
        """The milliwatts counted at the `wanted` leases, and the most that the rest could add."""
        counted = np.zeros(len(wanted))
        uncounted = np.zeros(len(wanted))
        by_pairs = wanted & (air.others > 0)
        crowded = wanted & (air.others > _FEW)
        if self._crowds and air.leases.sites.areas is None and crowded.any():
            sums = self._crowds.sums(air, crowded)
            settled = crowded & (sums.error <= _TABLE_ERROR * sums.counted)
            counted[settled] = sums.counted[settled]
            uncounted[settled] = sums.uncounted[settled]
            by_pairs &= ~settled
        if by_pairs.any():
            power = air.leases.sites.power_dbm
            assert power is not None
            for receiver, source, loss in self._heard(air, np.flatnonzero(by_pairs)):
                heard = to_milliwatts(power[source] - loss)
                counted += air.worst_at_leases(receiver, source, heard)
        return counted, uncounted

    def _heard(self, air: Airtime, rows: Ints) -> Iterator[Heard]:
        loss = self._radio.loss
        if isinstance(loss, LossTable):
            yield from _listed(loss, air, rows)
            return
        leases = air.leases
        assert leases.sites.height is not None and leases.mhz is not None
        gaps = SiteGaps(leases.sites)
        for receiver, source in air.pairs(rows):
            paths = (gaps.between(receiver, source), leases.sites.height[source])
            losses = losses_by_band(loss, *paths, self._radio.receiver_height, leases.mhz[source])
            yield receiver, source, losses


def losses_by_band(
    loss: PathLoss, distance: Floats, height: Floats, receiver_height: float, mhz: Floats
) -> Floats:
    """The loss in dB on paths that each have their own frequency."""
    if not len(mhz) or mhz.min() == mhz.max():
        return loss.loss_db(distance, height, receiver_height, float(mhz.max(initial=0)))
    losses = np.zeros(len(distance))
    for band in np.unique(mhz).tolist():
        rows = mhz == band
        losses[rows] = loss.loss_db(distance[rows], height[rows], receiver_height, band)
    return losses


def _listed(table: LossTable, air: Airtime, rows: Ints) -> Iterator[Heard]:
    """The pairs that a user's table lists, with these leases as receivers."""
    site_ids = air.leases.sites.site_id
    assert site_ids is not None
    numbers = {name: number for number, name in enumerate(table.ids)}
    site = np.array([numbers.get(name, len(numbers)) for name in site_ids])
    by_target = np.argsort(table.target, kind="stable")
    path_starts = row_starts(table.target, len(numbers) + 1)
    path_counts = np.diff(path_starts)[site[rows]]

    # One site's leases of one channel follow each other, so their starts and ends are both sorted.
    width = len(air.time) + 1
    by_site = np.argsort(site, kind="stable")
    firsts = (site * width + air.first)[by_site]
    stops = (site * width + air.stop)[by_site]
    for part in in_parts(path_counts):
        path = by_target[spans(path_starts[site[rows[part]]], path_counts[part])]
        receiver = rows[part].repeat(path_counts[part])
        origin = table.source[path] * width
        low = stops.searchsorted(origin + air.first[receiver], side="right")
        count = firsts.searchsorted(origin + air.stop[receiver]) - low
        yield receiver.repeat(count), by_site[spans(low, count)], table.loss_db[path].repeat(count)
