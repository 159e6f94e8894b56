"""Ways to draw sites. Each is a function of a random generator and a count that returns points.

Lengths are in the surface's unit, which is meters on the Earth. A listed point may have a label in
a third column, such as its row in a file. Every site drawn from it then has that label too.
"""

from collections.abc import Callable

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects
from geography.errors import InputError
from geography.surface import Surface

Placement = Callable[[np.random.Generator, int], Floats]

_MOST_TRIES = 10_000
_STRIPS = 64


def _inside(region: shapely.Geometry, propose: Callable[[Ints], Floats], count: int) -> Floats:
    """Draw again for every row that fell outside the region."""
    shapely.prepare(region)
    xy = np.empty((count, 2))
    missing = np.arange(count)
    for _ in range(_MOST_TRIES):
        xy[missing] = propose(missing)
        landed = shapely.intersects_xy(region, xy[missing, 0], xy[missing, 1])
        missing = missing[~landed]
        if not len(missing):
            return xy
    raise InputError(
        "almost no site falls inside the region: it is too thin, or the spread is too wide for it"
    )


def uniform(surface: Surface, region: shapely.Geometry) -> Placement:
    """Uniform by true area over a polygon or multipolygon."""
    # Points are tried in the boxes around narrow strips, so that few miss even a thin region.
    west, south, east, north = region.bounds
    edges = np.linspace(west, east, _STRIPS + 1)
    strips = shapely.intersection(region, shapely.box(edges[:-1], south, edges[1:], north))
    boxes = shapely.bounds(strips[shapely.area(strips) > 0])
    chances = surface.area(shapely.box(*boxes.T))
    chances /= chances.sum()

    def draw(rng: np.random.Generator, count: int) -> Floats:
        def propose(rows: Ints) -> Floats:
            box = boxes[rng.choice(len(boxes), len(rows), p=chances)]
            return surface.spread(box[:, :2], box[:, 2:], rng.random((len(rows), 2)))

        return _inside(region, propose, count)

    return draw


def clustered(
    surface: Surface, region: shapely.Geometry, centers: Floats, spread: float
) -> Placement:
    """Normal, with deviation `spread`, around equally likely centers, and inside the region."""

    def draw(rng: np.random.Generator, count: int) -> Floats:
        homes = centers[rng.integers(len(centers), size=count)]

        def propose(rows: Ints) -> Floats:
            return surface.move(homes[rows], rng.normal(0, spread, (len(rows), 2)))

        return _inside(region, propose, count)

    return draw


def in_turn(surface: Surface, points: Floats, scatter: float = 0.0) -> Placement:
    """Listed points, one after another. It gives whole turns, so perhaps more than `count`."""

    def draw(rng: np.random.Generator, count: int) -> Floats:
        turns = -(-count // len(points))
        return np.tile(points, (turns, 1))

    return scattered(surface, draw, scatter)


def weighted(
    surface: Surface, points: Floats, weights: Floats | None = None, scatter: float = 0.0
) -> Placement:
    """Listed points, drawn with replacement in proportion to their weights."""
    chances = None if weights is None else weights / weights.sum()

    def draw(rng: np.random.Generator, count: int) -> Floats:
        return points[rng.choice(len(points), count, p=chances)]

    return scattered(surface, draw, scatter)


def in_areas(
    surface: Surface, areas: Objects, weights: Floats, labels: Ints | None = None
) -> Placement:
    """An area drawn in proportion to its weight, and then a point uniform in it, with its label."""
    chances = weights / weights.sum()
    thin: dict[int, Placement] = {}  # for the areas that fill little of the box around them

    def draw(rng: np.random.Generator, count: int) -> Floats:
        chosen = rng.choice(len(areas), count, p=chances)
        homes = areas[chosen]
        shapely.prepare(homes)
        boxes = shapely.bounds(homes)
        xy = np.empty((count, 2))
        missing = np.arange(count)
        for _ in range(_STRIPS):
            box = boxes[missing]
            xy[missing] = surface.spread(box[:, :2], box[:, 2:], rng.random((len(missing), 2)))
            landed = shapely.intersects_xy(homes[missing], xy[missing, 0], xy[missing, 1])
            missing = missing[~landed]
            if not len(missing):
                break
        for area in np.unique(chosen[missing]).tolist():
            if area not in thin:
                thin[area] = uniform(surface, areas[area])
            rows = missing[chosen[missing] == area]
            xy[rows] = thin[area](rng, len(rows))
        return xy if labels is None else np.column_stack([xy, labels[chosen]])

    return draw


def either(first: Placement, second: Placement, chance: float) -> Placement:
    """Each site is one of `first` with this chance, and otherwise one of `second`."""

    def draw(rng: np.random.Generator, count: int) -> Floats:
        of_first = rng.random(count) < chance
        firsts = first(rng, int(of_first.sum()))
        xy = np.empty((count, firsts.shape[1]))
        xy[of_first] = firsts
        xy[~of_first] = second(rng, int((~of_first).sum()))
        return xy

    return draw


def scattered(surface: Surface, origins: Placement, scatter: float) -> Placement:
    """The sites of `origins`, each moved by a normal offset of deviation `scatter`."""

    def draw(rng: np.random.Generator, count: int) -> Floats:
        return displaced(surface, origins(rng, count), scatter, rng)

    return draw


def displaced(surface: Surface, xy: Floats, scatter: float, rng: np.random.Generator) -> Floats:
    """These points, each moved by a normal offset of deviation `scatter`."""
    if not scatter:
        return xy
    moved = xy.copy()
    moved[:, :2] = surface.move(xy[:, :2], rng.normal(0, scatter, (len(xy), 2)))
    return moved
