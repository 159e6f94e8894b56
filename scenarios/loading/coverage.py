"""Whether a world's licenses cover its sites, from a sample of both, and the likely cause if they do not."""

import warnings

import numpy as np
import shapely

from agents.specs import BuyerSpec, World
from agents.streams import stream
from geography.arrays import Floats, Objects, objects
from geography.errors import InputWarning
from geography.shapes import outlines
from geography.sites import Sites, coverage
from market.validation import Invalid

_PROBE = 2000  # sites drawn to see whether licenses cover them


def sample_areas(world: World) -> Objects:
    """The listed license areas, and some of those that are drawn. None is everywhere."""
    rng = stream(
        0, "coverage"
    )  # not the run's own seed: whether a scenario is accepted must not depend on it
    parts = []
    for sellers in world.sellers:
        if sellers.listed:
            parts.append(sellers.listed.shapes)
        elif sellers.shapes:
            parts.append(outlines(world.surface, *sellers.shapes(rng, 200)))
        else:
            parts.append(objects([None]))
    return np.concatenate(parts)


def sample_sites(buyers: BuyerSpec) -> Floats:
    xy = buyers.sites(stream(0, "coverage", "sites"), _PROBE)
    return xy[:: max(len(xy) // _PROBE, 1)]


def covered_share(areas: Objects, xy: Floats) -> float:
    return len(np.unique(coverage(areas, Sites(xy))[0])) / len(xy)


def _likely_cause(areas: Objects, xy: Floats, share: float) -> str:
    mistakes = {
        "latitude and longitude look swapped; name the columns with `lat` and `lon`": xy[
            :, ::-1
        ].copy(),
        "west longitudes look positive; set west_positive = true": xy * [-1, 1],
    }
    for cause, mended in mistakes.items():
        if covered_share(areas, mended) > max(2 * share, 0.005):
            return cause
    spans = f"the sites span {extent(shapely.points(xy))} and the licenses {extent(areas)}"
    return f"{spans}; check each file's `crs` and `where`"


def extent(shapes: Objects) -> str:
    return "x {:.6g} to {:.6g}, y {:.6g} to {:.6g}".format(
        *shapely.total_bounds(shapes)[[0, 2, 1, 3]]
    )


def check_coverage(world: World) -> None:
    if shapely.is_missing(areas := sample_areas(world)).any():
        return
    listed = all(each.listed for each in world.sellers)
    sites = {buyers.family: sample_sites(buyers) for buyers in world.buyers}
    covered = {name: covered_share(areas, xy) for name, xy in sites.items()}
    for name, share in covered.items():
        if share < (0.25 if listed else 1 / _PROBE):
            cause = _likely_cause(areas, sites[name], share)
            if listed and not any(covered.values()):
                raise Invalid(
                    ("buyers", name, "sites"),
                    f"none of {len(sites[name]):,} sites drawn lies in a license area: {cause}",
                )
            warnings.warn(
                f"buyers.{name}: only {share:.1%} of sites lie in a license area: {cause}",
                InputWarning,
                2,
            )
