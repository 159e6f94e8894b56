"""Each order's part of a run's totals, and the population and the area that it counts for."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from geography.arrays import Bools, Floats, Ints
from geography.errors import InputError
from geography.sites import Sites, touching
from geography.surface import EARTH, PLANE
from scenarios.groups.area_map import AreaMap
from scenarios.storage.run_tables import RunTables
from scenarios.storage.stretches import Stretch, stretches
from scenarios.unserved import MEANINGS

# What is summed for each group. `channels` and `charges` are those that buyers got and paid.
SUMS = ("requests", "served", "channels", "charges", "buyer_surplus", "seller_surplus")

_OF_ORDERS = ["round", "order", "population", "side", "x", "y"]  # which `unlisted` has too
_OF_TRADES = ["value", "traded", "useful_channels", "transfer", "participation_cost", "license"]
_OF_LEASES = ["prepaid", "buyer", "seller", "start", "end", "granted_end", "refund", "value_lost"]


class Sums(NamedTuple):
    """The totals of some groups."""

    groups: list[str]
    values: Floats  # a row for each of `SUMS`, and a column for each group
    unserved: Floats  # the requests, with a row for each reason; NaN if the run stored none


class Shares:
    """Splits a run's totals after the first `warmup` rounds, as its metrics count them."""

    def __init__(self, results: RunTables, warmup: int) -> None:
        self._warmup = warmup
        self._stretches = stretches(results)
        # A short run is read once. Of a long one, only one stretch is in memory at a time.
        self._whole = None
        if len(self._stretches) == 1:
            self._whole = _StretchShares(self._stretches[0], warmup)

    def by_population(self) -> Sums:
        """The totals of each population. Buyers and sellers of one name are one group."""
        return self._added_up(_StretchShares.by_population)

    def by_area(self, areas: AreaMap) -> Sums:
        """The totals of each area, and last of what lies in none."""
        return self._added_up(lambda shares: shares.by_area(areas))

    def _added_up(self, sums_of: Callable[[_StretchShares], Sums]) -> Sums:
        if self._whole is not None:
            return sums_of(self._whole)
        parts = [sums_of(_StretchShares(stretch, self._warmup)) for stretch in self._stretches]
        values = np.sum([part.values for part in parts], axis=0)
        unserved = np.sum([part.unserved for part in parts], axis=0)
        return Sums(parts[0].groups, values, unserved)


