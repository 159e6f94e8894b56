"""Leases against each other: no lot is sold twice, and no two leases interfere."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from geography.arrays import Floats, Ints
from geography.surface import SCRAMBLED
from scenarios.storage.run_tables import RunTables
from scenarios.verification.faults import Fault, unless
from scenarios.verification.geometry import distance, gap, rounding

# On a sphere of this radius in meters, no two places are farther apart than they truly are.
_SMALL_EARTH = 6.3e6


class LiveLeases:
    """Keeps the leases of earlier blocks for as long as they, or their lots, last."""

    def __init__(self, results: RunTables) -> None:
        self._real = bool(results.info["crs"])
        self._random = "conflict_probability" in results.info["scenario"]["geography"]
        self._earlier = pd.DataFrame()

    def check(self, leases: pd.DataFrame, until: float) -> Iterator[Fault]:
        """Check the leases of the block that ends at `until`, among themselves and the earlier."""
        live = pd.concat([self._earlier, leases.assign(new=True)], ignore_index=True)
        yield from _check_lots(live)
        yield from self._check_interference(live[live["start"] < live["end"]])
        lasting = np.fmax(live["end"], live["seller_end"]) > until
        self._earlier = live[lasting].assign(new=False)

    def _check_interference(self, leases: pd.DataFrame) -> Iterator[Fault]:
        if len(leases) < 2:
            return
        sites = leases["geometry"].to_numpy()
        corners, site = shapely.get_coordinates(sites, return_index=True)
        xy = corners[np.searchsorted(site, np.arange(len(sites)))]  # one point of each site
        is_area = shapely.get_type_id(sites) != shapely.GeometryType.POINT
        widest = distance(xy[site], corners, self._real).max() if is_area.any() else 0.0
        reach = leases["interference_distance"].to_numpy()
        first, second = self._candidates(leases, xy, reach.max() + 2 * widest)

        if self._random:
            gaps = SCRAMBLED.distance(xy[first], xy[second])
        else:
            gaps = distance(xy[first], xy[second], self._real)
        for pair in np.flatnonzero(is_area[first] | is_area[second]):
            gaps[pair] = gap(sites[first[pair]], sites[second[pair]], self._real)
        needed = np.maximum(reach[first], reach[second]) * (1 - 1e-6) - 4 * rounding(sites)[first]
        pairs = leases.iloc[second].assign(other=leases["buyer"].to_numpy()[first], gap=gaps)
        message = "the leases of {other} and {buyer} interfere on {frequency}: {gap:g} apart"
        yield from unless((gaps > 0) & (gaps >= needed), pairs, message)

    def _candidates(self, leases: pd.DataFrame, xy: Floats, reach: float) -> tuple[Ints, Ints]:
        """Pairs on one channel at one time, the second new, that may be within reach."""
        start = leases["start"].to_numpy()
        end = leases["end"].to_numpy()
        space = self._in_space(xy)
        unit = max(reach, 1e-9 * np.abs(space).max(), 1e-300)
        channel = leases.groupby(["frequency", "channel"], dropna=False).ngroup().to_numpy()
        # Every axis is scaled so that a pair that matters is at most 1 apart along it.
        points = np.column_stack([space / unit, start / (end - start).max(), 2.0 * channel])
        first, second = cKDTree(points).query_pairs(1.001, p=np.inf, output_type="ndarray").T
        overlap = (start[first] < end[second]) & (start[second] < end[first])
        wanted = overlap & leases["new"].to_numpy()[second]
        return first[wanted], second[wanted]

    def _in_space(self, xy: Floats) -> Floats:
        """Coordinates in which no two sites are farther apart than they truly are."""
        if self._random:
            return np.zeros_like(xy)
        if not self._real:
            return xy
        longitude, latitude = np.radians(xy).T
        ring = np.cos(latitude)
        axes = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        return _SMALL_EARTH * np.column_stack(axes)


def _check_lots(leases: pd.DataFrame) -> Iterator[Fault]:
    sales = leases[leases["prepaid"].ne(True)].drop_duplicates(["round", "seller", "channel"])
    sales = sales.sort_values("round", kind="stable")
    same_lot = sales.groupby(["seller_agent", "seller_license", "channel"], dropna=False)
    too_soon = sales["seller_start"] < same_lot["seller_end"].shift()
    yield from unless(
        ~(too_soon & sales["new"]), sales, "{seller} sold a lot that was sold already"
    )
