"""Protected areas: places, such as a radar's, where leases must keep below a limit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from geography.arrays import Floats, Ints
from geography.sites import Sites
from geography.surface import EARTH, Surface
from market.radio.outlines import Outline


@dataclass(frozen=True, eq=False)
class ProtectedArea:
    """An incumbent's place, and the most interference that it should meet in one channel."""

    name: str
    shape: shapely.Geometry  # points or polygons, in longitude and latitude
    limit_dbm: float
    height: float  # of its receiver, in meters
    frequencies: frozenset[str] | None = None  # by name; None for all

    def protects(self, frequency: str) -> bool:
        """Whether the limit holds on a frequency."""
        return self.frequencies is None or frequency in self.frequencies

    def within(
        self, sites: Sites, reach: Floats | float, surface: Surface = EARTH
    ) -> tuple[Ints, Floats]:
        """The rows of the sites within their reach of the area, and their meters from it.

        Distances are between nearest points. A site that touches the area is at exactly 0.
        """
        assert surface is EARTH
        if self._outline.is_beyond(sites, np.asarray(reach).max(initial=0)):
            return np.zeros(0, dtype=np.int64), np.zeros(0)
        gaps = self._outline.gaps(sites, reach)
        rows = np.flatnonzero(gaps <= reach)
        return rows, gaps[rows]

    @cached_property
    def _outline(self) -> Outline:
        return Outline(self.shape)
