"""Scatter that stays inside an area. Lengths are in the surface's unit."""

from dataclasses import dataclass

import numpy as np
import shapely

from geography import placement
from geography.arrays import Bools, Floats
from geography.placement import Placement
from geography.shapes import discs, polygonal
from geography.surface import Surface

REACH = 3  # deviations of scatter; from farther away, about one site in a thousand would land

_TRIES = 40
_CANDIDATES = 64  # for each site that those tries did not place
_WIDEST_DISC = 2e6  # meters; on the Earth, a wider disc may hold both poles


@dataclass(frozen=True)
class BoundedScatter:
    """A normal offset of deviation `scatter`, drawn again until the site lies in `area`."""

    surface: Surface
    area: shapely.Geometry
    scatter: float

    def holds(self, xy: Floats) -> Bools:
        """Whether each point lies in the area. The border counts."""
        shapely.prepare(self.area)
        return shapely.intersects_xy(self.area, xy[:, 0], xy[:, 1])

    def reaches(self, xy: Floats) -> Bools:
        """Whether each point lies in the area, or near enough to be scattered into it."""
        near = self.holds(xy)
        outside = np.flatnonzero(~near)
        if self.scatter and len(outside):
            lines = shapely.shortest_line(self.area, shapely.points(xy[outside, :2]))
            nearest = shapely.get_coordinates(lines)[::2]
            gaps = self.surface.distance(nearest, xy[outside, :2])
            near[outside] = gaps <= REACH * self.scatter
        return near

    def around(self, origins: Placement, substitutes: Placement | None = None) -> Placement:
        """Scatter the sites of `origins`. `substitutes` replaces those that are out of reach.

        A site that lands in the area at once is the one that unbounded scatter gives. The others
        are drawn again from a stream of their own, so that no other draw moves.
        """

        def draw(rng: np.random.Generator, count: int) -> Floats:
            homes = origins(rng, count)
            xy = placement.displaced(self.surface, homes, self.scatter, rng).copy()
            # Spawning takes no number from `rng`, and the n-th block always gets the same child.
            spare = rng.spawn(1)[0]
            outside = np.flatnonzero(~self.holds(xy))
            homes = homes[outside]
            if substitutes is not None:
                far = ~self.reaches(homes)
                homes[far] = substitutes(spare, int(far.sum()))
            xy[outside] = homes  # a substitute brings its own label
            xy[outside, :2] = self._inside(homes[:, :2], spare)
            return xy

        return draw

    def _inside(self, homes: Floats, rng: np.random.Generator) -> Floats:
        """One site in the area for each home."""
        xy = homes.copy()
        if not self.scatter:
            return xy
        missing = np.arange(len(homes))
        for _ in range(_TRIES):
            if not len(missing):
                return xy
            xy[missing] = placement.displaced(self.surface, homes[missing], self.scatter, rng)
            missing = missing[~self.holds(xy[missing])]
        for home in np.unique(homes[missing], axis=0):
            rows = missing[(homes[missing] == home).all(axis=1)]
            xy[rows] = self._among_candidates(home, len(rows), rng)
        return xy

    def _among_candidates(self, home: Floats, count: int, rng: np.random.Generator) -> Floats:
        """For a home whose sites seldom land: points of the area, chosen by the normal density."""
        anywhere = placement.uniform(self.surface, self._part_near(home))
        candidates = anywhere(rng, count * _CANDIDATES)
        gaps = self.surface.distance(candidates, np.tile(home, (len(candidates), 1)))
        log_density = -0.5 * (gaps / self.scatter) ** 2
        # With Gumbel noise, each candidate comes first in proportion to its density.
        scores = log_density + rng.gumbel(size=len(candidates))
        best = scores.reshape(count, _CANDIDATES).argmax(axis=1)
        return candidates.reshape(count, _CANDIDATES, 2)[np.arange(count), best]

    def _part_near(self, home: Floats) -> shapely.Geometry:
        radius = (REACH + 1.5) * self.scatter
        if self.surface.crs and radius > _WIDEST_DISC:
            return self.area
        disc = discs(self.surface, home[None], np.array([radius]))[0]
        part = polygonal(shapely.intersection(self.area, shapely.make_valid(disc)))
        return self.area if part.is_empty else part
