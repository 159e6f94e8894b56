"""Mazoochi et al., "Adaptive strategy-proof double auction mechanism for heterogeneous spectrum allocation".

Each band clears by itself: see `market.bands`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.mechanisms.base import Erratum, Promises, Serves
from market.mechanisms.grouping import density, independent_sets
from market.mechanisms.money import all_comparable, comparable
from market.outcome import Outcome

Groups = list[list[int]]
Grouping = Literal["none", "mis", "greedy", "greedy-u", "abg", "ebg", "aebg"]

_DENSE = (
    0.6  # from this share of pairs in conflict, the adaptive groupings take Greedy-U and not Greedy
)


def form_groups(auction: Auction, grouping: str) -> Groups:
    """Algorithms 1 and 2, among the requests that can trade at all."""
    able = np.flatnonzero(np.diff(auction.graph.slot_start))
    if grouping == "none":
        return [[request] for request in able.tolist()]
    rule = "greedy-u" if grouping == "ebg" else grouping
    if grouping in ("abg", "aebg"):
        rule = "greedy-u" if density(auction) >= _DENSE else "greedy"
    groups = independent_sets(auction, rule, able, sharing=True)
    # The paper's test of size always passes, and would split a lone buyer.
    while (
        grouping in ("ebg", "aebg")
        and 0 < len(groups) < len(auction.lots)
        and len(largest := max(groups, key=len)) > 1
    ):
        groups.remove(largest)
        groups = sorted(
            [*groups, largest[: (len(largest) + 1) // 2], largest[(len(largest) + 1) // 2 :]]
        )
    return groups


class _Ranking:
    """Groups by bid and sellers by ask. The first `k` of each are admitted, and the next meet in price."""

    def __init__(self, auction: Auction, grouping: str, by_demand: bool = False) -> None:
        if ("groups", grouping) not in auction.memo:
            auction.memo["groups", grouping] = form_groups(auction, grouping)
        self.auction, self.groups = auction, auction.memo["groups", grouping]
        bids, self.demand = auction.bids.tolist(), auction.requests.channels.tolist()
        demands = ([self.demand[member] for member in group] for group in self.groups)
        self.sizes = (
            [sum(each) / max(each) for each in demands]
            if by_demand
            else [len(group) for group in self.groups]
        )
        self.bids = (
            np.array([min(bids[member] for member in group) for group in self.groups]) * self.sizes
        )
        group_bids = all_comparable(self.bids)
        self.by_bid = np.argsort(-group_bids, kind="stable")
        self.by_ask = np.argsort(auction.offers.asks, kind="stable")
        ranks = min(len(self.by_bid), len(self.by_ask))
        asks = all_comparable(auction.offers.asks[self.by_ask[:ranks]])
        self.k = max(int((group_bids[self.by_bid[:ranks]] >= asks).sum()) - 1, 0)

    def allot(
        self, queue: list[int], sellers: list[int], cover: tuple[float, float] | None = None
    ) -> tuple[Outcome, set[int]]:
        """Leases without prices, and the groups served. With `cover`, a group takes no more than it pays for."""
        auction, graph, demand = self.auction, self.auction.graph, self.demand
        stock = [
            lot
            for seller in sellers
            for lot in np.flatnonzero(auction.lots.offer == seller).tolist()
        ]
        holders: dict[int, dict[int, int]] = {}  # for each channel, the lot that each request holds
        leases, served = [], set()
        for place in queue:
            group = self.groups[place]
            theirs = [
                graph.slot_lot[graph.slot_start[member] : graph.slot_start[member + 1]]
                for member in group
            ]
            common = np.bincount(np.concatenate(theirs), minlength=len(auction.lots)) == len(group)
            free = [
                lot
                for lot in stock
                if common[lot]
                and self._clear_of(holders.get(auction.lots.channel[lot]), group, lot)
            ]
            least = max(
                (demand[member] for member in group if auction.requests.strict[member]), default=1
            )
            take = min(len(free), max(demand[member] for member in group))
            while (
                cover
                and take >= least
                and comparable(sum(min(demand[m], take) for m in group) * cover[0])
                < comparable(take * len(group) * cover[1])
            ):
                take -= 1
            if take >= least:
                won = [
                    (member, lot) for member in group for lot in free[: min(demand[member], take)]
                ]
                for member, lot in won:
                    holders.setdefault(auction.lots.channel[lot], {})[member] = lot
                leases += won
                stock = [lot for lot in stock if lot not in free[:take]]
                served.add(place)
        return Outcome.of(auction, leases), served

    def _clear_of(self, holders: dict[int, int] | None, group: list[int], lot: int) -> bool:
        """Sellers that share a frequency sell one channel, which an earlier group may hold nearby."""
        return not holders or not any(
            self.auction.interferes_with_any(member, lot, holders) for member in group
        )

    def priced(
        self, leases: Outcome, served: set[int], group_price: float, seller_price: float
    ) -> Outcome:
        prices: Floats = np.zeros(len(self.demand))
        for place in served:
            prices[self.groups[place]] = group_price / self.sizes[place]
        charged: Floats = np.minimum(prices, self.auction.bids) * leases.bought.astype(float)
        return replace(leases, charged=charged, paid=leases.sold.astype(float) * seller_price)


@dataclass(frozen=True)
class Heterogeneous:
    """Trade reduction between groups of buyers and sellers, for several channels each, as published.

    Once anyone trades more than one channel, jumping the queue pays and the budget can fall short.
    """

    grouping: Grouping = "aebg"

    promises: ClassVar = Promises("no", "no", budget_balanced="no", whole_offers=True)
    serves: ClassVar = Serves()
    errata: ClassVar = tuple(
        Erratum(promise, repair="heterogeneous-repaired")
        for promise in ("truthful_for_buyers", "truthful_for_sellers", "budget_balanced")
    )

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        ranking = _Ranking(auction, self.grouping)
        k, by_bid, by_ask = ranking.k, ranking.by_bid, ranking.by_ask
        leases, served = ranking.allot(by_bid[:k].tolist(), by_ask[:k].tolist())
        if not served:
            return leases
        # A side's price is that of its last admitted entry if that went unserved, and otherwise of the next.
        group, seller = (
            by_bid[k - (by_bid[k - 1] not in served)],
            by_ask[k - (not leases.sold[by_ask[k - 1]])],
        )
        return ranking.priced(leases, served, ranking.bids[group], auction.offers.asks[seller])


@dataclass(frozen=True)
class HeterogeneousRepaired:
    """Serves the admitted in order of entry, at the prices of the first left out. Truthful in price, not in quantity.

    Against a deficit, `cover` gives a group only what it pays for, and `weight` counts its size by its demands.
    """

    grouping: Grouping = "aebg"
    repair: Literal["cover", "weight"] = "cover"

    promises: ClassVar = Promises(whole_offers=True)
    serves: ClassVar = Serves()

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        ranking = _Ranking(auction, self.grouping, by_demand=self.repair == "weight")
        if not (k := ranking.k):
            return Outcome.of(auction)
        prices = ranking.bids[ranking.by_bid[k]], auction.offers.asks[ranking.by_ask[k]]
        admitted = sorted(ranking.by_bid[:k].tolist()), sorted(ranking.by_ask[:k].tolist())
        return ranking.priced(
            *ranking.allot(*admitted, cover=prices if self.repair == "cover" else None), *prices
        )
