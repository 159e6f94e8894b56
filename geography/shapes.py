"""License areas of a regular shape, and the cutting of a license into pieces."""

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects
from geography.errors import InputError
from geography.rounding import OF_LENGTH, area_error, without_noise
from geography.surface import Surface

MOST_PIECES = 100_000

# Outlines of unit size around the origin. An inscribed 96-gon is within 0.06% of the radius.
_ANGLES = np.linspace(0, 2 * np.pi, 96, endpoint=False)
_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
_HEXAGON = _DISC[::16]
# The steps to the next column and the next row, between the centers of hexagons of edge 1.
_AXES = np.array([[1.5, np.sqrt(3) / 2], [0, np.sqrt(3)]])
# The corners of hexagons of edge 1 are whole multiples of these steps east and north.
_LATTICE = np.array([0.5, np.sqrt(3) / 2])
_SLIVER = 1e-9  # a smaller share of a license is no piece
_OVERLAP = 1e-3  # of the smaller of two cutting areas, which they may share


def discs(surface: Surface, centers: Floats, radii: Floats) -> Objects:
    """The polygon inscribed in each disc. Lengths are in the map's unit, here and below."""
    offsets = radii[:, None, None] * _DISC
    return surface.polygons(surface.move(centers[:, None], offsets))


def outlines(surface: Surface, areas: Objects, radii: Floats | None) -> Objects:
    """The areas as polygons: a point with a radius becomes the polygon inscribed in its disc."""
    if radii is None or not radii.any():
        return areas
    is_disc = radii > 0
    areas = areas.copy()
    areas[is_disc] = discs(surface, shapely.get_coordinates(areas[is_disc]), radii[is_disc])
    return areas


def rectangles(surface: Surface, centers: Floats, widths: Floats, heights: Floats) -> Objects:
    """A rectangle around each center, with its width from west to east."""
    outline = _subdivided(_SQUARE, 8 if surface.crs else 1)
    offsets = np.column_stack([widths, heights])[:, None] * outline
    return surface.polygons(surface.move(centers[:, None], offsets))


def _subdivided(ring: Floats, parts: int) -> Floats:
    """More points along each edge, so that it keeps its course when it is laid on the ellipsoid."""
    edges = np.roll(ring, -1, axis=0) - ring
    fractions = np.arange(parts)[None, :, None] / parts
    return (ring[:, None] + edges[:, None] * fractions).reshape(-1, 2)


def hexagon_of(xy: Floats, edge: float, error: Floats | float = 0.0) -> Ints:
    """The (column, row) of the hexagon in which each point lies. One is centered on the origin.

    A point on a border, or within its `error` of one, is in the western or else the southern one.
    """
    # The nearest center is one of the four around the point.
    south_west = np.floor(xy / edge @ np.linalg.inv(_AXES))
    candidates = south_west[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    distances = np.linalg.norm(candidates @ _AXES * edge - xy[:, None], axis=2)
    reach = distances.min(axis=1) + OF_LENGTH * edge + 2 * error
    first_in_reach = (distances <= reach[:, None]).argmax(axis=1)
    return candidates[np.arange(len(xy)), first_in_reach].astype(np.int64)


def hexagons(cells: Ints, edge: float) -> Objects:
    """The flat polygons of cells named as in `hexagon_of`."""
    centers = cells @ _AXES
    return shapely.polygons((centers[:, None] + _HEXAGON) * edge)


def tiles(surface: Surface, area: shapely.Geometry, shape: str, size: float) -> Objects:
    """Tiles that cover an area.

    A "grid" has squares of side `size`, from the area's south-west corner. Any other `shape` has
    hexagons of that edge, from its middle.
    """
    origin = surface.middle(np.array([area]))[0]
    west, south, east, north = surface.flatten(origin, area).bounds
    width = east - west
    height = north - south
    if (width + size) * (height + size) > MOST_PIECES * size**2:
        raise InputError(
            f"a size of {size:g} would cut one license into over {MOST_PIECES:,} pieces"
        )
    # A ring of spare tiles catches what rounding, or the Earth's curve, leaves outside the bounds.
    if shape == "grid":
        columns, rows = np.mgrid[-1 : width / size + 1, -1 : height / size + 1]
        centers = np.column_stack([columns.ravel(), rows.ravel()]) + 0.5
        anchor = np.array([west, south])
        outline = _SQUARE
        steps = np.ones(2)
    else:
        box = np.array([[west, south], [west, north], [east, south], [east, north]])
        corner_cells = hexagon_of(box, size)
        low = corner_cells.min(axis=0) - 1
        high = corner_cells.max(axis=0) + 2
        cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
        centers = np.round(cells @ _AXES / _LATTICE)
        anchor = np.zeros(2)
        outline = np.round(_HEXAGON / _LATTICE)
        steps = _LATTICE
    # Counted in steps, the corners are exact. So neighbors share them, and leave no gap.
    rings = centers[:, None] + _subdivided(outline, 4 if surface.crs else 1)
    return surface.polygons(surface.move(origin, anchor + rings * steps * size))


def cut(surface: Surface, area: shapely.Geometry, cutters: Objects) -> tuple[Objects, Floats]:
    """The parts of `area` inside each cutter that reaches it, and each part's share of the whole.

    Equal parts get exactly equal shares, and a sliver that rounding leaves is no part.
    """
    pieces = shapely.intersection(area, cutters[shapely.intersects(area, cutters)])
    for row in np.flatnonzero(shapely.get_type_id(pieces) != shapely.GeometryType.POLYGON):
        pieces[row] = _without_slivers(pieces[row])
    whole = np.array([area])
    shares = surface.area(pieces) / surface.area(whole)
    is_real = (shares > _SLIVER) & (shapely.area(pieces) > area_error(pieces))
    pieces = pieces[is_real]
    relative_errors = area_error(pieces) / shapely.area(pieces) + area_error(whole) / area.area
    return pieces, without_noise(shares[is_real], np.minimum(relative_errors, 0.01))


def _without_slivers(shape: shapely.Geometry) -> shapely.Geometry:
    parts = _simple_parts(shape)
    is_real = shapely.area(parts) > area_error(parts)
    if is_real.all() and shape.geom_type == "MultiPolygon":
        return shape
    return shapely.union_all(parts[is_real])


def check_apart(names: list[str], cutters: Objects) -> None:
    """Refuse cutters that overlap: their pieces would sell the same ground twice."""
    pairs = shapely.STRtree(cutters).query(cutters, predicate="intersects")
    first, second = pairs[:, pairs[0] < pairs[1]]
    shared = shapely.area(shapely.intersection(cutters[first], cutters[second]))
    smaller = np.minimum(shapely.area(cutters[first]), shapely.area(cutters[second]))
    overlapping = np.flatnonzero(shared > _OVERLAP * smaller)
    if len(overlapping):
        one = names[first[overlapping[0]]]
        other = names[second[overlapping[0]]]
        raise InputError(f"the areas {one!r} and {other!r} overlap, so they cannot cut a license")


def polygonal(shape: shapely.Geometry) -> shapely.Geometry:
    """A shape without its points and lines."""
    parts = _simple_parts(shape)
    return shapely.union_all(parts[shapely.area(parts) > 0])


def _simple_parts(shape: shapely.Geometry) -> Objects:
    # A collection can hold shapes that have several parts themselves.
    return shapely.get_parts(shapely.get_parts(shape))
