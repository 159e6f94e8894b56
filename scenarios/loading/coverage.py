"""Whether a world's licenses cover its sites, from a sample, and if not, the likely cause."""

import warnings

import numpy as np
import shapely

from agents.specs import BuyerSpec, World
from agents.streams import stream
from geography.arrays import Floats, Objects, objects
from geography.errors import InputWarning
from geography.shapes import outlines
from geography.sites import Sites, coverage
from geography.surface import PLANE, Surface
from market.validation import Invalid

_SITES_DRAWN = 2000
_LICENSES_DRAWN = 200
_SEED = 0  # not the run's own: whether a scenario is accepted must not depend on that
_AROUND_DISC = 1.0006  # the polygon goes around each disc, so that a site on its border counts


def sample_areas(world: World) -> Objects:
    """The listed license areas, and some of those that are drawn. None is everywhere."""
    rng = stream(_SEED, "coverage")
    parts = []
    for sellers in world.sellers:
        if sellers.listed:
            parts.append(sellers.listed.shapes)
        elif sellers.shapes:
            areas, radii = sellers.shapes(rng, _LICENSES_DRAWN)
            parts.append(outlines(world.surface, areas, radii * _AROUND_DISC))
        else:
            parts.append(objects([None]))
    return np.concatenate(parts)


def sample_sites(buyers: BuyerSpec) -> Floats:
    """Some of a population's sites. Of a long list, they are spread over all of it."""
    xy = buyers.sites(stream(_SEED, "coverage", "sites"), _SITES_DRAWN)
    step = max(len(xy) // _SITES_DRAWN, 1)
    return xy[::step]


def covered_share(areas: Objects, xy: Floats, surface: Surface = PLANE) -> float:
    """The share of these sites that lie in some area."""
    covered = coverage(areas, Sites(xy), surface=surface)[0]
    return len(np.unique(covered)) / len(xy)


def extent(shapes: Objects) -> str:
    """The box around these shapes, in words."""
    west, south, east, north = shapely.total_bounds(shapes)
    return f"x {west:.6g} to {east:.6g}, y {south:.6g} to {north:.6g}"


def check_coverage(world: World) -> None:
    """Warn of buyers that licenses seldom cover, and refuse a world in which they cover none."""
    areas = sample_areas(world)
    if shapely.is_missing(areas).any():
        return
    all_listed = all(sellers.listed for sellers in world.sellers)
    least = 0.25 if all_listed else 1 / _SITES_DRAWN  # the sample has few of the drawn licenses
    sites = {buyers.family: sample_sites(buyers) for buyers in world.buyers}
    shares = {name: covered_share(areas, xy, world.surface) for name, xy in sites.items()}
    for name, share in shares.items():
        if share >= least:
            continue
        cause = _likely_cause(areas, sites[name], share)
        if all_listed and not any(shares.values()):
            fault = f"none of {len(sites[name]):,} sites drawn lies in a license area"
            raise Invalid(("buyers", name, "sites"), f"{fault}: {cause}")
        doubt = f"only {share:.1%} of sites lie in a license area"
        warnings.warn(f"buyers.{name}: {doubt}: {cause}", InputWarning, 2)


def _likely_cause(areas: Objects, xy: Floats, share: float) -> str:
    clearly_more = max(2 * share, 0.005)
    if covered_share(areas, xy[:, ::-1].copy()) > clearly_more:
        return "latitude and longitude look swapped; name the columns with `lat` and `lon`"
    if covered_share(areas, xy * [-1, 1]) > clearly_more:
        return "west longitudes look positive; set west_positive = true"
    spans = f"the sites span {extent(shapely.points(xy))} and the licenses {extent(areas)}"
    return f"{spans}; check each file's `crs` and `where`"
