"""Conflicts from each transmitter's power, less the loss on the way.

One transmitter *harms* a place if its signal there is above the place's limit less the margin. Two
leases conflict if either harms the other's site. No price plays a part.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geography.arrays import Bools, Floats, Ints, Objects, repeated
from geography.limits import check_conflicts
from geography.sites import TOUCHING, ClosePairs, Sites
from geography.surface import Surface
from market.interference import Conflicts, InterferenceModel
from market.leases import Leases
from market.orders import Lots, Offers, Requests
from market.radio.loss_table import LossTable
from market.radio.path_loss import PathLoss
from market.radio.protected import ProtectedArea
from market.radio.reach import pairs_in_reach
from market.radio.settings import Radio
from market.site_graph import NamedSitesModel


def radio_model(surface: Surface, radio: Radio) -> InterferenceModel:
    """The rule of interference that these settings describe."""
    if isinstance(radio.loss, LossTable):
        return LossTableModel(surface, radio.loss, radio.limit_dbm - radio.margin_db)
    return PathLossModel(radio, radio.loss)


@dataclass(frozen=True)
class LossTableModel(NamedSitesModel):
    """The losses come from a user's table."""

    surface: Surface
    table: LossTable
    allowed_dbm: float  # from one transmitter

    def listed(self, sites: Sites, others: Sites) -> tuple[Ints, Ints, Objects]:
        """The pairs in which the transmitter of one of `sites` harms one of `others`."""
        assert sites.site_id is not None and others.site_id is not None
        assert sites.power_dbm is not None
        first, second, row = self.table.links.joining(sites.site_id, others.site_id)
        harms = sites.power_dbm[first] - self.table.loss_db[row] > self.allowed_dbm
        return first[harms], second[harms], repeated(None, int(harms.sum()))


@dataclass(frozen=True)
class _Signals:
    """The signals of some transmitters at one frequency, as one kind of receiver meets them."""

    loss: PathLoss
    power_dbm: Floats
    height: Floats
    mhz: float
    receiver_height: float
    allowed_dbm: float
    reach: Floats  # of each transmitter, in meters; farther away it does no harm

    def harm(self, rows: Ints, distance: Floats) -> Bools:
        """Whether each of these transmitters harms a receiver at its distance, or touches it."""
        harms = distance <= 0
        near = np.flatnonzero(~harms & (distance <= self.reach[rows]))
        rows = rows[near]
        loss = self.loss.loss_db(distance[near], self.height[rows], self.receiver_height, self.mhz)
        harms[near] = self.power_dbm[rows] - loss > self.allowed_dbm
        return harms

    def either_harms(self, first: Ints, second: Ints, distance: Floats) -> Bools:
        """For pairs of these transmitters, whether one of the two harms the other's site."""
        harms = self.harm(np.concatenate([first, second]), np.concatenate([distance, distance]))
        return harms[: len(first)] | harms[len(first) :]


