"""Each lease against its two orders, its license and the incumbents."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from geography.arrays import Bools, Floats, Objects
from scenarios.storage.run_tables import RunTables
from scenarios.verification.block import mechanisms_that
from scenarios.verification.faults import Fault, unless
from scenarios.verification.geometry import border, distance, mirrored, rounding, under

_POINT = shapely.GeometryType.POINT


def _unless(sound: Bools, leases: pd.DataFrame, what: str) -> Iterator[Fault]:
    return unless(sound, leases, "the lease of {buyer} from {seller} " + what)


def check_leases(results: RunTables, leases: pd.DataFrame) -> Iterator[Fault]:
    """`leases` each stand beside their request (columns `buyer_...`) and offer (`seller_...`)."""
    known = leases["buyer_side"].notna() & leases["seller_side"].notna()
    yield from _unless(known, leases, "names an order that was not in the book")
    leases = leases[known]
    yield from _check_windows(results, leases)
    yield from _check_terms(leases)
    yield from _check_places(results, leases)
    yield from _check_reclaims(results, leases)


def _check_windows(results: RunTables, leases: pd.DataFrame) -> Iterator[Fault]:
    start = leases["start"]
    end = leases["end"]
    granted_end = leases["granted_end"]
    in_order = (start <= end) & (end <= granted_end)
    yield from _unless(_fills_request(results, leases) & in_order, leases, "has the wrong window")
    last = np.maximum(end, granted_end)
    inside = (leases["seller_start"] <= start) & (last <= leases["seller_end"])
    yield from _unless(inside, leases, "lies outside the lot's window")


def _fills_request(results: RunTables, leases: pd.DataFrame) -> Bools:
    """A lease has its request's window or, if its mechanism splits, follows the piece before it."""
    start = leases["start"]
    end = leases["granted_end"]
    is_whole = (start == leases["buyer_start"]) & (end == leases["buyer_end"])
    may_split = leases["buyer_mechanism"].isin(mechanisms_that(results, "splits"))
    end_before = leases.sort_values("start").groupby("buyer")["granted_end"].shift()
    due = end_before.reindex(leases.index).fillna(leases["buyer_start"])
    follows = (start == due) & (end <= leases["buyer_end"])
    return is_whole | (may_split & follows)


def _check_terms(leases: pd.DataFrame) -> Iterator[Fault]:
    as_offered = (leases["frequency"] == leases["seller_frequency"]) & (leases["channel"] >= 0)
    as_offered &= leases["interference_distance"] == leases["seller_interference_distance"]
    what = "is not on the frequency and interference distance offered"
    yield from _unless(as_offered, leases, what)
    bands = zip(leases["buyer_band"].fillna(""), leases["seller_band"].fillna(""), strict=True)
    suits = np.array([not wanted or band in wanted.split("|") for wanted, band in bands], bool)
    in_one_band = leases.groupby("buyer")["seller_band"].transform("nunique") <= 1
    what = "is in a band that was not requested, or in a second one"
    yield from _unless(suits & in_one_band, leases, what)


def _check_places(results: RunTables, leases: pd.DataFrame) -> Iterator[Fault]:
    sites = leases["geometry"].to_numpy()
    at_site = shapely.intersects_xy(sites, leases["buyer_x"], leases["buyer_y"])
    yield from _unless(at_site, leases, "is not at the site that was requested")

    names = leases["seller_license"]
    licenses = results._frame("licenses", only=("license", names.dropna().unique().tolist()))
    is_repeat = licenses.duplicated("license")
    yield from unless(~is_repeat, licenses, "the license {license} is listed twice")
    licenses = licenses[~is_repeat]
    # A license that is not listed gets the position -1, where there is no area.
    position = pd.Index(licenses["license"]).get_indexer(names)
    areas = np.append(licenses["geometry"].to_numpy(), np.array([None]))[position]
    radii = np.append(licenses["radius"], 0)[position]
    covered = _in_polygons(areas, sites) | names.isna().to_numpy()
    real = bool(results.info["crs"])
    covered[~covered] = _in_polygons(areas[~covered], mirrored(sites[~covered], real))
    discs = np.flatnonzero((radii > 0) & (shapely.get_type_id(areas) == _POINT))
    covered[discs] = _in_discs(areas[discs], radii[discs], sites[discs], real)
    yield from _unless(covered, leases, "lies outside its license area")


def _in_polygons(areas: Objects, sites: Objects) -> Bools:
    """Row by row. Rounding can leave a point, or a sliver of an area, just outside."""
    shapely.prepare(areas)
    covered = shapely.covers(areas, sites)
    wide = np.flatnonzero(~covered & (shapely.area(sites) > 0))
    outside = shapely.area(shapely.difference(sites[wide], areas[wide]))
    fringe = 2 * rounding(sites[wide]) * shapely.length(sites[wide])
    covered[wide] = outside < 1e-8 * shapely.area(sites[wide]) + fringe
    points = np.flatnonzero(~covered & (shapely.get_type_id(sites) == _POINT))
    covered[points] = shapely.distance(areas[points], sites[points]) <= 2 * border(areas[points])
    return covered


def _in_discs(centers: Objects, radii: Floats, sites: Objects, real: bool) -> Bools:
    """Row by row, whether every corner of the site is within the radius."""
    corners, site = shapely.get_coordinates(sites, return_index=True)
    from_center = distance(shapely.get_coordinates(centers)[site], corners, real)
    allowed = radii * (1 + 1e-6) + 4 * rounding(sites)
    is_outside = ~(from_center <= allowed[site])
    return np.bincount(site, is_outside, len(sites)) == 0


def _check_reclaims(results: RunTables, leases: pd.DataFrame) -> Iterator[Fault]:
    start = leases["start"]
    end = leases["end"]
    is_explained = (end == leases["granted_end"]).to_numpy()
    for reclaim in results.info["reclaims"]:
        in_the_way = under(reclaim, leases, bool(results.info["crs"]))
        overlaps = (start < float(reclaim["end"])) & (reclaim["start"] < end) & (start < end)
        what = "runs where an incumbent has reclaimed the frequency"
        yield from _unless(~(in_the_way & overlaps), leases, what)
        ends_then = (end == np.maximum(start, reclaim["start"])).to_numpy()
        is_explained = is_explained | (in_the_way & ends_then)
    yield from _unless(is_explained, leases, "ends early, though no incumbent reclaimed it")
