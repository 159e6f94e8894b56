"""Each order's part of a run's totals, and the population and the area that it counts for."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Bools, Floats, Ints
from geography.sites import Sites, touching
from geography.surface import EARTH, PLANE
from scenarios.groups.area_map import AreaMap
from scenarios.storage.run_tables import RunTables

# What is summed for each group. `channels` and `charges` are those that buyers got and paid.
SUMS = ("requests", "served", "channels", "charges", "buyer_surplus", "seller_surplus")

_PLACE = ["round", "order", "population", "side", "x", "y"]
_TRADE = ["value", "traded", "useful_channels", "transfer", "participation_cost", "license"]
_LEASE = ["round", "buyer", "seller", "start", "end", "granted_end", "refund", "value_lost"]


class Sums(NamedTuple):
    """The totals of some groups: `values` has a row for each of `SUMS`, and a column a group."""

    groups: list[str]
    values: Floats


class Shares:
    """Splits a run's totals after the first `warmup` rounds, as its metrics count them.

    It works on the rows of `orders`, followed by those of `unlisted`.
    """

    def __init__(self, results: RunTables, warmup: int) -> None:
        self._results = results
        self._warmup = warmup
        self._orders = results._frame("orders", [*_PLACE, *_TRADE])
        self._rows = self._orders
        if results.unlisted.size:
            self._rows = pd.concat([self._orders, results.unlisted[_PLACE]], ignore_index=True)
        self._is_request = (self._rows["side"] == "buy").to_numpy()
        self._round = self._rows["round"].to_numpy()
        self._order, self._order_ids = pd.factorize(self._rows["order"])
        self._last_row = np.zeros(len(self._order_ids), dtype=np.int64)
        np.maximum.at(self._last_row, self._order, np.arange(len(self._rows)))
        self._parts = self._parts_of_rows()

    def _column(self, name: str) -> Floats:
        """A column of numbers, with 0 where it is empty."""
        return np.nan_to_num(self._rows[name].to_numpy(dtype=float), posinf=np.inf)

    def _parts_of_rows(self) -> dict[str, Floats]:
        counts = self._round > self._warmup
        buys = counts & self._is_request
        sells = counts & ~self._is_request
        is_last = np.zeros(len(self._rows), dtype=bool)
        is_last[self._last_row] = True
        traded = self._column("traded")
        value = self._column("value")
        transfer = self._column("transfer")
        cost = self._column("participation_cost")
        # In a run of the first release, every channel traded was of use.
        useful = self._rows["useful_channels"].to_numpy(dtype=float)
        useful = np.where(np.isnan(useful), traded, useful)
        return {
            "requests": buys * is_last * 1.0,
            "served": buys * (traded > 0) * 1.0,
            "channels": buys * traded,
            "charges": buys * transfer,
            "buyer_surplus": buys * (value * useful - transfer - cost) + self._reclaimed(),
            "seller_surplus": sells * (transfer - value * traded - cost),
        }

    @cached_property
    def _leases(self) -> pd.DataFrame:
        return self._results._frame("leases", _LEASE)

    def _rows_of(self, orders: pd.Series) -> Ints:
        """The row in which each of these orders ended."""
        return self._last_row[self._order_ids.get_indexer(orders)]

    def _reclaimed(self) -> Floats:
        """What reclaims gave each row's buyer in refunds, less the value that they took."""
        if not self._results.info["reclaims"]:
            return np.zeros(len(self._rows))
        leases = self._leases
        counts = (leases["end"] < leases["granted_end"]).to_numpy()
        if self._warmup:
            counts = counts & ~_cut_by(self._results, self._warmup)
        cut = leases[counts]
        change = (cut["refund"] - cut["value_lost"]).to_numpy()
        return np.bincount(self._rows_of(cut["buyer"]), change, len(self._rows)).astype(float)

    def by_population(self) -> Sums:
        """The totals of each population. Buyers and sellers of one name are one group."""
        groups = populations_of(self._results)
        position = pd.Index(groups).get_indexer(self._rows["population"])
        return Sums(groups, self._summed(position, len(groups)))

    def by_area(self, areas: AreaMap) -> Sums:
        """The totals of each area, and last of what lies in none."""
        position = self.areas_of_rows(areas)
        values = self._summed(position, len(areas.groups))
        values[SUMS.index("seller_surplus")] = self._seller_surplus(areas, position)
        return Sums(areas.groups, values)

    def areas_of_rows(self, areas: AreaMap) -> Ints:
        """The area of each row's site. An offer has none."""
        sites = self._rows[["x", "y"]].to_numpy(dtype=float)[self._last_row]
        return areas.holding(sites)[self._order]

    def _summed(self, position: Ints, count: int) -> Floats:
        sums = [np.bincount(position, self._parts[name], count) for name in SUMS]
        return np.array(sums, dtype=float)

    def _seller_surplus(self, areas: AreaMap, area_of_row: Ints) -> Floats:
        """An offer counts for its license if that is one of the areas.

        Otherwise it counts where its leases are, in proportion to their lengths. If it has none,
        it counts for the area that holds the middle of its license.
        """
        count = len(areas.groups)
        surplus = self._parts["seller_surplus"].copy()
        rows = np.flatnonzero(surplus)
        own_area = self._own_areas(areas, rows)
        placed = rows[own_area >= 0]
        sums = np.zeros(count)
        sums += np.bincount(own_area[own_area >= 0], surplus[placed], count)
        surplus[placed] = 0
        if surplus.any():
            offer = self._rows_of(self._leases["seller"])
            # A lot that is let again in a later round earns its seller nothing more.
            is_first = self._round[offer] == self._leases["round"].to_numpy()
            leases = self._leases[is_first]
            offer = offer[is_first]
            length = (leases["granted_end"] - leases["start"]).to_numpy()
            part = length / np.bincount(offer, length, len(surplus))[offer]
            where = area_of_row[self._rows_of(leases["buyer"])]
            sums += np.bincount(where, surplus[offer] * part, count)
            surplus[offer] = 0
        rows = np.flatnonzero(surplus)
        if len(rows):
            sums += np.bincount(self._middles(areas, rows), surplus[rows], count)
        return sums

    def _own_areas(self, areas: AreaMap, rows: Ints) -> Ints:
        """The area that is the license of each of these offers, or -1."""
        if not areas.of_license:
            return np.full(len(rows), -1)
        sellers = self._results.info["scenario"]["sellers"]
        cut = tuple(f"s:{name}:" for name, table in sellers.items() if table.get("pieces"))
        license, names = pd.factorize(self._rows["license"].iloc[rows])
        wholes = [name.rpartition("/")[0] if name.startswith(cut) else name for name in names]
        positions = [areas.of_license.get(whole, -1) for whole in wholes]
        return np.array([*positions, -1])[license]  # an offer with no license has -1

    def _middles(self, areas: AreaMap, rows: Ints) -> Ints:
        """The area that holds a point inside the license of each of these offers."""
        licenses = self._results._frame("licenses", ["license", "geometry"])
        inside = shapely.point_on_surface(licenses["geometry"].to_numpy())
        positions = areas.holding(shapely.get_coordinates(inside))
        license = pd.Index(licenses["license"]).get_indexer(self._rows["license"].iloc[rows])
        return np.append(positions, len(areas))[license]


def populations_of(results: RunTables) -> list[str]:
    """A run's populations as its tables name them, in the scenario's order."""
    settings = results.info["scenario"]
    names = []
    for name, table in settings["buyers"].items():
        names += [f"{name}/{band}" for band in table.get("requests", ())] or [name]
    return list(dict.fromkeys([*names, *settings["sellers"]]))


def _cut_by(results: RunTables, round: int) -> Bools:
    """Which leases a reclaim had cut short by the auction of this round."""
    columns = ["round", "frequency", "start", "end", "geometry"]
    leases = results._frame("leases", columns)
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