@dataclass(frozen=True)
class PathLossModel(InterferenceModel):
    """The losses come from a loss model, over the Earth's distance between nearest points."""

    radio: Radio
    loss: PathLoss

    def mhz(self, offers: Offers) -> Floats:
        """The frequency of each offer's band."""
        if offers.bands is None:
            return np.full(len(offers), self.radio.mhz_of(""))
        return np.array([self.radio.mhz_of(band) for band in offers.bands], dtype=float)

    def conflicts(self, requests: Requests, offers: Offers) -> Conflicts:
        """A pair that conflicts in only some bands is listed for each of their frequencies."""
        sites = requests.sites
        assert sites is not None
        if not len(offers):
            return Conflicts.listed([])
        offer_mhz = self.mhz(offers)
        bands = [self._signals(sites, mhz) for mhz in np.unique(offer_mhz).tolist()]
        pairs = pairs_in_reach(sites, np.max([band.reach for band in bands], axis=0))
        holds = np.array([band.either_harms(*pairs) for band in bands])
        in_all = holds.all(axis=0)
        found = Conflicts.between(pairs.first[in_all], pairs.second[in_all])
        if len(bands) == 1:
            return found
        lots = Lots.of(offers)
        for band, in_band in zip(bands, holds & ~in_all, strict=True):
            frequencies = np.unique(lots.frequency[offer_mhz[lots.offer] == band.mhz])
            check_conflicts(len(found.first) + in_band.sum() * len(frequencies))
            first = pairs.first[in_band].repeat(len(frequencies))
            second = pairs.second[in_band].repeat(len(frequencies))
            limit = np.tile(frequencies, in_band.sum())
            found = found.joined(Conflicts.between(first, second, limit))
        return found

    def conflicts_with_leases(
        self, requests: Requests, offers: Offers, leases: Leases
    ) -> ClosePairs:
        """The pairs (request, lease) of which either harms the other, in the lease's band."""
        sites = requests.sites
        assert sites is not None and leases.mhz is not None
        request = lease = np.zeros(0, dtype=np.int64)
        for mhz in np.unique(leases.mhz).tolist():
            rows = np.flatnonzero(leases.mhz == mhz)
            both = sites.joined(leases.sites[rows])
            signals = self._signals(both, mhz)
            pairs = pairs_in_reach(both, signals.reach, split=len(sites))
            holds = signals.either_harms(*pairs)
            request = np.append(request, pairs.first[holds])
            lease = np.append(lease, rows[pairs.second[holds] - len(sites)])
        return ClosePairs(request, lease, np.full(len(request), TOUCHING))

    def barred(
        self, requests: Requests, offers: Offers, lots: Lots, request: Ints, lot: Ints
    ) -> Bools:
        """The pairs whose request touches or harms an area that protects the lot's frequency."""
        sites = requests.sites
        assert sites is not None
        barred = np.zeros(len(request), dtype=bool)
        if not self.radio.protected or not len(request):
            return barred
        lot_mhz = self.mhz(offers)[lots.offer]
        for names, areas in self._areas_by_frequencies():
            protects = [names is None or name in names for name in lots.frequencies]
            is_protected = np.array(protects)[lots.frequency]
            for mhz in np.unique(lot_mhz[is_protected]).tolist():
                harms = self._harm_any(areas, sites, mhz)
                barred |= harms[request] & (is_protected & (lot_mhz == mhz))[lot]
        return barred

    def _areas_by_frequencies(self) -> Iterator[tuple[frozenset[str] | None, list[ProtectedArea]]]:
        protected = self.radio.protected
        for names in dict.fromkeys(area.frequencies for area in protected):
            yield names, [area for area in protected if area.frequencies == names]

    def _harm_any(self, areas: list[ProtectedArea], sites: Sites, mhz: float) -> Bools:
        """Which sites harm one of these areas."""
        harms = np.zeros(len(sites), dtype=bool)
        by_receiver: dict[tuple[float, float], _Signals] = {}
        for area in areas:
            receiver = (area.height, area.limit_dbm)
            if receiver not in by_receiver:
                by_receiver[receiver] = self._signals(sites, mhz, area)
            signals = by_receiver[receiver]
            rows, distance = area.within(sites, signals.reach)
            if len(rows):
                harms[rows] |= signals.harm(rows, distance)
        return harms

    def _signals(self, sites: Sites, mhz: float, area: ProtectedArea | None = None) -> _Signals:
        """As a protected area meets them, or else a lease's receiver."""
        power = sites.power_dbm
        height = sites.height
        assert power is not None and height is not None
        radio = self.radio
        receiver_height = radio.receiver_height if area is None else area.height
        allowed = (radio.limit_dbm if area is None else area.limit_dbm) - radio.margin_db
        reach = self.loss.reach(power - allowed, height, receiver_height, mhz)
        return _Signals(self.loss, power, height, mhz, receiver_height, allowed, reach)
