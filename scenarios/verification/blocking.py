"""Which lots earlier leases and incumbents ruled out, for the check of the reasons."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from geography.arrays import Bools, Floats, Ints
from geography.surface import SCRAMBLED
from scenarios.storage.run_tables import RunTables
from scenarios.verification.covering import INNER, OUTER, SLACK, outlines
from scenarios.verification.geometry import distance, under

_SMALL_EARTH = 6.3e6  # on a sphere of this radius in meters, no distance is too long
_LEASE_COLUMNS = [
    "round",
    "frequency",
    "channel",
    "start",
    "end",
    "granted_end",
    "interference_distance",
    "buyer_x",
    "buyer_y",
    "buyer_reported_radius",
]


class Blocking:
    """Follows the leases of a run, block by block."""

    def __init__(self, results: RunTables) -> None:
        scenario = results.info["scenario"]
        self._real = bool(results.info["crs"])
        self._random = "conflict_probability" in scenario["geography"]
        self._by_distance = not (scenario.get("radio") or scenario["geography"].get("conflicts"))
        self._protects = bool(scenario.get("protected"))
        self._reclaims = results.info["reclaims"]
        self._times = results.rounds["time"].to_numpy()
        self._leases = pd.DataFrame()

    def add(self, leases: pd.DataFrame, first_round: int) -> None:
        """Take up the leases of the block that begins with this round."""
        new = leases[_LEASE_COLUMNS].dropna()
        if len(self._leases):
            lasting = self._leases["granted_end"] > self._times[first_round - 1]
            new = pd.concat([self._leases[lasting], new], ignore_index=True)
        self._leases = new

    def blocked(self, requests: pd.DataFrame, options: pd.DataFrame) -> tuple[Bools, Bools]:
        """Which options are surely ruled out, and which may be.

        An option is the position of a `request`, beside the `frequency`, the `channel` and the
        `interference_distance` of a lot, which is NaN if the tables do not tell it.
        """
        sure, maybe = self._by_leases(requests, options)
        if not self._by_distance:
            maybe |= self._protects | self._channel_in_use(requests, options)
        for reclaim in self._reclaims:
            at_site, nearby = self._by_incumbent(reclaim, requests, options)
            sure |= at_site
            maybe |= nearby
        return sure, maybe

    def _by_leases(self, requests: pd.DataFrame, options: pd.DataFrame) -> tuple[Bools, Bools]:
        reach = options["interference_distance"].dropna().to_numpy().max(initial=0)
        near = self._nearby_leases(requests, reach)
        lots = options.merge(near, how="left", on=["request", "frequency", "channel"])
        needed = lots["interference_distance"].to_numpy()
        sure = lots["most_gap"].to_numpy(float) < np.nan_to_num(needed) * (1 - SLACK)
        maybe = lots["least_gap"].to_numpy(float) <= needed * (1 + SLACK)
        unknown = np.isnan(needed)
        if unknown.any():
            maybe |= unknown & self._channel_in_use(requests, options)
        return sure, maybe

    def _nearby_leases(self, requests: pd.DataFrame, reach: float) -> pd.DataFrame:
        """For a request and a channel, bounds on the gap to the nearest earlier lease in its time.

        A lease that conflicts whatever the lot's own distance has a negative gap.
        """
        first, second = self._candidates(requests, reach)
        request = requests[["round", "start", "end", "x", "y", "reported_radius"]].iloc[first]
        request = request.reset_index(drop=True)
        lease = self._leases.iloc[second].reset_index(drop=True)
        xy = request[["x", "y"]].to_numpy()
        other_xy = lease[["buyer_x", "buyer_y"]].to_numpy()
        if self._random:
            apart = SCRAMBLED.distance(xy, other_xy)
        else:
            apart = distance(xy, other_xy, self._real)
        radii = (request["reported_radius"] + lease["buyer_reported_radius"]).to_numpy()
        doubt = 8e-15 * np.abs(xy).max(axis=1, initial=0) * (_SMALL_EARTH if self._real else 1)
        doubt += (OUTER - 1) * apart * (radii > 0)  # a gap between areas is less exact
        least = apart - radii * OUTER - doubt
        most = np.where(apart > 0, apart - radii * INNER + doubt, 0.0)
        own = lease["interference_distance"].to_numpy()
        least[least <= own * (1 + SLACK)] = -1
        most[most <= own * (1 - SLACK)] = -1

        # An incumbent may have cut a lease short before the request's auction, or after it.
        is_earlier = (lease["round"] < request["round"]) & (lease["start"] < request["end"])
        may_overlap = is_earlier & (request["start"] < lease["granted_end"])
        overlaps = may_overlap & (np.maximum(request["start"], lease["start"]) < lease["end"])
        near = lease[["frequency", "channel"]].assign(
            request=first, least_gap=least, most_gap=np.where(overlaps, most, np.inf)
        )
        return near[may_overlap].groupby(["request", "frequency", "channel"], as_index=False).min()

    def _candidates(self, requests: pd.DataFrame, reach: float) -> tuple[Ints, Ints]:
        """The pairs (request, lease) that may be close in both space and time."""
        leases = self._leases
        granted_at = self._times[leases["round"].to_numpy(int) - 1]
        next_auction = np.append(self._times, np.inf)[leases["round"].to_numpy(int)]
        rows = np.flatnonzero(leases["granted_end"] > next_auction)
        if not len(rows):
            return rows, rows
        leases = leases.iloc[rows]
        longest = (leases["granted_end"] - granted_at[rows]).max()
        reach = max(reach, leases["interference_distance"].max())
        reach += requests["reported_radius"].max() + leases["buyer_reported_radius"].max()
        space = in_space(requests[["x", "y"]].to_numpy(), self._real, self._random)
        others = in_space(leases[["buyer_x", "buyer_y"]].to_numpy(), self._real, self._random)
        unit = max(reach * OUTER**2, 1e-9 * np.abs(space).max(), 1e-300)
        # Every axis is scaled so that a pair that matters is at most 1 apart along it.
        auction_times = self._times[requests["round"].to_numpy() - 1]
        tree = cKDTree(np.column_stack([space / unit, 2 * auction_times / longest]))
        other_tree = cKDTree(np.column_stack([others / unit, 2 * granted_at[rows] / longest + 1]))
        pairs = tree.sparse_distance_matrix(other_tree, 1.001, p=np.inf, output_type="ndarray")
        return pairs["i"], rows[pairs["j"]]

    def _channel_in_use(self, requests: pd.DataFrame, options: pd.DataFrame) -> Bools:
        """Whether a lease of an earlier round, anywhere, has the channel after the window opens."""
        channel = ["frequency", "channel"]
        used = self._leases.groupby([*channel, "round"], as_index=False)["granted_end"].max()
        used["granted_end"] = used.groupby(channel)["granted_end"].cummax()
        wanted = options[channel].assign(
            round=requests["round"].to_numpy()[options["request"]], row=np.arange(len(options))
        )
        latest = pd.merge_asof(
            wanted.sort_values("round"),
            used.sort_values("round").astype(wanted.dtypes.drop("row")),
            on="round",
            by=channel,
            allow_exact_matches=False,
        )
        ends = latest.sort_values("row")["granted_end"].to_numpy()
        return ends > requests["start"].to_numpy()[options["request"]]

    def _by_incumbent(
        self, reclaim: dict[str, Any], requests: pd.DataFrame, options: pd.DataFrame
    ) -> tuple[Bools, Bools]:
        """The options that a reclaim meets at their sites, and those that it may meet."""
        has_come = reclaim["start"] <= self._times[requests["round"].to_numpy() - 1]
        in_time = has_come & (requests["start"] < float(reclaim["end"])).to_numpy()
        on_frequency = (options["frequency"] == reclaim["frequency"]).to_numpy()
        xy = requests[["x", "y"]].to_numpy()
        radii = requests["reported_radius"].to_numpy()
        found = []
        for share, unknown in ((INNER, False), (OUTER, True)):
            sites = outlines(xy, radii * share, self._real)
            uses = pd.DataFrame({"geometry": sites, "frequency": reclaim["frequency"]})
            meets = under(reclaim, uses, self._real) | (unknown & shapely.is_missing(sites))
            found.append(on_frequency & (in_time & meets)[options["request"]])
        return found[0], found[1]


def in_space(xy: Floats, real: bool, random: bool) -> Floats:
    """Coordinates in which no two sites are farther apart than they truly are."""
    if random:
        return np.zeros_like(xy)
    if not real:
        return xy
    longitude, latitude = np.radians(xy).T
    ring = np.cos(latitude)
    axes = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return _SMALL_EARTH * np.column_stack(axes)
