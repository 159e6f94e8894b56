"""Ways to draw sites. Each is a function of a random generator and a count that returns points."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from geography.arrays import Floats
from geography.errors import InputError
from geography.surface import Surface

Placement = Callable[[np.random.Generator, int], Floats]

_MOST_TRIES = 10_000


def _inside(region: Any, propose: Callable[[Any], Floats], count: int) -> Floats:
    """Draw again for every row that fell outside the region."""
    shapely.prepare(region)
    xy, missing = np.empty((count, 2)), np.arange(count)
    for _ in range(_MOST_TRIES):
        xy[missing] = propose(missing)
        missing = missing[~shapely.intersects_xy(region, xy[missing, 0], xy[missing, 1])]
        if not len(missing):
            return xy
    raise InputError(
        "almost no site falls inside the region: it is too thin, or the spread is too wide for it"
    )


def uniform(surface: Surface, region: Any) -> Placement:
    """Uniform by true area over a polygon or multipolygon."""
    # Points are tried in the boxes around narrow strips, so that few miss even a thin or scattered region.
    west, south, east, north = region.bounds
    edges = np.linspace(west, east, 65)
    strips = shapely.intersection(region, shapely.box(edges[:-1], south, edges[1:], north))
    boxes = shapely.bounds(strips[shapely.area(strips) > 0])
    weights = surface.area(shapely.box(*boxes.T))
    weights /= weights.sum()

    def draw(rng: np.random.Generator, count: int) -> Floats:
        def propose(rows: Any) -> Floats:
            box = boxes[rng.choice(len(boxes), len(rows), p=weights)]
            return surface.spread(box[:, :2], box[:, 2:], rng.random((len(rows), 2)))

        return _inside(region, propose, count)

    return draw


def clustered(surface: Surface, region: Any, centers: Floats, spread: float) -> Placement:
    """Normal, with deviation `spread`, around equally likely centers, and inside the region."""

    def draw(rng: np.random.Generator, count: int) -> Floats:
        home = centers[rng.integers(len(centers), size=count)]
        return _inside(
            region,
            lambda rows: surface.move(home[rows], rng.normal(0, spread, (len(rows), 2))),
            count,
        )

    return draw


def in_turn(surface: Surface, points: Floats, scatter: float = 0.0) -> Placement:
    """Listed points, one after another. It gives whole turns, so it may give more than it is asked for."""

    def draw(rng: np.random.Generator, count: int) -> Floats:
        return _scattered(surface, np.tile(points, (-(-count // len(points)), 1)), scatter, rng)

    return draw


def _scattered(surface: Surface, xy: Floats, scatter: float, rng: np.random.Generator) -> Floats:
    return surface.move(xy, rng.normal(0, scatter, xy.shape)) if scatter else xy


def weighted(
    surface: Surface, points: Floats, weights: Floats | None = None, scatter: float = 0.0
) -> Placement:
    """Listed points, drawn with replacement, and each moved by a normal offset of deviation `scatter`."""
    chances = None if weights is None else weights / weights.sum()

    def draw(rng: np.random.Generator, count: int) -> Floats:
        return _scattered(surface, points[rng.choice(len(points), count, p=chances)], scatter, rng)

    return draw
