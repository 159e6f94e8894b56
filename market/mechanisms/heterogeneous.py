"""A double auction for heterogeneous bands, as published and repaired.

Buyers form groups without regard to price, and a group shares its channels. Groups then meet
sellers by *trade reduction*: both are ranked by price, and the last pair that could trade is left
out, so that it can set the prices. Each band clears by itself: see `market.bands`.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from geography.arrays import Floats
from market.auction import Auction
from market.mechanisms.base import Erratum, Promises, Serves
from market.mechanisms.grouping import density, independent_sets
from market.mechanisms.money import all_comparable, comparable
from market.outcome import Outcome

Group = list[int]  # requests that can all hold one channel at once

# `mis`, `greedy` and `greedy-u` find independent sets: see `market.mechanisms.grouping`. Adaptive
# buyer grouping, `abg`, chooses between the last two by density. Enhanced buyer grouping, `ebg`,
# halves groups while channels outnumber them. Adaptive enhanced buyer grouping, `aebg`, does both.
Grouping = Literal["none", "mis", "greedy", "greedy-u", "abg", "ebg", "aebg"]

_DENSE = 0.6  # from this share of pairs in conflict, the adaptive groupings take Greedy-U


@dataclass(frozen=True)
class Heterogeneous:
    """Trade reduction between groups of buyers and sellers, for several channels each, as
    published.

    The paper is Mazoochi, Pourmina and Bakhshi, "Adaptive strategy-proof double auction mechanism
    for heterogeneous spectrum allocation". `grouping` says how buyers form groups.

    No one trades at a loss against its report. Once anyone trades more than one channel, jumping
    the queue pays on both sides, and the budget can fall short.
    """

    grouping: Grouping = "aebg"

    promises: ClassVar = Promises("no", "no", budget_balanced="no", whole_offers=True)
    serves: ClassVar = Serves()
    errata: ClassVar = tuple(
        Erratum(promise, repair="heterogeneous-repaired")
        for promise in ("truthful_for_buyers", "truthful_for_sellers", "budget_balanced")
    )

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Serve the admitted groups in order of bid, from the admitted offers in order of ask."""
        ranking = _Ranking(auction, self.grouping)
        groups = ranking.admitted_groups()
        offers = ranking.admitted_offers()
        allotment = _allot(ranking, groups, offers)
        if not allotment.served:
            return allotment.unpriced
        # A side's price is that of its last admitted entry if that went unserved, else of the next.
        group_rank = ranking.admitted
        if groups[-1] not in allotment.served:
            group_rank -= 1
        offer_rank = ranking.admitted
        if not allotment.unpriced.sold[offers[-1]]:
            offer_rank -= 1
        return _priced(ranking, allotment, ranking.prices_at(group_rank, offer_rank))


@dataclass(frozen=True)
class HeterogeneousRepaired:
    """Serves the admitted in order of entry, at the prices of the first left out. Truthful in
    price, not in quantity.

    It repairs the auction of Mazoochi, Pourmina and Bakhshi, "Adaptive strategy-proof double
    auction mechanism for heterogeneous spectrum allocation". Against a deficit, the `repair` called
    `cover` gives a group only what it pays for, and `weight` counts its size by its demands.

    It is truthful for both sides, even for a seller of several channels. No one trades at a loss
    against its report, and charges cover payments.
    """

    grouping: Grouping = "aebg"
    repair: Literal["cover", "weight"] = "cover"

    promises: ClassVar = Promises(whole_offers=True)
    serves: ClassVar = Serves()

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Fix the prices first, and then serve in an order that no price affects."""
        ranking = _Ranking(auction, self.grouping, size_by_demand=self.repair == "weight")
        if not ranking.admitted:
            return Outcome.of(auction)
        prices = ranking.prices_at(ranking.admitted, ranking.admitted)
        groups = sorted(ranking.admitted_groups())
        offers = sorted(ranking.admitted_offers())
        must_cover = prices if self.repair == "cover" else None
        return _priced(ranking, _allot(ranking, groups, offers, must_cover), prices)


def form_groups(auction: Auction, grouping: Grouping) -> list[Group]:
    """The paper's Algorithms 1 and 2, among the requests that can trade at all."""
    can_trade = np.flatnonzero(np.diff(auction.graph.slot_start))
    if grouping == "none":
        return [[request] for request in can_trade.tolist()]
    rule: str = grouping
    if grouping == "ebg":
        rule = "greedy-u"
    elif grouping in ("abg", "aebg"):
        rule = "greedy-u" if density(auction) >= _DENSE else "greedy"
    groups = independent_sets(auction, rule, can_trade, sharing=True)
    if grouping in ("ebg", "aebg"):
        return _halved(groups, len(auction.lots))
    return groups


def _halved(groups: list[Group], channels: int) -> list[Group]:
    """Halve the largest group until there are as many groups as channels."""
    while 0 < len(groups) < channels:
        largest = max(groups, key=len)
        # The paper's test of size always passes, and would split a lone buyer.
        if len(largest) <= 1:
            break
        middle = (len(largest) + 1) // 2
        groups.remove(largest)
        groups = sorted([*groups, largest[:middle], largest[middle:]])
    return groups


class _Prices(NamedTuple):
    """Money for one channel."""

    group: float  # from a whole group
    seller: float


