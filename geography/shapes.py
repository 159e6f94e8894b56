"""License areas of a regular shape, and the cutting of a license into pieces."""

from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects
from geography.errors import InputError
from geography.rounding import OF_LENGTH, area_error, without_noise
from geography.surface import Surface

MOST_PIECES = 100_000

_ANGLES = np.linspace(
    0, 2 * np.pi, 96, endpoint=False
)  # an inscribed 96-gon is within 0.06% of the radius
_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
_HEXAGON = _DISC[::16]
_AXES = np.array(
    [[1.5, np.sqrt(3) / 2], [0, np.sqrt(3)]]
)  # steps between centers of hexagons of edge 1
# The corners of hexagons of edge 1 are whole multiples of these steps east and north.
_LATTICE = np.array([0.5, np.sqrt(3) / 2])
_SLIVER = 1e-9  # a smaller share of a license is no piece


def discs(surface: Surface, centers: Floats, radii: Floats) -> Objects:
    return surface.polygons(surface.move(centers[:, None], radii[:, None, None] * _DISC))


def outlines(surface: Surface, areas: Objects, radii: Floats | None) -> Objects:
    """The areas as polygons: a point with a radius becomes the polygon inscribed in its disc."""
    if radii is None or not radii.any():
        return areas
    areas = areas.copy()
    areas[radii > 0] = discs(surface, shapely.get_coordinates(areas[radii > 0]), radii[radii > 0])
    return areas


def rectangles(surface: Surface, centers: Floats, widths: Floats, heights: Floats) -> Objects:
    outline = _subdivided(_SQUARE, 8 if surface.crs else 1)
    return surface.polygons(
        surface.move(centers[:, None], np.column_stack([widths, heights])[:, None] * outline)
    )


def _subdivided(ring: Floats, parts: int) -> Floats:
    """More points along each edge, so that it keeps its course when it is laid on the ellipsoid."""
    steps = np.arange(parts)[None, :, None] / parts
    return (ring[:, None] + (np.roll(ring, -1, axis=0) - ring)[:, None] * steps).reshape(-1, 2)


def hexagon_of(xy: Floats, edge: float, error: Floats | float = 0.0) -> Ints:
    """The (column, row) of the hexagon in which each point lies. One is centered on the origin.

    A point on a border, or within its `error` of one, is in the western or else the southern one.
    """
    base = np.floor(xy / edge @ np.linalg.inv(_AXES))
    corners = base[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    distances = np.linalg.norm(corners @ _AXES * edge - xy[:, None], axis=2)
    reach = distances.min(axis=1) + OF_LENGTH * edge + 2 * error
    nearest = (distances <= reach[:, None]).argmax(axis=1)
    return corners[np.arange(len(xy)), nearest].astype(np.int64)


def hexagons(cells: Ints, edge: float) -> Objects:
    """The flat polygons of cells named as in `hexagon_of`."""
    return shapely.polygons(((cells @ _AXES)[:, None] + _HEXAGON) * edge)


def tiles(surface: Surface, area: Any, shape: str, size: float) -> Objects:
    """Squares of side `size` from the area's south-west corner, or hexagons of that edge from its middle."""
    origin = surface.middle(np.array([area]))[0]
    west, south, east, north = surface.flatten(origin, area).bounds
    if (east - west + size) * (north - south + size) > MOST_PIECES * size**2:
        raise InputError(
            f"a size of {size:g} would cut one license into over {MOST_PIECES:,} pieces"
        )
    if shape == "grid":
        # The ring of spare tiles catches what rounding, or the curve of the Earth, leaves outside the bounds.
        columns, rows = np.mgrid[-1 : (east - west) / size + 1, -1 : (north - south) / size + 1]
        centers = np.column_stack([columns.ravel(), rows.ravel()]) + 0.5
        corner = np.array([west, south])
        outline = _SQUARE
        steps = np.ones(2)
    else:
        box = hexagon_of(
            np.array([[west, south], [west, north], [east, south], [east, north]]), size
        )
        low, high = box.min(axis=0) - 1, box.max(axis=0) + 2
        centers = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T @ _AXES
        corner = np.zeros(2)
        centers = np.round(centers / _LATTICE)
        outline = np.round(_HEXAGON / _LATTICE)
        steps = _LATTICE
    # Counted in steps, the corners are exact. So neighbors share them, and leave no gap.
    rings = centers[:, None] + _subdivided(outline, 4 if surface.crs else 1)
    return surface.polygons(surface.move(origin, corner + rings * steps * size))


def cut(surface: Surface, area: Any, cutters: Objects) -> tuple[Objects, Floats]:
    """The parts of `area` inside each cutter that reaches it, and each part's share of the whole.

    Equal parts get exactly equal shares, and a sliver that rounding leaves is no part.
    """
    pieces = shapely.intersection(area, cutters[shapely.intersects(area, cutters)])
    for row in np.flatnonzero(shapely.get_type_id(pieces) != shapely.GeometryType.POLYGON):
        pieces[row] = _without_slivers(pieces[row])
    whole = np.array([area])
    shares = surface.area(pieces) / surface.area(whole)
    real = (shares > _SLIVER) & (shapely.area(pieces) > area_error(pieces))
    pieces = pieces[real]
    errors = area_error(pieces) / shapely.area(pieces) + area_error(whole) / area.area
    return pieces, without_noise(shares[real], np.minimum(errors, 0.01))


def _without_slivers(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    real = shapely.area(parts) > area_error(parts)
    if real.all() and shape.geom_type == "MultiPolygon":
        return shape
    return shapely.union_all(parts[real])


def check_apart(names: list[str], cutters: Objects) -> None:
    """Pieces that overlapped would sell the same ground, and bear the same cost, twice."""
    a, b = shapely.STRtree(cutters).query(cutters, predicate="intersects")
    a, b = a[a < b], b[a < b]
    shared = shapely.area(shapely.intersection(cutters[a], cutters[b]))
    for row in np.flatnonzero(
        shared > 1e-3 * np.minimum(shapely.area(cutters[a]), shapely.area(cutters[b]))
    )[:1]:
        raise InputError(
            f"the areas {names[a[row]]!r} and {names[b[row]]!r} overlap, so they cannot cut a license"
        )


def polygonal(shape: Any) -> Any:
    """A shape without its points and lines."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.union_all(parts[shapely.area(parts) > 0])
