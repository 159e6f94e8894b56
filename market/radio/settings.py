"""What a scenario says of radio waves. Levels are dBm in one channel, and lengths are meters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from market.radio.loss_table import LossTable
from market.radio.path_loss import PathLoss
from market.radio.protected import ProtectedArea


@dataclass(frozen=True, kw_only=True, eq=False)
class Radio:
    """How signals fade, and how much interference leases and incumbents may meet."""

    loss: PathLoss | LossTable
    band_mhz: Mapping[str, float]  # where there are no bands, the only one is called ""
    limit_dbm: float  # the most interference that a lease's site should meet
    margin_db: float = 0.0  # by which one transmitter alone must stay below a limit
    receiver_height: float = 1.5
    protected: tuple[ProtectedArea, ...] = ()

    def mhz_of(self, band: str) -> float:
        """The frequency at which a band's losses are worked out; NaN beside a table of losses."""
        return self.band_mhz.get(band, math.nan)
