"""What the one-sided mechanisms share: their options, and clearing region by region."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from geography.arrays import Floats, Ints
from market.auction import Auction
from market.mechanisms.base import Promises, Serves
from market.mechanisms.pass_through import Held, Piece, passed_on_pieces
from market.mechanisms.reuse.scaling import regions_of
from market.mechanisms.reuse.weighted import WeightedAuction
from market.outcome import Outcome
from market.validation import NonNegative

TRUTHFUL = Promises(truthful_for_sellers="no", one_sided=True)
UNTRUTHFUL = Promises(truthful_for_buyers="no", truthful_for_sellers="no", one_sided=True)
_FEW_REQUESTS = 24  # up to this many, finding the separate regions is not worth it


class Decision(NamedTuple):
    """Who holds what in one region, and at what price."""

    held: Held
    prices: Floats  # in weight, for each request; only the winners' are charged


@dataclass(frozen=True)
class OneSided:
    """A mechanism that ignores asks, and passes each charge to the channel's seller.

    `revenue` puts virtual values in the place of bids. `reserve` is the least bid, or virtual
    value, for one unit of time. A subclass gives `decide`, or else a `clear` of its own.
    """

    revenue: bool = False
    reserve: NonNegative = 0.0

    promises: ClassVar = TRUTHFUL
    splits: ClassVar = False  # whether a request may be served by several channels in turn
    weighs_by_solver: ClassVar = False  # so that bids far apart leave its outcome unproven

    @property
    def serves(self) -> Serves:
        """Requests for one channel. Virtual values need priors."""
        return Serves(
            several_channels=False, flexible=False, needs_priors=self.revenue, splits=self.splits
        )

    def weigh(self, auction: Auction) -> WeightedAuction:
        """The auction with the weights and reserves that these options give."""
        return WeightedAuction(auction, self.revenue, self.reserve)

    def decide(self, weighted: WeightedAuction) -> Decision:
        """The winners and prices of one region."""
        raise NotImplementedError

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Decide each region by itself, and join the results."""
        held: Held = {}
        notes: dict[str, bool] = {}
        charged = np.zeros(len(auction.requests))
        for region, requests in _regions(auction):
            weighted = self.weigh(region)
            decision = self.decide(weighted)
            if self.weighs_by_solver:
                notes |= weighted.notes
            charged[requests] = weighted.to_money(decision.prices)
            # A region numbers its own requests and slots from 0.
            slot_shift = auction.graph.slot_start[requests] - region.graph.slot_start[:-1]
            for winner, pieces in decision.held.items():
                shift = slot_shift[winner]
                shifted = [Piece(piece.slot + shift, piece.start, piece.end) for piece in pieces]
                held[int(requests[winner])] = shifted
        return replace(passed_on_pieces(auction, held, charged), notes=notes)


def _regions(auction: Auction) -> Iterator[tuple[Auction, Ints]]:
    """Parts that no chain of conflicts joins, each with the positions of its requests."""
    count = len(auction.requests)
    if count <= _FEW_REQUESTS or not regions_of(auction).any():
        yield auction, np.arange(count)
        return
    region_of = regions_of(auction)
    all_offers = np.arange(len(auction.offers))
    for region in np.unique(region_of[auction.graph.slot_request]):
        requests = np.flatnonzero(region_of == region)
        part, _ = auction.part(requests, all_offers)
        yield part, requests
