"""Distances between the nearest points of shapes on the Earth, quick enough for every request.

A shape's border becomes short straight edges in space, and a point becomes an edge of no length.
The straight line between two edges is then bent to the Earth's surface.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from geography.arrays import Floats, Ints, Objects, objects, row_starts
from geography.sites import Sites
from geography.surface import EARTH
from market.jit import borrowing, compiled

_DIAMETER = 12_742_000.0  # meters, of the mean sphere
_STEP = 0.01  # degrees: an edge this long strays from the border by some centimeters
_ON_BORDER = 0.05  # meters
_NEAR_ENOUGH = 1e-5  # the share by which the nearest point may be missed
_ROUND_ENOUGH = 5e-4  # the share of a gap by which taking two areas for discs may change it


def arc(chord: Floats) -> Floats:
    """The meters along the ground between places that are `chord` apart through it."""
    return _DIAMETER * np.arcsin(np.minimum(chord / _DIAMETER, 1))


class Edges(NamedTuple):
    """The edges of some shapes. Shape k has the rows from `starts[k]` to the next start."""

    ends: Floats  # a row for each edge: x, y and z of one end, and then of the other
    starts: Ints

    @classmethod
    def of_shapes(cls, shapes: Objects) -> Edges:
        """Of points and polygons, or collections of them."""
        parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
        is_area = shapely.get_dimensions(parts) == 2
        parts[is_area] = shapely.segmentize(shapely.boundary(parts[is_area]), _STEP)
        lines, part_of_line = shapely.get_parts(parts, return_index=True)
        xy, line = shapely.get_coordinates(lines, return_index=True)
        has_next = np.append(line[:-1] == line[1:], False)
        begins = np.flatnonzero(has_next | ~is_area[part_of_line[line]])
        points = EARTH.embed(xy)
        ends = np.hstack([points[begins], points[begins + has_next[begins]]])
        return cls(ends, row_starts(shape_of_part[part_of_line[line[begins]]], len(shapes)))


@lru_cache(maxsize=1)  # many areas ask about the same sites in a row
def _edges_of(sites: Sites) -> Edges:
    if sites.areas is not None and len(sites):
        return Edges.of_shapes(sites.shapes())
    return Edges(np.tile(EARTH.embed(sites.xy), 2), np.arange(len(sites) + 1))


@lru_cache(maxsize=1)
def _ball_of(sites: Sites) -> _Ball:
    return _Ball.around(_edges_of(sites))


class _Ball(NamedTuple):
    """A ball that holds some shapes, and all the ground that they enclose."""

    center: list[float]
    radius: float

    @classmethod
    def around(cls, edges: Edges) -> _Ball:
        corners = edges.ends[:, :3]
        ground = corners[np.argmax(corners @ corners.mean(axis=0))]  # the most central corner
        radius = float(np.linalg.norm(corners - ground, axis=1).max()) + 1
        # A border that spans much of the Earth could enclose what lies outside its ball.
        return cls(ground.tolist(), radius if radius < _DIAMETER / 2 else math.inf)


class Outline:
    """One shape, ready to be measured from many sites."""

    def __init__(self, shape: shapely.Geometry) -> None:
        self._shape = shape
        self._bounds = shape.bounds
        edges = Edges.of_shapes(objects([shape]))
        self._ball = _Ball.around(edges)
        self._axes, self._widths = _capsules(edges.ends)

    def is_beyond(self, sites: Sites, reach: float) -> bool:
        """Whether it is plain at a glance that no site comes within this many meters."""
        if not len(sites):
            return True
        ball = _ball_of(sites)
        return math.dist(ball.center, self._ball.center) > reach + ball.radius + self._ball.radius

    def gaps(self, sites: Sites, reach: Floats | float) -> Floats:
        """The meters from each site: 0 if it touches, and perhaps infinity beyond its reach."""
        edges = _edges_of(sites)
        limits = np.full(len(sites), reach, dtype=float)
        gaps = _nearest(self._axes, self._widths, edges.ends, edges.starts, limits)
        found = np.flatnonzero(gaps < np.inf)
        if len(found):
            gaps[found] = np.where(gaps[found] <= _ON_BORDER, 0.0, arc(gaps[found]))
        shapely.prepare(self._shape)
        if sites.areas is not None:
            gaps[shapely.intersects(self._shape, sites.areas)] = 0.0
        west, south, east, north = self._bounds
        x, y = sites.xy.T
        in_box = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
        if len(in_box):
            gaps[in_box[shapely.intersects_xy(self._shape, x[in_box], y[in_box])]] = 0.0
        return gaps


class SiteGaps:
    """Measures pairs of sites that do not touch, which may be points or areas."""

    def __init__(self, sites: Sites) -> None:
        self._centers = EARTH.embed(sites.xy)
        self._edges = None
        if sites.areas is not None:
            self._edges = _edges_of(sites)
            self._inner, self._outer = _radii(self._centers, *self._edges)

    def between(self, first: Ints, second: Ints) -> Floats:
        """The meters between the nearest points of each pair of rows."""
        offsets = self._centers.take(first, 0) - self._centers.take(second, 0)
        apart = arc(np.sqrt(np.einsum("ij,ij->i", offsets, offsets)))
        if self._edges is None:
            return apart
        least = apart - self._outer[first] - self._outer[second]
        most = apart - self._inner[first] - self._inner[second]
        gaps = (least + most) / 2
        unsure = np.flatnonzero(most - gaps > _ROUND_ENOUGH * least)
        gaps[unsure] = arc(_between_shapes(*self._edges, first[unsure], second[unsure]))
        return gaps


@borrowing
def _to_edge(x: float, y: float, z: float, edges: Floats, row: int) -> float:
    """From a point to one of the edges."""
    x -= edges[row, 0]
    y -= edges[row, 1]
    z -= edges[row, 2]
    along_x = edges[row, 3] - edges[row, 0]
    along_y = edges[row, 4] - edges[row, 1]
    along_z = edges[row, 5] - edges[row, 2]
    length_squared = max(along_x**2 + along_y**2 + along_z**2, 1e-30)
    share = min(max((x * along_x + y * along_y + z * along_z) / length_squared, 0.0), 1.0)
    return np.sqrt(
        (x - share * along_x) ** 2 + (y - share * along_y) ** 2 + (z - share * along_z) ** 2
    )


@borrowing
def _from_start(edges: Floats, row: int, others: Floats, other: int) -> float:
    """From the first end of one edge to another edge."""
    return _to_edge(edges[row, 0], edges[row, 1], edges[row, 2], others, other)


@borrowing
def _between_edges(edges: Floats, row: int, others: Floats, other: int) -> float:
    """Borders are closed, so each second end has its turn as the first end of the next edge."""
    return min(_from_start(edges, row, others, other), _from_start(others, other, edges, row))


@compiled
def _capsules(edges: Floats) -> tuple[Floats, Floats]:
    """A binary tree in which each node's edges all lie within its width of its axis.

    Node 1 is the root, and the children of node k are 2k and 2k + 1. The leaves are the edges.
    """
    leaves = 1
    while leaves < len(edges):
        leaves *= 2
    axes = np.zeros((2 * leaves, 6))
    widths = np.full(2 * leaves, -np.inf)  # an empty node is out of any reach
    span = 1
    while span <= leaves:
        for first in range(0, len(edges), span):
            node = (leaves + first) // span
            stop = min(first + span, len(edges))
            for axis in range(3):
                axes[node, axis] = edges[first, axis]
                axes[node, 3 + axis] = edges[stop - 1, 3 + axis]
            for row in range(first, stop):
                far_end = _to_edge(edges[row, 3], edges[row, 4], edges[row, 5], axes, node)
                widths[node] = max(widths[node], _from_start(edges, row, axes, node), far_end)
        span *= 2
    return axes, widths


@compiled
def _nearest(axes: Floats, widths: Floats, edges: Floats, starts: Ints, reach: Floats) -> Floats:
    """The shortest chord from each site to a tree of capsules, or infinity if out of reach."""
    chords = np.full(len(reach), np.inf)
    nodes = np.zeros(128, np.int64)
    bounds = np.zeros(128)
    leaves = len(widths) // 2
    for site in range(len(reach)):
        best = reach[site] * (1 + 2 * _NEAR_ENOUGH) + 1.0
        for row in range(starts[site], starts[site + 1]):
            length = 0.0
            for axis in range(3):
                length += (edges[row, axis] - edges[row, 3 + axis]) ** 2
            length = np.sqrt(length)
            nodes[0] = 1
            bounds[0] = _from_start(edges, row, axes, 1) - widths[1] - length
            waiting = 1
            while waiting:
                waiting -= 1
                node = nodes[waiting]
                if bounds[waiting] >= best * (1 - _NEAR_ENOUGH):
                    continue
                if node >= leaves:
                    chord = _between_edges(edges, row, axes, node)
                    if chord < best:
                        best = chord
                        chords[site] = chord
                    continue
                left = _from_start(edges, row, axes, 2 * node) - widths[2 * node] - length
                right = _from_start(edges, row, axes, 2 * node + 1) - widths[2 * node + 1] - length
                # The nearer child goes on top, so that it is tried first.
                nodes[waiting] = 2 * node + (left <= right)
                bounds[waiting] = max(left, right)
                nodes[waiting + 1] = 2 * node + (left > right)
                bounds[waiting + 1] = min(left, right)
                waiting += 2
    return chords


@compiled
def _radii(centers: Floats, edges: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """How near each shape's border comes to its center, and how far it goes."""
    inner = np.full(len(centers), np.inf)
    outer = np.zeros(len(centers))
    for shape in range(len(centers)):
        x, y, z = centers[shape]
        for row in range(starts[shape], starts[shape + 1]):
            squared = (edges[row, 0] - x) ** 2 + (edges[row, 1] - y) ** 2 + (edges[row, 2] - z) ** 2
            inner[shape] = min(inner[shape], _to_edge(x, y, z, edges, row))
            outer[shape] = max(outer[shape], np.sqrt(squared))
    return inner, outer


@compiled
def _between_shapes(edges: Floats, starts: Ints, first: Ints, second: Ints) -> Floats:
    """The shortest chord between the borders of each pair of shapes."""
    chords = np.full(len(first), np.inf)
    for pair in range(len(first)):
        for row in range(starts[first[pair]], starts[first[pair] + 1]):
            for other in range(starts[second[pair]], starts[second[pair] + 1]):
                chords[pair] = min(chords[pair], _between_edges(edges, row, edges, other))
    return chords
