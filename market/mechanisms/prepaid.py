"""Telling the lots that sellers offer from those that the auctioneer has paid for already."""

import numpy as np

from geography.arrays import Ints
from market.auction import Auction


def lots_for_sale(auction: Auction) -> Ints | slice:
    """An index of the lots that are not prepaid. It costs nothing where none is."""
    if auction.offers.prepaid is None:
        return slice(None)
    return np.flatnonzero(~auction.prepaid)
