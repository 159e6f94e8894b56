"""From listed sites, or those of a file, to a way of drawing them."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np
import shapely

from geography import placement
from geography.arrays import Bools, Floats, objects
from geography.errors import InputWarning
from geography.placement import Placement
from geography.scatter import REACH, BoundedScatter
from geography.shapes import polygonal
from geography.surface import Surface
from market.validation import Invalid
from scenarios.loading.map_files import FileSites


def listed_sites(
    surface: Surface, xy: Floats, scatter: float, within: shapely.Geometry | None
) -> Placement:
    """These points in turn, scattered by a deviation in the surface's unit."""
    if within is None:
        return placement.in_turn(surface, xy, scatter)
    bounded = BoundedScatter(surface, within, scatter)
    far = xy[~bounded.reaches(xy)]
    if len(far):
        x, y = far[0]
        cause = f"({x:g}, {y:g}) lies outside `within`, by over {REACH} times `scatter`"
        raise Invalid(("at",), cause)
    return bounded.around(placement.in_turn(surface, xy))


def labeled(sites: FileSites, usable: Bools) -> FileSites:
    """Only the sites of the `usable` rows. Each site drawn from them is labeled with its row."""
    points = usable[sites.point_rows]
    areas = usable[sites.area_rows]
    return replace(
        sites,
        xy=np.column_stack([sites.xy, sites.point_rows])[points],
        weights=None if sites.weights is None else sites.weights[points],
        point_rows=sites.point_rows[points],
        area_rows=sites.area_rows[areas],
        areas=sites.areas[areas],
        area_weights=sites.area_weights[areas],
    )


def file_sites(
    surface: Surface, sites: FileSites, file: str, scatter: float, within: shapely.Geometry | None
) -> Placement:
    """The sites of a file by their weights, scattered by a deviation in the surface's unit."""
    if within is None:
        return placement.scattered(surface, _by_weight(surface, sites), scatter)
    bounded = BoundedScatter(surface, within, scatter)
    clipped = _clipped(surface, sites, within)
    near = bounded.reaches(sites.xy)
    weights = np.ones(len(near)) if sites.weights is None else sites.weights
    reachable = replace(clipped, xy=sites.xy[near], weights=weights[near])
    if not weights[near].any() and not clipped.area_weights.any():
        raise Invalid(("within",), f"no site of {file} lies in or near this area")
    points_lost = int((~near).sum())
    areas_lost = len(sites.areas) - len(clipped.areas)
    if points_lost or areas_lost:
        lost = [f"{points_lost:,} site(s)"] if points_lost else []
        lost += [f"{areas_lost:,} area(s)"] if areas_lost else []
        cause = f"{file}: left out {' and '.join(lost)} too far outside `within`"
        warnings.warn(cause, InputWarning, 2)
    return bounded.around(_by_weight(surface, clipped), _by_weight(surface, reachable))


def _by_weight(surface: Surface, sites: FileSites) -> Placement:
    if not sites.area_weights.any():
        return placement.weighted(surface, sites.xy, sites.weights)
    labels = sites.area_rows if sites.xy.shape[1] > 2 else None
    in_areas = placement.in_areas(surface, sites.areas, sites.area_weights, labels)
    if sites.weights is None or not sites.weights.any():
        return in_areas
    at_points = placement.weighted(surface, sites.xy, sites.weights)
    share = sites.weights.sum() / (sites.weights.sum() + sites.area_weights.sum())
    return placement.either(at_points, in_areas, share)


def _clipped(surface: Surface, sites: FileSites, within: shapely.Geometry) -> FileSites:
    """Only the part of each area that lies in `within`, with that part's share of the weight."""
    if not len(sites.areas):
        return sites
    shapely.prepare(within)
    touching = shapely.intersects(within, sites.areas)
    areas = sites.areas[touching]
    weights = sites.area_weights[touching]
    cut = ~shapely.covers(within, areas)
    parts = objects([polygonal(part) for part in shapely.intersection(areas[cut], within)])
    shares = np.ones(len(areas))
    shares[cut] = surface.area(parts) / surface.area(areas[cut])
    areas[cut] = parts
    kept = shares > 1e-9  # a neighbor that shares a border has a sliver at most
    rows = sites.area_rows[touching][kept]
    return replace(sites, areas=areas[kept], area_weights=(weights * shares)[kept], area_rows=rows)
