"""Each lease against its orders and its license, and against other leases."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
import shapely.affinity
from scipy.spatial import cKDTree

from geography.arrays import Floats
from geography.surface import SCRAMBLED
from scenarios.results import Results
from scenarios.verification.block import Fault, border, rounding, under, unless

_LEASE = "the lease of {buyer} from {seller} "
_SMALL_EARTH = (
    6.3e6  # on a sphere of this radius, no two places are farther apart than they truly are
)


def check_leases(results: Results, leases: pd.DataFrame) -> Iterator[Fault]:
    known = leases["buyer_side"].notna() & leases["seller_side"].notna()
    yield from unless(known, leases, _LEASE + "names an order that was not in the book")
    leases = leases[known]
    start, end, granted = leases["start"], leases["end"], leases["granted_end"]
    yield from unless(
        _fills_request(results, leases) & (start <= end) & (end <= granted),
        leases,
        _LEASE + "has the wrong window",
    )
    inside = (leases["seller_start"] <= start) & (np.maximum(end, granted) <= leases["seller_end"])
    yield from unless(inside, leases, _LEASE + "lies outside the lot's window")
    terms = (leases["frequency"] == leases["seller_frequency"]) & (leases["channel"] >= 0)
    terms &= leases["interference_distance"] == leases["seller_interference_distance"]
    yield from unless(
        terms, leases, _LEASE + "is not on the frequency and interference distance offered"
    )
    bands = zip(leases["buyer_band"].fillna(""), leases["seller_band"].fillna(""), strict=True)
    suits = np.array(
        [not wanted or band in wanted.split("|") for wanted, band in bands], dtype=bool
    )
    one = leases.groupby("buyer")["seller_band"].transform("nunique") <= 1
    yield from unless(
        suits & one, leases, _LEASE + "is in a band that was not requested, or in a second one"
    )
    yield from _check_places(results, leases)

    cut = np.zeros(len(leases), dtype=bool)
    for reclaim in results.info["reclaims"]:
        there = under(reclaim, leases)
        during = (start < float(reclaim["end"])) & (reclaim["start"] < end) & (start < end)
        yield from unless(
            ~(there & during),
            leases,
            _LEASE + "runs where an incumbent has reclaimed the frequency",
        )
        cut |= there & (end == np.maximum(start, reclaim["start"])).to_numpy()
    yield from unless(
        (end == granted) | cut, leases, _LEASE + "ends early, though no incumbent reclaimed it"
    )


def _fills_request(results: Results, leases: pd.DataFrame) -> Any:
    """A lease has its request's window, or follows the piece before it where the mechanism declares that it splits."""
    whole = (leases["start"] == leases["buyer_start"]) & (
        leases["granted_end"] == leases["buyer_end"]
    )
    may_split = leases["buyer_mechanism"].isin(
        [name for name, each in results.info["mechanisms"].items() if each["splits"]]
    )
    before = (
        leases.sort_values("start").groupby("buyer")["granted_end"].shift().reindex(leases.index)
    )
    follows = (leases["start"] == before.fillna(leases["buyer_start"])) & (
        leases["granted_end"] <= leases["buyer_end"]
    )
    return whole | (may_split & follows)


def _check_places(results: Results, leases: pd.DataFrame) -> Iterator[Fault]:
    sites = leases["geometry"].to_numpy()
    placed = shapely.intersects_xy(sites, leases["buyer_x"], leases["buyer_y"])
    yield from unless(placed, leases, _LEASE + "is not at the site that was requested")
    licenses = results._frame(
        "licenses", only=("license", leases["seller_license"].dropna().unique().tolist())
    )
    twice = licenses.duplicated("license")
    yield from unless(~twice, licenses, "the license {license} is listed twice")
    licenses = licenses[~twice]
    row = pd.Index(licenses["license"]).get_indexer(leases["seller_license"])
    areas, radius = (
        np.append(licenses["geometry"].to_numpy(), np.array([None])),
        np.append(licenses["radius"], 0)[row],
    )
    shapely.prepare(areas)
    covered = shapely.covers(areas[row], sites) | leases["seller_license"].isna().to_numpy()
    doubt = np.flatnonzero(
        ~covered & (shapely.area(sites) > 0)
    )  # rounding can leave a sliver of an area outside
    outside = shapely.area(shapely.difference(sites[doubt], areas[row[doubt]]))
    sliver = 1e-8 * shapely.area(sites[doubt])
    covered[doubt] = outside < sliver + 2 * rounding(sites[doubt]) * shapely.length(sites[doubt])
    points = np.flatnonzero(~covered & (shapely.get_type_id(sites) == 0))
    around = areas[row[points]]
    covered[points] = shapely.distance(around, sites[points]) <= 2 * border(around)
    discs = np.flatnonzero((radius > 0) & (shapely.get_type_id(areas[row]) == 0))
    corners, of = shapely.get_coordinates(sites[discs], return_index=True)
    reach = _distance(
        shapely.get_coordinates(areas[row[discs]])[of], corners, bool(results.info["crs"])
    )
    allowed = radius[discs] * (1 + 1e-6) + 4 * rounding(sites[discs])
    covered[discs] = np.bincount(of, ~(reach <= allowed[of]), len(discs)) == 0
    yield from unless(covered, leases, _LEASE + "lies outside its license area")


