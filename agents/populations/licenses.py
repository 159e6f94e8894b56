"""The license areas of one population of sellers, and the pieces into which they are cut."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agents.orders import Pieces
from agents.populations.chance import Chance
from agents.populations.population import UNSCALED, Scales
from agents.records import Record
from agents.specs import SellerSpec, World
from agents.streams import Blocks
from geography.arrays import Floats, Ints, Objects, objects, repeated, spans
from geography.errors import InputError
from geography.shapes import outlines

_SAMPLE = 64  # licenses that are cut to learn the usual sizes of visitors' pieces


class Owned(NamedTuple):
    """Pieces, each with the position of the license or the seller that it belongs to."""

    pieces: Pieces
    owner: Ints


class Licenses:
    """Gives sellers their areas: listed ones, ones drawn for each seller, or else everywhere."""

    def __init__(self, spec: SellerSpec, world: World, chance: Chance) -> None:
        self._spec = spec
        self._world = world
        self._chance = chance
        self._drawn = Blocks(spec.shapes, chance.stream("licenses")) if spec.shapes else None
        self._unrecorded: list[Pieces] = []
        self._listed: Owned | None = None
        if spec.listed is not None:
            names = spec.id + ":" + objects(spec.listed.ids)
            self._listed = self._cut_up(names, spec.listed.shapes)
            self._unrecorded.append(self._listed.pieces)
            if not self._listed.pieces:
                raise InputError(f"sellers.{spec.name}.pieces: none of them lies in any license")

    def of(self, sellers: Objects, listed: Ints) -> Owned:
        """The pieces that these sellers hold. Where areas are listed, `listed` has each one's."""
        if self._listed is not None:
            first = np.searchsorted(self._listed.owner, listed)
            counts = np.searchsorted(self._listed.owner, listed + 1) - first
            owner = np.repeat(np.arange(len(sellers)), counts)
            return Owned(self._listed.pieces[spans(first, counts)], owner)
        if self._drawn is None:
            return self._everywhere(len(sellers))
        return self._cut_up(sellers, *self._drawn.take(len(sellers)))

    def note_arrival(self, pieces: Pieces) -> None:
        """Note the pieces of sellers who have come, unless they are listed or are everywhere."""
        if self._listed is None and self._drawn is not None:
            self._unrecorded.append(pieces)

    def _everywhere(self, count: int) -> Owned:
        pieces = Pieces(
            license=repeated(None, count),
            shape=repeated(None, count),
            radius=np.zeros(count),
            size=np.full(count, self._world.whole_area),
            share=np.ones(count),
            suffix=repeated("", count),
        )
        return Owned(pieces, np.arange(count))

    def _cut_up(self, names: Objects, shapes: Objects, radii: Floats | None = None) -> Owned:
        """The pieces of licenses, each of which is one piece if the sellers cut none."""
        count = len(names)
        if self._spec.cut is None or not count:
            radii = np.zeros(count) if radii is None else radii
            sizes = self._sizes(shapes, radii)
            whole = Pieces(names, shapes, radii, sizes, np.ones(count), repeated("", count))
            return Owned(whole, np.arange(count))
        cuts = [self._spec.cut(shape) for shape in outlines(self._world.surface, shapes, radii)]
        shapes = np.concatenate([parts for parts, _ in cuts])
        shares = np.concatenate([shares for _, shares in cuts])
        counts = np.array([len(parts) for parts, _ in cuts])
        owner = np.repeat(np.arange(count), counts)
        numbers = spans(np.ones_like(counts), counts)
        suffix = objects([f"/{number}" for number in numbers.tolist()])
        radii = np.zeros(len(owner))
        sizes = self._sizes(shapes, radii)
        return Owned(Pieces(names[owner] + suffix, shapes, radii, sizes, shares, suffix), owner)

    def _sizes(self, shapes: Objects, radii: Floats) -> Floats:
        surface = self._world.surface
        return surface.disc_area(radii) if radii.any() else surface.area(shapes)

    def visitors_scales(self) -> Scales:
        """The shares of its cost that a visitor's pieces are likely to bear."""
        spec = self._spec
        if self._listed is not None and spec.listed is not None:
            shares = self._listed.pieces.share
            return Scales(shares, len(shares) / len(spec.listed.ids))
        if spec.cut and spec.shapes:
            sample = Blocks(spec.shapes, self._chance.stream("probe")).take(_SAMPLE)
            shares = self._cut_up(repeated("", _SAMPLE), *sample).pieces.share
            return Scales(shares, len(shares) / _SAMPLE, sampled=True)
        return UNSCALED

    def record_new(self, round: int, record: Record) -> None:
        """Add the pieces that have appeared since the last auction to the table `licenses`."""
        for pieces in self._unrecorded:
            rows = {
                "round": round,
                "population": self._spec.name,
                "license": pieces.license,
                "area": pieces.size,
                "radius": pieces.radius,
                "geometry": pieces.shape,
            }
            record("licenses", rows)
        self._unrecorded.clear()
