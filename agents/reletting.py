"""Reletting: the auctioneer keeps offering the lots that it has paid for, until they end."""

from collections.abc import Iterable

import numpy as np

from agents.orders import Orders, SellerNeeds
from agents.populations.sellers import Sellers
from agents.populations.sold_lots import SoldLots
from agents.records import RoundRecord
from agents.specs import World
from market.outcome import Outcome


def relets(world: World, time: float) -> bool:
    """Whether the rule is in force at the auction of this time."""
    return world.relet is not None and world.relet.level(time) > 0


def prepaid_offers(sellers: Iterable[Sellers]) -> dict[Sellers | SoldLots, Orders[SellerNeeds]]:
    """The offers of the lots that these populations have sold, and that have not ended."""
    stores = [population.sold_lots for population in sellers]
    return {store: store.offers for store in stores if store.offers is not None}


def add_reletting(totals: RoundRecord, outcome: Outcome) -> None:
    """Count a round's prepaid lots by themselves, and take them out of the sellers' counts."""
    offers = outcome.auction.offers
    prepaid = offers.prepaid_mask()
    is_relet = prepaid[outcome.auction.lots.offer[outcome.lease_lot]]
    request = outcome.lease_request[is_relet]
    start, end = outcome.lease_windows()
    window = outcome.auction.requests.end[request] - outcome.auction.requests.start[request]
    share_of_charge = (end - start)[is_relet] / window / outcome.bought[request]

    totals.sellers -= int(np.count_nonzero(prepaid))
    totals.channels_sold -= int(outcome.sold[prepaid].sum())
    totals.prepaid_lots = int(offers.channels[prepaid].sum())
    totals.relet_leases = len(request)
    totals.relet_charges = float(outcome.charged[request] @ share_of_charge)