def check_rivals(results: Results, leases: pd.DataFrame) -> Iterator[Fault]:
    """`leases` holds a block's own, marked `new`, after the earlier ones that are still live."""
    lots = leases.drop_duplicates(["round", "seller", "channel"]).sort_values(
        "round", kind="stable"
    )
    before = lots.groupby(["seller_agent", "seller_license", "channel"], dropna=False)[
        "seller_end"
    ].shift()
    yield from unless(
        ~((lots["seller_start"] < before) & lots["new"]),
        lots,
        "{seller} sold a lot that was sold already",
    )

    leases = leases[leases["start"] < leases["end"]]
    if len(leases) < 2:
        return
    real, sites = bool(results.info["crs"]), leases["geometry"].to_numpy()
    random = "conflict_probability" in results.info["scenario"]["geography"]
    start, end, reach, new = (
        leases[name].to_numpy() for name in ("start", "end", "interference_distance", "new")
    )
    corners, of = shapely.get_coordinates(sites, return_index=True)
    xy = corners[np.searchsorted(of, np.arange(len(sites)))]  # one point of each site
    wide = shapely.get_type_id(sites) != 0
    extent = _distance(xy[of], corners, real).max() if wide.any() else 0.0
    space = np.zeros_like(xy) if random else xy
    if real:
        lon, lat = np.radians(xy).T
        space = _SMALL_EARTH * np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )
    channel = leases.groupby(["frequency", "channel"], dropna=False).ngroup().to_numpy()
    farthest = max(reach.max() + 2 * extent, 1e-9 * np.abs(space).max(), 1e-300)
    scaled = np.column_stack([space / farthest, start / (end - start).max(), 2.0 * channel])
    a, b = cKDTree(scaled).query_pairs(1.001, p=np.inf, output_type="ndarray").T
    overlap = (start[a] < end[b]) & (start[b] < end[a]) & new[b]
    a, b = a[overlap], b[overlap]
    gap = SCRAMBLED.distance(xy[a], xy[b]) if random else _distance(xy[a], xy[b], real)
    for pair in np.flatnonzero(wide[a] | wide[b]):
        gap[pair] = _gap(sites[a[pair]], sites[b[pair]], real)
    pairs = leases.iloc[b].assign(other=leases["buyer"].to_numpy()[a], gap=gap)
    needed = np.maximum(reach[a], reach[b]) * (1 - 1e-6) - 4 * rounding(sites)[a]
    apart = (gap > 0) & (gap >= needed)
    yield from unless(
        apart, pairs, "the leases of {other} and {buyer} interfere on {frequency}: {gap:g} apart"
    )


def _gap(one: Any, other: Any, real: bool) -> float:
    """Between two areas. On the Earth it is measured between points of them, so it is never too small."""
    if not real or one.intersects(other):
        return one.distance(other)
    a, b = shapely.get_coordinates(one), shapely.get_coordinates(other)
    squeeze = np.array([np.cos(np.radians(a[0, 1])), 1])
    # Each part goes to the same side of longitude 180 as the first area's first corner.
    near = []
    for area in (one, other):
        parts = shapely.get_parts(area)
        for place, part in enumerate(parts):
            turns = np.round((a[0, 0] - part.centroid.x) / 360)
            parts[place] = shapely.affinity.translate(part, 360 * turns)
        near.append(shapely.transform(shapely.geometrycollections(parts), lambda xy: xy * squeeze))
    line = shapely.shortest_line(*near)
    ends = shapely.get_coordinates(line) / squeeze
    return float(_distance(np.array([ends[0], a[0]]), np.array([ends[1], b[0]]), real).min())


def _distance(a: Floats, b: Floats, real: bool) -> Floats:
    if not real or not len(a):
        return np.hypot(*(a - b).T)
    from pyproj import Geod

    return np.array(Geod(ellps="WGS84").inv(*a.T.tolist(), *b.T.tolist())[2])
