"""License areas of a regular shape, and the cutting of a license into pieces."""

from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects
from geography.errors import InputError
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


def hexagon_of(xy: Floats, edge: float) -> Ints:
    """The (column, row) of the hexagon in which each point lies. One hexagon is centered on the origin."""
    base = np.floor(xy / edge @ np.linalg.inv(_AXES))
    corners = base[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    nearest = np.linalg.norm(corners @ _AXES * edge - xy[:, None], axis=2).argmin(axis=1)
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
        corner, outline = np.array([west, south]), _SQUARE
    else:
        box = hexagon_of(
            np.array([[west, south], [west, north], [east, south], [east, north]]), size
        )
        low, high = box.min(axis=0) - 1, box.max(axis=0) + 2
        centers = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T @ _AXES
        corner, outline = np.zeros(2), _HEXAGON
    # Rounding makes neighbors share their corners exactly, so that no site falls between two tiles.
    rings = np.round(centers[:, None] + _subdivided(outline, 4 if surface.crs else 1), 11)
    return surface.polygons(surface.move(origin, corner + rings * size))


def cut(surface: Surface, area: Any, cutters: Objects) -> tuple[Objects, Floats]:
    """The parts of `area` inside each cutter that reaches it, and each part's share of the whole area."""
    pieces = shapely.intersection(area, cutters[shapely.intersects(area, cutters)])
    for row in np.flatnonzero(
        shapely.get_type_id(pieces) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        pieces[row] = polygonal(pieces[row])
    shares = surface.area(pieces) / surface.area(np.array([area]))
    real = shares > 1e-9
    return pieces[real], shares[real]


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
