"""Granted leases, in a form that outlasts their auction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geography.arrays import Floats, Ints, Objects
from geography.sites import Sites
from market.array_table import ArrayTable


@dataclass(frozen=True, eq=False)
class Leases(ArrayTable):
    """One row for each channel that a buyer holds at a site for a window."""

    number: Ints  # leases are counted from 0, in the order granted
    frequency: Objects  # its name
    index: Ints  # which of the frequency's channels, from 0
    sites: Sites
    start: Floats  # the window is half open, in the unit of time
    end: Floats
    interference_distance: Floats  # that of its lot, in the map's unit
    mhz: Floats | None = None  # at which its losses are worked out, if any are

    def joined(self, other: Leases) -> Leases:
        """These leases, and then the others."""
        return Leases(
            number=np.concatenate([self.number, other.number]),
            frequency=np.concatenate([self.frequency, other.frequency]),
            index=np.concatenate([self.index, other.index]),
            sites=self.sites.joined(other.sites),
            start=np.concatenate([self.start, other.start]),
            end=np.concatenate([self.end, other.end]),
            interference_distance=np.concatenate(
                [self.interference_distance, other.interference_distance]
            ),
            mhz=None if self.mhz is None or other.mhz is None else np.append(self.mhz, other.mhz),
        )