class _StretchShares:
    """The same for one stretch of rounds.

    Its rows are those of `orders`, followed by those of `unlisted`. It keeps clear of pandas,
    since a sweep does this for every run.
    """

    def __init__(self, stretch: Stretch, warmup: int) -> None:
        self._stretch = stretch
        self._results = stretch.results
        self._warmup = warmup
        self._rows = stretch.table("orders", [*_OF_ORDERS, *_OF_TRADES, "reason"])
        self._listed_count = len(self._rows)
        unlisted = stretch.table("unlisted", _OF_ORDERS)
        if len(unlisted):
            self._rows = pa.concat_tables([self._rows, unlisted], promote_options="default")
        self._round = self._rows["round"].to_numpy()
        self._order, self._order_ids = _numbered(self._rows["order"])
        self._last_row = np.zeros(len(self._order_ids), dtype=np.int64)
        np.maximum.at(self._last_row, self._order, np.arange(len(self._rows)))
        self._parts = self._parts_of_rows()

    def _numbers(self, name: str, otherwise: Floats | float = 0.0) -> Floats:
        """A column of numbers, with `otherwise` where it is empty."""
        numbers = self._rows[name].to_numpy().astype(float)
        return np.where(np.isnan(numbers), otherwise, numbers)

    def _parts_of_rows(self) -> dict[str, Floats]:
        counts = self._round > self._warmup
        is_request = pc.equal(self._rows["side"], "buy").to_numpy()
        buys = counts & is_request
        sells = counts & ~is_request
        is_last = np.zeros(len(self._rows))
        waits_on = pc.is_in(self._order_ids, self._stretch.next_orders())
        is_last[self._last_row] = ~waits_on.to_numpy(zero_copy_only=False)
        traded = self._numbers("traded")
        value = self._numbers("value")
        transfer = self._numbers("transfer")
        cost = self._numbers("participation_cost")
        # In a run of the first release, every channel traded was of use.
        useful = self._numbers("useful_channels", otherwise=traded)
        return {
            "requests": buys * is_last,
            "served": buys * np.sign(traded),
            "channels": buys * traded,
            "charges": buys * transfer,
            "buyer_surplus": buys * (value * useful - transfer - cost) + self._reclaimed(),
            "seller_surplus": sells * (transfer - value * traded - cost),
        }

    @cached_property
    def _leases(self) -> _Leases:
        table = self._stretch.table("leases", _OF_LEASES)
        numbers = {name: table[name].to_numpy() for name in _OF_LEASES[3:]}
        buyer = _positions(table["buyer"], self._order_ids)
        is_relet = table["prepaid"].fill_null(False).to_numpy()
        seller = _positions(table["seller"], self._order_ids)
        seller[is_relet] = 0  # its sale may lie in an earlier stretch
        if np.maximum(buyer, seller).max(initial=-1) == len(self._order_ids):
            raise InputError(
                f"{self._results.folder}: a lease names an order that the run does not have; "
                "see what `airmarket verify` finds"
            )
        return _Leases(
            request=self._last_row[buyer],
            offer=self._last_row[seller],
            is_relet=is_relet,
            length=numbers["granted_end"] - numbers["start"],
            is_cut=numbers["end"] < numbers["granted_end"],
            reclaim_gain=numbers["refund"] - numbers["value_lost"],
        )

    def _reclaimed(self) -> Floats:
        """What reclaims gave each row's buyer in refunds, less the value that they took."""
        gains = np.zeros(len(self._rows))
        if self._results.info["reclaims"]:
            leases = self._leases
            counts = leases.is_cut
            if self._warmup:
                counts = counts & ~_cut_by(self._stretch, self._warmup)
            np.add.at(gains, leases.request[counts], leases.reclaim_gain[counts])
        return gains

    def by_population(self) -> Sums:
        groups = populations_of(self._results)
        return self._summed(groups, _positions(self._rows["population"], pa.array(groups)))

    def by_area(self, areas: AreaMap) -> Sums:
        sites = np.column_stack([self._rows["x"].to_numpy(), self._rows["y"].to_numpy()])
        area_of_row = areas.holding(sites[self._last_row])[self._order]
        sums = self._summed(areas.groups, area_of_row)
        sums.values[SUMS.index("seller_surplus")] = self._seller_surplus(areas, area_of_row)
        return sums

    def _summed(self, groups: list[str], group_of_row: Ints) -> Sums:
        sums = [np.bincount(group_of_row, self._parts[name], len(groups)) for name in SUMS]
        return Sums(groups, np.array(sums, dtype=float), self._unserved(len(groups), group_of_row))

    def _unserved(self, groups: int, group_of_row: Ints) -> Floats:
        reasons = list(MEANINGS)
        if "reason" not in self._results._stored_columns("orders"):
            return np.full((len(reasons), groups), np.nan)
        reason_of_row = _positions(self._rows["reason"], pa.array(reasons))
        reason_of_row[self._listed_count :] = reasons.index("unlisted")
        counts = np.zeros((len(reasons) + 1, groups))  # the last row is of those with no reason
        np.add.at(counts, (reason_of_row, group_of_row), self._parts["requests"])
        return counts[:-1]

    def _seller_surplus(self, areas: AreaMap, area_of_row: Ints) -> Floats:
        """An offer counts for its license if that is one of the areas.

        Otherwise it counts where its leases are, in proportion to their lengths. If it has none,
        it counts for the area that holds the middle of its license.
        """
        sums = np.zeros(len(areas.groups))
        unplaced = self._parts["seller_surplus"].copy()
        if areas.of_license:
            own_area = self._own_areas(areas)
            rows = np.flatnonzero(own_area >= 0)
            np.add.at(sums, own_area[rows], unplaced[rows])
            unplaced[rows] = 0
        if unplaced.any():
            leases = self._leases
            sold = ~leases.is_relet  # letting a lot again earns its seller nothing
            offer = leases.offer[sold]
            length = leases.length[sold]
            part = length / np.bincount(offer, length)[offer]
            np.add.at(sums, area_of_row[leases.request[sold]], unplaced[offer] * part)
            unplaced[offer] = 0
        if unplaced.any():
            np.add.at(sums, self._middles(areas), unplaced)
        return sums

    def _own_areas(self, areas: AreaMap) -> Ints:
        """The area that is each row's license, or of which that is a piece. Otherwise -1."""
        sellers = self._results.info["scenario"]["sellers"]
        cut = tuple(f"s:{name}:" for name, table in sellers.items() if table.get("pieces"))
        license, names = _numbered(self._rows["license"].fill_null(""))
        positions = []
        for name in names.to_pylist():
            whole = name.rpartition("/")[0] if name.startswith(cut) else name
            positions.append(areas.of_license.get(whole, -1))
        return np.array(positions, dtype=np.int64)[license]

    def _middles(self, areas: AreaMap) -> Ints:
        """The area that holds a point inside each row's license. Everywhere is in no area."""
        names = self._rows["license"].drop_null().unique().to_pylist()
        licenses = self._results._table("licenses", ["license", "geometry"], ("license", names))
        inside = shapely.point_on_surface(shapely.from_wkb(licenses["geometry"].to_numpy()))
        positions = np.append(areas.holding(shapely.get_coordinates(inside)), len(areas))
        return positions[_positions(self._rows["license"], licenses["license"].combine_chunks())]


