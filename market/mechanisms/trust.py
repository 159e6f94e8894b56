"""TRUST, run apart in each cell of a map: the baseline of the District paper."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from market.auction import Auction
from market.mechanisms.base import Promises, Serves
from market.mechanisms.cells import cells_of
from market.mechanisms.grouping import independent_sets
from market.mechanisms.money import comparable
from market.outcome import Outcome
from market.validation import Positive


class _GroupedCell(NamedTuple):
    """A cell whose requests are in groups that can each share a channel."""

    groups: list[list[int]]  # in order of their earliest members
    lots: list[int]


@dataclass
class _Trades:
    """What the cells have decided so far."""

    held: dict[int, int] = field(default_factory=dict)  # each winning request's lot
    charges: dict[int, float] = field(default_factory=dict)  # by request
    payments: dict[int, float] = field(default_factory=dict)  # by lot


@dataclass(frozen=True)
class Trust:
    """McAfee's auction between groups of buyers and sellers, in each hexagonal cell.

    This is TRUST as the baseline of Wang, Liang and Li, "Designing Truthful Spectrum Double
    Auctions with Local Markets". It is truthful for both sides, individually rational and budget
    balanced. A group bids its size times its lowest bid.

    `cell` is the hexagons' edge (in meters on a real map), by default half the smallest distance
    from a license's center to its border. Without license areas there is one cell.
    """

    cell: Positive | None = None

    promises: ClassVar = Promises()
    serves: ClassVar = Serves(several_channels=False, flexible=False)
    distance_options: ClassVar = ("cell",)

    def clear(self, auction: Auction, rng: np.random.Generator) -> Outcome:
        """Clear one cell after another."""
        bids = auction.bids.tolist()
        asks = auction.asks.tolist()
        trades = _Trades()
        for cell in self._grouped_cells(auction):
            _clear_cell(auction, cell, bids, asks, trades)
        return Outcome.of(auction, trades.held.items(), trades.charges, trades.payments)

    def _grouped_cells(self, auction: Auction) -> list[_GroupedCell]:
        if self not in auction.memo:
            grouped = []
            for cell in cells_of(auction, self.cell):
                members = np.array(cell.requests, dtype=np.int64)
                groups = independent_sets(auction, "greedy-u", members)
                grouped.append(_GroupedCell(groups, cell.lots))
            auction.memo[self] = grouped
        return auction.memo[self]


def _clear_cell(
    auction: Auction, cell: _GroupedCell, bids: list[float], asks: list[float], trades: _Trades
) -> None:
    """Add a cell's trades. The last pair that could trade does not, and sets the prices."""
    group_bids = [len(group) * min(bids[member] for member in group) for group in cell.groups]
    rounded_bids = [comparable(bid) for bid in group_bids]
    by_bid = sorted(range(len(cell.groups)), key=lambda place: -rounded_bids[place])
    by_ask = sorted(cell.lots, key=lambda lot: asks[lot])
    facing = zip(by_bid, by_ask, strict=False)
    last = sum(rounded_bids[place] >= comparable(asks[lot]) for place, lot in facing) - 1
    if last < 1:
        return
    group_price = group_bids[by_bid[last]]
    lot_price = asks[by_ask[last]]

    # Winners are matched in order of entry, so that no price decides who gets which lot.
    for place, lot in zip(sorted(by_bid[:last]), sorted(by_ask[:last]), strict=True):
        group = cell.groups[place]
        if not all(_can_lease(auction, member, lot, trades.held) for member in group):
            continue
        trades.payments[lot] = lot_price
        for member in group:
            trades.held[member] = lot
            # Rounding in size * bid / size must not charge a member more than it bid.
            trades.charges[member] = min(group_price / len(group), bids[member])


def _can_lease(auction: Auction, request: int, lot: int, held: dict[int, int]) -> bool:
    return lot in auction.tradable(request) and not auction.interferes_with_any(request, lot, held)
