"""The verifier's own measures of radio paths. Each length is known to lie between two bounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from geography.arrays import Floats, Objects
from market.radio.path_loss import PathLoss

_AXES = np.array([6_378_137.0, 6_378_137.0, 6_356_752.314245])  # meters, of WGS 84
_MEAN_RADIUS = 6_371_000.0
_BORDER_STEP = 0.002  # degrees between the points that stand for a border
_HALF_STEP = 112.0  # the most meters from a border to the nearest of them
_SEARCH_SLACK = 5e-4  # the share by which the point found may be farther than the nearest
_REMOTE = 1_200_000.0  # meters: from so far, the ball around an area stands for it


class Bounds(NamedTuple):
    """The least and the most that some quantities can be."""

    least: Floats
    most: Floats


class Discs(NamedTuple):
    """Sites in space. Each holds the disc of radius `inner`, and lies within that of `outer`."""

    center: Floats
    inner: Floats
    outer: Floats

    @classmethod
    def of(cls, sites: Objects) -> Discs:
        """Of points, and of the polygons that stand for discs."""
        xy, site = shapely.get_coordinates(sites, return_index=True)
        corners = _in_space(xy)
        if len(corners) == len(sites):
            return cls(corners, np.zeros(len(sites)), np.zeros(len(sites)))
        is_last = np.append(site[1:] != site[:-1], True)
        is_point = (shapely.get_dimensions(sites) == 0)[site]
        edge = np.flatnonzero(~is_last | is_point)
        middles = (corners[edge] + corners[edge + ~is_last[edge]]) / 2
        firsts = site[edge].searchsorted(np.arange(len(sites)))
        center = np.add.reduceat(middles, firsts)
        center /= np.linalg.norm(center / _AXES, axis=1)[:, None]  # onto the ground
        to_middle = np.linalg.norm(middles - center[site[edge]], axis=1)
        to_corner = np.linalg.norm(corners[edge] - center[site[edge]], axis=1)
        is_whole = shapely.get_num_geometries(sites) == 1  # not cut at the antimeridian
        inner = _on_ground(np.minimum.reduceat(to_middle, firsts)) * is_whole
        outer = _on_ground(np.maximum.reduceat(to_corner, firsts))
        return cls(center, inner * (1 - 2e-4), outer * (1 + 2e-4))

    def take(self, rows: object) -> Discs:
        """Some of these sites."""
        return Discs._make(column[rows] for column in self)  # type: ignore[call-overload]

    def gaps(self, others: Discs) -> Bounds:
        """The meters from each of these, a row each, to each of the others."""
        apart = _on_ground(cdist(self.center, others.center))
        if not self.outer.any() and not others.outer.any():
            return Bounds(apart, apart)
        least = apart - self.outer[:, None] - others.outer
        return Bounds(least, apart - self.inner[:, None] - others.inner)


class Border:
    """The points along the border of a protected area."""

    def __init__(self, area: shapely.Geometry) -> None:
        points = _in_space(shapely.get_coordinates(shapely.segmentize(area, _BORDER_STEP)))
        self._tree = cKDTree(points)
        self._middle = points[len(points) // 2]
        self._size = np.linalg.norm(points - self._middle, axis=1).max()
        self._between_points = _HALF_STEP if area.area else 0.0

    def gaps(self, sites: Discs) -> Bounds:
        """The meters from each site, unless it touches the area."""
        most = np.linalg.norm(sites.center - self._middle, axis=1)
        least = most - self._size
        near = least < _REMOTE
        most[near], _ = self._tree.query(sites.center[near], eps=_SEARCH_SLACK)
        squared = (most[near] / (1 + _SEARCH_SLACK)) ** 2 - self._between_points**2
        least[near] = np.sqrt(np.maximum(squared, 0))
        return Bounds(_on_ground(least) - sites.outer, _on_ground(most) - sites.inner)


def gains(loss: PathLoss, gaps: Bounds, height: Floats, receiver: float, mhz: float) -> Bounds:
    """The share of each transmitter's power that arrives. Heights go with the last axis."""
    far = 10 ** (-loss.loss_db(gaps.most, height, receiver, mhz) / 10)
    if gaps.least is gaps.most:
        return Bounds(far, far)
    near = 10 ** (-loss.loss_db(gaps.least, height, receiver, mhz) / 10)
    return Bounds(np.minimum(near, far), np.maximum(near, far))


def _in_space(xy: Floats) -> Floats:
    longitude, latitude = np.radians(xy).T
    ring = np.cos(latitude)
    up = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    return _AXES**2 * up / np.linalg.norm(_AXES * up, axis=1)[:, None]


def _on_ground(chord: Floats) -> Floats:
    return 2 * _MEAN_RADIUS * np.arcsin(np.minimum(chord / (2 * _MEAN_RADIUS), 1))
