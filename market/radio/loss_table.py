"""Losses between named sites, as a user's own propagation tool worked them out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geography.arrays import Floats, Ints, Objects
from market.site_graph import SiteLinks


@dataclass(frozen=True, eq=False)
class LossTable:
    """The loss from a transmitter at each `source` to a receiver at its `target`.

    Both directions of a pair are listed. Sites that are not listed together do not interfere.
    """

    ids: tuple[str, ...]
    source: Ints  # a position in `ids`
    target: Ints
    loss_db: Floats

    @cached_property
    def links(self) -> SiteLinks:
        """The rows of the table, to be looked up by site."""
        return SiteLinks(self.ids, self.source, self.target)

    def between(self, source_ids: Objects, target_ids: Objects) -> Floats:
        """Row by row, the loss in dB. It is 0 from a site to itself, and infinite if not listed."""
        row = self.links.find(source_ids, target_ids)
        loss = np.append(self.loss_db, np.inf)[row]
        return np.where(source_ids == target_ids, 0.0, loss)
