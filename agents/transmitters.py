"""Buyers' transmitters: their powers, their heights and the ids of their sites."""

from __future__ import annotations

from dataclasses import dataclass

from agents.schedule import Schedule
from geography.arrays import Floats, Ints, Objects
from geography.placement import Placement
from market.array_table import ArrayTable


@dataclass(frozen=True, kw_only=True, eq=False)
class TransmitterSpec:
    """Each amount is drawn, or is an array with an entry for each row of a file of sites.

    What the scenario's rule of interference does not need is None, for all populations alike.
    """

    power_dbm: Schedule | Floats | None = None
    height: Schedule | Floats | None = None  # in meters
    site_id: Objects | None = None
    labeled_sites: Placement | None = None  # the population's sites, each labeled with its row


@dataclass(eq=False)
class Transmitters(ArrayTable):
    """The transmitter of each request. The auctioneer knows it, so no buyer can misreport it."""

    row: Ints  # in its file of sites, if a column of that is read
    power_dbm: Floats | None
    height: Floats | None  # in meters
    site_id: Objects | None

    def columns(self) -> dict[str, Floats | Objects | None]:
        """By the names that they have in `Sites` and in the result tables."""
        return {"power_dbm": self.power_dbm, "height": self.height, "site_id": self.site_id}