class _Ranking:
    """Groups by bid and offers by ask. The first `admitted` of each may trade.

    A group's bid is its lowest member's times its size. Its size is the number of its members, or
    with `size_by_demand` their total demand over their largest.
    """

    def __init__(self, auction: Auction, grouping: Grouping, size_by_demand: bool = False) -> None:
        key = "groups", grouping
        if key not in auction.memo:
            auction.memo[key] = form_groups(auction, grouping)
        self.auction = auction
        self.groups: list[Group] = auction.memo[key]
        self.demands: list[int] = auction.requests.channels.tolist()
        self.sizes = [self._size(group, size_by_demand) for group in self.groups]

        bids = auction.bids.tolist()
        lowest_bids = [min(bids[member] for member in group) for group in self.groups]
        self._group_bids = np.array(lowest_bids) * self.sizes
        comparable_bids = all_comparable(self._group_bids)
        self._by_bid = np.argsort(-comparable_bids, kind="stable")
        self._by_ask = np.argsort(auction.offers.asks, kind="stable")

        pairs = min(len(self._by_bid), len(self._by_ask))
        ranked_bids = comparable_bids[self._by_bid[:pairs]]
        ranked_asks = all_comparable(auction.offers.asks[self._by_ask[:pairs]])
        could_trade = int((ranked_bids >= ranked_asks).sum())
        self.admitted = max(could_trade - 1, 0)

    def _size(self, group: Group, by_demand: bool) -> float:
        if not by_demand:
            return len(group)
        demands = [self.demands[member] for member in group]
        return sum(demands) / max(demands)

    def admitted_groups(self) -> list[int]:
        """Their positions in `groups`, the highest bid first."""
        return self._by_bid[: self.admitted].tolist()

    def admitted_offers(self) -> list[int]:
        """Their positions in the auction, the lowest ask first."""
        return self._by_ask[: self.admitted].tolist()

    def prices_at(self, group_rank: int, offer_rank: int) -> _Prices:
        """The bid and the ask at these ranks, which count from 0."""
        bid = self._group_bids[self._by_bid[group_rank]]
        ask = self.auction.offers.asks[self._by_ask[offer_rank]]
        return _Prices(group=bid, seller=ask)


class _Allotment(NamedTuple):
    """Leases that have no prices yet."""

    unpriced: Outcome
    served: set[int]  # positions in the ranking's `groups`


class _Stock:
    """The lots of some offers that no group has taken yet, in the order of those offers."""

    def __init__(self, auction: Auction, offers: list[int]) -> None:
        self._auction = auction
        self._lots: list[int] = []
        for offer in offers:
            self._lots += np.flatnonzero(auction.lots.offer == offer).tolist()
        # For each channel, the lot that each request holds.
        self._holders: dict[int, dict[int, int]] = defaultdict(dict)
        self.leases: list[tuple[int, int]] = []  # a request and a lot

    def free_for(self, group: Group) -> list[int]:
        """The lots that every member could lease."""
        graph = self._auction.graph
        starts = graph.slot_start
        tradable = [graph.slot_lot[starts[member] : starts[member + 1]] for member in group]
        takers = np.bincount(np.concatenate(tradable), minlength=len(self._auction.lots))
        suits_all = takers == len(group)
        return [lot for lot in self._lots if suits_all[lot] and not self._interferes(group, lot)]

    def _interferes(self, group: Group, lot: int) -> bool:
        """Sellers that share a frequency sell one channel, which another group may hold nearby."""
        holders = self._holders.get(self._auction.lots.channel[lot])
        if not holders:
            return False
        return any(self._auction.interferes_with_any(member, lot, holders) for member in group)

    def lease(self, group: Group, lots: list[int], demands: list[int]) -> None:
        """Give these lots to a group. Each member holds as many of them as it wants."""
        for member in group:
            for lot in lots[: demands[member]]:
                self._holders[self._auction.lots.channel[lot]][member] = lot
                self.leases.append((member, lot))
        self._lots = [lot for lot in self._lots if lot not in lots]


def _allot(
    ranking: _Ranking, queue: list[int], offers: list[int], must_cover: _Prices | None = None
) -> _Allotment:
    """Serve the groups in `queue` in turn. With `must_cover`, none takes more than it pays for."""
    auction = ranking.auction
    stock = _Stock(auction, offers)
    served = set()
    for position in queue:
        group = ranking.groups[position]
        free = stock.free_for(group)
        demands = [ranking.demands[member] for member in group]
        strict = [ranking.demands[member] for member in group if auction.requests.strict[member]]
        fewest = max(strict, default=1)
        channels = min(len(free), max(demands))
        if must_cover is not None:
            while channels >= fewest and not _pays_for(demands, channels, must_cover):
                channels -= 1
        if channels >= fewest:
            stock.lease(group, free[:channels], ranking.demands)
            served.add(position)
    return _Allotment(Outcome.of(auction, stock.leases), served)


def _pays_for(demands: list[int], channels: int, prices: _Prices) -> bool:
    """Whether the charges of a group with these demands cover the payments for its channels."""
    leases = sum(min(demand, channels) for demand in demands)
    # Both amounts are multiplied by the group's size, which spares a division and its rounding.
    charges = leases * prices.group
    payments = channels * len(demands) * prices.seller
    return comparable(charges) >= comparable(payments)


def _priced(ranking: _Ranking, allotment: _Allotment, prices: _Prices) -> Outcome:
    """For each channel that it holds, a member pays the group's price over the group's size."""
    unpriced = allotment.unpriced
    member_prices = np.zeros(len(ranking.demands))
    for position in allotment.served:
        member_prices[ranking.groups[position]] = prices.group / ranking.sizes[position]
    charged: Floats = np.minimum(member_prices, ranking.auction.bids) * unpriced.bought
    paid = unpriced.sold.astype(float) * prices.seller
    return replace(unpriced, charged=charged, paid=paid)
