"""What an auction's file lists beside its orders, from which the auction can be built again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geography.arrays import Bools, Ints
from geography.sites import coverage
from geography.surface import Surface
from market.auction import Auction
from market.interference import Conflicts, DistanceModel
from market.orders import Offers, Requests


@dataclass(frozen=True, eq=False)
class Listing:
    """The buyers' own lists of sellers, and the conflicts that hold whatever the map says.

    An auction's graph has only what its reports allow, so other windows or areas need these.
    """

    takes_any: Bools  # for each request, whether it gives no list of sellers
    pairs: Ints  # those listed, each as one number: request * count of offers + offer
    listed_conflicts: Conflicts

    @staticmethod
    def of(auction: Auction) -> Listing | None:
        """The listing of an auction that was read from a file, and None for any other."""
        return auction.memo.get(Listing)

    def conflicts(self, requests: Requests, offers: Offers, surface: Surface) -> Conflicts:
        """The listed conflicts, and then those that the map adds."""
        if requests.sites is None:
            return self.listed_conflicts
        return self.listed_conflicts.joined(DistanceModel(surface).conflicts(requests, offers))

    def in_reach(self, requests: Requests, offers: Offers, surface: Surface) -> tuple[Ints, Ints]:
        """The requests and offers of the pairs that the map and the buyers' lists both allow."""
        width = max(len(offers), 1)
        if requests.sites is None:
            unlisted = np.flatnonzero(self.takes_any)[:, None] * width + np.arange(len(offers))
            return np.divmod(np.concatenate([self.pairs, unlisted.ravel()]), width)
        request, offer = coverage(offers.areas, requests.sites, surface=surface)
        allowed = self.takes_any[request] | np.isin(request * width + offer, self.pairs)
        return request[allowed], offer[allowed]
