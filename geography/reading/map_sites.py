"""Sites from a map file: its points, and the areas in which to draw more."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geography.arrays import Bools, Floats, Ints, Objects
from geography.coordinates import to_lonlat
from geography.errors import InputError, located
from geography.reading.areas import describe_area
from geography.reading.maps import limits
from geography.reading.maps.geometries import simple_parts
from geography.reading.maps.longitudes import WRAPPED, runs_past_180
from geography.reading.maps.polygons import check_outlines
from geography.reading.maps.selection import SHOWN, Selection
from geography.reading.numbers import cell_numbers
from geography.surface import Surface


@dataclass(frozen=True, eq=False)
class MapSites:
    """Where sites may lie, on a surface. The weights of points and areas are on one scale."""

    xy: Floats
    weights: Floats | None  # None if there are only points, and they are equally likely
    areas: Objects
    area_weights: Floats
    point_rows: Ints  # the feature of each point, among those selected
    area_rows: Ints
    facts: tuple[str, ...] = ()


def map_sites(
    selection: Selection, surface: Surface, weight: str | None, decimal: str | None
) -> MapSites:
    """The sites of these features, by the property `weight`, whose text has the mark `decimal`.

    A feature with a polygon is an area. The points of any other share its weight equally.
    """
    with limits.within_memory(selection.path), located(selection.path):
        shapes = selection.shapes()
        areas, facts = selection.areas(shapes, surface)
        check_outlines(areas, surface)
        is_area = ~shapely.is_missing(areas)
        shapes[is_area] = None  # a point beside a polygon only places its label
        xy, owners = points_on_surface(selection, shapes, surface, facts)
        points_in = np.bincount(owners, minlength=len(shapes))
        used = is_area | (points_in > 0)
        if not used.any():
            raise InputError("the file holds no points or areas")
        facts += selection.leave_out(np.flatnonzero(~used), "with no usable point or polygon")

        if weight is None:
            weights = _default_weights(selection, areas, points_in, surface)
            rule = "by their size" if not len(xy) else "equally likely"
        else:
            weights = _weights(selection, weight, decimal, used)
            unread = used & np.isnan(weights)
            facts += selection.leave_out(np.flatnonzero(unread), f"with no number in {weight!r}")
            used &= ~unread
            rule = f"by the weight {weight!r}"
    selection.give_warnings()

    xy = xy[used[owners]]
    owners = owners[used[owners]]
    point_weights = weights[owners] / points_in[owners]
    area_rows = np.flatnonzero(is_area & used)
    counts = [f"{len(xy):,} site(s)"] if len(xy) else []
    counts += [f"{len(area_rows):,} area(s) to draw sites in"] if len(area_rows) else []
    facts.append(f"{' and '.join(counts)}, {rule}")
    for (x, y), row, share in zip(xy[:SHOWN], owners, point_weights, strict=False):
        facts.append(f"{selection.place(row)}: ({x:.7g}, {y:.7g}), weight {share:.7g}")
    for row in area_rows[:SHOWN]:
        extent = describe_area(areas[row], surface)
        facts.append(f"{selection.place(row)}: {extent}, weight {weights[row]:.7g}")
    return MapSites(
        xy,
        point_weights if weight or len(area_rows) else None,
        areas[area_rows],
        weights[area_rows],
        owners,
        area_rows,
        (*selection.facts, *facts),
    )


def points_on_surface(
    selection: Selection, shapes: Objects, surface: Surface, facts: list[str]
) -> tuple[Floats, Ints]:
    """The points of these shapes that lie on the surface, and the feature of each."""
    points, owners = simple_parts(shapes, shapely.GeometryType.POINT)
    xy = shapely.get_coordinates(points)
    finite = np.isfinite(xy).all(axis=1)
    xy = xy[finite]
    owners = owners[finite]
    if not surface.crs or not len(xy):
        return xy, owners
    if selection.crs:
        xy = to_lonlat(xy, selection.crs)
    # Beside western longitudes, one over 180 is more likely a slip than another convention.
    plausible = (np.abs(xy) <= (360, 90)).all(axis=1)
    if plausible.any() and xy[plausible, 0].min() >= 0 and runs_past_180(xy[plausible]):
        xy[plausible & (xy[:, 0] > 180), 0] -= 360
        facts.append(WRAPPED)
    astray = (np.abs(xy) > (180 + 1e-9, 90 + 1e-9)).any(axis=1)
    if astray.any():
        x, y = xy[astray][0]
        example = f"{selection.place(owners[astray][0])}: ({x:g}, {y:g})"
        swapped = (np.abs(xy) <= (90, 180)).all()
        if swapped or 2 * astray.sum() > len(xy):
            hint = "a map file has longitudes first" if swapped else "projected ones need `crs`"
            raise InputError(f"{example} is not a longitude and latitude; {hint}")
        facts.append(f"left out {astray.sum():,} point(s) off the globe; the first is {example}")
        selection.warn(facts[-1])
    return xy[~astray], owners[~astray]


def _default_weights(
    selection: Selection, areas: Objects, points_in: Ints, surface: Surface
) -> Floats:
    """One for each point. Areas count by their size, unless they stand beside points."""
    is_area = ~shapely.is_missing(areas)
    weights = points_in.astype(float)
    if not points_in.any():
        weights[is_area] = surface.area(areas[is_area])
    elif is_area.any():
        weights[is_area] = 1
        selection.warn(
            f"it has both points and areas, and each of its {is_area.sum():,} area(s) counts as "
            "one point; choose with `where` or `layer`, or give a `weight`"
        )
    return weights


def _weights(selection: Selection, name: str, decimal: str | None, used: Bools) -> Floats:
    """Each feature's weight. It is NaN where there is no number, or the feature is not used."""
    cells = [cell if use else None for cell, use in zip(selection.cells(name), used, strict=True)]
    with located(f"property {name!r}"):
        weights = cell_numbers(cells, decimal, selection.place, selection.features.semicolons)
        weights[np.isinf(weights)] = np.nan
        negative = np.flatnonzero(weights < 0)
        if len(negative):
            row = negative[0]
            raise InputError(f"{selection.place(row)}: {weights[row]:g} is below 0")
        unread = np.flatnonzero(used & np.isnan(weights))
        if 2 * len(unread) > used.sum():
            raise InputError(
                f"{selection.place(unread[0])}: {cells[unread[0]]!r:.50} is not a number, and "
                f"{len(unread):,} of {used.sum():,} features are like it"
            )
        if not (weights > 0).any():
            raise InputError("every weight is 0")
        with np.errstate(over="ignore"):
            if np.isinf(np.nansum(weights)):
                raise InputError("the weights are too large to add up")
    return weights