class _Leases(NamedTuple):
    """What `Shares` needs of each lease."""

    request: Ints  # the row in which it was won
    offer: Ints  # the row in which its lot was sold, unless it is relet
    is_relet: Bools
    length: Floats  # as granted
    is_cut: Bools
    reclaim_gain: Floats  # its refund, less the value that it lost


def _numbered(texts: pa.ChunkedArray) -> tuple[Ints, pa.Array]:
    """Each text's position among the distinct ones, and those."""
    encoded = texts.combine_chunks().dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary


def _positions(texts: pa.ChunkedArray, among: pa.Array) -> Ints:
    """Each text's position among some others. One that is not there has the position after them."""
    return pc.index_in(texts, among).fill_null(len(among)).to_numpy().astype(np.int64)


def populations_of(results: RunTables) -> list[str]:
    """A run's populations as its tables name them, in the scenario's order."""
    settings = results.info["scenario"]
    names = []
    for name, table in settings["buyers"].items():
        names += [f"{name}/{band}" for band in table.get("requests", ())] or [name]
    return list(dict.fromkeys([*names, *settings["sellers"]]))


def _cut_by(stretch: Stretch, round: int) -> Bools:
    """Which leases a reclaim had cut short by the auction of this round."""
    columns = ["round", "frequency", "start", "end", "geometry"]
    results = stretch.results
    leases = results._frame("leases", columns, stretch.only)
    times = results.rounds["time"].to_numpy()
    granted_at = times[leases["round"].to_numpy() - 1]
    surface = EARTH if results.info["crs"] else PLANE
    was_cut = np.zeros(len(leases), dtype=bool)
    for reclaim in results.info["reclaims"]:
        start = reclaim["start"]
        if start > times[round - 1]:
            continue
        fits = (leases["frequency"] == reclaim["frequency"]) & (granted_at < start)
        fits &= leases["end"] == np.maximum(leases["start"], start)
        fits &= leases["start"] < float(reclaim["end"])
        rows = np.flatnonzero(fits)
        if reclaim["area"]:
            shapes = leases["geometry"].to_numpy()[rows]
            sites = Sites(shapely.get_coordinates(shapely.centroid(shapes)), shapes)
            rows = rows[touching(shapely.from_wkb(reclaim["area"]), sites, surface)]
        was_cut[rows] = True
    return was_cut
